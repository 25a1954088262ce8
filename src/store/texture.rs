//! Defines [`Texture`], an image that is draped over a terrain.
//!
//! Every texture is a mip pyramid of pages behind a [`PyramidReader`], wherever it came from. The pages are in a
//! terrain's `.hqt` file, in an entry of the cache, in a temporary file or, for a small image, in memory.

use std::fmt;
use std::sync::Arc;

use glam::DVec2;
use image::RgbaImage;

use super::Store;
use super::cache::CacheLimits;
use super::header::MAX_BYTES;
use super::image_page::spool_image;
use super::link::Link;
use super::pyramid::{Demand, OpenFile, PageFormat, PyramidReader};
use crate::dem::{Corners, DrapedImage, Pixels, Rgba, ScratchSpace, Window};
use crate::imagery::{IMAGE_BORDER, IMAGE_PAGE_PIXELS, ImageHeader};
use crate::io::ByteSource;
use crate::naming::{Note, Notes};
use crate::quadtree::PageId;
use crate::{Progress, Result};

/// The maximum width or height of the image that is exported with a mesh. GPUs generally accept no larger texture.
const MAX_EXPORTED_SIDE: u32 = 16_384;
/// The pixel limit (256 MiB) of an image that is exported with a mesh, unless the texture's own pages hold more pixels
/// than this. The limit matters if the texture covers only a part of the terrain, because the exported image is padded
/// to cover all of it.
const MAX_PADDED_PIXELS: u64 = 1 << 26;

/// An image that is draped over a terrain, covering it exactly, with north at the top. The image is stored as a mip
/// pyramid of pages, which are read on demand. Clones share the pages.
///
/// The image's edges lie half a cell outside the terrain's outermost samples. On a terrain of `width` × `height`
/// samples, the sample in column `c` and row `r` (counted from the north) therefore has the texture coordinates
/// `u = (c + 0.5) / width` and `v = (r + 0.5) / height`.
#[derive(Clone)]
pub struct Texture {
    /// The pyramid's size, and the terrain's corners in it. After a crop, the corners differ from those in the reader's
    /// header.
    pub(crate) header: ImageHeader,
    pub(crate) reader: Arc<PyramidReader<ImageHeader>>,
    /// Whether the texture is the imagery of a terrain's `.hqt` file, as opposed to having been built from an image.
    pub(crate) is_from_hqt: bool,
    notes: Notes,
}

impl fmt::Debug for Texture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Texture").field("size", &self.size()).finish_non_exhaustive()
    }
}

impl Texture {
    /// Creates a texture from `width` × `height` sRGB pixels, which is stretched over the terrain. `pixels` holds a
    /// byte each of red, green, blue and alpha for every pixel, row by row from the north-west corner.
    ///
    /// The texture keeps its mip levels uncompressed, which takes about 6 bytes for each pixel. Above about 16 million
    /// pixels, they are kept in a temporary file instead of in memory.
    pub fn from_rgba(width: u32, height: u32, pixels: Vec<u8>) -> Result<Self> {
        let image = DrapedImage::from_rgba([width, height], &pixels)?;
        drop(pixels);
        let (header, pages) = spool_image(&image, true, ScratchSpace::default(), &Progress::default())?;
        Self::of_pyramid(header, pages.root, Box::new(pages), Vec::new())
    }

    /// Returns notes for the user about how the image was placed and coloured: guesses, hints and warnings.
    pub fn notes(&self) -> &[String] {
        self.notes.texts()
    }

    /// Returns the width and height, in pixels, of the part of the image that lies on the terrain.
    pub fn size(&self) -> [u32; 2] {
        let [low, high] = self.header.corners;
        (high - low).round().max(DVec2::ONE).as_uvec2().into()
    }

    /// Opens a pyramid that was built from an image. `source` holds only the pages, and `root` is the link to the root
    /// page.
    pub(super) fn of_pyramid(
        header: ImageHeader,
        root: Link,
        source: Box<dyn ByteSource>,
        notes: Vec<Note>,
    ) -> Result<Self> {
        let file = Arc::new(OpenFile { source, header: Vec::new(), bytes_read: Default::default() });
        // Read the pyramid's first bytes, which hold its coarsest pages and stay in memory for the first frame. Read
        // more if the pages are plain RGBA, because those are larger than PNG pages.
        let start_bytes = if header.has_raw_pages { ImageHeader::MAX_STORED_BYTES as usize } else { MAX_BYTES };
        let start = file.read(0..start_bytes as u64)?;
        let reader = PyramidReader::new(header, file, 0, root, start, CacheLimits::IMAGERY)?;
        Ok(Self { header, reader: Arc::new(reader), is_from_hqt: false, notes: notes.into() })
    }

    /// Returns the imagery of an `.hqt` file as a texture, if the file has any.
    pub(crate) fn of_store(store: &Store) -> Option<Self> {
        let reader = store.imagery.clone()?;
        Some(Self { header: reader.format, reader, is_from_hqt: true, notes: Notes::default() })
    }

    /// Returns the texture for a cropped part of the terrain. `part` holds the part's north-west and south-east
    /// corners, in texture coordinates from 0 to 1.
    pub(crate) fn cropped(&self, part: [[f64; 2]; 2]) -> Self {
        let [low, high] = self.header.corners;
        let corners = part.map(|uv| low + (high - low) * DVec2::from(uv));
        Self { header: ImageHeader { corners, ..self.header }, ..self.clone() }
    }

    /// Returns the whole texture as a single image, which is scaled down by averaging if it would be very large. Alpha
    /// is 0 where the source image does not cover the terrain.
    pub(crate) fn to_image(&self) -> Result<RgbaImage> {
        let max_pixels =
            MAX_PADDED_PIXELS.max(self.header.pages.saturating_mul(IMAGE_PAGE_PIXELS.pow(2).into())) as f64;
        let size = DVec2::from(self.size().map(f64::from));
        // Choose the coarsest mip level that has enough pixels for the exported image along both sides. For a long and
        // narrow texture, choose a coarser level if the longer side would otherwise have far too many pixels.
        let by_side = size / f64::from(MAX_EXPORTED_SIDE);
        let by_area = (size.element_product() / max_pixels).sqrt();
        let mip_level = (by_side.min_element().max(0.25 * by_side.max_element()).max(by_area) as u32).max(1).ilog2();
        let corners: Corners = self.header.corners.map(|corner| corner / f64::from(1 << mip_level));
        let pixels = Box::new(MipLevel { reader: self.reader.clone(), mip_level });
        DrapedImage { pixels, corners }.into_image(MAX_EXPORTED_SIDE, max_pixels)
    }
}

/// Presents one mip level of a pyramid as a plain image.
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
