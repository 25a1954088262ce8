//! The page table: a texture that says, for each page of a pyramid, which resident page to read in its place. That is
//! the page itself if it is resident, and otherwise its nearest resident ancestor. Shaders read the table with
//! `find_page_in` in `shaders/common/page_table.wgsl`.
//!
//! The table is indexed by a page's position, so a lookup is a single load. Each mip level has a rectangle of the
//! texture, which is half as large as the previous level's, lies to the left of it, and starts one row lower:
//!
//! ```text
//!                ┌───────────────┐
//!        ┌───────┤               │
//!    ┌───┤       │  mip level 0  │
//!  ┌─┤ 2 │   1   │               │
//!  ▫ └───┤       │               │
//!  ▫     └───────┴───────────────┘     ▫ is a level with only one page
//! ```
//!
//! A level of more than [`MAX_INDEXED_SIDE`] pages a side would take too much memory. Such levels are reached by
//! *links*: further rows of the texture, with an entry for each quadrant of each slot. A lookup takes one more load for
//! each of these levels that it descends.

use super::slots::{PAGE_NOT_RESIDENT, ROOT_SLOT, Slots};
use crate::gpu::util::layouts::{self, shared_struct};
use crate::gpu::util::uploads::changed_runs;
use crate::quadtree::PageId;

/// The most pages along a side of a mip level that has a rectangle in the table.
const MAX_INDEXED_SIDE: u32 = 256;
/// The number of links in a row, which is the width of a table that has links.
pub(crate) const LINKS_PER_ROW: u32 = 2 * MAX_INDEXED_SIDE;
/// The number of bits for a slot in an entry of the table. An entry holds, from its lowest bit, the slot of a page, the
/// slot of that page's parent, and the page's mip level.
pub(crate) const SLOT_BITS: u32 = 13;
/// The entry for a place without any resident page. Its mip level is above that of any root page.
const NO_ENTRY: u32 = u32::MAX << (2 * SLOT_BITS);

shared_struct! {
    /// The layout of a page table. The struct of the same name in `shaders/common/page_table.wgsl` explains the fields.
    #[derive(Clone, Copy, Default)]
    pub(crate) struct PageTableShape {
        first_column: u32,
        first_indexed_level: u32,
        root_mip_level: u32,
        first_link_row: u32,
    }
}

impl PageTableShape {
    /// Returns the layout of the table for a pyramid whose finest mip level has `pages` across and down.
    pub fn new(pages: [u32; 2], root: PageId) -> Self {
        let first_column = pages[0].max(pages[1]).next_power_of_two();
        let first_indexed_level = first_column.div_ceil(MAX_INDEXED_SIDE).ilog2();
        let first_link_row = pages[1].div_ceil(1 << first_indexed_level) + root.mip_level;
        Self { first_column, first_indexed_level, root_mip_level: root.mip_level, first_link_row }
    }

    pub fn has_links(self) -> bool {
        self.first_indexed_level > 0
    }

    /// Returns the width and height of the table for a pool of `slots` pages, in texels.
    fn size(self, slots: u32) -> [u32; 2] {
        let link_rows = if self.has_links() { (4 * slots).div_ceil(LINKS_PER_ROW) } else { 0 };
        [(2 * self.first_column) >> self.first_indexed_level, self.first_link_row + link_rows]
    }

    /// Returns the device memory of the table for a pool of `slots` pages, in bytes.
    pub fn bytes(self, slots: u32) -> u64 {
        4 * self.size(slots).map(u64::from).iter().product::<u64>()
    }

    /// Returns the number of a page's texel, counted row by row. The page's mip level must have a rectangle.
    fn texel_of(self, PageId { mip_level, x, y }: PageId) -> usize {
        ((y + mip_level) * self.size(0)[0] + (self.first_column >> mip_level) + x) as usize
    }

    /// Returns the contents of the table, row by row, for the pages in `slots`.
    fn texels<T>(self, slots: &Slots<T>) -> Vec<u32> {
        let [width, height] = self.size(slots.capacity() as u32);
        let mut texels = vec![NO_ENTRY; (width * height) as usize];
        let entry =
            |slot: u32, parent_slot: u32, mip_level: u32| slot | (parent_slot | mip_level << SLOT_BITS) << SLOT_BITS;
        for (slot, page) in slots.linked() {
            let own = entry(slot, slots.slot_of(page.id.parent()).unwrap_or(ROOT_SLOT), page.id.mip_level);
            if page.id.mip_level >= self.first_indexed_level {
                texels[self.texel_of(page.id)] = own;
            }
            if self.has_links() {
                let link =
                    |child| if child < PAGE_NOT_RESIDENT { entry(child, slot, page.id.mip_level - 1) } else { own };
                texels[(self.first_link_row * width + 4 * slot) as usize..][..4]
                    .copy_from_slice(&page.children.map(link));
            }
        }
        // Give each page that is not resident its parent's entry, from the coarse mip levels to the fine ones.
        let first_rows = self.first_link_row - self.root_mip_level;
        for mip_level in (self.first_indexed_level..self.root_mip_level).rev() {
            for y in 0..first_rows.div_ceil(1 << (mip_level - self.first_indexed_level)) {
                let first = PageId { mip_level, x: 0, y };
                let (row, parent_row) = (self.texel_of(first), self.texel_of(first.parent()));
                for x in 0..self.first_column.div_ceil(1 << mip_level) as usize {
                    if texels[row + x] == NO_ENTRY {
                        texels[row + x] = texels[parent_row + x / 2];
                    }
                }
            }
        }
        texels
    }
}

