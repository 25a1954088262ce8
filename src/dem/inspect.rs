//! Gives the tests access to parts of a grid that the public API does not expose.

use std::path::Path;

use super::context::ReadContext;
use super::{Dem, OpenOptions, Window};
use crate::{Error, Result};

/// Opens a grid like [`Dem::open`], but always reads it by window, as if it were too large for memory.
pub fn open_by_window(sources: &[&Path], options: &OpenOptions) -> Result<Dem> {
    let mut context = ReadContext::new(options);
    context.max_in_memory_samples = 0;
    super::open::open(&super::Location::all(sources)?, &context)
}

/// Returns the heights in a rectangle of a grid, in metres, row by row. Fails unless the rectangle is inside the grid.
pub fn heights_in(dem: &Dem, [x, y]: [u32; 2], [width, height]: [u32; 2]) -> Result<Vec<f32>> {
    let window = Window { x, y, width, height };
    if window.intersection(Window::whole(dem.layout.size())) != Some(window) {
        return Err(Error::Invalid(format!("{window:?} is not inside the grid")));
    }
    Ok(dem.raster.read_to_vec(window)?.into_iter().map(|value| dem.layout.meters(value)).collect())
}
