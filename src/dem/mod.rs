//! Reads elevation files into a [`Dem`] (digital elevation model), which is a grid of heights with its place on Earth.
//!
//! The function `open` in `open.rs` runs these stages:
//!
//! | Module | Stage |
//! | --- | --- |
//! | `location`, `files`, `choose` | Finds the files in folders and archives, and keeps those that hold elevation |
//! | `formats` | Opens each file as a `Dataset`: a header, and a function that loads the file's stored values |
//! | `color` | Recognises heights that are encoded in the colours of an image |
//! | `web_tiles`, `tile_names` | Places tiles that have no coordinates, by their file names |
//! | `crop_box`, `lon_lat_box`, `crop` | Keeps the parts of the tiles that are inside the user's bounding box |
//! | `tile`, `fill` | Turns a dataset into a [`Raster`]: north up, with NaN for declared and undeclared nodata |
//! | `arrangement`, `mosaic`, `resample` | Joins several tiles into one raster |
//! | `workload` | Refuses a grid that is so much larger than its files that reading it could take hours |
//! | `cell_size` | Finds the distance between samples in metres on the ground |
//! | `hole_finder`, `hole_filling` | Fills the holes that data encloses, if the user asks for that |
//!
//! Other modules serve later uses. `fingerprint` detects whether the source files have changed, and `preview` quickly
//! reads a coarse version of a large grid. Three read what is laid over a terrain: `texture` reads images, `vector`
//! reads lines, polygons and points, and `data_raster` reads a second grid by which the ground is coloured.
//!
//! A raster is read one rectangular [`Window`] at a time, so a terrain need not fit in memory. A *stored value* is a
//! number as the file has it, before any scale or offset is applied. A dataset's *loader* returns stored values as
//! `f32`, and may first subtract a *base value* from them to keep their precision. Whenever a stage has to guess
//! something, it adds a *note*, which is a warning for the user.

mod arrangement;
mod bands;
mod binary;
mod cache;
mod cached_source;
mod cell_size;
mod choose;
mod color;
mod context;
mod control_points;
mod crop;
mod crop_box;
mod crs;
mod data_raster;
mod dataset;
mod files;
mod fill;
mod fingerprint;
mod formats;
mod georeference;
mod grid_map;
mod ground_map;
mod hole_filling;
pub(crate) mod hole_finder;
#[cfg(feature = "bench")]
pub(crate) mod inspect;
mod lattice;
mod location;
mod lon_lat_box;
mod memory;
mod mosaic;
mod open;
mod options;
mod preview;
mod prj;
mod raster;
mod resample;
mod seams;
mod statistics;
mod synthetic;
mod texture;
mod tile;
mod tile_names;
mod vector;
mod web_tiles;
mod window;
mod window_index;
mod workload;
mod zero_fill;

use std::path::Path;
use std::sync::Arc;

pub(crate) use cached_source::CachedSource;
pub use data_raster::DataRaster;
pub(crate) use files::read_small_text;
pub(crate) use files::text::{decode as decode_text, excerpt};
#[cfg(feature = "bench")]
pub use files::without_sidecars;
use fingerprint::Fingerprint;
#[cfg(feature = "bench")]
pub use formats::files_read_by_gdal;
pub(crate) use georeference::Georeference;
pub(crate) use location::Location;
pub use options::{Encoding, OpenOptions};
pub use raster::{Layout, MAX_SIDE, Statistics};
pub(crate) use raster::{MemoryRaster, Raster};
pub use texture::Importance;
pub(crate) use texture::{Corners, DrapedImage, OpenedImage, Pixels, Rgba, ScratchImage, ScratchSpace};
pub(crate) use vector::Shape;
pub use vector::{Overlay, OverlayPoint, OverlayStyle};
pub(crate) use window::Window;

use crate::naming::Notes;
use crate::{Error, Progress, Result};

/// A digital elevation model (DEM): a grid of heights that has been opened, but not yet prepared for drawing. Clones
/// share the data.
#[derive(Clone)]
pub struct Dem {
    pub(crate) layout: Layout,
    pub(crate) raster: Arc<dyn Raster>,
    pub(crate) notes: Notes,
}