pub(crate) struct PageTable {
    pub view: wgpu::TextureView,
    pub shape: PageTableShape,
    /// A copy of the texture's contents, so that only the rows that change are uploaded.
    texels: Vec<u32>,
}

impl PageTable {
    /// Creates the table for a pool of `slots` pages. It must be [written](Self::write) before a shader reads it.
    pub fn new(device: &wgpu::Device, label: &str, shape: PageTableShape, slots: u32) -> Self {
        let [width, height] = shape.size(slots);
        let view = layouts::data_texture(device, label, [width, height, 1], wgpu::TextureFormat::R32Uint);
        Self { view, shape, texels: vec![0; (width * height) as usize] }
    }

    /// Rebuilds the table from the pages in `slots`, and uploads the rows that have changed.
    pub fn write<T>(&mut self, queue: &wgpu::Queue, slots: &Slots<T>) {
        let (texels, width) = (self.shape.texels(slots), self.view.texture().width());
        for run in changed_runs(&self.texels, &texels, width as usize) {
            let [first_row, rows] = [run.start, run.len()].map(|texels| texels as u32 / width);
            layouts::write_texels(
                queue,
                &self.view,
                [0, first_row, 0],
                [width, rows],
                bytemuck::cast_slice(&texels[run]),
            );
        }
        self.texels = texels;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Looks a page up as `find_page_in` does, and returns the slot, the parent's slot and the mip level.
    fn find(shape: PageTableShape, texels: &[u32], [x, y]: [u32; 2], min_mip_level: u32) -> [u32; 3] {
        let unpack = |entry: u32| [0, 1, 2].map(|field| (entry >> (field * SLOT_BITS)) % (1 << SLOT_BITS));
        let page = |mip_level| PageId { mip_level, x: x >> mip_level, y: y >> mip_level };
        let mut level = min_mip_level.max(shape.first_indexed_level);
        let mut found = unpack(texels[shape.texel_of(page(level))]);
        while level > min_mip_level && found[2] == level {
            level -= 1;
            let first_link = shape.first_link_row * LINKS_PER_ROW + 4 * found[0];
            found = unpack(texels[first_link as usize + page(level).quadrant()]);
        }
        found
    }

    #[test]
    fn every_lookup_gives_the_finest_resident_page_that_is_coarse_enough() {
        let mut random = fastrand::Rng::with_seed(1);
        for pages in [[1, 1], [3, 1], [29, 29], [256, 256], [257, 2], [5, 700], [8192, 8192_u32]] {
            let root = PageId { mip_level: pages[0].max(pages[1]).next_power_of_two().ilog2() + 5, x: 0, y: 0 };
            let (shape, mut slots) = (PageTableShape::new(pages, root), Slots::new(900));
            assert!(shape.bytes(900) < 600_000 && shape.has_links() == (pages[0].max(pages[1]) > 256));
            assert!(find(shape, &shape.texels(&slots), [0, 0], 0)[2] > root.mip_level, "nothing is resident");

            let places =
                Vec::from_iter((0..60).map(|_| pages.map(|side| random.u32(..side))).chain([pages.map(|it| it - 1)]));
            let ancestors = |[x, y]: [u32; 2], finest| {
                (finest..=root.mip_level).map(move |mip_level| PageId {
                    mip_level,
                    x: x >> mip_level,
                    y: y >> mip_level,
                })
            };
            for place in &places {
                for id in ancestors(*place, random.u32(..4).saturating_sub(1)).rev() {
                    slots.insert(id, [id.mip_level > 0; 4], || ());
                }
            }
            (1..900).step_by(7).for_each(|slot| _ = slots.unlink(slot));

            let texels = shape.texels(&slots);
            for place in places.iter().flat_map(|[x, y]| [[*x, *y], [x / 2, *y], [x.saturating_sub(1), *y]]) {
                for wanted in 0..=root.mip_level {
                    let id = ancestors(place, wanted).find(|id| slots.slot_of(*id).is_some()).unwrap();
                    let expected =
                        [slots.slot_of(id).unwrap(), slots.slot_of(id.parent()).unwrap_or(ROOT_SLOT), id.mip_level];
                    assert_eq!(find(shape, &texels, place, wanted), expected, "{pages:?}, {place:?}, {wanted}");
                }
            }
        }
    }
}
