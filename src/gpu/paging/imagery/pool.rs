//! The resident pages of a texture on the device: an atlas, and a page table.

use std::borrow::Cow;
use std::collections::HashMap;

use crate::dem::Rgba;
use crate::gpu::paging::GpuTerrain;
use crate::gpu::paging::page_table::PageTable;
use crate::gpu::util::layouts;
use crate::imagery::{IMAGE_PAGE_SIDE, ImageHeader, ImagePage};
use crate::quadtree::PageId;
use crate::store::PageFormat;
use crate::{Error, Result, srgb};

/// The rows at the top of the atlas that hold no page. Drawing keeps its colour ramp there.
pub(crate) const RESERVED_ROWS: u32 = 8;
/// The most pages along a side of the atlas, as the page table has 16 bits for a slot.
const MAX_COLUMNS: u32 = 255;

#[derive(Clone, Copy)]
struct ResidentPage {
    id: PageId,
    children: [bool; 4],
    /// The last round of requests that had it. A parent's is never before its child's.
    last_requested: u64,
}

/// Resident pages always form a tree: a page is uploaded after its parent, and evicted before it.
pub(crate) struct ImagePool {
    /// It has premultiplied alpha, so that filtering leaves no dark fringe.
    pub atlas: wgpu::TextureView,
    table: PageTable,
    /// The number of uploads so far.
    pub uploaded: u64,
    queue: wgpu::Queue,
    root: PageId,
    slots: u32,
    /// By slot.
    residents: Vec<ResidentPage>,
    slot_of: HashMap<PageId, u32>,
    /// The number of rounds of requests so far.
    round: u64,
}

impl ImagePool {
    /// Enough device memory for a pool of all pages, in bytes. An atlas may have a few squares to spare.
    pub fn max_bytes_for(header: &ImageHeader) -> u64 {
        let slots = header.pages.min(MAX_COLUMNS.pow(2).into());
        let squares = slots + slots.isqrt() + slots.div_ceil((IMAGE_PAGE_SIDE / RESERVED_ROWS).into());
        squares * header.page_bytes() as u64 + PageTable::bytes_for(slots as u32)
    }

    /// An empty pool with room for all pages, or else for as many as fit in `max_bytes` and in one texture.
    pub(super) fn new(terrain: &GpuTerrain, header: &ImageHeader, max_bytes: u64) -> Result<Self> {
        let device = &terrain.device;
        let max_side = device.limits().max_texture_dimension_2d;
        let max_slots = ((max_side - RESERVED_ROWS) / IMAGE_PAGE_SIDE).min(MAX_COLUMNS).pow(2);
        let with_size = |slots: u32| {
            let [width, height, _] = layouts::atlas_size(device, slots, IMAGE_PAGE_SIDE)?;
            let height = height + RESERVED_ROWS;
            let bytes = u64::from(width) * u64::from(height) * size_of::<Rgba>() as u64 + PageTable::bytes_for(slots);
            (height <= max_side && bytes <= max_bytes).then_some((slots, [width, height, 1]))
        };
        let affordable = header.pages.min(max_bytes / header.page_bytes() as u64).min(max_slots.into()) as u32;
        let Some((slots, size)) = (1..=affordable).rev().find_map(with_size) else {
            return Err(Error::Invalid(format!("{max_bytes} bytes of GPU memory hold no page of the texture")));
        };
        let atlas = layouts::data_texture(device, "imagery", size, wgpu::TextureFormat::Rgba8UnormSrgb);
        Ok(Self {
            atlas: layouts::view(&atlas, wgpu::TextureViewDimension::D2),
            table: PageTable::new(device, "imagery's page table", slots),
            uploaded: 0,
            queue: terrain.queue.clone(),
            root: header.root_page(),
            slots,
            residents: Vec::new(),
            slot_of: HashMap::new(),
            round: 0,
        })
    }

    pub fn page_table(&self) -> &wgpu::TextureView {
        &self.table.view
    }

    pub fn page_table_bits(&self) -> u32 {
        self.table.bits()
    }

    pub(super) fn slots(&self) -> u32 {
        self.slots
    }

    pub(super) fn free_slots(&self) -> u32 {
        self.slots - self.residents.len() as u32
    }

    pub(super) fn contains(&self, id: PageId) -> bool {
        self.slot_of.contains_key(&id)
    }

    /// By quadrant, whether there is a page below a resident one.
    pub(super) fn children_of(&self, id: PageId) -> Option<[bool; 4]> {
        Some(self.residents[*self.slot_of.get(&id)? as usize].children)
    }

    /// Whether the page is the root's, or its parent is resident.
    pub(super) fn can_take(&self, id: PageId) -> bool {
        id == self.root || self.contains(id.parent())
    }

    /// Protects these pages from eviction, in place of the earlier ones. They must form a tree, and fit the pool.
    pub(super) fn keep(&mut self, pages: &[PageId]) {
        self.round += 1;
        for slot in pages.iter().filter_map(|id| self.slot_of.get(id)) {
            self.residents[*slot as usize].last_requested = self.round;
        }
    }

    /// Uploads a page that it [can take](Self::can_take). If no slot is free, the page must be one to
    /// [keep](Self::keep), and replaces the least recently requested.
    pub(super) fn insert(&mut self, id: PageId, page: &ImagePage) {
        let resident = ResidentPage { id, children: page.children, last_requested: self.round };
        // Of equally old pages the finest goes first, so it has no resident child.
        let oldest = || (0..).zip(&self.residents).min_by_key(|(_, page)| (page.last_requested, page.id));
        let slot = match (self.free_slots() == 0).then(oldest).flatten() {
            Some((slot, &evicted)) => {
                self.slot_of.remove(&evicted.id);
                self.residents[slot as usize] = resident;
                slot
            }
            None => {
                self.residents.push(resident);
                self.residents.len() as u32 - 1
            }
        };
        self.slot_of.insert(id, slot);
        self.uploaded += 1;
        let columns = self.atlas.texture().width() / IMAGE_PAGE_SIDE;
        let corner = [slot % columns * IMAGE_PAGE_SIDE, RESERVED_ROWS + slot / columns * IMAGE_PAGE_SIDE, 0];
        layouts::write_texels(&self.queue, self.atlas.texture(), corner, page.size, premultiplied(page).as_flattened());
    }

    /// Uploads the page table. Call it after any insertion, before the next submission.
    pub(super) fn flush(&mut self) {
        let entry = |(slot, page): (u32, &ResidentPage)| {
            (page.id, slot, self.slot_of.get(&page.id.parent()).copied().unwrap_or(slot))
        };
        self.table.write(&self.queue, (0..).zip(&self.residents).map(entry));
    }
}

fn premultiplied(page: &ImagePage) -> Cow<'_, [Rgba]> {
    let multiply = |&[red, green, blue, alpha]: &Rgba| {
        let scaled = |byte| srgb::encode(srgb::decode(byte) * f32::from(alpha) / 255.0);
        if alpha == u8::MAX { [red, green, blue, alpha] } else { [scaled(red), scaled(green), scaled(blue), alpha] }
    };
    if page.is_opaque() { Cow::Borrowed(&page.pixels) } else { page.pixels.iter().map(multiply).collect() }
}
