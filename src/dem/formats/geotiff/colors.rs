//! Reads a TIFF as a texture. It describes the meaning of the bands, and reads their samples by window.

use tiff_reader::Ifd;

use super::{
    PHOTOMETRIC_BLACK_IS_ZERO, PHOTOMETRIC_PALETTE, TAG_EXTRA_SAMPLES, Tiff, damaged, file, gdal_metadata_items,
    integers,
};
use crate::Result;
use crate::dem::bands::{BandRole, Bands, Samples};
use crate::dem::binary::{Endian, SampleType};
use crate::dem::context::ReadContext;
use crate::dem::dataset::Header;
use crate::dem::files::{Input, xml};
use crate::dem::{Window, memory};

/// The approximate side length, in pixels, of the pieces in which a texture is decoded.
const PIECE_SIDE: u32 = 1024;
const TAG_COLOR_MAP: u16 = 320;
/// The value of the ExtraSamples tag that marks premultiplied alpha.
const ASSOCIATED_ALPHA: u64 = 1;

/// Returns whether a file is a TIFF with premultiplied alpha. This works even if the file's pixels have no reader here.
pub(crate) fn is_premultiplied(input: &Input) -> bool {
    // The signature is checked first, because asking for the bytes of a compressed file unpacks all of it.
    if !input.head().is_ok_and(|head| super::matches(&head)) {
        return false;
    }
    let opened = input.bytes().and_then(|bytes| file::open(&bytes));
    opened.is_ok_and(|(file, _)| file.ifds().first().is_some_and(has_associated_alpha))
}

fn has_associated_alpha(ifd: &Ifd) -> bool {
    integers(ifd, TAG_EXTRA_SAMPLES).contains(&ASSOCIATED_ALPHA)
}

pub(crate) struct ColorReader {
    tiff: Tiff,
}

impl ColorReader {
    pub fn open(input: &Input) -> Result<Self> {
        let colors = Self { tiff: Tiff::open(input, &ReadContext::default())? };
        if colors.tiff.header.sample_type.bytes() == 3 {
            return Err(input.error("its samples have 24 bits, which are read only as heights"));
        }
        let piece @ [width, height] = colors.piece_size();
        let working_bytes = colors.tiff.working_bytes(piece);
        memory::require(&input.path, working_bytes, format_args!("rows of {width}x{height} pixels"))?;
        Ok(colors)
    }

    pub fn header(&self) -> &Header {
        &self.tiff.header
    }

    /// Returns the size of the windows that are most efficient to read: whole blocks, with about a million pixels in
    /// total.
    pub fn piece_size(&self) -> [u32; 2] {
        let ([block_width, block_height], [width, height]) = (self.tiff.blocks.size, self.tiff.header.size);
        let columns = PIECE_SIDE.next_multiple_of(block_width).min(width);
        [columns, (PIECE_SIDE.pow(2) / columns).max(1).next_multiple_of(block_height).min(height)]
    }

    /// Returns whether the decoder must convert the stored samples to colours, as it must for CMYK and WhiteIsZero.
    fn is_converted(&self) -> bool {
        let photometric = self.tiff.ifd().photometric_interpretation().unwrap_or(PHOTOMETRIC_BLACK_IS_ZERO);
        !self.tiff.is_rgb() && !matches!(photometric, PHOTOMETRIC_BLACK_IS_ZERO | PHOTOMETRIC_PALETTE)
    }

