//! TIFF and GeoTIFF. Only the first full-resolution image is read.
//!
//! A block is a strip or a tile. A directory (IFD) holds the tags of one image.

mod blocks;
mod colors;
mod fast_path;
mod file;
mod geokeys;
mod heights;
mod long_strips;

use tiff_reader::{ByteOrder, Ifd, RasterLayout, TagValue, TiffFile};

use blocks::Blocks;
pub(crate) use colors::ColorReader;
use file::damaged;
pub(super) use heights::open;

use crate::Result;
use crate::dem::Window;
use crate::dem::binary::{Endian, SampleType};
use crate::dem::context::ReadContext;
use crate::dem::dataset::Header;
use crate::dem::files::{Bytes, Input};

const TAG_SUBFILE_TYPE: u16 = 254;
const SUBFILE_OVERVIEW: u64 = 1;
const SUBFILE_MASK: u64 = 4;
const TAG_EXTRA_SAMPLES: u16 = 338;
const PHOTOMETRIC_BLACK_IS_ZERO: u16 = 1;
const PHOTOMETRIC_RGB: u16 = 2;
const PHOTOMETRIC_PALETTE: u16 = 3;
const PHOTOMETRIC_YCBCR: u16 = 6;

pub(crate) fn matches(head: &[u8]) -> bool {
    [b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"].iter().any(|signature| head.starts_with(*signature))
}

fn integers(ifd: &Ifd, tag: u16) -> Vec<u64> {
    ifd.tag(tag).and_then(|tag| tag.value.as_u64_vec()).unwrap_or_default()
}

fn text(ifd: &Ifd, tag: u16) -> Option<&str> {
    match &ifd.tag(tag)?.value {
        TagValue::Ascii(text) => Some(text),
        _ => None,
    }
}

/// An opened file, whose blocks are known to lie within it.
struct Tiff {
    bytes: Bytes,
    file: TiffFile,
    /// The indices of the image's directory and of its mask's.
    image: usize,
    mask: Option<usize>,
    layout: RasterLayout,
    blocks: Blocks,
    header: Header,
}

impl Tiff {
    fn open(input: &Input, context: &ReadContext) -> Result<Self> {
        let bytes = input.bytes_with_progress(&context.options.progress)?;
        let (file, half_float_directories) = file::open(&bytes)?;
        let kind =
            |ifd: &Ifd| integers(ifd, TAG_SUBFILE_TYPE).first().map_or(0, |it| it & (SUBFILE_OVERVIEW | SUBFILE_MASK));
        let image = file.ifds().iter().position(|ifd| kind(ifd) == 0).unwrap_or(0);
        let ifd = file.ifd(image).map_err(|cause| damaged(&bytes, cause))?;
        let is_its_mask =
            |it: &Ifd| kind(it) == SUBFILE_MASK && (it.width(), it.height()) == (ifd.width(), ifd.height());
        let mask = file.ifds().iter().position(is_its_mask);

        let layout = ifd.raster_layout().map_err(|cause| damaged(&bytes, cause))?;
        let sample_type = match layout.sample_format {
            _ if half_float_directories.contains(&ifd.offset()) => Some(SampleType::F16),
            3 => SampleType::float(layout.bytes_per_sample as u64),
            format => SampleType::integer((layout.bytes_per_sample as u64).next_power_of_two(), format == 2),
        };
        let sample_type = sample_type.filter(|sample_type| sample_type.bytes() == layout.bytes_per_sample);
        let sample_type = sample_type
            .ok_or_else(|| input.error(format!("samples of {} bits are not read", layout.bits_per_sample)))?;
        let mut header = Header::new(input, [layout.width as u64, layout.height as u64], sample_type)?;
        geokeys::describe(ifd, &mut header, context).map_err(|cause| input.error(cause))?;
        let blocks = Blocks::check(ifd, &layout, &bytes)?;
        if let Some(mask) = mask.map(|index| &file.ifds()[index]) {
            Blocks::check(mask, &mask.raster_layout().map_err(|cause| damaged(&bytes, cause))?, &bytes)?;
        }
        Ok(Self { bytes, file, image, mask, layout, blocks, header })
    }

    fn ifd(&self) -> &Ifd {
        &self.file.ifds()[self.image]
    }

    /// Whether the first three bands are red, green and blue once decoded.
    fn is_rgb(&self) -> bool {
        let photometric = self.ifd().photometric_interpretation().unwrap_or(PHOTOMETRIC_BLACK_IS_ZERO);
        self.layout.samples_per_pixel >= 3
            && (photometric == PHOTOMETRIC_RGB
                || (self.ifd().compression(), photometric) == (blocks::JPEG, PHOTOMETRIC_YCBCR))
    }

    /// The index of the alpha band in a pixel of `bands` bands, the last of which are the file's extra samples.
    fn alpha_band(&self, bands: usize) -> Option<usize> {
        let extra = integers(self.ifd(), TAG_EXTRA_SAMPLES);
        let band = bands.checked_sub(extra.len())? + extra.iter().position(|kind| matches!(kind, 1 | 2))?;
        (band > 0).then_some(band)
    }

    /// The samples of all bands in a window, pixel by pixel, in this machine's byte order.
    fn read(&self, image: usize, Window { x, y, width, height }: Window) -> Result<Vec<u8>> {
        let [x, y, width, height] = [x, y, width, height].map(|it| it as usize);
        self.file.read_window_bytes(image, y, x, height, width).map_err(|cause| damaged(&self.bytes, cause))
    }

    /// Extracts one band from `raw`, which interleaves `bands` of them, and subtracts `base` if its type is wide.
    fn band(&self, raw: &[u8], bands: usize, band: usize, base: f64) -> Vec<f32> {
        let (sample_type, stride) = (self.header.sample_type, bands * self.header.sample_type.bytes());
        let mut values = vec![0.0; raw.len() / stride];
        // libtiff swaps the bytes of a big-endian file before LERC takes them as numbers.
        let is_swapped = self.ifd().compression() == blocks::LERC && self.file.byte_order() == ByteOrder::BigEndian;
        sample_type.convert(
            if is_swapped { Endian::Big } else { Endian::NATIVE },
            &raw[band * sample_type.bytes()..],
            stride,
            base,
            &mut values,
        );
        values
    }

    /// A byte for each pixel of a window, which is 0 where the file's mask hides it.
    fn mask(&self, window: Window) -> Result<Option<Vec<u8>>> {
        Ok(self.mask.map(|mask| self.read(mask, window)).transpose()?.filter(|mask| mask.len() == window.len()))
    }
}
