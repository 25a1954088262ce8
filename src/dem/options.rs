//! The options with which a user supplies or overrides information about a source when opening it.

use crate::naming::OptionName::{Crop, CropLonLat};
use crate::{Cache, Error, Progress, Result};

/// The range of distances between samples that is accepted, in metres.
pub(super) const CELL_SIZE_RANGE: std::ops::RangeInclusive<f64> = 1e-9..=1e9;

/// The way in which the colours of an image encode heights.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// The height is the grey level, or the luminosity of a colour.
    Gray,
    /// Mapbox Terrain-RGB, in which the height is -10000 + (65536 R + 256 G + B) / 10 metres.
    TerrainRgb,
    /// Terrarium, in which the height is 256 R + G + B / 256 - 32768 metres.
    Terrarium,
    /// The encoding of Japan's Geospatial Information Authority (GSI), in which 65536 R + 256 G + B is a signed 24-bit
    /// number of centimetres, and 2²³ means no data.
    Gsi,
}

/// Options for opening a terrain or a texture. Most of them supply or override the metadata of the source.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OpenOptions {
    /// The distance between samples, east and north, in metres.
    pub cell_size: Option<[f64; 2]>,
    /// The vertical scale, in metres per unit of the file's values. If the file's colours encode heights, the scale
    /// applies to the decoded heights. Use a negative scale for depths.
    pub z_scale: Option<f64>,
    /// The height that a value of 0 in the file stands for, in metres.
    pub z_offset: Option<f64>,
    /// The value in the file that means no data, which replaces the value that the source declares. Set this to NaN if
    /// no value means no data, so that -9999 and similar values are read as heights.
    pub nodata: Option<f64>,
    /// The way in which an image's colours encode heights. If this is `None`, the encoding is detected from the pixels,
    /// and the luminosity is used if none is recognised.
    pub encoding: Option<Encoding>,
    /// The name of the NetCDF variable, `.npz` array, GDAL subdataset or table column that holds the heights.
    pub variable: Option<String>,
    /// A bounding box outside which samples are dropped, as west, south, east and north in the source's own
    /// coordinates. For a source without coordinates, the edges are in metres from its south-west sample.
    pub crop: Option<[f64; 4]>,
    /// A bounding box like [`Self::crop`], but in degrees of WGS 84, whatever the source's coordinate system is. A box
    /// whose west is greater than its east crosses the antimeridian. In a map projection the box has curved edges, and
    /// the rectangle of samples around them is kept. Only one of the two boxes may be set.
    pub crop_lon_lat: Option<[f64; 4]>,
    /// Whether to fill the holes that data encloses with a smooth surface. All real samples keep their heights, and
    /// nodata that is connected to the edge of the grid, after any crop, stays open. The whole grid is then read while
    /// it is opened.
    pub fill_holes: bool,
    /// Whether to join tiles whose cell sizes, alignments or coordinate systems differ, by interpolating them onto the
    /// grid of the finest tile.
    pub resample: bool,
    /// The bands of a texture that are shown as red, green and blue, counted from 1. If this is `None`, the bands are
    /// chosen by the colours that the file declares for them.
    pub bands: Option<[u16; 3]>,
    /// Whether to open a source even if its grid is far larger than its files, so that reading it may take hours.
    pub allow_large: bool,
    /// Whether to open formats that this library cannot read by running GDAL's `gdal_translate`, if that is on the
    /// `PATH`. Note that GDAL follows the references in a file such as a VRT, both to other files and to URLs.
    pub use_gdal: bool,
    /// The cache in which [`Terrain::open`](crate::Terrain::open) stores a large terrain after building it, and
    /// [`Texture::open_with`](crate::Texture::open_with) a large texture. An entry is reused as long as the sources and
    /// these options stay the same. If this is `None`, nothing is cached.
    pub cache: Option<Cache>,
    /// The callback that receives progress reports during long reads.
    pub progress: Progress,
}

impl OpenOptions {
    /// Returns the options that affect the heights as a string, for use in a cache key.
    pub(crate) fn reading(&self) -> String {
        format!(
            "{:?}",
            Self { bands: None, allow_large: false, cache: None, progress: Progress::default(), ..self.clone() }
        )
    }

    /// Returns whether either kind of crop box is set.
    pub(crate) fn is_cropped(&self) -> bool {
        self.crop.or(self.crop_lon_lat).is_some()
    }

    /// Fails if the cell size, the z scale, the z offset or a crop box is out of range.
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
        if let Some(crop @ [west, south, east, north]) = self.crop_lon_lat {
            if self.crop.is_some() {
                return Err(Error::Invalid(format!("give either {Crop} or {CropLonLat}, but not both")));
            }
            let are_longitudes = west.abs() <= 360.0 && east.abs() <= 360.0 && (east - west).abs() <= 360.0;
            if !(are_longitudes && -90.0 <= south && south <= north && north <= 90.0) {
                let rule = format!(
                    "{CropLonLat} must be west, south, east and north in degrees, at most 360 wide, with latitudes \
                     from -90 to 90 and its south below its north"
                );
                return Err(Error::out_of_range(rule, crop));
            }
        }
        match self.z_offset {
            Some(offset) if !(-1e20..=1e20).contains(&offset) => {
                Err(Error::out_of_range("the z offset must be a number within 1e20 of 0", offset))
            }
            _ => Ok(()),
        }
    }
}
