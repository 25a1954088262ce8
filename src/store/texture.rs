//! [`Texture`]: an image draped over a terrain. Whatever it came from, it is the imagery of an `.hqt` file, which is in
//! memory if it is small.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use glam::DVec2;
use image::RgbaImage;

use super::header::MAX_BYTES;
use super::image_page::spool_image;
use super::link::Link;
use super::pyramid::{Demand, OpenFile, PageFormat, PyramidReader};
use super::reader::{IMAGERY_CACHE_BYTES, limits};
use super::{Store, cached_texture};
use crate::dem::{CachedSource, Corners, DrapedImage, Pixels, Rgba, ScratchSpace, Window};
use crate::imagery::{IMAGE_BORDER, IMAGE_PAGE_PIXELS, ImageHeader};
use crate::io::ByteSource;
use crate::naming::{Note, Notes};
use crate::quadtree::PageId;
use crate::{Layout, OpenOptions, Progress, Result};

/// The longest side of the one image that goes with a mesh. No GPU takes a longer one.
const MAX_EXPORTED_SIDE: u32 = 16_384;
/// The pixels (256 MiB) that this image may have although the texture has fewer, as when it covers only a part of the
/// terrain.
const MAX_PADDED_PIXELS: u64 = 1 << 26;

/// An image that covers a terrain exactly, north up. It is a mip pyramid of pages, which are read as they are needed.
/// Clones share them.
///
/// Its edges lie half a cell outside the outer samples, so the sample in column `c` and row `r`
/// (from the north) is at `u = (c + 0.5) / width`, `v = (r + 0.5) / height`.
#[derive(Clone)]
pub struct Texture {
    /// Its corners may differ from the reader's, after a crop.
    pub(crate) header: ImageHeader,
    pub(crate) reader: Arc<PyramidReader<ImageHeader>>,
    /// Whether it is a terrain's own, and was not built from an image by this program.
    pub(crate) is_from_hqt: bool,
    notes: Arc<Notes>,
}

impl fmt::Debug for Texture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Texture").field("size", &self.size()).finish_non_exhaustive()
    }
}

impl Texture {
    /// Reads a PNG, JPEG, TIFF, WebP, BMP, TGA or PNM image, or a folder of such tiles, for the terrain that has
    /// `layout`. If both have coordinates, the image is placed by them. If not, it is stretched over the terrain, and
    /// cropped as that was.
    ///
    /// The pyramid of an image of more than about 16 million pixels is kept in a temporary file in the user's cache
    /// folder.
    pub fn open(path: impl AsRef<Path>, layout: &Layout) -> Result<Self> {
        Self::open_with(path, layout, &OpenOptions::default())
    }

    /// As [`open`](Self::open), with the fields `bands`, `use_gdal`, `allow_large`, `cache` and `progress` of
    /// `options`. The other fields are about heights, and are ignored.
    pub fn open_with(path: impl AsRef<Path>, layout: &Layout, options: &OpenOptions) -> Result<Self> {
        let path = path.as_ref();
        let cached = cached_texture::entry_for(path, layout, options);
        if let Some(texture) = cached.as_ref().and_then(|cached| cached_texture::find(cached, layout)) {
            return Ok(texture);
        }
        let build = |folder: Option<&Path>| Self::build(path, layout, options, cached.as_ref(), ScratchSpace(folder));
        match &options.cache {
            Some(cache) => cache.with_scratch_folder(build),
            None => build(None),
        }
    }

    /// Reads the image and builds its pyramid, into the cache's entry if the image is large enough to be kept.
    fn build(
        path: &Path,
        layout: &Layout,
        options: &OpenOptions,
        cached: Option<&CachedSource>,
        space: ScratchSpace<'_>,
    ) -> Result<Self> {
        let progress = &options.progress;
        let opened = DrapedImage::open(path, layout, space, options)?;
        let is_large = options.cache.as_ref().is_some_and(|cache| opened.image.covered_pixels() >= cache.min_samples);
        if is_large
            && !opened.used_gdal
            && let Some(cached) = cached
            && let Some(texture) = cached_texture::build(cached, &opened, layout, progress)?
        {
            return Ok(texture);
        }
        let (header, pages) = spool_image(&opened.image, false, space, progress)?;
        Self::of_pyramid(header, pages.root, Box::new(pages), opened.notes)
    }

