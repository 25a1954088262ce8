//! What every source of heights provides: its layout, and its values by window.

use super::Georeference;
use crate::Result;

/// The most samples that a terrain can have along a side.
pub const MAX_SIDE: u32 = (1 << 20) + 1;

/// The size, scale and place of a grid.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Layout {
    /// Samples from west to east.
    pub width: u32,
    /// Samples from north to south.
    pub height: u32,
    /// The distance between samples, east and north, in metres on the ground.
    pub cell_size: [f64; 2],
    /// Metres per unit of a raster's values. Always positive.
    pub(crate) z_scale: f64,
    /// The height of the value 0, in metres.
    pub(crate) z_offset: f64,
    pub(crate) georeference: Option<Georeference>,
}

impl Layout {
    pub(crate) fn new(width: u32, height: u32, cell_size: [f64; 2]) -> Self {
        Self { width, height, cell_size, z_scale: 1.0, z_offset: 0.0, georeference: None }
    }

    /// The distance from the south-west sample to the north-east one, east and north, in metres.
    pub fn extent(&self) -> [f64; 2] {
        let cells = [self.width, self.height].map(|samples| f64::from(samples.saturating_sub(1)));
        [cells[0] * self.cell_size[0], cells[1] * self.cell_size[1]]
    }

    /// The name of the source's coordinate reference system, if it has one.
    pub fn crs(&self) -> Option<&str> {
        self.georeference.as_ref()?.crs.as_deref()
    }

    /// The height that a raster's value stands for.
    pub(crate) fn metres(&self, value: f32) -> f32 {
        (f64::from(value) * self.z_scale + self.z_offset) as f32
    }
}

/// The range of a grid's heights, and its holes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// The lowest height, in metres.
    pub min: f64,
    /// The highest height, in metres.
    pub max: f64,
    /// The number of samples without data.
    pub nodata: u64,
}

/// A rectangle of samples. Row 0 is north.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Window {
    pub x: u32,
    pub y: u32,
    pub width: u32,
    pub height: u32,
}

impl Window {
    /// The number of samples.
    pub fn len(self) -> usize {
        self.width as usize * self.height as usize
    }
}

/// Values in the source's own units, so that whole numbers stay whole.
pub(crate) trait Raster: Send + Sync {
    /// Fills `values` with `window`, which lies inside the grid, row by row from its north-west.
    /// Each value is finite, or NaN for no data. Several threads call this at once.
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()>;

    /// Windows outside which there is no data, or `None` if there may be data anywhere.
    fn coverage(&self) -> Option<Vec<Window>> {
        None
    }
}

/// A raster that is wholly in memory.
pub(crate) struct MemoryRaster {
    width: usize,
    values: Vec<f32>,
}

impl MemoryRaster {
    /// Takes rows of `width` values. An infinite value becomes no data.
    pub fn new(width: u32, mut values: Vec<f32>) -> Self {
        values.iter_mut().for_each(|value| *value = if value.is_finite() { *value } else { f32::NAN });
        Self { width: width as usize, values }
    }
}

impl Raster for MemoryRaster {
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
        for (row, target) in values.chunks_exact_mut(window.width.max(1) as usize).enumerate() {
            let start = (window.y as usize + row) * self.width + window.x as usize;
            target.copy_from_slice(&self.values[start..start + target.len()]);
        }
        Ok(())
    }
}
