//! A page table: a hash table in a texture, from a page to its slot and its parent's. `find_page_in` in
//! `shaders/common/terrain.wgsl` reads it.

use crate::gpu::util::layouts::{self, TABLE_WIDTH};
use crate::quadtree::PageId;

/// The key of an empty slot, and of an empty entry of the page table.
pub(crate) const NO_PAGE_KEY: u32 = u32::MAX;
/// The multiplier of Fibonacci hashing: 2^32 over the golden ratio, which spreads a lattice of keys evenly.
pub(crate) const PAGE_TABLE_HASH: u32 = 0x9e37_79b9;

/// The twin of `page_key` in the shader.
pub(super) fn key_of(id: PageId) -> u32 {
    id.x | id.y << 13 | id.mip_level << 26
}

pub(super) struct PageTable {
    pub view: wgpu::TextureView,
    /// A copy of the device's, so that only rows that change are uploaded. Each entry is a key, and the slots of the
    /// page and of its parent.
    texels: Vec<[u32; 2]>,
}

/// With three quarters of the entries empty, a lookup seldom needs a second probe.
fn entries_for(slots: u32) -> u32 {
    (4 * slots).next_power_of_two().max(TABLE_WIDTH)
}

impl PageTable {
    /// The device memory of a table for a pool of so many slots.
    pub fn bytes_for(slots: u32) -> u64 {
        8 * u64::from(entries_for(slots))
    }

    /// A table that must be [written](Self::write) before it is read.
    pub fn new(device: &wgpu::Device, label: &str, slots: u32) -> Self {
        let entries = entries_for(slots);
        let size = [TABLE_WIDTH, entries / TABLE_WIDTH, 1];
        let texture = layouts::data_texture(device, label, size, wgpu::TextureFormat::Rg32Uint);
        Self { view: layouts::view(&texture, wgpu::TextureViewDimension::D2), texels: vec![[0; 2]; entries as usize] }
    }

    /// It has 2 to the power of this many entries.
    pub fn bits(&self) -> u32 {
        self.texels.len().ilog2()
    }

    /// Replaces all entries. Each is a page, its slot and its parent's. In the same order as before, few rows change.
    pub fn write(&mut self, queue: &wgpu::Queue, entries: impl Iterator<Item = (PageId, u32, u32)>) {
        let mut texels = vec![[NO_PAGE_KEY, 0]; self.texels.len()];
        for (id, slot, parent_slot) in entries {
            let mut at = (key_of(id).wrapping_mul(PAGE_TABLE_HASH) >> (32 - self.bits())) as usize;
            while texels[at][0] != NO_PAGE_KEY {
                at = (at + 1) % texels.len();
            }
            texels[at] = [key_of(id), slot | parent_slot << 16];
        }
        let rows = texels.chunks(TABLE_WIDTH as usize).zip(self.texels.chunks(TABLE_WIDTH as usize));
        for (row, (new, _)) in (0..).zip(rows).filter(|(_, (new, old))| new != old) {
            layouts::write_texels(queue, self.view.texture(), [0, row, 0], [TABLE_WIDTH, 1], bytemuck::cast_slice(new));
        }
        self.texels = texels;
    }
}
