//! Encodes and decodes the pages of imagery. A stored page consists of its links, followed by a PNG or a JPEG file.
//! Only the pages of `Texture::from_rgba` have plain RGBA bytes instead, and they are never written to an `.hqt` file
//! in that form.

use std::io::Cursor;

use image::codecs::jpeg::JpegEncoder;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{ExtendedColorType, ImageEncoder, ImageFormat, ImageReader, Limits};

use super::fields::Damage;
use super::pyramid::PageFormat;
use super::spool::{Spool, SpooledPyramid};
use crate::dem::{DrapedImage, Rgba, ScratchSpace, Window};
use crate::imagery::{IMAGE_PAGE_SIDE, ImageHeader, ImagePage};
use crate::quadtree::PageId;
use crate::{Progress, Result, imagery};

const JPEG_QUALITY: u8 = 90;
/// A page is stored as JPEG only if its PNG is more than this many times as large. A map's flat colours and sharp lines
/// therefore stay exact, while a photograph becomes small.
const MAX_LOSSLESS_RATIO: usize = 2;

/// Builds the lossless mip pyramid of an image in temporary storage. The pages are plain RGBA bytes if `has_raw_pages`
/// is set, and otherwise PNG files.
pub(super) fn spool_image(
    image: &DrapedImage,
    has_raw_pages: bool,
    space: ScratchSpace<'_>,
    progress: &Progress,
) -> Result<(ImageHeader, SpooledPyramid)> {
    let spool = Spool::new(space.storage_for(image.covered_pixels())?, ImageHeader::of(image).pages_across(0));
    let header = imagery::build(image, space, progress, &|id, page| match has_raw_pages {
        true => spool.add(id, page.pixels.as_flattened()),
        false => spool.add(id, &encode_png(page)),
    })?;
    Ok((ImageHeader { has_raw_pages, ..header }, spool.finish()))
}

fn rgb_of(page: &ImagePage) -> Vec<u8> {
    let pixels: Vec<[u8; 3]> = page.pixels.iter().map(|&[red, green, blue, _]| [red, green, blue]).collect();
    pixels.into_flattened()
}

pub(super) fn encode_png(page: &ImagePage) -> Vec<u8> {
    let (mut png, [width, height]) = (Vec::new(), page.size);
    let encoder = PngEncoder::new_with_quality(&mut png, CompressionType::Fast, FilterType::Paeth);
    let encoded = match page.is_opaque() {
        true => encoder.write_image(&rgb_of(page), width, height, ExtendedColorType::Rgb8),
        false => encoder.write_image(page.pixels.as_flattened(), width, height, ExtendedColorType::Rgba8),
    };
    encoded.expect("a page has as many pixels as its size says");
    png
}

fn is_png(content: &[u8]) -> bool {
    content.starts_with(b"\x89PNG")
}

/// Encodes a page as a JPEG without chroma subsampling. Returns `None` if the page is not opaque, or if the JPEG is not
/// much smaller than the page's PNG of `png_bytes` bytes.
pub(super) fn smaller_jpeg(page: &ImagePage, png_bytes: usize) -> Option<Vec<u8>> {
    if !page.is_opaque() {
        return None;
    }
    let (mut jpeg, [width, height]) = (Vec::new(), page.size);
    let encoder = JpegEncoder::new_with_quality(&mut jpeg, JPEG_QUALITY);
    encoder.write_image(&rgb_of(page), width, height, ExtendedColorType::Rgb8).ok()?;
    (png_bytes > MAX_LOSSLESS_RATIO * jpeg.len()).then_some(jpeg)
}

impl PageFormat for ImageHeader {
    type Page = ImagePage;
    const MAX_STORED_BYTES: u32 = 1 << 19;

    fn root(&self) -> PageId {
        self.root_page()
    }

    fn contains(&self, id: PageId) -> bool {
        self.contains_page(id)
    }

    fn columns(&self, mip_level: u32) -> u32 {
        self.pages_across(mip_level)[0]
    }

    fn page_bytes(&self) -> usize {
        IMAGE_PAGE_SIDE.pow(2) as usize * size_of::<Rgba>()
    }

    fn describe(&self, id: PageId) -> String {
        let (Window { x, y, width, height }, mip_level) = (self.window_of(id), id.mip_level);
        let [left, top] = [x, y].map(|first| first << mip_level);
        let [right, bottom] =
            [(x + width, 0), (y + height, 1)].map(|(end, axis)| (end << mip_level).min(self.size[axis]) - 1);
        format!("the imagery's page of mip level {mip_level} over columns {left} to {right} and rows {top} to {bottom}")
    }

    fn decode(&self, id: PageId, children: [bool; 4], content: &[u8]) -> Result<ImagePage, Damage> {
        let size = self.page_size(id);
        if self.has_raw_pages {
            return Ok(ImagePage { size, pixels: content.as_chunks().0.to_vec(), children });
        }
        let format = if is_png(content) { ImageFormat::Png } else { ImageFormat::Jpeg };
        let decode = || {
            let (mut reader, mut limits) = (ImageReader::with_format(Cursor::new(content), format), Limits::default());
            (limits.max_image_width, limits.max_image_height) = (Some(IMAGE_PAGE_SIDE), Some(IMAGE_PAGE_SIDE));
            reader.limits(limits);
            reader.decode().ok()
        };
        let image = std::panic::catch_unwind(decode).ok().flatten().ok_or("it is no PNG or JPEG of a page's size")?;
        if [image.width(), image.height()] != size {
            return Err("its size is wrong");
        }
        let pixels = match image.as_rgb8() {
            Some(rgb) => rgb.as_chunks().0.iter().map(|&[red, green, blue]| [red, green, blue, u8::MAX]).collect(),
            None => image.into_rgba8().as_chunks().0.to_vec(),
        };
        Ok(ImagePage { size, pixels, children })
    }
}
