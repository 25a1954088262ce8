//! Reads PNG, JPEG, WebP, BMP, TGA and PNM images, either as heights or as a texture.

use image::codecs::bmp::BmpDecoder;
use image::codecs::pnm::PnmDecoder;
use image::metadata::Orientation;
use image::{ColorType, DynamicImage, ImageBuffer, ImageDecoder, ImageError, ImageFormat, ImageReader, Pixel};
use rayon::prelude::*;

use crate::dem::bands::Bands;
use crate::dem::binary::{ArrayLayout, Endian, SampleType, field};
use crate::dem::context::ReadContext;
use crate::dem::dataset::{Dataset, Header, Values};
use crate::dem::files::text::is_among;
use crate::dem::files::{Bytes, Input};
use crate::dem::{Encoding, Raster, color, memory};
use crate::{Error, Progress, Result};

/// The most 1-bit pixels that PNG or JPEG can compress into one byte. A header that claims more is refused.
const MAX_PIXELS_PER_BYTE: u64 = 8 * 1032;

fn format_of(input: &Input, head: &[u8]) -> Option<ImageFormat> {
    Some(match head {
        [0x89, b'P', b'N', b'G', b'\r', b'\n', 0x1a, b'\n', ..] => ImageFormat::Png,
        [0xff, 0xd8, 0xff, ..] => ImageFormat::Jpeg,
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => ImageFormat::WebP,
        // The signatures of BMP, PNM and TGA are so short that a raw file or a table could start with one by chance.
        // More of the header, or the file's extension, is therefore checked too.
        [b'B', b'M', _, _, _, _, 0, 0, 0, 0, _, _, _, _, 12..=124, 0, 0, 0, ..] => ImageFormat::Bmp,
        [b'P', b'1'..=b'7', b'\n' | b'\r' | b' ', ..] if is_among(input.extension(), "pam pbm pgm pnm ppm") => {
            ImageFormat::Pnm
        }
        [_, 0 | 1, ..] if input.extension() == "tga" => ImageFormat::Tga,
        _ => return None,
    })
}

pub(crate) fn matches(input: &Input, head: &[u8]) -> bool {
    format_of(input, head).is_some()
}

/// An image file whose header has been read.
pub(crate) struct ImageFile {
    bytes: Bytes,
    /// The image's size and sample type. There is no georeference unless a sidecar adds one.
    pub header: Header,
    format: ImageFormat,
    color: ColorType,
    orientation: Orientation,
}

impl ImageFile {
    pub fn open(input: &Input) -> Result<Self> {
        let bytes = input.bytes()?;
        let format = format_of(input, &input.head()?).ok_or_else(|| input.error("not a known kind of image"))?;
        let mut decoder = decoder(&bytes, format, &Progress::default())?;
        let (width, height) = decoder.dimensions();
        let (color, stored_bits) = (decoder.color_type(), decoder.original_color_type().bits_per_pixel());
        let min_bits = match format {
            // WebP can store a flat image of any size in a few bytes, but its sides are limited to 16,384 pixels.
            ImageFormat::WebP => 0,
            ImageFormat::Jpeg => stored_bits,
            // An 8-bit image may have a palette, and then one stored bit can decode to a pixel of 32 bits.
            _ if color.bytes_per_pixel() == color.channel_count() => 1,
            _ => stored_bits,
        };
        if u64::from(width) * u64::from(height) / MAX_PIXELS_PER_BYTE * u64::from(min_bits) > bytes.len() {
            return Err(input.error(format!("truncated: {} bytes can't hold {width}x{height} pixels", bytes.len())));
        }
        // The EXIF orientation is ignored if there is a world file, because a world file refers to the pixels as they
        // are stored.
        let has_world_file = super::sidecars::world_file(input)?.is_some();
        let orientation = decoder.orientation().ok().filter(|_| !has_world_file).unwrap_or(Orientation::NoTransforms);
        let is_on_its_side = orientation.to_exif() >= 5;
        let size = if is_on_its_side { [height, width] } else { [width, height] };
        let sample_type =
            if color.bytes_per_pixel() == color.channel_count() { SampleType::U8 } else { SampleType::U16 };
        let header = Header::new(input, size.map(u64::from), sample_type)?;
        Ok(Self { bytes, header, format, color, orientation })
    }

    /// Describes the bands that the decoder returns. If the file has a palette, they are the expanded colours.
    pub fn bands(&self) -> Bands {
        let count = usize::from(self.color.channel_count());
        Bands::new(count, self.header.sample_type, self.color.has_color(), self.color.has_alpha().then(|| count - 1))
    }

