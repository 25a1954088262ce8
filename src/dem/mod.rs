//! Files to a grid of heights with its place on Earth.

mod georeference;
mod options;
mod raster;
mod synthetic;
mod texture;

use std::path::Path;
use std::sync::Arc;

pub(crate) use georeference::Georeference;
pub use options::{Encoding, OpenOptions};
pub use raster::{Layout, MAX_SIDE, Statistics};
pub(crate) use raster::{MemoryRaster, Raster, Window};
pub use texture::Texture;

use crate::{Error, Result};

/// A grid of heights, opened but not yet prepared for drawing. Clones share the data.
#[derive(Clone)]
pub struct Dem {
    pub(crate) layout: Layout,
    pub(crate) raster: Arc<dyn Raster>,
    pub(crate) notes: Vec<String>,
}

impl Dem {
    /// Opens one file, several tiles of one grid, a folder of them, `sample` or
    /// `synthetic:SIZE[:SEED]`.
    pub fn open(sources: &[impl AsRef<Path>], options: &OpenOptions) -> Result<Self> {
        let _ = options;
        let name = sources.first().map(|source| source.as_ref().to_string_lossy()).unwrap_or_default();
        match name.strip_prefix("synthetic:") {
            Some(spec) => synthetic::open(spec),
            None => Err(Error::format(&*name, "not a known elevation format")),
        }
    }

    /// Takes `width` × `height` heights in metres, row by row from the north-west, with NaN for
    /// no data. `cell_size` is the distance between samples, east and north, in metres.
    pub fn from_heights(width: u32, height: u32, cell_size: [f64; 2], heights: Vec<f32>) -> Result<Self> {
        if heights.len() as u64 != u64::from(width) * u64::from(height) {
            return Err(Error::Invalid(format!("a grid of {width}x{height} cannot hold {} heights", heights.len())));
        }
        if !cell_size.iter().all(|size| size.is_finite() && *size > 0.0) {
            return Err(Error::Invalid(format!("the cell size must be positive, but is {cell_size:?}")));
        }
        Ok(Self {
            layout: Layout::new(width, height, cell_size),
            raster: Arc::new(MemoryRaster::new(width, heights)),
            notes: Vec::new(),
        })
    }

    /// The grid's size, scale and place.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// What the user should know about how the source was read: guesses, hints and warnings.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Reads every height, in metres, row by row from the north-west, with NaN for no data.
    pub fn heights(&self) -> Result<Vec<f32>> {
        let window = Window { x: 0, y: 0, width: self.layout.width, height: self.layout.height };
        let mut heights = vec![0.0; window.len()];
        self.raster.read(window, &mut heights)?;
        heights.iter_mut().for_each(|value| *value = self.layout.metres(*value));
        Ok(heights)
    }
}
