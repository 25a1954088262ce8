//! The result that the reader of every format returns: a file's metadata, and a function that loads its values.

use super::binary::{ArrayLayout, SampleType};
use super::context::ReadContext;
use super::control_points::ControlPoint;
use super::crs::Crs;
use super::files::{Bytes, Input};
use super::georeference::{Bounds, GeoTransform};
use super::{Encoding, MAX_SIDE, MemoryRaster, Raster};
use crate::Result;

/// The metadata of a raster file, including the metadata from its sidecar files.
#[derive(Clone, Debug, Default)]
pub(super) struct Header {
    /// The numbers of columns and rows.
    pub size: [u32; 2],
    pub sample_type: SampleType,
    pub transform: Option<GeoTransform>,
    /// The ground control points, which are used only if `transform` is `None`.
    pub control_points: Vec<ControlPoint>,
    /// The outer edges of the original source, if this file is a conversion of only a part of that source.
    pub source_bounds: Option<Bounds>,
    pub crs: Option<Crs>,
    /// The length of one unit of the coordinates in metres, if the file states a unit but no CRS.
    pub xy_unit: Option<f64>,
    /// The factor that converts a stored value to a height in the unit of `z_unit`.
    pub z_scale: Option<f64>,
    /// The height that the stored value 0 stands for, in the unit of `z_unit`.
    pub z_offset: Option<f64>,
    /// The length of the file's unit of height, in metres.
    pub z_unit: Option<f64>,
    /// Whether the values are depths, which increase downwards.
    pub is_depth: bool,
    /// The stored value that means no data.
    pub nodata: Option<f64>,
    /// The encoding with which the loader turns colours into values, if the file is a colour image.
    pub encoding: Option<Encoding>,
}

impl Header {
    /// Creates a header that has only a size and a sample type. Fails if the size is out of range.
    pub fn new(input: &Input, [width, height]: [u64; 2], sample_type: SampleType) -> Result<Self> {
        if ![width, height].iter().all(|side| (1..=u64::from(MAX_SIDE)).contains(side)) {
            return Err(
                input.error(format!("it claims {width}x{height} samples, but a side must have 1 to {MAX_SIDE}"))
            );
        }
        Ok(Self { size: [width as u32, height as u32], sample_type, ..Self::default() })
    }

    pub fn samples(&self) -> u64 {
        u64::from(self.size[0]) * u64::from(self.size[1])
    }
}

/// The stored values of a file. The rows and columns are still in the file's order, and nodata values have not been
/// replaced yet.
pub(super) enum Values {
    /// All the values, already decoded, row by row.
    InMemory(Vec<f32>),
    /// A raster that reads the values on demand.
    Windowed(Box<dyn Raster>),
}

impl Values {
    /// Converts the values to a raster. `width` is the number of values in a row.
    pub fn into_raster(self, width: u32) -> Box<dyn Raster> {
        match self {
            Self::InMemory(values) => Box::new(MemoryRaster::new(width, values)),
            Self::Windowed(raster) => raster,
        }
    }
}

type Loader = dyn Fn(&ReadContext, f64) -> Result<Values> + Send + Sync;

/// An opened raster file. Wherever the format allows, opening reads only the header, and `load` does the slow work.
pub(super) struct Dataset {
    pub header: Header,
    /// The function that loads the values. Its second argument is a base value. If the sample type is
    /// [wide](SampleType::is_wide), the function subtracts the base before rounding to `f32`, so that values far from 0
    /// keep their precision.
    pub load: Box<Loader>,
}

impl Dataset {
    pub fn new(header: Header, load: impl Fn(&ReadContext, f64) -> Result<Values> + Send + Sync + 'static) -> Self {
        Self { header, load: Box::new(load) }
    }

    /// Creates a dataset for an uncompressed array of samples in `bytes`. Fails if the array is truncated.
    pub fn from_array(header: Header, array: ArrayLayout, bytes: Bytes) -> Result<Self> {
        array.check(&bytes, header.size)?;
        Ok(Self::new(header, move |_, base| Ok(Values::Windowed(array.raster(bytes.clone(), base)))))
    }
}
