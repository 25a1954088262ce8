//! Reads a texture's file by window, and downsamples it with a box filter.

use std::path::Path;

use image::RgbaImage;
use rayon::prelude::*;

use crate::dem::context::ReadContext;
use crate::dem::dataset::Header;
use crate::dem::files::{Found, Input, Search};
use crate::dem::formats::geotiff::{self, ColorReader};
use crate::dem::formats::image_file::{self, ImageFile};
use crate::dem::formats::mask::Mask;
use crate::dem::formats::sidecars;
use crate::dem::{Window, memory};
use crate::{Error, Progress, Result};

/// The approximate number of source pixels in a swath, which is the run of rows that one job reads.
const SWATH_PIXELS: u32 = 4 << 20;

pub(super) struct TextureSource {
    pub input: Input,
    pub header: Header,
    pixels: Pixels,
    mask: Option<Mask>,
}

enum Pixels {
    InMemory(RgbaImage),
    Tiff(Box<ColorReader>),
}

impl TextureSource {
    pub fn open(path: &Path) -> Result<Self> {
        let mut images = match Search::default().find(path)? {
            Found::File(file) => vec![file],
            Found::Collection(files) => files,
        };
        images.retain(|file| file.head().is_ok_and(|head| geotiff::matches(&head) || image_file::matches(file, &head)));
        let [input] = <[Input; 1]>::try_from(images).map_err(|images| match images.len() {
            0 => Error::format(path, "a texture must be a PNG, JPEG, TIFF, WebP, BMP, TGA or PNM image"),
            count => Error::format(path, format!("a texture must be one image, and this holds {count}")),
        })?;
        let (mut header, pixels) = if geotiff::matches(&input.head()?) {
            let colors = ColorReader::open(&input)?;
            (colors.header().clone(), Pixels::Tiff(Box::new(colors)))
        } else {
            let file = ImageFile::open(&input)?;
            (file.header.clone(), Pixels::InMemory(file.decode(4, &Progress::default())?.into_rgba8()))
        };
        // A texture has no notes, and would be in the wrong place without its CRS.
        sidecars::complete(&input, &mut header, sidecars::UnknownCrs::Refuse, &ReadContext::default())?;
        Ok(Self { mask: Mask::beside(&input, header.size)?, input, header, pixels })
    }

    fn read(&self, window: Window) -> Result<Vec<[u8; 4]>> {
        let mut pixels = match &self.pixels {
            Pixels::Tiff(colors) => colors.read(window)?,
            Pixels::InMemory(image) => {
                let rows = window.rows_in(Window::whole(self.header.size));
                rows.map(|row| &image.as_chunks::<4>().0[row]).collect::<Vec<_>>().concat()
            }
        };
        self.mask.iter().try_for_each(|mask| mask.hide(window, &mut pixels, [0; 4]))?;
        Ok(pixels)
    }

    /// The pixels of `window`, averaged down along each side that is longer than `limit`.
    pub fn read_downsampled(&self, window: Window, limit: [u32; 2]) -> Result<RgbaImage> {
        let (width, height) = (window.width.min(limit[0]), window.height.min(limit[1]));
        // The first source row or column that falls in target row or column `at`.
        let start = |at: usize, from: u32, to: u32| (at as u64 * u64::from(from) / u64::from(to)) as usize;
        let block_rows = if let Pixels::Tiff(colors) = &self.pixels { colors.block_rows() } else { 1 };
        let source_rows = (SWATH_PIXELS / window.width).max(2 * block_rows);
        let swath_rows = start(source_rows as usize, height, window.height).max(1);

        memory::require_grid(&self.input.path, [width, height], 4)?;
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

/// The weighted mean of pixels. Colours are weighted by alpha too, so a transparent pixel adds no colour.
pub(super) fn blend(pixels: impl Iterator<Item = ([u8; 4], f32)>) -> [u8; 4] {
    let (mut sum, mut total) = (glam::Vec4::ZERO, 0.0);
    for ([red, green, blue, alpha], weight) in pixels {
        sum += glam::Vec4::from([red, green, blue, 1].map(f32::from)) * (f32::from(alpha) * weight);
        total += weight;
    }
    (sum.truncate() / sum.w).extend(sum.w / total).to_array().map(|channel| (channel + 0.5) as u8)
}
