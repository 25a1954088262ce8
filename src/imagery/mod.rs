//! Represents an image of any size as a mip pyramid of pages, as in virtual texturing.
//!
//! ```text
//!   +--+------------+--+
//!   |  |   border   |  |     A page has 256 × 256 texels of one mip level, and a border that repeats 8 texels of its
//!   +--+------------+--+     neighbours on each side. A pixel on the screen can thus be filtered from one page and
//!   |  | 256 texels |  |     its parent, without seams. At the image's edge, the border repeats the last texel.
//!   +--+------------+--+
//!   |  |   border   |  |     A texel of mip level m is the mean of 2^m × 2^m pixels of the image, in linear light.
//!   +--+------------+--+
//! ```

mod build;

pub(crate) use build::build;
use glam::{DVec2, UVec2};

use crate::Layout;
use crate::dem::{Corners, DrapedImage, Rgba, Window};
use crate::quadtree::PageId;

/// The number of texels along a side of a page, without its border.
pub(crate) const IMAGE_PAGE_PIXELS: u32 = 256;
/// The width of a page's border, in texels. It equals the size of a JPEG block, so that the border's texels decode to
/// exactly the same values as their originals in the neighbouring page.
pub(crate) const IMAGE_BORDER: u32 = 8;
/// The number of texels along a side of a page, with its border.
pub(crate) const IMAGE_PAGE_SIDE: u32 = IMAGE_PAGE_PIXELS + 2 * IMAGE_BORDER;
/// The coarsest mip level is the first that has at most this many texels along each side.
const ROOT_TEXELS: u32 = 8;

/// The description of an image pyramid: its size, its place on the terrain, and its number of pages.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ImageHeader {
    /// The width and height of the finest mip level, in pixels of the image.
    pub size: [u32; 2],
    /// The north-west and south-east corners of the terrain, in pixels of the image.
    pub corners: Corners,
    /// The number of pages. Fully transparent pages are left out of the pyramid, and do not count.
    pub pages: u64,
    /// Whether the pages are stored as plain RGBA bytes instead of PNG or JPEG. This is always `false` for imagery in
    /// an `.hqt` file.
    pub has_raw_pages: bool,
}

impl ImageHeader {
    /// Returns the header for an image, with a page count of 0 because the pages have not been built yet.
    pub fn of(image: &DrapedImage) -> Self {
        Self { size: image.pixels.size(), corners: image.corners, pages: 0, has_raw_pages: false }
    }

    pub fn root_page(&self) -> PageId {
        let mip_level = self.size[0].max(self.size[1]).div_ceil(ROOT_TEXELS).next_power_of_two().ilog2();
        PageId { mip_level, x: 0, y: 0 }
    }

    /// Returns the width and height of a mip level, in texels.
    pub fn size_at(&self, mip_level: u32) -> [u32; 2] {
        self.size.map(|side| side.div_ceil(1 << mip_level))
    }

    /// Returns the number of pages of a mip level, across and down.
    pub fn pages_across(&self, mip_level: u32) -> [u32; 2] {
        self.size_at(mip_level).map(|side| side.div_ceil(IMAGE_PAGE_PIXELS))
    }

    /// Returns whether some of the page's area lies on the image.
    pub fn contains_page(&self, id: PageId) -> bool {
        id.mip_level <= self.root_page().mip_level
            && UVec2::new(id.x, id.y).cmplt(self.pages_across(id.mip_level).into()).all()
    }

    /// Returns the window that a page covers in its mip level, without the border. It is smaller at the image's edge.
    pub fn window_of(&self, id: PageId) -> Window {
        Window::of_block([id.x, id.y], [IMAGE_PAGE_PIXELS; 2], self.size_at(id.mip_level))
    }

    /// Returns the width and height of a page in texels, with the border.
    pub fn page_size(&self, id: PageId) -> [u32; 2] {
        let Window { width, height, .. } = self.window_of(id);
        [width, height].map(|side| side + 2 * IMAGE_BORDER)
    }

    /// Returns the north-west and south-east corners of a page, in coordinates in which the terrain spans 0 to 1. The
    /// corners may lie outside that range.
    pub fn uv_of(&self, id: PageId) -> Corners {
        let (Window { x, y, width, height }, [low, high]) = (self.window_of(id), self.corners);
        let finest = |pixel: UVec2| pixel.as_dvec2() * f64::from(1 << id.mip_level);
        [UVec2::new(x, y), UVec2::new(x + width, y + height)].map(|pixel| (finest(pixel) - low) / (high - low))
    }

    /// Returns how many pixels of the image span one cell of a terrain, eastwards and southwards.
    pub fn pixels_per_cell(&self, layout: &Layout) -> DVec2 {
        (self.corners[1] - self.corners[0]) / UVec2::new(layout.width, layout.height).as_dvec2()
    }

    /// Returns the width and height of one pixel of the image on the ground, in metres.
    pub fn pixel_size(&self, layout: &Layout) -> DVec2 {
        DVec2::from(layout.cell_size) / self.pixels_per_cell(layout)
    }

    /// Returns whether some of a page lies on the terrain. If the terrain has been cropped, many pages do not.
    pub fn is_on_terrain(&self, id: PageId) -> bool {
        let [low, high] = self.uv_of(id);
        low.max_element() <= 1.0 && high.min_element() >= 0.0
    }
}

/// One tile of an image pyramid, decoded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ImagePage {
    /// The page's width and height in texels, with the border.
    pub size: [u32; 2],
    /// The page's colours, row by row.
    pub pixels: Vec<Rgba>,
    /// Whether the page has a child page in each quadrant.
    pub children: [bool; 4],
}

impl ImagePage {
    pub fn is_opaque(&self) -> bool {
        self.pixels.iter().fold(u8::MAX, |all, pixel| all & pixel[3]) == u8::MAX
    }
}
