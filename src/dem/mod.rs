//! Reads elevation files into a [`Dem`] (digital elevation model): a grid of heights, and its georeference.
//!
//! `open.rs` drives these steps:
//!
//! | Module | Step |
//! | --- | --- |
//! | `location`, `files`, `choose` | Finds the files in folders and archives, and keeps those that are elevation |
//! | `formats` | Opens each as a `Dataset`: a header, and a loader of the values as they are stored |
//! | `color` | Recognises heights that are encoded in colours |
//! | `web_tiles`, `tile_names` | Places tiles that have no coordinates by their names |
//! | `crop` | Keeps the parts inside a bounding box |
//! | `tile`, `fill` | Turns a dataset into a [`Raster`]: north up, with NaN for nodata, declared or not |
//! | `arrangement`, `mosaic`, `resample` | Joins several tiles into one raster |
//! | `workload` | Refuses a grid that is out of all proportion to its files |
//! | `cell_size` | Finds the distance between samples in metres on the ground |
//!
//! `fingerprint` tells whether the files have changed, and `preview` reads a coarse grid from their overviews.
//!
//! A raster is read by [`Window`], so a terrain need not fit in memory. A note is a warning for the user about
//! something that had to be guessed.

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
mod crs;
mod dataset;
mod files;
mod fill;
mod fingerprint;
mod formats;
mod georeference;
mod grid_map;
#[cfg(feature = "bench")]
pub(crate) mod inspect;
mod lattice;
mod location;
mod memory;
mod mosaic;
mod open;
mod options;
mod preview;
mod raster;
mod resample;
mod seams;
mod statistics;
mod synthetic;
mod texture;
mod tile;
mod tile_names;
mod web_tiles;
mod window;
mod window_index;
mod workload;
mod zero_fill;

use std::path::Path;
use std::sync::Arc;

pub(crate) use cached_source::CachedSource;
pub(crate) use files::text::decode as decode_text;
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
pub(crate) use window::Window;

use crate::naming::Notes;
use crate::{Error, Progress, Result};

/// A grid of heights, opened but not yet prepared for drawing. Clones share the data.
#[derive(Clone)]
pub struct Dem {
    pub(crate) layout: Layout,
    pub(crate) raster: Arc<dyn Raster>,
    pub(crate) notes: Notes,
}

/// A grid, and how it was read.
pub(crate) struct OpenedDem {
    pub dem: Dem,
    /// Whether GDAL has read any of it. GDAL follows references to files and URLs that no [`Fingerprint`] covers.
    pub used_gdal: bool,
}

impl Dem {
    /// The name of the threads that run the decoders of image and TIFF files.
    ///
    /// A decoder's panic on a damaged file becomes an [`Error`] about that file. A host's panic hook still hears of
    /// it first, and can keep quiet about threads of this name.
    pub const DECODER_THREAD: &str = crate::platform::DECODER_THREAD;

    /// Opens one file, several tiles of one grid, a folder of them, `sample` or
    /// `synthetic:SIZE[:SEED]`. With the `http` feature, a GeoTIFF may be given by its `http(s)://` URL, and only the
    /// blocks that are read are fetched.
    pub fn open(sources: &[impl AsRef<Path>], options: &OpenOptions) -> Result<Self> {
        options.check()?;
        Ok(Self::open_at(&Location::all(sources)?, options)?.dem)
    }

    pub(crate) fn open_at(sources: &[Location], options: &OpenOptions) -> Result<OpenedDem> {
        let context = context::ReadContext::new(options);
        Ok(OpenedDem { dem: open::open(sources, &context)?, used_gdal: !context.conversions.is_empty() })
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
            notes: Default::default(),
        })
    }

    /// The grid's size, scale and place.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// What the user should know about how the source was read: guesses, hints and warnings.
    pub fn notes(&self) -> &[String] {
        self.notes.texts()
    }

    /// Sums `measure(columns, rows)` over the parts of the grid that may have data.
    pub(crate) fn covered(&self, measure: impl Fn(u32, u32) -> u64) -> u64 {
        let whole = measure(self.layout.width, self.layout.height);
        let parts = self.raster.coverage().map(|windows| windows.iter().map(|at| measure(at.width, at.height)).sum());
        parts.unwrap_or(whole).min(whole)
    }

    /// The number of samples that may have data.
    pub(crate) fn covered_samples(&self) -> u64 {
        self.covered(|width, height| u64::from(width) * u64::from(height))
    }

    /// Reads the whole grid, in bounded memory, for its range and its holes.
    pub fn statistics(&self) -> Result<Statistics> {
        self.statistics_with_progress(&Progress::default())
    }

    /// As [`Self::statistics`], with reports of progress.
    pub fn statistics_with_progress(&self, progress: &Progress) -> Result<Statistics> {
        statistics::measure(&self.layout, &*self.raster, progress)
    }

    /// Reads every height, in metres, row by row from the north-west, with NaN for no data.
    pub fn heights(&self) -> Result<Vec<f32>> {
        let size = self.layout.size();
        // Tiles that lie far apart can span a grid too large for any memory.
        if Vec::<f32>::new().try_reserve_exact(Window::whole(size).len()).is_err() {
            return Err(Error::Invalid(format!("{}x{} heights do not fit in memory", size[0], size[1])));
        }
        let mut heights = raster::read_all(&*self.raster, size, &Progress::default())?;
        heights.iter_mut().for_each(|value| *value = self.layout.meters(*value));
        Ok(heights)
    }
}
