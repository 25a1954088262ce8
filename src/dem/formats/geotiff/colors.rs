//! A TIFF as a texture, read by window.

use super::{PHOTOMETRIC_BLACK_IS_ZERO, Tiff, damaged};
use crate::Result;
use crate::dem::binary::SampleType;
use crate::dem::context::ReadContext;
use crate::dem::dataset::Header;
use crate::dem::files::Input;
use crate::dem::{Window, memory};

pub(crate) struct ColorReader {
    tiff: Tiff,
    /// The value that is shown as black.
    black: f32,
    /// The value that is shown as white.
    white: f32,
}

/// Red, green and blue or one grey, and any alpha, in the file's units.
struct Bands {
    colors: Vec<Vec<f32>>,
    alpha: Option<Vec<f32>>,
}

impl ColorReader {
    pub fn open(input: &Input) -> Result<Self> {
        let mut colors = Self { tiff: Tiff::open(input, &ReadContext::default())?, black: 0.0, white: 255.0 };
        let (tiff, [width, height]) = (&colors.tiff, colors.tiff.header.size);
        if tiff.header.sample_type.bytes() == 3 {
            return Err(input.error("a texture's bands cannot have 24 bits"));
        }
        // Each thread decodes two rows of blocks.
        let swath = [width, height.min(2 * colors.block_rows())];
        memory::require(&input.path, tiff.working_bytes(swath), format_args!("rows of {width}x{} pixels", swath[1]))?;
        if colors.tiff.header.sample_type != SampleType::U8 {
            [colors.black, colors.white] = colors.sampled_range()?;
        } else if !colors.is_converted() {
            colors.white = f32::from((1u16 << colors.tiff.layout.bits_per_sample) - 1);
        }
        Ok(colors)
    }

    pub fn header(&self) -> &Header {
        &self.tiff.header
    }

    /// The rows that are decoded together.
    pub fn block_rows(&self) -> u32 {
        self.tiff.blocks.size[1]
    }

    /// Whether the decoder must convert the samples to colours, as for a palette, CMYK or WhiteIsZero.
    fn is_converted(&self) -> bool {
        !self.tiff.is_rgb()
            && self.tiff.ifd().photometric_interpretation().is_some_and(|kind| kind != PHOTOMETRIC_BLACK_IS_ZERO)
    }

    /// The values to show as black and as white, from a sample of the rows. Satellite images use only a small part of
    /// the range of 16 bits or of a float, so their contrast is stretched.
    fn sampled_range(&self) -> Result<[f32; 2]> {
        const SAMPLED_ROWS: u32 = 16;
        let ([width, height], nodata_value) =
            (self.tiff.header.size, self.tiff.header.nodata.map(|nodata| nodata as f32));
        let (mut low, mut high) = (0f32, 0f32);
        for y in (0..height).step_by((height / SAMPLED_ROWS).max(self.block_rows()) as usize) {
            let values =
                self.bands(Window { x: 0, y, width, height: self.block_rows().min(height - y) })?.colors.concat();
            for value in values.into_iter().filter(|value| value.abs() < 1e30 && Some(*value) != nodata_value) {
                (low, high) = (low.min(value), high.max(value));
            }
        }
        Ok(match self.tiff.header.sample_type {
            SampleType::U16 if high >= 32768.0 => [0.0, 65535.0],
            sample_type => [low, high.max(if sample_type.is_float() { 1.0 } else { 255.0 })],
        })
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

    pub fn read(&self, window: Window) -> Result<Vec<[u8; 4]>> {
        let (Bands { colors, alpha }, mask) = (self.bands(window)?, self.tiff.mask(window)?);
        let (black, white, header) = (self.black, self.white, &self.tiff.header);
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
