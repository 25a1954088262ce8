//! Measures a raster's range of heights, counts its nodata samples and finds its enclosed holes.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::hole_finder::{BLOCK_SIZE, HoleFinder, Holes};
use super::{Layout, Raster, Statistics, Window};
use crate::{Progress, Result};

/// The range and the number of the values seen so far, not counting nodata.
#[derive(Clone, Copy)]
struct Accumulator {
    min: f32,
    max: f32,
    valid: u64,
}

impl Accumulator {
    const EMPTY: Self = Self { min: f32::INFINITY, max: f32::NEG_INFINITY, valid: 0 };

    fn of(values: &[f32]) -> Self {
        // The compiler can vectorise this loop, because the lanes are independent and NaN simply fails the comparisons.
        const LANES: usize = 16;
        let (groups, rest) = values.as_chunks::<LANES>();
        let mut min: [f32; LANES] =
            std::array::from_fn(|lane| rest.get(lane).map_or(f32::INFINITY, |it| it.min(f32::INFINITY)));
        let mut max: [f32; LANES] =
            std::array::from_fn(|lane| rest.get(lane).map_or(f32::NEG_INFINITY, |it| it.max(f32::NEG_INFINITY)));
        for group in groups {
            for lane in 0..LANES {
                min[lane] = if group[lane] < min[lane] { group[lane] } else { min[lane] };
                max[lane] = if group[lane] > max[lane] { group[lane] } else { max[lane] };
            }
        }
        Self {
            min: min.into_iter().fold(Self::EMPTY.min, f32::min),
            max: max.into_iter().fold(Self::EMPTY.max, f32::max),
            valid: values.iter().map(|value| u32::from(!value.is_nan())).sum::<u32>().into(),
        }
    }

    fn merge(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max), valid: self.valid + other.valid }
    }
}

/// Measures a raster's range of heights, counts its nodata samples and finds its enclosed holes, on all cores. Only the
/// blocks that may hold data are read, in row-major order.
pub(super) fn measure(layout: &Layout, raster: &dyn Raster, progress: &Progress) -> Result<(Statistics, Holes)> {
    let size = layout.size();
    let coverage = raster.coverage().unwrap_or_else(|| vec![Window::whole(size)]);
    let blocks: BTreeSet<_> = coverage.iter().flat_map(|area| area.blocks(BLOCK_SIZE)).map(|[x, y]| (y, x)).collect();
    let (done, finder) = (AtomicU64::new(0), HoleFinder::new(size));
    let measure_block = |values: &mut Vec<f32>, &(row, column): &(u32, u32)| -> Result<Accumulator> {
        let window = Window::of_block([column, row], BLOCK_SIZE, size);
        values.resize(window.len(), 0.0);
        raster.read(window, values)?;
        progress.report("Measuring", done.fetch_add(1, Ordering::Relaxed) + 1, blocks.len() as u64);
        finder.add(window, values);
        Ok(Accumulator::of(values))
    };
    let partials = blocks.iter().par_bridge().map_init(Vec::new, measure_block);
    let total = partials.try_reduce(|| Accumulator::EMPTY, |a, b| Ok(a.merge(b)))?;
    let meters =
        |value: f32| if total.valid == 0 { f64::NAN } else { f64::from(value) * layout.z_scale + layout.z_offset };
    let samples = u64::from(layout.width) * u64::from(layout.height);
    Ok((Statistics { min: meters(total.min), max: meters(total.max), nodata: samples - total.valid }, finder.finish()))
}
