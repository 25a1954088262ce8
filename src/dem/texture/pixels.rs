//! Defines the interface of an image that is read by window, and the box filter and blending that work on its pixels.

use std::path::Path;

use image::RgbaImage;
use rayon::prelude::*;

use crate::dem::{Window, memory};
use crate::{Error, Result};

/// The approximate number of source pixels in a swath, which is the run of rows that one job reads.
const SWATH_PIXELS: u32 = 4 << 20;

/// A pixel with red, green and blue in sRGB, followed by alpha. The colours are not premultiplied by alpha.
pub(crate) type Rgba = [u8; 4];

/// An RGBA image that is read by window. Several threads may read it at once.
pub(crate) trait Pixels: Send + Sync {
    /// Returns the numbers of columns and rows.
    fn size(&self) -> [u32; 2];

    /// Returns the pixels of a window, row by row. The window must lie inside the image.
    fn read(&self, window: Window) -> Result<Vec<Rgba>>;

    /// Returns windows that together contain every pixel that is not transparent.
    fn coverage(&self) -> Vec<Window> {
        vec![Window::whole(self.size())]
    }

    /// Returns whether a window may contain a pixel that is not transparent.
    fn may_cover(&self, _window: Window) -> bool {
        true
    }

    /// Returns the number of rows that are decoded together. Reading fewer rows at a time wastes work.
    fn block_rows(&self) -> u32 {
        1
    }

    /// Reads the pixels of `window`, and reduces them with a box filter along each side that is longer than `limit`.
    fn read_downsampled(&self, window: Window, limit: [u32; 2]) -> Result<RgbaImage> {
        let (width, height) = (window.width.min(limit[0]), window.height.min(limit[1]));
        // Returns the first source row or column that contributes to the target row or column `at`.
        let start = |at: usize, from: u32, to: u32| (at as u64 * u64::from(from) / u64::from(to)) as usize;
        let source_rows = (SWATH_PIXELS / window.width).max(2 * self.block_rows());
        let swath_rows = start(source_rows as usize, height, window.height).max(1);

        memory::require_grid(Path::new("the texture"), [width, height], 4)?;
        let mut image = RgbaImage::new(width, height);
        let pixels = image.as_chunks_mut::<4>().0;
        pixels.par_chunks_mut(swath_rows * width as usize).enumerate().try_for_each(|(index, swath)| {
            let source_row = |row: usize| start(index * swath_rows + row, window.height, height);
            let (top, bottom) = (source_row(0), source_row(swath.len() / width as usize));
            let source = self.read(Window { y: window.y + top as u32, height: (bottom - top) as u32, ..window })?;
            if source.len() == swath.len() {
                swath.copy_from_slice(&source);
                return Ok(());
            }
            let source: Vec<_> = source.chunks_exact(window.width as usize).collect();
            for (y, row) in swath.chunks_exact_mut(width as usize).enumerate() {
                let rows = &source[source_row(y) - top..source_row(y + 1) - top];
                for (x, pixel) in row.iter_mut().enumerate() {
                    let columns = start(x, window.width, width)..start(x + 1, window.width, width);
                    *pixel = blend(rows.iter().flat_map(|row| &row[columns.clone()]).map(|pixel| (*pixel, 1.0)));
                }
            }
            Ok::<_, Error>(())
        })?;
        Ok(image)
    }
}

/// Composites the pixel `top` over the pixel `bottom`.
pub(super) fn over(top: Rgba, bottom: Rgba) -> Rgba {
    match (top[3], bottom[3]) {
        (u8::MAX, _) | (_, 0) => top,
        (0, _) => bottom,
        (top_alpha, bottom_alpha) => {
            let uncovered = 1.0 - f32::from(top_alpha) / 255.0;
            let [red, green, blue, _] = blend([(top, 1.0), (bottom, uncovered)].into_iter());
            [red, green, blue, (f32::from(top_alpha) + uncovered * f32::from(bottom_alpha) + 0.5) as u8]
        }
    }
}

/// Returns the weighted mean of some pixels. Colours are also weighted by alpha, so a transparent pixel contributes no
/// colour.
pub(super) fn blend(pixels: impl Iterator<Item = (Rgba, f32)>) -> Rgba {
    let (mut sum, mut total) = (glam::Vec4::ZERO, 0.0);
    for ([red, green, blue, alpha], weight) in pixels {
        sum += glam::Vec4::from([red, green, blue, 1].map(f32::from)) * (f32::from(alpha) * weight);
        total += weight;
    }
    (sum.truncate() / sum.w).extend(sum.w / total).to_array().map(|channel| (channel + 0.5) as u8)
}