    /// Corrects the `bands` of an image with a palette, after a sidecar has added a nodata value to them. In such an
    /// image, the nodata value is an index into the palette.
    ///
    /// A PNG that can be read row by row is described as one band of indices with its palette. For any other file the
    /// decoder returns only colours, so the colour at that index becomes the nodata value.
    pub fn correct_for_palette(&self, bands: &mut Bands) {
        let (mut palette, mut gives_indices): (Vec<[u8; 4]>, _) = (Vec::new(), false);
        if self.format == ImageFormat::Png
            && let Ok(reader) = png::Decoder::new(self.bytes.reader()).read_info()
            && let info @ png::Info { color_type: png::ColorType::Indexed, palette: Some(colors), .. } = reader.info()
        {
            let alphas = info.trns.iter().flat_map(|it| it.iter().copied()).chain(std::iter::repeat(u8::MAX));
            palette.extend(colors.as_chunks().0.iter().zip(alphas).map(|(&[r, g, b], alpha)| [r, g, b, alpha]));
            gives_indices = self.upright_png().is_some() && !info.interlaced;
        } else if self.format == ImageFormat::Bmp
            && let Ok(decoder) = BmpDecoder::new(self.bytes.reader())
        {
            palette.extend(decoder.get_palette().into_iter().flatten().map(|&[r, g, b]| [r, g, b, u8::MAX]));
        }
        if palette.is_empty() {
            return;
        }
        let nodata = bands.list[0].nodata.filter(|index| *index >= 0.0);
        *bands = self.bands();
        if nodata.is_some() && gives_indices {
            *bands = Bands { palette: Some(palette), ..Bands::new(1, SampleType::U8, false, None) };
            bands.list[0].nodata = nodata;
        } else if let Some(color) = nodata.and_then(|index| palette.get(index as usize)) {
            bands.list.iter_mut().zip(color).for_each(|(band, level)| band.nodata = Some(f64::from(*level)));
        }
    }

    /// Returns the file's content if it is a PNG that needs no rotation or mirroring.
    pub fn upright_png(&self) -> Option<&Bytes> {
        (self.format == ImageFormat::Png && self.orientation == Orientation::NoTransforms).then_some(&self.bytes)
    }

    /// Creates a decoder, after checking that the file is complete and that the decoded image fits in memory.
    /// `extra_bytes` is the additional memory that the caller needs for each pixel.
    fn checked_decoder(&self, extra_bytes: u64, progress: &Progress) -> Result<impl ImageDecoder + use<>> {
        if self.format == ImageFormat::Jpeg && !is_whole_jpeg(&self.bytes.to_vec()?) {
            return Err(self.bytes.error(format!("truncated at byte {}: the JPEG has no end", self.bytes.len())));
        } else if self.format == ImageFormat::WebP {
            let length = u32::from_le_bytes(field(&self.bytes.slice(0, 8, "the header")?, 4));
            self.bytes.require(8 + u64::from(length), "the image")?;
        }
        // Rotating makes a second copy of the pixels. Every decoder except PNG's may also keep a copy of its own.
        let copies = 1 + u64::from(self.orientation != Orientation::NoTransforms || self.format != ImageFormat::Png);
        let pixel_bytes = u64::from(self.color.bytes_per_pixel());
        let peak_bytes = (copies * pixel_bytes).max(pixel_bytes + extra_bytes);
        memory::require_grid(self.bytes.path(), self.header.size, peak_bytes)?;
        decoder(&self.bytes, self.format, progress)
    }

    /// Returns the factor that converts a decoded grey level back to the stored value, or `None` if they are equal.
    /// They differ when the decoder stretches a smaller range, such as that of a 4-bit PNG, to fill 8 or 16 bits.
    fn level_scale(&self) -> Result<Option<f32>> {
        let stored_max = match self.format {
            _ if self.color.has_color() => return Ok(None),
            ImageFormat::Png => (1 << self.bytes.slice(24, 1, "the header")?[0].min(16)) - 1,
            ImageFormat::Pnm => PnmDecoder::new(self.bytes.reader())
                .map_err(|cause| damaged(&self.bytes, cause))?
                .header()
                .maximal_sample(),
            _ => return Ok(None),
        };
        let decoded_max = (1 << (8 * self.header.sample_type.bytes())) - 1;
        Ok((stored_max != decoded_max).then(|| stored_max as f32 / decoded_max as f32))
    }

    /// Decodes the whole image and applies its orientation. `extra_bytes` is the additional memory that the caller will
    /// need for each pixel, and is included in the check that the image fits.
    pub fn decode(&self, extra_bytes: u64, progress: &Progress) -> Result<DynamicImage> {
        let decoder = self.checked_decoder(extra_bytes, progress)?;
        let mut image = DynamicImage::from_decoder(decoder).map_err(|cause| damaged(&self.bytes, cause))?;
        image.apply_orientation(self.orientation);
        Ok(image)
    }

    /// Decodes a grey image that needs no rotation, and keeps it at its own 8 or 16 bits per sample.
    fn decode_gray(&self, progress: &Progress) -> Result<Box<dyn Raster>> {
        let decoder = self.checked_decoder(0, progress)?;
        let mut levels = vec![0; decoder.total_bytes() as usize];
        decoder.read_image(&mut levels).map_err(|cause| damaged(&self.bytes, cause))?;
        let array = ArrayLayout::packed(self.header.sample_type, Endian::NATIVE, self.header.size[0]);
        Ok(array.raster(Bytes::from_memory(self.bytes.path(), levels.into()), 0.0))
    }
}

