//! PNG and JPEG, as heights or as a texture.

use image::metadata::Orientation;
use image::{ColorType, DynamicImage, ImageBuffer, ImageDecoder, ImageError, ImageReader, Pixel};
use rayon::prelude::*;

use crate::dem::binary::{ArrayLayout, Endian, SampleType};
use crate::dem::context::ReadContext;
use crate::dem::dataset::{Dataset, Header, Values};
use crate::dem::files::{Bytes, Input};
use crate::dem::{Encoding, Raster, color};
use crate::{Error, Progress, Result};

const PNG: &[u8] = b"\x89PNG\r\n\x1a\n";
const JPEG: &[u8] = b"\xff\xd8\xff";

/// Neither PNG nor JPEG can compress more pixels than this into one byte.
const MAX_PIXELS_PER_BYTE: u64 = 8 * 1032;

pub(crate) fn matches(head: &[u8]) -> bool {
    head.starts_with(PNG) || head.starts_with(JPEG)
}

/// An image file whose header has been read.
pub(crate) struct ImageFile {
    bytes: Bytes,
    /// Has no georeference. Sidecars may add one.
    pub header: Header,
    color: ColorType,
    orientation: Orientation,
}

impl ImageFile {
    pub fn open(input: &Input) -> Result<Self> {
        let bytes = input.bytes()?;
        let mut decoder = decoder(&bytes, &Progress::default())?;
        let (width, height) = decoder.dimensions();
        let (color, stored_bits) = (decoder.color_type(), decoder.original_color_type().bits_per_pixel());
        let is_png = input.head()?.starts_with(PNG);
        // With a palette, one stored bit may decode to a pixel of 32 bits.
        let min_bits = if is_png && color.bytes_per_pixel() == color.channel_count() { 1 } else { stored_bits };
        if u64::from(width) * u64::from(height) / MAX_PIXELS_PER_BYTE * u64::from(min_bits) > bytes.len() {
            return Err(input.error(format!("truncated: {} bytes can't hold {width}x{height} pixels", bytes.len())));
        }
        // The EXIF orientation applies unless there is a world file, which refers to the pixels as stored.
        let has_world_file = super::sidecars::world_file(input)?.is_some();
        let orientation = decoder.orientation().ok().filter(|_| !has_world_file).unwrap_or(Orientation::NoTransforms);
        let is_on_its_side = orientation.to_exif() >= 5;
        let size = if is_on_its_side { [height, width] } else { [width, height] };
        let sample_type =
            if color.bytes_per_pixel() == color.channel_count() { SampleType::U8 } else { SampleType::U16 };
        let header = Header::new(input, size.map(u64::from), sample_type)?;
        Ok(Self { bytes, header, color, orientation })
    }

    /// A decoder, after checking that the file is complete and that its pixels fit in memory.
    fn checked_decoder(&self, progress: &Progress) -> Result<impl ImageDecoder + use<>> {
        if self.bytes.slice(0, JPEG.len(), "the signature")? == JPEG && !is_whole_jpeg(&self.bytes.to_vec()?) {
            return Err(self.bytes.error(format!("truncated at byte {}: the JPEG has no end", self.bytes.len())));
        }
        let decoder = decoder(&self.bytes, progress)?;
        if Vec::<u8>::new().try_reserve_exact(decoder.total_bytes() as usize).is_err() {
            return Err(self.bytes.error("the image does not fit in memory"));
        }
        Ok(decoder)
    }

    pub fn decode(&self, progress: &Progress) -> Result<DynamicImage> {
        let mut image =
            DynamicImage::from_decoder(self.checked_decoder(progress)?).map_err(|cause| damaged(&self.bytes, cause))?;
        image.apply_orientation(self.orientation);
        Ok(image)
    }

