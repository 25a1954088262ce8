//! An image draped over a terrain.

mod source;
mod warp;

use std::path::Path;

use image::RgbaImage;

use super::decoding::run_isolated;
use super::{Layout, Window};
use crate::{Error, Result};
use source::TextureSource;

/// No GPU takes a longer side, so a larger image is averaged down as it is read.
const MAX_TEXTURE_SIDE: u32 = 16_384;

/// An image that covers a terrain exactly, north up.
///
/// Its edges lie half a cell outside the outer samples, so the sample in column `c` and row `r`
/// (from the north) is at `u = (c + 0.5) / width`, `v = (r + 0.5) / height`.
#[derive(Clone, Debug)]
pub struct Texture {
    /// sRGB. Alpha is 0 where the source image does not reach.
    pub(crate) image: RgbaImage,
}

impl Texture {
    /// Reads a PNG, JPEG, TIFF, WebP, BMP, TGA or PNM image of any size for the terrain that has `layout`. If both have
    /// coordinates, the image is placed by them. If not, it is stretched over the terrain, and cropped as that was.
    pub fn open(path: impl AsRef<Path>, layout: &Layout) -> Result<Self> {
        let path = path.as_ref();
        run_isolated(path, || {
            let source = TextureSource::open(path)?;
            let image = match warp::Mapping::new(&source, layout)? {
                Some(mapping) => mapping.warp(&source)?,
                None => source.read_downsampled(Window::whole(source.header.size), [MAX_TEXTURE_SIDE; 2])?,
            };
            Ok(Self { image })
        })
    }

    /// Takes `width` × `height` sRGB pixels of red, green, blue and alpha, row by row from the
    /// north-west, to be stretched over the terrain.
    pub fn from_rgba(width: u32, height: u32, pixels: Vec<u8>) -> Result<Self> {
        let (count, is_whole) = (pixels.len(), pixels.len() as u128 == 4 * u128::from(width) * u128::from(height));
        let image = RgbaImage::from_raw(width, height, pixels).filter(|_| is_whole && count > 0);
        let invalid = || Error::Invalid(format!("{count} bytes are not a texture of {width}x{height} RGBA pixels"));
        Ok(Self { image: image.ok_or_else(invalid)? })
    }
}
