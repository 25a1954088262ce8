//! Decodes a TIFF whose blocks are WebP images with alpha.
//!
//! WebP omits the alpha channel from a block that is fully opaque, and `tiff_reader` refuses such a block.

use std::io::Cursor;

use image::codecs::webp::WebPDecoder;
use image::{DynamicImage, ImageDecoder};

use super::Tiff;
use super::blocks::{Span, WEBP};
use crate::Result;
use crate::dem::Window;

pub(super) fn has_alpha(tiff: &Tiff) -> bool {
    let layout = &tiff.layout;
    tiff.ifd().compression() == WEBP
        && (layout.samples_per_pixel, layout.bits_per_sample, layout.planar_configuration) == (4, 8, 1)
}

/// Decodes a window to 8-bit RGBA pixels. A sparse block reads as zeros.
pub(super) fn read(tiff: &Tiff, window: Window) -> Result<Vec<u8>> {
    let (blocks, mut pixels) = (&tiff.blocks, vec![[0; 4]; window.len()]);
    for block in window.blocks(blocks.size) {
        let span @ Span { offset, length } = blocks.spans[blocks.index(block)];
        let area = Window::of_block(block, blocks.size, tiff.header.size);
        let Some(shared) = area.intersection(window).filter(|_| !span.is_sparse()) else { continue };
        let damaged = |cause: String| tiff.bytes.error(format!("damaged in the block at byte {offset}: {cause}"));
        let compressed = Cursor::new(tiff.bytes.slice(offset, length as usize, "a block")?);
        let decoder = WebPDecoder::new(compressed).map_err(|cause| damaged(cause.to_string()))?;
        let (width, height) = decoder.dimensions();
        if width != blocks.size[0] || !(area.height..=blocks.size[1]).contains(&height) {
            return Err(damaged(format!("it holds an image of {width}x{height} pixels")));
        }
        let image = DynamicImage::from_decoder(decoder).map_err(|cause| damaged(cause.to_string()))?.into_rgba8();
        for (target, source) in shared.rows_in(window).zip(shared.rows_in(Window { width, ..area })) {
            pixels[target].copy_from_slice(&image.as_chunks().0[source]);
        }
    }
    Ok(pixels.into_flattened())
}
