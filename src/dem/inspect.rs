//! What the program and the tests need to see of grids and textures, beyond the public API.

use std::path::Path;

use super::grid::Reading;
use super::{Dem, Layout, OpenOptions, Texture, Window};
use crate::{Error, Result};

/// The longitude and latitude, in degrees of WGS 84, of a point in metres from a terrain's south-west sample,
/// if they are known.
pub fn lon_lat(layout: &Layout, [east, north]: [f64; 2]) -> Option<[f64; 2]> {
    let row = f64::from(layout.height - 1) - north / layout.cell_size[1];
    layout.georeference.as_ref()?.lon_lat([east / layout.cell_size[0], row])
}

/// As [`Dem::open`], but treats a terrain of any size as one that is too large to read at once.
pub fn open_by_window(sources: &[&Path], options: &OpenOptions) -> Result<Dem> {
    let mut reading = Reading::new(options);
    reading.max_samples_at_once = 0;
    super::open::open(sources, &reading)
}

/// The heights of a part of a grid, in metres, row by row.
pub fn heights_in(dem: &Dem, [x, y]: [u32; 2], [width, height]: [u32; 2]) -> Result<Vec<f32>> {
    let window = Window { x, y, width, height };
    if window.intersection(Window::whole([dem.layout.width, dem.layout.height])) != Some(window) {
        return Err(Error::Invalid(format!("{window:?} is not inside the grid")));
    }
    let mut values = vec![0.0; window.len()];
    dem.raster.read(window, &mut values)?;
    Ok(values.into_iter().map(|value| dem.layout.metres(value)).collect())
}

/// A texture's pixels.
pub fn texture_image(texture: &Texture) -> &image::RgbaImage {
    &texture.image
}
