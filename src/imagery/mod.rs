//! An image of any size as a mip pyramid of pages, as in virtual texturing.
//!
//! ```text
//!   +--+------------+--+
//!   |  |   border   |  |     A page has 256 × 256 pixels of one mip level, and repeats 8 of its neighbours' on each
//!   +--+------------+--+     side. So a pixel on the screen is filtered from one page and its parent, and there is no
//!   |  | 256 pixels |  |     seam between pages. At the image's edge, the border repeats the last pixel.
//!   +--+------------+--+
//!   |  |   border   |  |     A pixel of mip level m is the mean of 2^m × 2^m of the finest, in linear light.
//!   +--+------------+--+
//! ```

mod build;

pub(crate) use build::build;
use glam::{DVec2, UVec2};

use crate::Layout;
use crate::dem::{Corners, DrapedImage, Rgba, Window};
use crate::quadtree::PageId;

/// Pixels along a side of a page, without its border.
pub(crate) const IMAGE_PAGE_PIXELS: u32 = 256;
/// It is a block of JPEG, so a border decodes to the very pixels that its neighbour does.
pub(crate) const IMAGE_BORDER: u32 = 8;
/// Pixels along a side of a page, with its border.
pub(crate) const IMAGE_PAGE_SIDE: u32 = IMAGE_PAGE_PIXELS + 2 * IMAGE_BORDER;
/// The pyramid ends where the image has at most this many pixels a side.
const ROOT_PIXELS: u32 = 8;

/// All that is known of a pyramid without its pages.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ImageHeader {
    /// The columns and rows of the finest level.
    pub size: [u32; 2],
    /// Where the terrain lies in that level.
    pub corners: Corners,
    /// The number of pages. Those that are transparent are left out.
    pub pages: u64,
    /// Whether the pages are stored as plain RGBA bytes instead of PNG or JPEG. Those of a file never are.
    pub has_raw_pages: bool,
}

impl ImageHeader {
    /// The header of an image whose pages have not been counted yet.
    pub fn of(image: &DrapedImage) -> Self {
        Self { size: image.pixels.size(), corners: image.corners, pages: 0, has_raw_pages: false }
    }

    pub fn root_page(&self) -> PageId {
        let mip_level = self.size[0].max(self.size[1]).div_ceil(ROOT_PIXELS).next_power_of_two().ilog2();
        PageId { mip_level, x: 0, y: 0 }
    }

    /// The columns and rows of a mip level.
    pub fn size_at(&self, mip_level: u32) -> [u32; 2] {
        self.size.map(|side| side.div_ceil(1 << mip_level))
    }

    /// The number of pages of a mip level, across and down.
    pub fn pages_across(&self, mip_level: u32) -> [u32; 2] {
        self.size_at(mip_level).map(|side| side.div_ceil(IMAGE_PAGE_PIXELS))
    }

    /// Whether some of the page's area lies on the image.
    pub fn contains_page(&self, id: PageId) -> bool {
        id.mip_level <= self.root_page().mip_level
            && UVec2::new(id.x, id.y).cmplt(self.pages_across(id.mip_level).into()).all()
    }

    /// A page's pixels in its mip level, without the border. At the image's edge there are fewer.
    pub fn window_of(&self, id: PageId) -> Window {
        Window::of_block([id.x, id.y], [IMAGE_PAGE_PIXELS; 2], self.size_at(id.mip_level))
    }

    /// A page's columns and rows, with the border.
    pub fn page_size(&self, id: PageId) -> [u32; 2] {
        let Window { width, height, .. } = self.window_of(id);
        [width, height].map(|side| side + 2 * IMAGE_BORDER)
    }

    /// The north-west and the south-east corner of a page on the terrain, which spans 0 to 1. They may lie beyond that.
    pub fn uv_of(&self, id: PageId) -> Corners {
        let (Window { x, y, width, height }, [low, high]) = (self.window_of(id), self.corners);
        let finest = |pixel: UVec2| pixel.as_dvec2() * f64::from(1 << id.mip_level);
        [UVec2::new(x, y), UVec2::new(x + width, y + height)].map(|pixel| (finest(pixel) - low) / (high - low))
    }

    /// The finest level's pixels for each cell of a terrain, east and south.
    pub fn pixels_per_cell(&self, layout: &Layout) -> DVec2 {
        (self.corners[1] - self.corners[0]) / UVec2::new(layout.width, layout.height).as_dvec2()
    }

    /// The width and height of such a pixel, in metres.
    pub fn pixel_size(&self, layout: &Layout) -> DVec2 {
        DVec2::from(layout.cell_size) / self.pixels_per_cell(layout)
    }

    /// Whether some of a page lies on the terrain. After a crop, many do not.
    pub fn is_on_terrain(&self, id: PageId) -> bool {
        let [low, high] = self.uv_of(id);
        low.max_element() <= 1.0 && high.min_element() >= 0.0
    }
}

/// One tile of the pyramid.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ImagePage {
    /// Columns and rows, with the border.
    pub size: [u32; 2],
    /// Row by row.
    pub pixels: Vec<Rgba>,
    /// By quadrant, whether there is a page below.
    pub children: [bool; 4],
}

impl ImagePage {
    pub fn is_opaque(&self) -> bool {
        self.pixels.iter().fold(u8::MAX, |all, pixel| all & pixel[3]) == u8::MAX
    }
}
