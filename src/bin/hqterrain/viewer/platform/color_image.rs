//! Tells an image with colours, which may be a texture, from other files.

use std::io::{BufRead, Seek};

use image::{ColorType, ImageDecoder, ImageReader};
use tiff_reader::TiffFile;

/// TIFF's photometric interpretations from here on are RGB, a palette, CMYK and the like.
const FIRST_WITH_COLOR: u16 = 2;

/// Whether a file's header is that of an image with colours. It is tried as a picture, and then as a TIFF.
pub fn has_colors(picture: Option<ImageReader<impl BufRead + Seek>>, tiff: impl FnOnce() -> Option<TiffFile>) -> bool {
    let as_picture = || {
        let decoder = picture?.with_guessed_format().ok()?.into_decoder().ok()?;
        Some(matches!(decoder.color_type(), ColorType::Rgb8 | ColorType::Rgba8))
    };
    let as_tiff = || {
        let tiff = tiff()?;
        let image = tiff.ifd(0).ok()?;
        Some(image.photometric_interpretation()? >= FIRST_WITH_COLOR || image.samples_per_pixel() >= 3)
    };
    as_picture().or_else(as_tiff).unwrap_or(false)
}