    /// Decodes a grey image that needs no rotation, and keeps it at its own 8 or 16 bits per sample.
    fn decode_gray(&self, progress: &Progress) -> Result<Box<dyn Raster>> {
        let decoder = self.checked_decoder(progress)?;
        let mut levels = vec![0; decoder.total_bytes() as usize];
        decoder.read_image(&mut levels).map_err(|cause| damaged(&self.bytes, cause))?;
        let array = ArrayLayout::packed(self.header.sample_type, Endian::NATIVE, self.header.size[0]);
        Ok(array.raster(Bytes::from_memory(self.bytes.path(), levels.into()), 0.0))
    }
}

fn decoder(bytes: &Bytes, progress: &Progress) -> Result<impl ImageDecoder + use<>> {
    let mut reader = ImageReader::new(bytes.reader_with_progress(progress))
        .with_guessed_format()
        .map_err(|it| Error::io(bytes.path(), it))?;
    // The default limit is on what the decoder allocates besides the pixels.
    reader.limits(image::Limits::default());
    reader.into_decoder().map_err(|cause| damaged(bytes, cause))
}

fn damaged(bytes: &Bytes, cause: ImageError) -> Error {
    bytes.error(format!("the image is damaged, or truncated at byte {}: {}", bytes.len(), cause.to_string().trim()))
}

/// Whether an end-of-image marker follows the first scan. The decoder would fill a truncated image with grey.
/// Thumbnails have such a marker too, but they lie in the segments before the scan.
fn is_whole_jpeg(mut rest: &[u8]) -> bool {
    loop {
        rest = match rest {
            [0xff, 0xda, scans @ ..] => return scans.windows(2).rev().any(|marker| marker == [0xff, 0xd9]),
            [0xff, 0xc0..=0xcf | 0xdb..=0xfe, high, low, ..] => {
                rest.get(2 + usize::from(u16::from_be_bytes([*high, *low]))..).unwrap_or(&[])
            }
            [_, rest @ ..] => rest,
            [] => return false,
        }
    }
}

pub(super) fn open(input: &Input, context: &ReadContext) -> Result<Dataset> {
    let file = ImageFile::open(input)?;
    let encoding = file.color.has_color().then(|| color::encoding(file.header.sample_type == SampleType::U8, context));
    Ok(Dataset::new(Header { encoding, ..file.header.clone() }, move |context, _| {
        let progress = &context.options.progress;
        if file.color.channel_count() == 1 && file.orientation == Orientation::NoTransforms {
            return file.decode_gray(progress).map(Values::Windowed);
        }
        Ok(Values::InMemory(match file.decode(progress)? {
            DynamicImage::ImageLuma8(image) => values(&image, encoding, context),
            DynamicImage::ImageLumaA8(image) => values(&image, encoding, context),
            DynamicImage::ImageLumaA16(image) => values(&image, encoding, context),
            DynamicImage::ImageRgb8(image) => values(&image, encoding, context),
            DynamicImage::ImageRgb16(image) => values(&image, encoding, context),
            DynamicImage::ImageRgba8(image) => values(&image, encoding, context),
            other => values(&other.into_rgba16(), encoding, context),
        }))
    }))
}

/// One value for each pixel, with NaN for a fully transparent one.
fn values<P: Pixel<Subpixel: Into<f32> + Sync>>(
    image: &ImageBuffer<P, Vec<P::Subpixel>>,
    encoding: Option<Encoding>,
    context: &ReadContext,
) -> Vec<f32> {
    let opaque = |channels: &[P::Subpixel]| {
        let [red, green, blue, alpha] = P::from_slice(channels).to_rgba().0.map(Into::into);
        (alpha != 0.0).then_some([red, green, blue])
    };
    let channels = usize::from(P::CHANNEL_COUNT);
    if encoding.is_some() {
        color::note_interpretation(
            image.chunks_exact(channels).filter_map(opaque),
            size_of::<P::Subpixel>() == 1,
            context,
        );
    }
    let value = |rgb| color::value(encoding.unwrap_or(Encoding::Gray), rgb);
    image.par_chunks_exact(channels).map(|pixel| opaque(pixel).map_or(f32::NAN, value)).collect()
}
