//! What a user can supply or override when opening a source.

use crate::naming::OptionName::Crop;
use crate::{Cache, Error, Progress, Result};

/// The distances between samples that make sense, in metres.
pub(super) const CELL_SIZE_RANGE: std::ops::RangeInclusive<f64> = 1e-9..=1e9;

/// How an image's colours stand for heights.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// The grey level, or a colour's luminosity.
    Gray,
    /// Mapbox Terrain-RGB: -10000 + (65536 R + 256 G + B) / 10 metres.
    TerrainRgb,
    /// Terrarium: 256 R + G + B / 256 - 32768 metres.
    Terrarium,
    /// That of Japan's Geospatial Information Authority (GSI): 65536 R + 256 G + B is a signed 24-bit number of
    /// centimetres, and 2²³ is no data.
    Gsi,
}

/// Supplies or overrides what a source says about itself.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OpenOptions {
    /// The distance between samples, east and north, in metres.
    pub cell_size: Option<[f64; 2]>,
    /// Metres per unit of the stored values, or of the heights that an encoding gives. Negative for depths.
    pub z_scale: Option<f64>,
    /// The height of the stored value 0, in metres.
    pub z_offset: Option<f64>,
    /// The stored value that means no data, in place of the one that the source declares.
    /// NaN says that there is none, so that -9999 and the like are heights too.
    pub nodata: Option<f64>,
    /// How an image's colours stand for heights. Without it, an encoding that is recognised is used, or else the
    /// luminosity.
    pub encoding: Option<Encoding>,
    /// The name of the NetCDF variable, the `.npz` array, the GDAL subdataset or the table's column that holds the
    /// heights.
    pub variable: Option<String>,
    /// Keeps only the samples inside west, south, east and north, in the source's own coordinates. For a source that
    /// has none, they are metres from its south-west sample.
    pub crop: Option<[f64; 4]>,
    /// Joins tiles whose cell sizes, alignments or coordinate systems differ, by interpolating them onto the grid of
    /// the finest.
    pub resample: bool,
    /// The bands of a texture that are shown as red, green and blue, counted from 1. Without it, the colours that the
    /// file declares for its bands are used.
    pub bands: Option<[u16; 3]>,
    /// Opens a source even if its grid is far larger than its files, which may take hours to read.
    pub allow_large: bool,
    /// Opens the formats that have no reader here by running GDAL's `gdal_translate`, if it is on the `PATH`. GDAL
    /// follows the references in a file such as a VRT, to other files and to URLs.
    pub use_gdal: bool,
    /// Where [`Terrain::open`](crate::Terrain::open) keeps a large terrain that it builds, and finds it again while the
    /// sources and these options are the same. [`Texture::open_with`](crate::Texture::open_with) does likewise. Without
    /// it, nothing is kept.
    pub cache: Option<Cache>,
    /// Receives the progress of long reads.
    pub progress: Progress,
}

impl OpenOptions {
    /// The options that decide which heights are read, as a text that differs if they do.
    pub(crate) fn reading(&self) -> String {
        format!(
            "{:?}",
            Self { bands: None, allow_large: false, cache: None, progress: Progress::default(), ..self.clone() }
        )
    }

    pub(crate) fn check(&self) -> Result<()> {
        if let Some(size) = self.cell_size.iter().flatten().find(|size| !CELL_SIZE_RANGE.contains(size)) {
            return Err(Error::out_of_range("the cell size must be positive, from 1e-9 to 1e9 metres", size));
        }
        if let Some(scale) = self.z_scale.filter(|scale| !(1e-20..=1e20).contains(&scale.abs())) {
            let rule = "the z scale must be a number other than 0, of a size from 1e-20 to 1e20";
            return Err(Error::out_of_range(rule, scale));
        }
        if let Some(crop @ [_, south, _, north]) = self.crop
            && !(crop.iter().all(|edge| edge.is_finite()) && south <= north)
        {
            let rule = format!("{Crop} must be west, south, east and north, with its south below its north");
            return Err(Error::out_of_range(rule, crop));
        }
        match self.z_offset {
            Some(offset) if !(-1e20..=1e20).contains(&offset) => {
                Err(Error::out_of_range("the z offset must be a number within 1e20 of 0", offset))
            }
            _ => Ok(()),
        }
    }
}
