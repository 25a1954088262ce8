//! One image file of a texture, decoded piece by piece.

use png::{ColorType, Transformations};
use rayon::prelude::*;

use super::pixels::Rgba;
use crate::dem::Window;
use crate::dem::context::ReadContext;
use crate::dem::dataset::Header;
use crate::dem::files::Input;
use crate::dem::formats::geotiff::{self, ColorReader};
use crate::dem::formats::image_file::{self, ImageFile};
use crate::dem::formats::mask::Mask;
use crate::dem::formats::sidecars;
use crate::{Progress, Result};

/// The approximate number of pixels in a piece.
const PIECE_PIXELS: u32 = 1 << 20;

/// Takes the pixels of a window of the file, from any thread.
pub(super) type Sink<'a> = dyn Fn(Window, &[Rgba]) -> Result<()> + Sync + 'a;

pub(super) struct ImageReader {
    input: Input,
    pub header: Header,
    decoder: Decoder,
}

enum Decoder {
    Tiff(Box<ColorReader>),
    Other(Box<ImageFile>),
}

impl ImageReader {
    pub fn matches(input: &Input) -> bool {
        input.head().is_ok_and(|head| geotiff::matches(&head) || image_file::matches(input, &head))
    }

    /// Reads the header and the sidecars.
    pub fn open(input: &Input) -> Result<Self> {
        let (mut header, decoder) = if geotiff::matches(&input.head()?) {
            let colors = ColorReader::open(input)?;
            (colors.header().clone(), Decoder::Tiff(Box::new(colors)))
        } else {
            let file = ImageFile::open(input)?;
            (file.header.clone(), Decoder::Other(Box::new(file)))
        };
        // A texture has no notes, and would be in the wrong place without its CRS.
        sidecars::complete(input, &mut header, sidecars::UnknownCrs::Refuse, &ReadContext::default())?;
        Ok(Self { input: input.clone(), header, decoder })
    }

    /// The values that its bands show as black and as white, if they have more than 8 bits.
    pub fn contrast(&self) -> Result<Option<[f32; 2]>> {
        if let Decoder::Tiff(colors) = &self.decoder { colors.sampled_range() } else { Ok(None) }
    }

    /// Hands `sink` pieces that cover `window`, and may reach beyond it.
    pub fn decode(&self, window: Window, contrast: Option<[f32; 2]>, sink: &Sink<'_>) -> Result<()> {
        let (size, mask) = (self.header.size, Mask::beside(&self.input, self.header.size)?);
        let deliver = |piece: Window, mut pixels: Vec<Rgba>| {
            mask.iter().try_for_each(|mask| mask.hide(piece, &mut pixels, [0; 4]))?;
            sink(piece, &pixels)
        };
        let swath = [size[0], (PIECE_PIXELS / size[0]).max(1)];
        match &self.decoder {
            Decoder::Tiff(colors) => {
                let piece = colors.piece_size();
                let pieces =
                    window.blocks(piece).filter_map(|at| Window::of_block(at, piece, size).intersection(window));
                pieces.par_bridge().try_for_each(|piece| deliver(piece, colors.read(piece, contrast)?))
            }
            Decoder::Other(file) => {
                let swaths = |window: Window| window.blocks(swath).map(|at| Window::of_block(at, swath, size));
                if let Some(mut rows) = self.png_rows(file) {
                    let to_last_row = Window { y: 0, height: window.y + window.height, ..window };
                    return swaths(to_last_row).try_for_each(|piece| deliver(piece, rows(piece.height)?));
                }
                let image = file.decode(0, &Progress::default())?;
                swaths(window).try_for_each(|piece| {
                    let pixels = image.crop_imm(piece.x, piece.y, piece.width, piece.height).into_rgba8();
                    deliver(piece, pixels.as_chunks().0.to_vec())
                })
            }
        }
    }

    /// A function that decodes the next so many rows, if the file is a PNG that stores them in that order. The `image`
    /// crate decodes only whole files.
    fn png_rows(&self, file: &ImageFile) -> Option<impl FnMut(u32) -> Result<Vec<Rgba>>> {
        let bytes = file.upright_png()?;
        let mut decoder = png::Decoder::new(bytes.reader());
        decoder.set_transformations(Transformations::normalize_to_color8());
        let mut reader = decoder.read_info().ok().filter(|reader| !reader.info().interlaced)?;
        let (color, width) = (reader.output_color_type().0, self.header.size[0] as usize);
        Some(move |rows: u32| {
            let mut pixels = Vec::with_capacity(width * rows as usize);
            for _ in 0..rows {
                let row = reader.next_row().map_err(|cause| image_file::damaged(bytes, cause))?;
                let row = row.ok_or_else(|| image_file::damaged(bytes, "it has too few rows"))?.data();
                match color {
                    ColorType::Rgba => pixels.extend(row.as_chunks::<4>().0),
                    ColorType::Rgb => pixels.extend(row.as_chunks().0.iter().map(|&[r, g, b]| [r, g, b, u8::MAX])),
                    ColorType::GrayscaleAlpha => pixels.extend(row.as_chunks().0.iter().map(|&[v, a]| [v, v, v, a])),
                    // A palette has been expanded.
                    ColorType::Grayscale | ColorType::Indexed => pixels.extend(row.iter().map(|&v| [v, v, v, u8::MAX])),
                }
            }
            Ok(pixels)
        })
    }
}
