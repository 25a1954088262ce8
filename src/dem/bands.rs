//! Describes the bands of an image file, and holds the raw samples that the file's decoder returns.

use super::binary::{Endian, SampleType};

/// The meaning of one band of an image.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum BandRole {
    Red,
    Green,
    Blue,
    Alpha,
    /// Grey, an index into a palette, infrared, or any band whose meaning the file does not state.
    Other,
}

impl BandRole {
    /// Returns the role for a colour interpretation in GDAL's metadata, such as `Red` or `Undefined`.
    pub fn named(name: &str) -> Self {
        match name.trim().to_ascii_lowercase().as_str() {
            "red" => Self::Red,
            "green" => Self::Green,
            "blue" => Self::Blue,
            "alpha" => Self::Alpha,
            _ => Self::Other,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Band {
    pub role: BandRole,
    /// The number that marks a pixel of this band as having no data.
    pub nodata: Option<f64>,
}

/// The bands of an image, in the order in which its decoder returns them.
#[derive(Clone)]
pub(super) struct Bands {
    pub list: Vec<Band>,
    pub sample_type: SampleType,
    /// The number of bits of a sample that are in use, which may be fewer than the sample type has.
    pub bits: u16,
    /// The RGBA colours of an indexed image. The values of the first band are indices into this list.
    pub palette: Option<Vec<[u8; 4]>>,
    /// Whether the stored colours have been multiplied by alpha.
    pub is_premultiplied: bool,
    /// Whether programs that write this format often declare a band as alpha although it holds other data.
    pub may_mislabel_alpha: bool,
}

impl Bands {
    /// Describes `count` bands that use all their bits. If `is_rgb`, the first three are red, green and blue.
    pub fn new(count: usize, sample_type: SampleType, is_rgb: bool, alpha: Option<usize>) -> Self {
        let role = |index: usize| match index {
            _ if alpha == Some(index) => BandRole::Alpha,
            0..3 if is_rgb => [BandRole::Red, BandRole::Green, BandRole::Blue][index],
            _ => BandRole::Other,
        };
        let list = (0..count).map(|index| Band { role: role(index), nodata: None }).collect();
        let bits = 8 * sample_type.bytes() as u16;
        Self { list, sample_type, bits, palette: None, is_premultiplied: false, may_mislabel_alpha: false }
    }

    /// Returns the index of the band that has `role`. If several bands have it, the last wins, because an explicit
    /// declaration for a later band overrides the default that the first three are red, green and blue.
    pub fn find(&self, role: BandRole) -> Option<usize> {
        self.list.iter().rposition(|band| band.role == role)
    }
}

/// The raw samples of a window of an image, with the bands interleaved pixel by pixel.
pub(super) struct Samples {
    pub bytes: Vec<u8>,
    pub endian: Endian,
    /// The mask of the window, if the image has one. It has a byte for each pixel, and 0 hides the pixel.
    pub mask: Option<Vec<u8>>,
}
