//! The interface that every source of heights provides: a [`Layout`] that describes the grid, and a [`Raster`] that
//! reads its values by window.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::lattice::Lattice;
use super::{Georeference, Window};
use crate::{Progress, Result};

/// The maximum number of samples along a side of a terrain.
pub const MAX_SIDE: u32 = (1 << 20) + 1;

/// The size, scale and place on Earth of a grid of heights.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Layout {
    /// The number of samples from west to east.
    pub width: u32,
    /// The number of samples from north to south.
    pub height: u32,
    /// The distance between samples, east and north, in metres on the ground.
    pub cell_size: [f64; 2],
    /// The factor that converts a raster's values to metres. It is always positive.
    pub(crate) z_scale: f64,
    /// The height that a raster's value 0 stands for, in metres.
    pub(crate) z_offset: f64,
    pub(crate) georeference: Option<Georeference>,
    /// If the grid was cropped, its north-west and south-east corners within the whole source, whose sides run from 0
    /// to 1. A texture without coordinates is cropped in the same way.
    pub(crate) part_of_source: Option<[[f64; 2]; 2]>,
}

impl Layout {
    /// Returns the longitude and latitude, in degrees of WGS 84, of the point `x` metres east and `y` metres north of
    /// the south-west sample. Returns `None` if the source has no coordinates, or if its coordinate system is unknown.
    pub fn lon_lat(&self, x: f64, y: f64) -> Option<[f64; 2]> {
        self.georeference.as_ref()?.lon_lat(self.column_and_row(x, y))
    }

    /// Returns the column and the row of the point `x` metres east and `y` metres north of the south-west sample.
    pub(super) fn column_and_row(&self, x: f64, y: f64) -> [f64; 2] {
        [x / self.cell_size[0], f64::from(self.height.saturating_sub(1)) - y / self.cell_size[1]]
    }

    pub(crate) fn new(width: u32, height: u32, cell_size: [f64; 2]) -> Self {
        Self { width, height, cell_size, z_scale: 1.0, z_offset: 0.0, georeference: None, part_of_source: None }
    }

    /// Returns the numbers of columns and rows.
    pub(super) fn size(&self) -> [u32; 2] {
        [self.width, self.height]
    }

    /// Returns the distance from the south-west sample to the north-east sample, east and north, in metres.
    pub fn extent(&self) -> [f64; 2] {
        let cells = [self.width, self.height].map(|samples| f64::from(samples.saturating_sub(1)));
        [cells[0] * self.cell_size[0], cells[1] * self.cell_size[1]]
    }

    /// Returns the name of the source's coordinate reference system, if it has one.
    pub fn crs(&self) -> Option<&str> {
        self.georeference.as_ref()?.crs.as_deref()
    }

    /// Returns whether the source maps another planet or a moon, rather than the Earth.
    pub(crate) fn is_another_body(&self) -> bool {
        self.georeference.as_ref().and_then(|it| it.definition.as_deref()).is_some_and(super::crs::is_another_body)
    }

    /// Converts a raster's value to a height in metres.
    pub(crate) fn meters(&self, value: f32) -> f32 {
        (f64::from(value) * self.z_scale + self.z_offset) as f32
    }
}

/// The range of a grid's heights, and the number of its samples that have no data.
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

/// A north-up grid of values that is read one window at a time. The values are in the source's own units, so that
/// integers stay exact. [`Layout::meters`] converts them to heights.
pub(crate) trait Raster: Send + Sync {
    /// Reads the samples of `window` into `values`, row by row from the north-west. The window must lie inside the
    /// grid. Each value is finite, or NaN for no data. Several threads may call this at once.
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()>;

    /// Reads the samples of `window` like [`Self::read`], but into a new vector.
    fn read_to_vec(&self, window: Window) -> Result<Vec<f32>> {
        let mut values = vec![0.0; window.len()];
        self.read(window, &mut values)?;
        Ok(values)
    }

    /// Hints that all of `window` will be read soon, so that a file on a server can be fetched in a few large requests.
    fn will_read(&self, _window: Window) {}

    /// Returns approximate values at the points of a lattice, row by row. Returns `None` unless the raster can find
    /// them much faster than it can read all its values.
    fn preview(&self, _lattice: &Lattice) -> Result<Option<Vec<f32>>> {
        Ok(None)
    }

    /// Returns windows that together contain every sample that has data, or `None` if there may be data anywhere.
    fn coverage(&self) -> Option<Vec<Window>> {
        None
    }

    /// Returns the bytes of memory that the raster holds, counting its caches at their maximum size.
    fn memory_bytes(&self) -> usize {
        0
    }
}

