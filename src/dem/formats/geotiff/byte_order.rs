//! Detects the byte order of 24-bit samples.
//!
//! Most programs store such samples in the file's byte order. GDAL stores 24-bit integers in the opposite order, and
//! nothing in the file says so.

use super::{Tiff, fast_path, geokeys};
use crate::Result;
use crate::dem::Window;
use crate::dem::binary::SampleType;

/// Returns whether the bytes of each sample are in the opposite order to the file's. The order that makes the middle
/// block smoother wins. If that is inconclusive, a file with GeoKeys is assumed to come from GDAL.
pub(super) fn are_swapped(tiff: &Tiff) -> Result<bool> {
    let (size, block_size) = (tiff.header.size, tiff.blocks.size);
    if tiff.header.sample_type != SampleType::U24 {
        return Ok(false);
    }
    let mut balance = 0;
    if !tiff.blocks.are_long_strips() {
        let middle = Window::of_block([0, 1].map(|axis| size[axis] / 2 / block_size[axis]), block_size, size);
        let as_stored: Vec<_> = fast_path::read(tiff, middle, 0.0)?.into_iter().map(|value| value as u32).collect();
        let roughness = |value: fn(u32) -> u32| {
            let changes = as_stored.windows(2).map(|pair| i64::from(value(pair[0]).abs_diff(value(pair[1]))));
            changes.sum::<i64>()
        };
        balance = roughness(|value| value) - roughness(|value| value.swap_bytes() >> 8);
    }
    Ok(if balance == 0 { geokeys::are_present(tiff.ifd()) } else { balance > 0 })
}
