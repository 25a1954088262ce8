//! Where each page is on the device, so that the CPU can write the indices of samples.

use crate::gpu::paging::pool::{self, SLOT_SHIFT};
use crate::quadtree::{PAGE_SIDE, PageId, Tree};
use crate::{Error, GpuTerrain, Result};

/// The slots of a terrain whose pages are all resident, and therefore stay where they are.
pub(super) struct Slots {
    tree: Tree,
    /// By shift, and then row by row.
    slots: Vec<Vec<Option<u32>>>,
    /// By slot.
    pages: Vec<PageId>,
}

impl Slots {
    /// `user` names what needs them, for the error.
    pub fn new(terrain: &GpuTerrain, user: &str) -> Result<Self> {
        terrain.load_all()?;
        let (header, pool) = (terrain.header(), terrain.pool());
        let pages: Vec<_> = (0..terrain.bindings.slots).map_while(|slot| Some(pool.resident(slot)?.id)).collect();
        if (pages.len() as u64) < header.pages {
            let remedy = match u32::try_from(header.pages) {
                Ok(all) if all <= pool::most_slots(&terrain.device) => {
                    format!("that takes --gpu-memory {}", pool::bytes_for(header, all).div_ceil(1 << 20))
                }
                _ => String::from("the device cannot hold that many"),
            };
            return Err(Error::Gpu(format!(
                "{user} needs all {} pages of the terrain on the GPU, but {remedy}",
                header.pages
            )));
        }
        let tree = header.tree;
        let empty = |mip_level| vec![None; tree.pages_across(mip_level).iter().product::<u32>() as usize];
        let mut slots: Vec<_> = (0..=tree.root_page().mip_level).map(empty).collect();
        for (slot, &id) in (0..).zip(&pages) {
            slots[id.mip_level as usize][place(tree, id)] = Some(slot);
        }
        Ok(Self { tree, slots, pages })
    }

    /// The index of the page's north-west sample, unless there is no such page. Add [`within_page`] for another.
    pub fn first_index(&self, page: PageId) -> Option<u32> {
        self.slots[page.mip_level as usize][place(self.tree, page)].map(|slot| slot << SLOT_SHIFT)
    }

    /// The grid's column and row of the sample that an index names.
    pub fn sample(&self, index: u32) -> [u32; 2] {
        let (slot, at) = pool::decode_index(index);
        self.tree.sample_of_page(self.pages[slot as usize], at)
    }
}

fn place(tree: Tree, page: PageId) -> usize {
    (page.y * tree.pages_across(page.mip_level)[0] + page.x) as usize
}

/// The index of a sample of a page, less that of its first.
pub(super) fn within_page([column, row]: [u32; 2]) -> u32 {
    row * PAGE_SIDE + column
}
