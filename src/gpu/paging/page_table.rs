//! The page table: a hash table in a texture, which maps each resident page to its slot and its parent's slot. Shaders
//! read it with `find_page_in` in `shaders/common/terrain.wgsl`.

use super::slots::{ROOT_SLOT, Slots};
use crate::gpu::util::layouts::{self, TABLE_WIDTH};
use crate::quadtree::PageId;

/// The key that marks an empty slot of the page tree, or an empty entry of the page table.
pub(crate) const NO_PAGE_KEY: u32 = u32::MAX;
/// The multiplier of Fibonacci hashing: 2^32 divided by the golden ratio. It spreads a regular lattice of keys evenly.
pub(crate) const PAGE_TABLE_HASH: u32 = 0x9e37_79b9;

/// Packs a page's id into the key that shaders use. It must match `page_key` in `shaders/common/terrain.wgsl`.
pub(super) fn key_of(id: PageId) -> u32 {
    id.x | id.y << 13 | id.mip_level << 26
}

pub(crate) struct PageTable {
    pub view: wgpu::TextureView,
    /// A copy of the texture's contents, so that only the rows that change are uploaded. Each texel is an entry: a
    /// page's key, and then the slots of the page and of its parent in 16 bits each.
    texels: Vec<[u32; 2]>,
}

/// Returns the number of entries in the table for a pool of `slots` pages. At least three quarters stay empty, so that
/// a lookup seldom needs a second probe.
fn entries_for(slots: u32) -> u32 {
    (4 * slots).next_power_of_two().max(TABLE_WIDTH)
}

impl PageTable {
    /// Returns the device memory of the table for a pool of `slots` pages, in bytes.
    pub fn bytes_for(slots: u32) -> u64 {
        8 * u64::from(entries_for(slots))
    }

    /// Creates the table for a pool of `slots` pages. It must be [written](Self::write) before a shader reads it.
    pub fn new(device: &wgpu::Device, label: &str, slots: u32) -> Self {
        let entries = entries_for(slots);
        let size = [TABLE_WIDTH, entries / TABLE_WIDTH, 1];
        let view = layouts::data_texture(device, label, size, wgpu::TextureFormat::Rg32Uint);
        Self { view, texels: vec![[0; 2]; entries as usize] }
    }

    /// Returns the base-2 logarithm of the number of entries.
    pub fn bits(&self) -> u32 {
        self.texels.len().ilog2()
    }

    /// Rebuilds the table from the pages in `slots`, and uploads the rows that have changed. Few rows do, because the
    /// pages are always inserted in the order of their slots.
    pub fn write<T>(&mut self, queue: &wgpu::Queue, slots: &Slots<T>) {
        let mut texels = vec![[NO_PAGE_KEY, 0]; self.texels.len()];
        for (slot, page) in slots.linked() {
            let (key, parent_slot) = (key_of(page.id), slots.slot_of(page.id.parent()).unwrap_or(ROOT_SLOT));
            let mut at = (key.wrapping_mul(PAGE_TABLE_HASH) >> (32 - self.bits())) as usize;
            while texels[at][0] != NO_PAGE_KEY {
                at = (at + 1) % texels.len();
            }
            texels[at] = [key, slot | parent_slot << 16];
        }
        let rows = texels.chunks(TABLE_WIDTH as usize).zip(self.texels.chunks(TABLE_WIDTH as usize));
        for (row, (new, _)) in (0..).zip(rows).filter(|(_, (new, old))| new != old) {
            layouts::write_texels(queue, &self.view, [0, row, 0], [TABLE_WIDTH, 1], bytemuck::cast_slice(new));
        }
        self.texels = texels;
    }
}
