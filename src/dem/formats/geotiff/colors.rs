//! A TIFF as a texture, read by window.

use super::{PHOTOMETRIC_BLACK_IS_ZERO, Tiff, damaged};
use crate::Result;
use crate::dem::binary::SampleType;
use crate::dem::context::ReadContext;
use crate::dem::dataset::Header;
use crate::dem::files::Input;
use crate::dem::{Window, memory};

/// Blocks are decoded in pieces of about this many pixels a side.
const PIECE_SIDE: u32 = 1024;

pub(crate) struct ColorReader {
    tiff: Tiff,
}

/// Red, green and blue or one grey, and any alpha, in the file's units.
struct Bands {
    colors: Vec<Vec<f32>>,
    alpha: Option<Vec<f32>>,
}

impl ColorReader {
    pub fn open(input: &Input) -> Result<Self> {
        let colors = Self { tiff: Tiff::open(input, &ReadContext::default())? };
        if colors.tiff.header.sample_type.bytes() == 3 {
            return Err(input.error("a texture's bands cannot have 24 bits"));
        }
        let piece @ [width, height] = colors.piece_size();
        memory::require(
            &input.path,
            colors.tiff.working_bytes(piece),
            format_args!("rows of {width}x{height} pixels"),
        )?;
        Ok(colors)
    }

    pub fn header(&self) -> &Header {
        &self.tiff.header
    }

    /// The columns and rows that are best read together: whole blocks, of about a million pixels.
    pub fn piece_size(&self) -> [u32; 2] {
        let ([block_width, block_height], [width, height]) = (self.tiff.blocks.size, self.tiff.header.size);
        let columns = PIECE_SIDE.next_multiple_of(block_width).min(width);
        [columns, (PIECE_SIDE.pow(2) / columns).max(1).next_multiple_of(block_height).min(height)]
    }

    /// Whether the decoder must convert the samples to colours, as for a palette, CMYK or WhiteIsZero.
    fn is_converted(&self) -> bool {
        !self.tiff.is_rgb()
            && self.tiff.ifd().photometric_interpretation().is_some_and(|kind| kind != PHOTOMETRIC_BLACK_IS_ZERO)
    }

    /// The values to show as black and as white, from a sample of the pieces, unless the bands have 8 bits or fewer.
    /// Satellite images use only a small part of the range of 16 bits or of a float, so their contrast is stretched.
    pub fn sampled_range(&self) -> Result<Option<[f32; 2]>> {
        const SAMPLED_PIECES: usize = 16;
        let Header { size, nodata, sample_type, .. } = self.tiff.header;
        if sample_type == SampleType::U8 {
            return Ok(None);
        }
        let (piece, nodata_value) = (self.piece_size(), nodata.map(|nodata| nodata as f32));
        let mut pieces: Vec<_> = Window::whole(size).blocks(piece).collect();
        // A regular step could keep to one column, such as an empty margin.
        fastrand::Rng::with_seed(0).shuffle(&mut pieces);
        let (mut low, mut high) = (0f32, 0f32);
        for at in pieces.into_iter().take(SAMPLED_PIECES) {
            let values = self.bands(Window::of_block(at, piece, size))?.colors.concat();
            for value in values.into_iter().filter(|value| value.abs() < 1e30 && Some(*value) != nodata_value) {
                (low, high) = (low.min(value), high.max(value));
            }
        }
        Ok(Some(match sample_type {
            SampleType::U16 if high >= 32768.0 => [0.0, 65535.0],
            _ => [low, high.max(if sample_type.is_float() { 1.0 } else { 255.0 })],
        }))
    }

    fn bands(&self, window: Window) -> Result<Bands> {
        let tiff = &self.tiff;
        let raw = if self.is_converted() {
            let [x, y, width, height] = [window.x, window.y, window.width, window.height].map(|it| it as usize);
            tiff.file
                .read_decoded_window_bytes(tiff.image, y, x, height, width)
                .map_err(|it| damaged(&tiff.bytes, it))?
        } else {
            tiff.read(tiff.image, window)?
        };
        let count = raw.len() / window.len() / tiff.header.sample_type.bytes();
        let (alpha, band) = (tiff.alpha_band(count), |band| tiff.band(&raw, count, band, 0.0));
        let color_count = if alpha.unwrap_or(count) >= 3 { 3 } else { 1 };
        Ok(Bands { colors: (0..color_count).map(band).collect(), alpha: alpha.map(band) })
    }

    /// `contrast` has the values to show as black and as white, if the bands have more than 8 bits.
    pub fn read(&self, window: Window, contrast: Option<[f32; 2]>) -> Result<Vec<[u8; 4]>> {
        let (header, layout) = (&self.tiff.header, &self.tiff.layout);
        // Most orthophotos need no conversion.
        let is_rgb8 = self.tiff.is_rgb() && (layout.samples_per_pixel, layout.bits_per_sample) == (3, 8);
        if is_rgb8 && header.sample_type == SampleType::U8 && header.nodata.is_none() && self.tiff.mask.is_none() {
            let raw = self.tiff.read(self.tiff.image, window)?;
            return Ok(raw.as_chunks().0.iter().map(|&[red, green, blue]| [red, green, blue, u8::MAX]).collect());
        }
        let [black, white] = match header.sample_type {
            SampleType::U8 if self.is_converted() => [0.0, 255.0],
            SampleType::U8 => [0.0, f32::from((1u16 << self.tiff.layout.bits_per_sample) - 1)],
            _ => contrast.unwrap_or([0.0, 255.0]),
        };
        let (Bands { colors, alpha }, mask) = (self.bands(window)?, self.tiff.mask(window)?);
        let nodata_value = header.nodata.filter(|_| !self.is_converted()).map(|nodata| [nodata as f32; 3]);
        let pixel = |at: usize| {
            let rgb = [0, 1, 2].map(|band| colors[band % colors.len()][at]);
            let is_hidden =
                Some(rgb) == nodata_value || rgb[0].is_nan() || mask.as_ref().is_some_and(|mask| mask[at] == 0);
            let [red, green, blue] = rgb.map(|value| ((value - black) * (255.0 / (white - black)) + 0.5) as u8);
            let opacity = match alpha.as_ref().map(|alpha| alpha[at]) {
                _ if is_hidden => 0,
                Some(alpha) if header.sample_type == SampleType::U8 || alpha == 0.0 => alpha as u8,
                _ => 255,
            };
            [red, green, blue, opacity]
        };
        Ok((0..window.len()).map(pixel).collect())
    }
}
