//! What a user can supply or override when opening a source.

use crate::Progress;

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
}

/// Supplies or overrides what a source says about itself.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OpenOptions {
    /// The distance between samples, east and north, in metres.
    pub cell_size: Option<[f64; 2]>,
    /// Metres per unit of the stored values.
    pub z_scale: Option<f64>,
    /// The height of the stored value 0, in metres.
    pub z_offset: Option<f64>,
    /// The stored value that means no data.
    pub nodata: Option<f64>,
    /// How an image's colours stand for heights.
    pub encoding: Option<Encoding>,
    /// Receives the progress of long reads.
    pub progress: Progress,
}
