//! What every source of heights provides: its layout, and its values by window.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::Georeference;
use crate::{Progress, Result};

/// The maximum number of samples along a side of a terrain.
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
    /// The longitude and latitude, in degrees of WGS 84, of the point `x` metres east and `y` metres north of the
    /// south-west sample. It is `None` unless the source says where on Earth it lies, in a system that is known.
    pub fn lon_lat(&self, x: f64, y: f64) -> Option<[f64; 2]> {
        let row = f64::from(self.height.saturating_sub(1)) - y / self.cell_size[1];
        self.georeference.as_ref()?.lon_lat([x / self.cell_size[0], row])
    }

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

    /// Whether the source maps another planet or a moon.
    pub(crate) fn is_another_body(&self) -> bool {
        self.georeference.as_ref().and_then(|it| it.definition.as_deref()).is_some_and(super::crs::is_another_body)
    }

    /// The height in metres that a raster's value stands for.
    pub(crate) fn meters(&self, value: f32) -> f32 {
        (f64::from(value) * self.z_scale + self.z_offset) as f32
    }
}

/// The range of a grid's heights, and its holes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// The lowest height, in metres. NaN if no sample has data.
    pub min: f64,
    /// The highest height, in metres. NaN if no sample has data.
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

    /// The samples that are in both, if there are any.
    pub fn intersection(self, other: Self) -> Option<Self> {
        let (x, y) = (self.x.max(other.x), self.y.max(other.y));
        let right = (self.x + self.width).min(other.x + other.width);
        let bottom = (self.y + self.height).min(other.y + other.height);
        (x < right && y < bottom).then(|| Self { x, y, width: right - x, height: bottom - y })
    }

    /// This window relative to the north-west corner of `outer`, which encloses it.
    pub fn relative_to(self, outer: Self) -> Self {
        Self { x: self.x - outer.x, y: self.y - outer.y, ..self }
    }

    /// The index range of each of its rows in the row-major values of `outer`, which encloses it.
    pub fn rows_in(self, outer: Self) -> impl Iterator<Item = Range<usize>> {
        let Self { x, y, width, height } = self.relative_to(outer);
        let start_of = move |row: u32| row as usize * outer.width as usize + x as usize;
        (y..y + height).map(move |row| start_of(row)..start_of(row) + width as usize)
    }

    /// The column and row of each block that it touches, in a grid that is cut into blocks of `size` samples.
    pub fn blocks(self, size: [u32; 2]) -> impl Iterator<Item = [u32; 2]> + Send {
        let columns = self.x / size[0]..(self.x + self.width).div_ceil(size[0]);
        let rows = self.y / size[1]..(self.y + self.height).div_ceil(size[1]);
        rows.flat_map(move |row| columns.clone().map(move |column| [column, row]))
    }

    /// The window of one block of `size` samples, clipped to a grid of `grid` samples.
    pub fn of_block([column, row]: [u32; 2], size: [u32; 2], grid: [u32; 2]) -> Self {
        let (x, y) = (column * size[0], row * size[1]);
        Self { x, y, width: size[0].min(grid[0] - x), height: size[1].min(grid[1] - y) }
    }

    /// All of a grid.
    pub fn whole([width, height]: [u32; 2]) -> Self {
        Self { x: 0, y: 0, width, height }
    }
}

/// A north-up grid of values that is read by window. The values are in the source's own units, so that integers stay
/// exact; [`Layout::meters`] converts them.
pub(crate) trait Raster: Send + Sync {
    /// Fills `values` with `window`, which lies inside the grid, row by row from its north-west.
    /// Each value is finite, or NaN for no data. Several threads call this at once.
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()>;

    /// Windows outside which there is no data, or `None` if there may be data anywhere.
    fn coverage(&self) -> Option<Vec<Window>> {
        None
    }

    /// The memory that it holds, including what its caches can grow to.
    fn memory_bytes(&self) -> usize {
        0
    }
}

/// Reads a whole raster of `size` samples, on all cores.
pub(super) fn read_all(raster: &dyn Raster, size: [u32; 2], progress: &Progress) -> Result<Vec<f32>> {
    const SWATH_ROWS: u32 = 256;
    let (mut values, rows_done) = (vec![0.0; Window::whole(size).len()], AtomicU64::new(0));
    values.par_chunks_mut((SWATH_ROWS as usize * size[0] as usize).max(1)).enumerate().try_for_each(
        |(index, swath)| {
            raster.read(Window::of_block([0, index as u32], [size[0], SWATH_ROWS], size), swath)?;
            progress.report("Reading", rows_done.fetch_add(SWATH_ROWS.into(), Ordering::Relaxed), size[1].into());
            Ok::<_, crate::Error>(())
        },
    )?;
    Ok(values)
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
        Self::from_finite_or_nan(width, values)
    }

    /// Takes rows of `width` values, none of them infinite.
    pub(super) fn from_finite_or_nan(width: u32, values: Vec<f32>) -> Self {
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

    fn memory_bytes(&self) -> usize {
        size_of_val(&self.values[..])
    }
}