/// Reads a whole raster of `size` samples, on all cores.
pub(super) fn read_all(raster: &dyn Raster, size: [u32; 2], progress: &Progress) -> Result<Vec<f32>> {
    const SWATH_ROWS: u32 = 256;
    raster.will_read(Window::whole(size));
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

/// Reads a raster's values at the points of a lattice, row by row. Only the rows that the lattice uses are read.
pub(super) fn read_lattice(raster: &dyn Raster, lattice: &Lattice) -> Result<Vec<f32>> {
    let Window { x, width, .. } = lattice.bounds();
    let mut values = vec![0.0; lattice.columns.len() * lattice.rows.len()];
    // `par_bridge` hands out the rows in order, so that the threads share the blocks that a decoder has cached.
    let rows = values.chunks_mut(lattice.columns.len()).zip(&lattice.rows).par_bridge();
    rows.try_for_each_with(vec![0.0; width as usize], |row, (values, &y)| {
        raster.read(Window { x, y, width, height: 1 }, row)?;
        values.iter_mut().zip(&lattice.columns).for_each(|(value, column)| *value = row[(column - x) as usize]);
        Ok::<_, crate::Error>(())
    })?;
    Ok(values)
}

/// A rectangle of values that was read from a raster, row by row.
pub(super) struct Block {
    pub values: Vec<f32>,
    pub width: usize,
}

/// Reads a representative part of a raster: nine blocks at its corners, edges and centre. A side of up to 512 samples
/// is read whole, so a small raster comes back as a single block.
pub(super) fn sample(raster: &dyn Raster, size: [u32; 2]) -> Result<Vec<Block>> {
    const SIDE: u32 = 64;
    let spans = |side: u32| match side {
        ..=512 => vec![(0, side)],
        // The northern blocks are read last, so that they are still cached when the full read starts there.
        _ => vec![(side - SIDE, SIDE), ((side - SIDE) / 2, SIDE), (0, SIDE)],
    };
    let mut blocks = Vec::new();
    for (y, height) in spans(size[1]) {
        for (x, width) in spans(size[0]) {
            blocks.push(Block { values: raster.read_to_vec(Window { x, y, width, height })?, width: width as usize });
        }
    }
    Ok(blocks)
}

/// Copies values from `piece` into the holes (NaN) of `values`, and converts their units on the way.
///
/// `values` covers `window`, and `piece` covers `part`, which lies inside `window`. `units` holds the scale and offset
/// that convert to metres, first for `values` and then for `piece`.
pub(super) fn overlay(window: Window, values: &mut [f32], part: Window, piece: &[f32], units: [(f64, f64); 2]) {
    let [(to_scale, to_offset), (from_scale, from_offset)] = units;
    let (scale, offset) = (from_scale / to_scale, (from_offset - to_offset) / to_scale);
    for (target, source) in part.rows_in(window).zip(piece.chunks_exact(part.width as usize)) {
        for (value, new) in values[target].iter_mut().zip(source) {
            *value = if value.is_nan() { (f64::from(*new) * scale + offset) as f32 } else { *value };
        }
    }
}

/// A raster that shows one window of another raster.
pub(super) struct CroppedRaster {
    pub whole: Arc<dyn Raster>,
    pub area: Window,
}

impl Raster for CroppedRaster {
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
        self.whole.read(window.offset_by(self.area), values)
    }

    fn will_read(&self, window: Window) {
        self.whole.will_read(window.offset_by(self.area));
    }

    fn preview(&self, lattice: &Lattice) -> Result<Option<Vec<f32>>> {
        self.whole.preview(&lattice.map(|axis, at| at + [self.area.x, self.area.y][axis]))
    }

    fn coverage(&self) -> Option<Vec<Window>> {
        let inside = self.whole.coverage()?.into_iter().filter_map(|window| window.intersection(self.area));
        Some(inside.map(|window| window.relative_to(self.area)).collect())
    }

    fn memory_bytes(&self) -> usize {
        self.whole.memory_bytes()
    }
}

/// A raster that is wholly in memory.
pub(crate) struct MemoryRaster {
    width: usize,
    values: Vec<f32>,
}

impl MemoryRaster {
    /// Creates a raster from rows of `width` values. Infinite values are replaced with NaN, which means no data.
    pub fn new(width: u32, mut values: Vec<f32>) -> Self {
        values.iter_mut().for_each(|value| *value = if value.is_finite() { *value } else { f32::NAN });
        Self::from_finite_or_nan(width, values)
    }

    /// Creates a raster from rows of `width` values without checking them. No value may be infinite.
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

    fn preview(&self, lattice: &Lattice) -> Result<Option<Vec<f32>>> {
        read_lattice(self, lattice).map(Some)
    }

    fn memory_bytes(&self) -> usize {
        size_of_val(&self.values[..])
    }
}