    /// Describes the bands that [`Self::read`] returns, according to the file's tags.
    pub fn bands(&self) -> Result<Bands> {
        let (tiff, ifd, sample_type) = (&self.tiff, self.tiff.ifd(), self.tiff.header.sample_type);
        let is_premultiplied = has_associated_alpha(ifd);
        if self.is_converted() {
            let count = ifd.decoded_raster_layout().map_err(|cause| damaged(&tiff.bytes, cause))?.samples_per_pixel;
            let alpha = tiff.alpha_band(count);
            let is_rgb = alpha.unwrap_or(count) >= 3;
            return Ok(Bands { is_premultiplied, ..Bands::new(count, sample_type, is_rgb, alpha) });
        }
        let count = tiff.layout.samples_per_pixel;
        let mut bands = Bands::new(count, sample_type, tiff.is_rgb(), tiff.alpha_band(count));
        (bands.bits, bands.is_premultiplied) = (tiff.layout.bits_per_sample, is_premultiplied);
        bands.may_mislabel_alpha = true;
        bands.list.iter_mut().for_each(|band| band.nodata = tiff.header.nodata);
        if ifd.photometric_interpretation() == Some(PHOTOMETRIC_PALETTE) {
            bands.palette = Some(self.palette()?);
        }
        for (attributes, content) in gdal_metadata_items(ifd) {
            let index = xml::attribute(attributes, "sample").and_then(|it| it.parse::<usize>().ok());
            let Some(band) = index.and_then(|index| bands.list.get_mut(index)) else { continue };
            match (xml::attribute(attributes, "role"), BandRole::named(content)) {
                (Some("colorinterp"), role) => band.role = role,
                // Many programs only name a band "red", without declaring its colour interpretation.
                (Some("description"), role) if role != BandRole::Other => band.role = role,
                _ => {}
            }
        }
        Ok(bands)
    }

    fn palette(&self) -> Result<Vec<[u8; 4]>> {
        let levels = integers(self.tiff.ifd(), TAG_COLOR_MAP);
        if levels.is_empty() || !levels.len().is_multiple_of(3) {
            return Err(self.tiff.bytes.error("damaged: it has indices into a palette, but no whole palette"));
        }
        // Palette entries have 16 bits per channel. Writers multiply an 8-bit colour by 257 or by 256, but some old
        // writers store it unscaled.
        let shift = if levels.iter().any(|level| *level > 255) { 8 } else { 0 };
        let count = levels.len() / 3;
        let level = |channel: usize, index: usize| (levels[channel * count + index] >> shift) as u8;
        Ok((0..count).map(|index| [level(0, index), level(1, index), level(2, index), u8::MAX]).collect())
    }

    /// Reads the samples of a window. Sparse blocks, which the file omits, are filled with the nodata values in
    /// `bands`.
    pub fn read(&self, window: Window, bands: &Bands) -> Result<Samples> {
        let tiff = &self.tiff;
        let bytes = if self.is_converted() {
            let [x, y, width, height] = [window.x, window.y, window.width, window.height].map(|it| it as usize);
            let converted = tiff.file.read_decoded_window_bytes(tiff.image, y, x, height, width);
            converted.map_err(|cause| damaged(&tiff.bytes, cause))?
        } else {
            let mut stored = tiff.read(tiff.image, window)?;
            self.fill_sparse_blocks(window, bands, &mut stored);
            stored
        };
        Ok(Samples { bytes, endian: tiff.decoded_endian(), mask: tiff.mask(window)? })
    }

    /// Replaces the zeros that the decoder returns for sparse blocks with each band's nodata value.
    fn fill_sparse_blocks(&self, window: Window, bands: &Bands, stored: &mut [u8]) {
        let (tiff, size) = (&self.tiff, bands.sample_type.bytes());
        let stride = size * bands.list.len();
        for (index, band) in bands.list.iter().enumerate() {
            let Some(nodata) = band.nodata else { continue };
            let mut sample = match bands.sample_type {
                SampleType::F16 => half::f16::from_f64(nodata).to_le_bytes().to_vec(),
                SampleType::F32 => (nodata as f32).to_le_bytes().to_vec(),
                SampleType::F64 => nodata.to_le_bytes().to_vec(),
                integer if !integer.is_signed() && nodata < 0.0 => continue,
                _ => (nodata as i128).to_le_bytes()[..size].to_vec(),
            };
            if tiff.decoded_endian() == Endian::Big {
                sample.reverse();
            }
            let plane = if tiff.layout.planar_configuration == 2 { index } else { 0 };
            let sparse = tiff.blocks.areas(window, plane, false).filter_map(|block| block.intersection(window));
            for pixel in sparse.flat_map(|block| block.rows_in(window)).flatten() {
                stored[pixel * stride + index * size..][..size].copy_from_slice(&sample);
            }
        }
    }
}
