//! `synthetic:SIZE[:SEED]`: a generated landscape, the north-west corner of an endless one.

mod landscape;

use std::sync::Arc;

use super::{Dem, Layout, MAX_SIDE, OpenOptions, Raster, Window};
use crate::{Error, Result};

const CELL_SIZE: [f64; 2] = [30.0; 2];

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
    Ok(Dem { layout, raster: Arc::new(raster), notes: Vec::new() })
}

struct Synthetic {
    seed: u64,
    sign: f32,
    nodata: f32,
}

impl Raster for Synthetic {
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
        landscape::generate(self.seed, [window.x, window.y], window.width as usize, values);
        for value in values {
            *value = if *value == self.nodata { f32::NAN } else { *value * self.sign };
        }
        Ok(())
    }
}
