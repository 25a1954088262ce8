//! Reads TIFF and GeoTIFF files, as heights (`heights.rs`) or as a texture (`colors.rs`). Only the first
//! full-resolution image is read, except that a preview may use its overviews.
//!
//! In this module, a block is a strip or a tile, and a directory (IFD) is the set of tags that describes one image. A
//! sparse block is a block that the file omits.

mod blocks;
mod byte_order;
mod colors;
mod fast_path;
mod file;
mod geokeys;
mod heights;
mod long_strips;
mod overviews;
mod ranges;
mod webp;

use tiff_reader::{ByteOrder, Ifd, RasterLayout, TagValue, TiffError, TiffFile};

use blocks::Blocks;
pub(crate) use colors::{ColorReader, is_premultiplied};
use file::damaged;
pub(super) use heights::open;

use crate::Result;
use crate::dem::Window;
use crate::dem::binary::{Endian, SampleType};
use crate::dem::context::ReadContext;
use crate::dem::dataset::Header;
use crate::dem::files::{Bytes, Input, xml};

const TAG_SUBFILE_TYPE: u16 = 254;
const SUBFILE_OVERVIEW: u64 = 1;
const SUBFILE_MASK: u64 = 4;
const TAG_EXTRA_SAMPLES: u16 = 338;
const TAG_GDAL_METADATA: u16 = 42112;
const PHOTOMETRIC_BLACK_IS_ZERO: u16 = 1;
const PHOTOMETRIC_RGB: u16 = 2;
const PHOTOMETRIC_PALETTE: u16 = 3;
const PHOTOMETRIC_YCBCR: u16 = 6;

