//! A copy of the page table on the CPU. With it, a mesh that the CPU has made can name its samples by the same vertex
//! indices as the GPU's strip.

use crate::gpu::paging::pool::{self, SLOT_SHIFT};
use crate::naming::OptionName::GpuMemory;
use crate::quadtree::{PAGE_SIDE, PageId, Tree};
use crate::{Error, GpuTerrain, Result};

/// The slot of each page in the page pool. All pages are resident, so no page is ever evicted or moved.
pub(crate) struct PageSlots {
    tree: Tree,
    /// The slot of each page, for each mip level and then row by row. A page that does not exist has none.
    slots: Vec<Vec<Option<u32>>>,
    /// The page in each slot.
    pages: Vec<PageId>,
}

impl PageSlots {
    /// Uploads all pages of a terrain, and records their slots. `purpose` says why they are needed, for the error
    /// message if they do not fit.
    pub fn new(terrain: &GpuTerrain, purpose: &str) -> Result<Self> {
        terrain.load_all()?;
        let (header, pool) = (terrain.header(), terrain.pool());
        let pages: Vec<_> = (0..terrain.bindings.slots).map_while(|slot| Some(pool.resident(slot)?.id)).collect();
        if (pages.len() as u64) < header.pages {
            let remedy = match u32::try_from(header.pages) {
                Ok(all) if all <= pool::max_slots(&terrain.device, terrain.index_limit()) => {
                    let mib = pool::bytes_for(header, all).div_ceil(1 << 20);
                    format!("that takes {GpuMemory} {mib}")
                }
                _ => String::from("the device cannot hold that many"),
            };
            return Err(Error::Gpu(format!(
                "{purpose} needs all {} pages of the terrain on the GPU, but {remedy}",
                header.pages
            )));
        }
        let tree = header.tree;
        let empty = |mip_level| vec![None; tree.pages_across(mip_level).iter().product::<u32>() as usize];
        let mut slots: Vec<_> = (0..=tree.root_page().mip_level).map(empty).collect();
        for (slot, &id) in (0..).zip(&pages) {
            slots[id.mip_level as usize][row_major_index(tree, id)] = Some(slot);
        }
        Ok(Self { tree, slots, pages })
    }

    /// Returns the vertex index of a page's north-west sample, or `None` if the page does not exist. Add
    /// [`index_in_page`] to get the index of any other sample.
    pub fn first_index(&self, page: PageId) -> Option<u32> {
        self.slots[page.mip_level as usize][row_major_index(self.tree, page)].map(|slot| slot << SLOT_SHIFT)
    }

    /// Returns the grid's column and row of the sample that a vertex index refers to.
    pub fn sample(&self, index: u32) -> [u32; 2] {
        let (slot, at) = pool::decode_index(index);
        self.tree.sample_of_page(self.pages[slot as usize], at)
    }
}

fn row_major_index(tree: Tree, page: PageId) -> usize {
    (page.y * tree.pages_across(page.mip_level)[0] + page.x) as usize
}

/// Returns the vertex index of a sample, relative to the index of its page's first sample.
pub(crate) fn index_in_page([column, row]: [u32; 2]) -> u32 {
    row * PAGE_SIDE + column
}