/// A grid that has just been opened, with the information that decides whether it may be cached.
pub(crate) struct OpenedDem {
    pub dem: Dem,
    /// Whether GDAL read any part of the source. GDAL follows references to other files and to URLs, and a
    /// [`Fingerprint`] would not notice changes to those.
    pub used_gdal: bool,
}

impl Dem {
    /// The name of the threads that run the decoders of image and TIFF files.
    ///
    /// If a decoder panics on a damaged file, the panic is caught and returned as an [`Error`] about that file. The
    /// host's panic hook still runs first, and can use this name to recognise such panics and print nothing.
    pub const DECODER_THREAD: &str = crate::platform::DECODER_THREAD;

    /// Opens elevation data as one grid.
    ///
    /// `sources` may name one file, several tiles of one grid, a folder of tiles, the built-in terrain `sample`, or a
    /// generated terrain as `synthetic:SIZE[:SEED]`. With the `http` feature, a GeoTIFF may be given by its
    /// `http(s)://` URL, and only the blocks that are read are fetched.
    pub fn open(sources: &[impl AsRef<Path>], options: &OpenOptions) -> Result<Self> {
        options.check()?;
        Ok(Self::open_at(&Location::all(sources)?, options)?.dem)
    }

    /// Opens sources that have already been located as one grid, and reports whether GDAL was needed.
    pub(crate) fn open_at(sources: &[Location], options: &OpenOptions) -> Result<OpenedDem> {
        let context = context::ReadContext::new(options);
        Ok(OpenedDem { dem: open::open(sources, &context)?, used_gdal: !context.conversions.is_empty() })
    }

    /// Creates a grid from `width` × `height` heights in metres, given row by row from the north-west, with NaN for no
    /// data. `cell_size` is the distance between samples, east and north, in metres.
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
            notes: Default::default(),
        })
    }

    /// Returns the grid's size, scale and place on Earth.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Returns the notes for the user on how the source was read: guesses, hints and warnings.
    pub fn notes(&self) -> &[String] {
        self.notes.texts()
    }

    /// Returns the sum of `measure(columns, rows)` over the windows of the grid that may have data. Because windows may
    /// overlap, the result is capped at the measure of the whole grid.
    pub(crate) fn covered(&self, measure: impl Fn(u32, u32) -> u64) -> u64 {
        let whole = measure(self.layout.width, self.layout.height);
        let parts = self.raster.coverage().map(|windows| windows.iter().map(|at| measure(at.width, at.height)).sum());
        parts.unwrap_or(whole).min(whole)
    }

    /// Returns the number of samples that may have data. The gaps between the tiles of a mosaic are not counted.
    pub(crate) fn covered_samples(&self) -> u64 {
        self.covered(|width, height| u64::from(width) * u64::from(height))
    }

    /// Reads the whole grid, in bounded memory, and returns its range of heights and its number of samples without
    /// data.
    pub fn statistics(&self) -> Result<Statistics> {
        self.statistics_with_progress(&Progress::default())
    }

    /// Measures the grid like [`Self::statistics`], and reports how far it has come to `progress`.
    pub fn statistics_with_progress(&self, progress: &Progress) -> Result<Statistics> {
        Ok(self.survey(progress)?.0)
    }

    /// Measures the grid like [`Self::statistics_with_progress`], and also returns its number of enclosed holes.
    pub(crate) fn survey(&self, progress: &Progress) -> Result<(Statistics, u64)> {
        statistics::measure(&self.layout, &*self.raster, progress).map(|(statistics, holes)| (statistics, holes.count))
    }

    /// Reads the whole grid into memory. Returns the heights in metres, row by row from the north-west, with NaN for no
    /// data.
    pub fn heights(&self) -> Result<Vec<f32>> {
        let size = self.layout.size();
        // Tiles that lie far apart can span a grid that is too large to allocate.
        if Vec::<f32>::new().try_reserve_exact(Window::whole(size).len()).is_err() {
            return Err(Error::Invalid(format!("{}x{} heights do not fit in memory", size[0], size[1])));
        }
        let mut heights = raster::read_all(&*self.raster, size, &Progress::default())?;
        heights.iter_mut().for_each(|value| *value = self.layout.meters(*value));
        Ok(heights)
    }
}
