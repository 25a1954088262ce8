//! Opens the source `synthetic:SIZE[:SEED]`, which is the north-west corner of an endless generated landscape.

mod landscape;

use std::sync::Arc;

use super::lattice::Lattice;
use super::raster::read_lattice;
use super::{Dem, Layout, MAX_SIDE, MemoryRaster, OpenOptions, Raster, Window};
use crate::{Error, Result};

const CELL_SIZE: [f64; 2] = [30.0; 2];

/// Opens a generated terrain. `spec` is `SIZE` or `SIZE:SEED`.
pub(super) fn open(spec: &str, options: &OpenOptions) -> Result<Dem> {
    let (size, seed) = spec.split_once(':').unwrap_or((spec, "0"));
    let (Some(size), Ok(seed)) = (size.parse().ok().filter(|size| (2..=MAX_SIDE).contains(size)), seed.parse()) else {
        return Err(Error::Invalid(format!(
            "`synthetic:{spec}` should be synthetic:SIZE or synthetic:SIZE:SEED, with a size from 2 to {MAX_SIDE} \
             and a whole number, not negative, for a seed"
        )));
    };
    let (scale, z_offset) = (options.z_scale.unwrap_or(1.0), options.z_offset.unwrap_or(0.0));
    let layout =
        Layout { z_scale: scale.abs(), z_offset, ..Layout::new(size, size, options.cell_size.unwrap_or(CELL_SIZE)) };
    let raster = Synthetic { seed, sign: scale.signum() as f32, nodata: options.nodata.unwrap_or(f64::NAN) as f32 };
    Ok(Dem { layout, raster: Arc::new(raster), notes: Default::default() })
}

struct Synthetic {
    seed: u64,
    sign: f32,
    nodata: f32,
}

impl Synthetic {
    fn apply_options(&self, values: &mut [f32]) {
        for value in values {
            *value = if *value == self.nodata { f32::NAN } else { *value * self.sign };
        }
    }
}

impl Raster for Synthetic {
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
        landscape::generate(self.seed, 0, [window.x, window.y], window.width as usize, values);
        self.apply_options(values);
        Ok(())
    }

    fn preview(&self, lattice: &Lattice) -> Result<Option<Vec<f32>>> {
        let level = (lattice.spacing.log2() as usize).min(landscape::COARSEST_LEVEL);
        let in_level = lattice.map(|_, at| (at + (1 << level) / 2) >> level);
        let bounds @ Window { x, y, width, .. } = in_level.bounds();
        let mut values = vec![0.0; bounds.len()];
        landscape::generate(self.seed, level, [x, y], width as usize, &mut values);
        self.apply_options(&mut values);
        read_lattice(&MemoryRaster::new(width, values), &in_level.map(|axis, at| at - [x, y][axis])).map(Some)
    }
}

#[cfg(test)]
mod tests {
    use super::landscape::generate;

    fn part(seed: u64, corner: [u32; 2], [width, height]: [usize; 2]) -> Vec<f32> {
        let mut heights = vec![0.0; width * height];
        generate(seed, 0, corner, width, &mut heights);
        heights
    }

    #[test]
    fn every_window_sees_the_same_landscape() {
        let mut random = fastrand::Rng::with_seed(4);
        for origin in [0, (1 << 20) - 599] {
            let whole = part(3, [origin; 2], [600; 2]);
            for _ in 0..20 {
                let [x, y, width, height] = [0..400, 0..400, 1..200, 1..200].map(|range| random.usize(range));
                let expected: Vec<_> = whole.chunks(600).skip(y).take(height).map(|row| &row[x..x + width]).collect();
                assert_eq!(part(3, [x, y].map(|at| origin + at as u32), [width, height]), expected.concat());
            }
        }
    }

    #[test]
    fn heights_are_whole_meters_with_relief_for_any_seed() {
        for seed in 0..20 {
            let heights = part(seed, [0, 0], [129; 2]);
            assert!(heights.iter().all(|height| height.fract() == 0.0 && (0.0..=9000.0).contains(height)));
            let (low, high) = heights.iter().fold((f32::MAX, 0f32), |(low, high), it| (low.min(*it), high.max(*it)));
            assert!(high - low > 100.0, "seed {seed} spans only {low} to {high}");
        }
        assert_ne!(part(1, [0, 0], [9; 2]), part(1 << 32 | 1, [0, 0], [9; 2]));
    }

    /// The checksum changes if a platform rounds differently, or if the generator is modified.
    #[test]
    fn the_landscape_is_the_same_everywhere() {
        let bytes: Vec<u8> = part(0, [0, 0], [257; 2]).into_iter().flat_map(f32::to_le_bytes).collect();
        assert_eq!(crc32fast::hash(&bytes), 0x52042c17);
    }
}