pub(crate) fn matches(head: &[u8]) -> bool {
    [b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"].iter().any(|signature| head.starts_with(*signature))
}

/// Checks whether a TIFF failed to open because it uses a feature that has no reader here. If so, returns the start of
/// a message that names the feature, such as "this is a TIFF ...".
pub(super) fn unread_feature(input: &Input) -> Option<String> {
    let (file, refused_types) = file::open(&input.bytes().ok()?).ok()?;
    let ifd = file.ifds().first()?;
    if let Err(compression) = blocks::max_ratio(ifd.compression()) {
        return Some(format!("this is a TIFF whose compression, {compression}, has no reader here"));
    }
    if is_deep_jpeg(ifd) {
        return Some("this is a TIFF whose compression, JPEG of 12 bits, has no reader here".into());
    } else if is_lerc_with_alpha(ifd) {
        return Some("this is a TIFF under LERC with an alpha band, which is unsupported here".into());
    }
    let bits = match (ifd.raster_layout(), refused_types.get(&ifd.offset())) {
        (Err(TiffError::UnsupportedBitsPerSample(bits)), _) => bits,
        (Ok(layout), Some(it))
            if it.bytes() == 3 && (layout.predictor != 1 || ifd.compression() == blocks::PACKBITS) =>
        {
            24
        }
        _ => return None,
    };
    Some(format!("this is a TIFF whose samples of {bits} bits have no reader here"))
}

/// Returns whether an image has LERC compression and an 8-bit alpha band. libtiff moves such a band into LERC's own
/// mask where it can, and our decoder does not undo that.
fn is_lerc_with_alpha(ifd: &Ifd) -> bool {
    ifd.compression() == blocks::LERC
        && integers(ifd, TAG_EXTRA_SAMPLES).last() == Some(&2)
        && ifd.bits_per_sample().is_ok_and(|bits| bits.first() == Some(&8))
}

/// Returns whether an image has JPEG compression with samples of other than 8 bits, which in practice means 12.
fn is_deep_jpeg(ifd: &Ifd) -> bool {
    ifd.compression() == blocks::JPEG && ifd.bits_per_sample().is_ok_and(|bits| bits.iter().any(|it| *it != 8))
}

/// Returns the attributes and the content of each `<Item>` in GDAL's metadata tag.
fn gdal_metadata_items(ifd: &Ifd) -> impl Iterator<Item = (&str, &str)> {
    xml::elements(text(ifd, TAG_GDAL_METADATA).unwrap_or(""), "Item")
}

fn integers(ifd: &Ifd, tag: u16) -> Vec<u64> {
    ifd.tag(tag).and_then(|tag| tag.value.as_u64_vec()).unwrap_or_default()
}

/// Returns the flags that mark an image as an overview, a mask or both. They are 0 for a full-resolution image.
fn subfile_type(ifd: &Ifd) -> u64 {
    integers(ifd, TAG_SUBFILE_TYPE).first().map_or(0, |it| it & (SUBFILE_OVERVIEW | SUBFILE_MASK))
}

fn text(ifd: &Ifd, tag: u16) -> Option<&str> {
    match &ifd.tag(tag)?.value {
        TagValue::Ascii(text) => Some(text),
        _ => None,
    }
}

/// One image of an open TIFF file. Its blocks have been checked to lie within the file.
struct Tiff {
    bytes: Bytes,
    file: TiffFile,
    /// The index of the image's directory.
    image: usize,
    /// The index of the directory of the image's mask, if it has one.
    mask: Option<usize>,
    layout: RasterLayout,
    blocks: Blocks,
    mask_blocks: Option<Blocks>,
    header: Header,
    /// The byte order of the samples, which for 24-bit samples may differ from that of the directories.
    sample_endian: Endian,
}

impl Tiff {
    fn open(input: &Input, context: &ReadContext) -> Result<Self> {
        Self::open_image(input, input.bytes_with_progress(&context.options.progress)?, None, context)
    }

    /// Opens the image in `directory`, or the first full-resolution image if that is `None`. `bytes` is the content of
    /// `input`.
    fn open_image(input: &Input, bytes: Bytes, directory: Option<usize>, context: &ReadContext) -> Result<Self> {
        let (file, refused_types) = file::open(&bytes)?;
        let image = directory.or_else(|| file.ifds().iter().position(|ifd| subfile_type(ifd) == 0)).unwrap_or(0);
        let ifd = file.ifd(image).map_err(|cause| damaged(&bytes, cause))?;
        let is_its_mask = |it: &Ifd| {
            subfile_type(it) == subfile_type(ifd) | SUBFILE_MASK
                && it.offset() != ifd.offset()
                && (it.width(), it.height()) == (ifd.width(), ifd.height())
        };
        let mask = file.ifds().iter().position(is_its_mask);

        let mut layout = ifd.raster_layout().map_err(|cause| damaged(&bytes, cause))?;
        let refused_type = refused_types.get(&ifd.offset()).copied();
        if let Some(bytes) = refused_type.map(SampleType::bytes) {
            (layout.bytes_per_sample, layout.bits_per_sample) = (bytes, 8 * bytes as u16);
        }
        let sample_type = match layout.sample_format {
            _ if refused_type.is_some() => refused_type,
            3 => SampleType::float(layout.bytes_per_sample as u64),
            format => SampleType::integer(layout.bytes_per_sample as u64, format == 2),
        };
        let Some(sample_type) = sample_type else {
            return Err(input.error(format!("samples of {} bits are not read", layout.bits_per_sample)));
        };
        let mut header = Header::new(input, [layout.width as u64, layout.height as u64], sample_type)?;
        geokeys::describe(ifd, &mut header, context).map_err(|cause| input.error(cause))?;
        let blocks = Blocks::check(ifd, &layout, &bytes)?;
        if sample_type.bytes() == 3 && !blocks.has_fast_path {
            return Err(input.error("samples of 24 bits are not read under its compression or predictor"));
        }
        let check = |mask: &Ifd| Blocks::check(mask, &mask.raster_layout().map_err(|it| damaged(&bytes, it))?, &bytes);
        let mask_blocks = mask.map(|index| check(&file.ifds()[index])).transpose()?;
        let is_big_endian = file.byte_order() == ByteOrder::BigEndian;
        let endian = |is_swapped: bool| if is_big_endian != is_swapped { Endian::Big } else { Endian::Little };
        let tiff = Self { bytes, file, image, mask, layout, blocks, mask_blocks, header, sample_endian: endian(false) };
        // The decoder opens LERC with alpha, and JPEG with other than 8 bits, but may fail later on their pixels.
        // Reading one pixel now exposes the failure while the file can still be handed to GDAL.
        if is_lerc_with_alpha(tiff.ifd()) || is_deep_jpeg(tiff.ifd()) {
            tiff.read(image, Window::whole([1, 1]))?;
        }
        Ok(Self { sample_endian: endian(byte_order::are_swapped(&tiff)?), ..tiff })
    }

    fn ifd(&self) -> &Ifd {
        &self.file.ifds()[self.image]
    }

    /// Returns the byte offset of the samples, if the image is a single large uncompressed strip that can be read in
    /// place.
    fn start_of_plain_array(&self) -> Option<u64> {
        let is_plain = (self.ifd().compression(), self.ifd().predictor()) == (blocks::UNCOMPRESSED, 1);
        let [strip] = self.blocks.spans[..] else { return None };
        (is_plain && self.mask.is_none() && self.blocks.are_long_strips()).then_some(strip.offset)
    }

    /// Estimates the total memory, in bytes, that is needed when every thread decodes a window of `size` columns and
    /// rows.
    fn working_bytes(&self, size: [u32; 2]) -> u64 {
        let bands = self.layout.samples_per_pixel;
        // Decoding holds two copies of the stored samples, plus `f32` arrays for a few bands and for their result.
        let per_sample = 2 * bands * self.layout.bytes_per_sample + size_of::<f32>() * if bands > 1 { 9 } else { 1 };
        let windows = Window::whole(self.header.size).len().div_ceil(Window::whole(size).len());
        (Window::whole(size).len() as u64)
            .saturating_mul((per_sample * windows.min(rayon::current_num_threads())) as u64)
    }

    /// Returns whether the first three decoded bands are red, green and blue.
    fn is_rgb(&self) -> bool {
        let photometric = self.ifd().photometric_interpretation().unwrap_or(PHOTOMETRIC_BLACK_IS_ZERO);
        self.layout.samples_per_pixel >= 3
            && (photometric == PHOTOMETRIC_RGB
                || (self.ifd().compression(), photometric) == (blocks::JPEG, PHOTOMETRIC_YCBCR))
    }

    /// Returns the index of the alpha band, if there is one, in a pixel of `bands` bands. The file's extra samples are
    /// the last of those bands.
    fn alpha_band(&self, bands: usize) -> Option<usize> {
        let extra = integers(self.ifd(), TAG_EXTRA_SAMPLES);
        let band = bands.checked_sub(extra.len())? + extra.iter().position(|kind| matches!(kind, 1 | 2))?;
        (band > 0).then_some(band)
    }

    /// Decodes a window of the image in the directory `image`. The samples of all bands are interleaved, pixel by
    /// pixel.
    fn read(&self, image: usize, window: Window) -> Result<Vec<u8>> {
        if image == self.image && webp::has_alpha(self) {
            return webp::read(self, window);
        }
        let [x, y, width, height] = [window.x, window.y, window.width, window.height].map(|it| it as usize);
        self.file.read_window_bytes(image, y, x, height, width).map_err(|cause| damaged(&self.bytes, cause))
    }

    /// Extracts one band from `raw`, which interleaves `bands` bands. `base` is subtracted from samples whose type is
    /// more precise than `f32`.
    fn band(&self, raw: &[u8], bands: usize, band: usize, base: f64) -> Vec<f32> {
        let (sample_type, stride) = (self.header.sample_type, bands * self.header.sample_type.bytes());
        let mut values = vec![0.0; raw.len() / stride];
        sample_type.convert(self.decoded_endian(), &raw[band * sample_type.bytes()..], stride, base, &mut values);
        values
    }

    /// Returns the byte order of the samples that [`Self::read`] returns.
    fn decoded_endian(&self) -> Endian {
        // In a big-endian file, libtiff swaps the bytes of each sample before LERC compresses them as numbers.
        let is_swapped = self.ifd().compression() == blocks::LERC && self.file.byte_order() == ByteOrder::BigEndian;
        if is_swapped { Endian::Big } else { Endian::NATIVE }
    }

    /// Reads a window of the file's internal mask, if it has one. There is one byte for each pixel, and 0 hides the
    /// pixel.
    fn mask(&self, window: Window) -> Result<Option<Vec<u8>>> {
        Ok(self.mask.map(|mask| self.read(mask, window)).transpose()?.filter(|mask| mask.len() == window.len()))
    }
}
