//! An image draped over a terrain.

/// An image that covers a terrain exactly, north up.
///
/// Its edges lie half a cell outside the outer samples, so the sample in column `c` and row `r`
/// (from the north) is at `u = (c + 0.5) / width`, `v = (r + 0.5) / height`.
#[derive(Clone, Debug)]
pub struct Texture {
    /// sRGB. Alpha is 0 where the source image does not reach.
    pub(crate) image: image::RgbaImage,
}