    /// Takes `width` × `height` sRGB pixels of red, green, blue and alpha, row by row from the
    /// north-west, to be stretched over the terrain.
    pub fn from_rgba(width: u32, height: u32, pixels: Vec<u8>) -> Result<Self> {
        let image = DrapedImage::from_rgba([width, height], &pixels)?;
        drop(pixels);
        let (header, pages) = spool_image(&image, true, ScratchSpace::default(), &Progress::default())?;
        Self::of_pyramid(header, pages.root, Box::new(pages), Vec::new())
    }

    /// Notes for the user about how the image was placed and coloured: guesses, hints and warnings.
    pub fn notes(&self) -> &[String] {
        self.notes.texts()
    }

    /// The columns and rows of its pixels on the terrain.
    pub fn size(&self) -> [u32; 2] {
        let [low, high] = self.header.corners;
        (high - low).round().max(DVec2::ONE).as_uvec2().into()
    }

    /// Opens a pyramid that was built from an image. `source` holds only its pages, and `root` links to the first.
    pub(super) fn of_pyramid(
        header: ImageHeader,
        root: Link,
        source: Box<dyn ByteSource>,
        notes: Vec<Note>,
    ) -> Result<Self> {
        let file = Arc::new(OpenFile { source, header: Vec::new(), bytes_read: Default::default() });
        // The coarsest pages stay in memory, so that the first frame has them. Raw pages need more room.
        let start_bytes = if header.has_raw_pages { ImageHeader::MAX_STORED_BYTES as usize } else { MAX_BYTES };
        let start = file.read(0..start_bytes as u64)?;
        let reader = PyramidReader::new(header, file, 0, root, start, limits(&header, IMAGERY_CACHE_BYTES))?;
        Ok(Self { header, reader: Arc::new(reader), is_from_hqt: false, notes: Arc::new(notes.into()) })
    }

    /// The imagery of a file, if it has any.
    pub(crate) fn of_store(store: &Store) -> Option<Self> {
        store.imagery.clone().map(|reader| Self {
            header: reader.format,
            reader,
            is_from_hqt: true,
            notes: Arc::default(),
        })
    }

    /// The texture of a part of its terrain, whose corners are from 0 to 1.
    pub(crate) fn cropped(&self, part: [[f64; 2]; 2]) -> Self {
        let [low, high] = self.header.corners;
        let corners = part.map(|uv| low + (high - low) * DVec2::from(uv));
        Self { header: ImageHeader { corners, ..self.header }, ..self.clone() }
    }

    /// All of it as one image, averaged down if it is very large. Alpha is 0 where the source does not reach.
    pub(crate) fn to_image(&self) -> Result<RgbaImage> {
        let max_pixels =
            MAX_PADDED_PIXELS.max(self.header.pages.saturating_mul(IMAGE_PAGE_PIXELS.pow(2).into())) as f64;
        let size = DVec2::from(self.size().map(f64::from));
        // The coarsest level that has enough pixels along both sides, unless that is far too many along one.
        let by_side = size / f64::from(MAX_EXPORTED_SIDE);
        let by_area = (size.element_product() / max_pixels).sqrt();
        let mip_level = (by_side.min_element().max(0.25 * by_side.max_element()).max(by_area) as u32).max(1).ilog2();
        let corners: Corners = self.header.corners.map(|corner| corner / f64::from(1 << mip_level));
        let pixels = Box::new(MipLevel { reader: self.reader.clone(), mip_level });
        DrapedImage { pixels, corners }.into_image(MAX_EXPORTED_SIDE, max_pixels)
    }
}

/// One level of a pyramid as a plain image.
struct MipLevel {
    reader: Arc<PyramidReader<ImageHeader>>,
    mip_level: u32,
}

impl Pixels for MipLevel {
    fn size(&self) -> [u32; 2] {
        self.reader.format.size_at(self.mip_level)
    }

    fn read(&self, window: Window) -> Result<Vec<Rgba>> {
        let mut pixels = vec![[0; 4]; window.len()];
        for [x, y] in window.blocks([IMAGE_PAGE_PIXELS; 2]) {
            let id = PageId { mip_level: self.mip_level, x, y };
            let area = self.reader.format.window_of(id);
            let (Some(page), Some(part)) = (self.reader.page_for(id, Demand::Bulk)?, area.intersection(window)) else {
                continue;
            };
            let in_page = part.relative_to(area).offset_by(Window { x: IMAGE_BORDER, y: IMAGE_BORDER, ..area });
            for (target, source) in part.rows_in(window).zip(in_page.rows_in(Window::whole(page.size))) {
                pixels[target].copy_from_slice(&page.pixels[source]);
            }
        }
        Ok(pixels)
    }

    fn block_rows(&self) -> u32 {
        IMAGE_PAGE_PIXELS
    }
}
