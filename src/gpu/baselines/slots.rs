//! Where each page is on the device, so that the CPU can write the indices of samples.

use crate::gpu::pool::SLOT_SHIFT;
use crate::quadtree::{PAGE_SIDE, PageId, Tree};
use crate::{Error, GpuTerrain, Result};

/// The slots of a terrain whose pages are all resident, and therefore stay where they are.
pub(super) struct Slots {
    tree: Tree,
    /// By shift, and then row by row.
    slots: Vec<Vec<Option<u32>>>,
}

impl Slots {
    /// `user` names what needs them, for the error.
    pub fn new(terrain: &GpuTerrain, user: &str) -> Result<Self> {
        terrain.load_all()?;
        let (header, pool) = (terrain.header(), terrain.pool());
        let residents: Vec<_> =
            (0..terrain.bindings.slots).filter_map(|slot| Some((slot, pool.resident(slot)?.id))).collect();
        if (residents.len() as u64) < header.pages {
            return Err(Error::Gpu(format!(
                "{user} needs all {} pages of the terrain in GPU memory, but {} fit: they take {} MiB",
                header.pages,
                terrain.bindings.slots,
                header.pages.saturating_mul(crate::quadtree::Page::size_in_bytes(header.coding)).div_ceil(1 << 20),
            )));
        }
        let tree = header.tree;
        let empty = |shift| vec![None; tree.pages_across(shift).iter().product::<u32>() as usize];
        let mut slots: Vec<_> = (0..=tree.root_page().shift).map(empty).collect();
        for (slot, id) in residents {
            slots[id.shift as usize][place(tree, id)] = Some(slot);
        }
        Ok(Self { tree, slots })
    }

    /// The index of the page's north-west sample, unless there is no such page. Add [`within_page`] for another.
    pub fn first_index(&self, page: PageId) -> Option<u32> {
        self.slots[page.shift as usize][place(self.tree, page)].map(|slot| slot << SLOT_SHIFT)
    }
}

fn place(tree: Tree, page: PageId) -> usize {
    (page.y * tree.pages_across(page.shift)[0] + page.x) as usize
}

/// The index of a sample of a page, less that of its first.
pub(super) fn within_page([column, row]: [u32; 2]) -> u32 {
    row * PAGE_SIDE + column
}