fn decoder(bytes: &Bytes, format: ImageFormat, progress: &Progress) -> Result<impl ImageDecoder + use<>> {
    // The `image` crate's default memory limit is kept. It does not refuse a large image, because it applies only to
    // the memory that the decoder allocates besides the pixels.
    let reader = ImageReader::with_format(bytes.reader_with_progress(progress), format);
    reader.into_decoder().map_err(|cause| damaged(bytes, cause))
}

/// Checks whether an image uses a compression or a pixel format that has no reader here. If so, returns the start of a
/// message that names it, such as "this is a JPEG ...".
pub(super) fn unread_feature(input: &Input) -> Option<String> {
    let (format, bytes) = (format_of(input, &input.head().ok()?)?, input.bytes().ok()?);
    if format == ImageFormat::Jpeg {
        let content = bytes.to_vec().ok()?;
        let is_frame = |it: &&[u8]| matches!(it[1], 0xc0..=0xcf) && !matches!(it[1], 0xc4 | 0xc8 | 0xcc);
        let kind = match jpeg_segments(&content).find(is_frame)? {
            [_, 0xc3 | 0xc7, ..] => "lossless",
            [_, 0xc5 | 0xc6, ..] => "hierarchical",
            [_, 0xc9..=0xcf, ..] => "arithmetic",
            [_, _, _, _, 12, ..] => "12-bit",
            _ => return None,
        };
        return Some(format!("this is a JPEG whose {kind} compression has no reader here"));
    }
    match ImageReader::with_format(bytes.reader(), format).into_decoder().err()? {
        ImageError::Unsupported(feature) => Some(format!("this image has no reader here ({feature})")),
        _ => None,
    }
}

pub(crate) fn damaged(bytes: &Bytes, cause: impl ToString) -> Error {
    bytes.error(format!("the image is damaged, or truncated at byte {}: {}", bytes.len(), cause.to_string().trim()))
}

/// Iterates over the segments of a JPEG file, up to and including the first scan. Each item is the rest of the file
/// from that segment's marker onwards.
fn jpeg_segments(mut rest: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        loop {
            let segment = rest;
            rest = match segment {
                [0xff, 0xda, ..] => &[],
                [0xff, 0xc0..=0xcf | 0xdb..=0xfe, high, low, ..] => {
                    segment.get(2 + usize::from(u16::from_be_bytes([*high, *low]))..).unwrap_or(&[])
                }
                [] => return None,
                [_, later @ ..] => {
                    rest = later;
                    continue;
                }
            };
            return Some(segment);
        }
    })
}

/// Returns whether a JPEG has an end-of-image marker after its first scan. The check is needed because the decoder
/// would fill a truncated image with grey. A thumbnail has such a marker too, but it lies before the scan.
fn is_whole_jpeg(content: &[u8]) -> bool {
    let scans = jpeg_segments(content).find(|segment| segment[1] == 0xda);
    scans.is_some_and(|scans| scans.windows(2).rev().any(|marker| marker == [0xff, 0xd9]))
}

/// Opens an image as heights.
pub(super) fn open(input: &Input, context: &ReadContext) -> Result<Dataset> {
    let file = ImageFile::open(input)?;
    let encoding = file.color.has_color().then(|| color::encoding(file.header.sample_type == SampleType::U8, context));
    Ok(Dataset::new(Header { encoding, ..file.header.clone() }, move |context, _| {
        let (progress, level_scale) = (&context.options.progress, file.level_scale()?);
        if file.color.channel_count() == 1 && file.orientation == Orientation::NoTransforms && level_scale.is_none() {
            return file.decode_gray(progress).map(Values::Windowed);
        }
        let mut heights = match file.decode(size_of::<f32>() as u64, progress)? {
            DynamicImage::ImageLuma16(image) => values(&image, encoding, context),
            DynamicImage::ImageLuma8(image) => values(&image, encoding, context),
            DynamicImage::ImageLumaA8(image) => values(&image, encoding, context),
            DynamicImage::ImageLumaA16(image) => values(&image, encoding, context),
            DynamicImage::ImageRgb8(image) => values(&image, encoding, context),
            DynamicImage::ImageRgb16(image) => values(&image, encoding, context),
            DynamicImage::ImageRgba8(image) => values(&image, encoding, context),
            other => values(&other.into_rgba16(), encoding, context),
        };
        if let Some(scale) = level_scale {
            heights.iter_mut().for_each(|level| *level = (*level * scale).round());
        }
        Ok(Values::InMemory(heights))
    }))
}

/// Converts each pixel to a value according to `encoding`. A fully transparent pixel becomes NaN.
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
        color::note_luminosity(image.chunks_exact(channels).filter_map(opaque), context);
    }
    let value = |rgb| color::value(encoding.unwrap_or(Encoding::Gray), rgb);
    image.par_chunks_exact(channels).map(|pixel| opaque(pixel).map_or(f32::NAN, value)).collect()
}
