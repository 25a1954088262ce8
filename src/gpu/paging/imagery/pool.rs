//! Holds the resident pages of a texture on the device, in an atlas with a page table, and works out how much memory
//! to give them.

use std::borrow::Cow;

use crate::dem::Rgba;
use crate::gpu::paging::page_table::{PageTable, PageTableShape, SLOT_BITS};
use crate::gpu::paging::slots::Slots;
use crate::gpu::paging::{GpuOptions, GpuTerrain, pool};
use crate::gpu::util::layouts;
use crate::imagery::{IMAGE_PAGE_SIDE, ImageHeader, ImagePage};
use crate::quadtree::PageId;
use crate::store::PageFormat;
use crate::{Error, Result, Terrain, Texture, srgb};

/// The number of rows of texels at the top of the atlas that hold no page. Drawing keeps its colour ramp there.
pub(crate) const RESERVED_ROWS: u32 = 8;
/// The maximum number of pages along a side of the atlas, because the page table has a limited number of bits for a
/// slot.
const MAX_COLUMNS: u32 = (1u32 << SLOT_BITS).isqrt();

/// The atlas and the page table of one view's texture. When the atlas is full, the least recently requested page is
/// evicted.
pub(crate) struct ImagePool {
    /// The texture that holds the pages. Its alpha is premultiplied, so that filtering leaves no dark fringes.
    pub atlas: wgpu::TextureView,
    pub(super) slots: Slots<()>,
    pub table: PageTable,
    queue: wgpu::Queue,
    root: PageId,
    /// The number of calls of [`keep`](Self::keep) so far. It is the clock by which a page's last use is measured.
    round: u64,
}

impl ImagePool {
    /// Returns the layout of a texture's page table.
    pub fn table_shape(header: &ImageHeader) -> PageTableShape {
        PageTableShape::new(header.pages_across(0), header.root_page())
    }

    /// Returns an amount of device memory, in bytes, that is enough for a pool of all the texture's pages. It includes
    /// some room that the rectangular atlas may leave unused.
    fn max_bytes_for(header: &ImageHeader) -> u64 {
        let slots = header.pages.min(MAX_COLUMNS.pow(2).into());
        let squares = slots + slots.isqrt() + slots.div_ceil((IMAGE_PAGE_SIDE / RESERVED_ROWS).into());
        squares * header.page_bytes() as u64 + Self::table_shape(header).bytes(slots as u32)
    }

    /// Creates an empty pool with room for all pages, or else for as many as fit in
    /// [`GpuOptions::texture_memory`] and in one texture.
    pub(super) fn new(terrain: &GpuTerrain, header: &ImageHeader) -> Result<Self> {
        let (device, max_bytes) = (&terrain.device, terrain.options.texture_memory);
        let max_side = device.limits().max_texture_dimension_2d;
        let max_slots = ((max_side - RESERVED_ROWS) / IMAGE_PAGE_SIDE).min(MAX_COLUMNS).pow(2);
        let table_shape = Self::table_shape(header);
        let with_size = |slots: u32| {
            let [width, height, _] = layouts::atlas_size(device, slots, IMAGE_PAGE_SIDE)?;
            let height = height + RESERVED_ROWS;
            let bytes = u64::from(width) * u64::from(height) * size_of::<Rgba>() as u64 + table_shape.bytes(slots);
            (height <= max_side && bytes <= max_bytes).then_some((slots, [width, height, 1]))
        };
        let affordable = header.pages.min(max_bytes / header.page_bytes() as u64).min(max_slots.into()) as u32;
        let Some((slots, size)) = (1..=affordable).rev().find_map(with_size) else {
            return Err(Error::Invalid(format!("{max_bytes} bytes of GPU memory hold no page of the texture")));
        };
        Ok(Self {
            atlas: layouts::data_texture(device, "imagery", size, wgpu::TextureFormat::Rgba8UnormSrgb),
            slots: Slots::new(slots),
            table: PageTable::new(device, "imagery's page table", table_shape, slots),
            queue: terrain.queue.clone(),
            root: header.root_page(),
            round: 0,
        })
    }

    /// Returns whether a page can be inserted now, which requires that it is the root or that its parent is resident.
    pub(super) fn can_take(&self, id: PageId) -> bool {
        id == self.root || self.slots.find(id.parent()).is_some()
    }

    /// Protects `pages` from eviction, instead of the pages of the previous call. They must form a tree, and fit in the
    /// pool.
    pub(super) fn keep(&mut self, pages: &[PageId]) {
        self.round += 1;
        for id in pages {
            self.slots.mark_used(*id, self.round);
        }
    }

    /// Uploads a page for which [`can_take`](Self::can_take) is true. If no slot is free, the least recently requested
    /// page is evicted. In that case, the new page must be among those last passed to [`keep`](Self::keep).
    pub(super) fn insert(&mut self, id: PageId, page: &ImagePage) {
        // The page to evict never has a resident child. A parent is requested whenever its child is, and among pages
        // that were last requested at the same time, the finest is evicted first.
        if self.slots.free_count() == 0
            && let Some((oldest, _)) = self.slots.linked().min_by_key(|(_, page)| (page.last_used, page.id))
            && self.slots.unlink(oldest).is_some()
        {
            self.slots.free(oldest);
        }
        let Some(slot) = self.slots.insert(id, page.children, || ()) else { return };
        self.slots.mark_used(id, self.round);
        let columns = self.atlas.texture().width() / IMAGE_PAGE_SIDE;
        let corner = [slot % columns * IMAGE_PAGE_SIDE, RESERVED_ROWS + slot / columns * IMAGE_PAGE_SIDE, 0];
        layouts::write_texels(&self.queue, &self.atlas, corner, page.size, premultiplied(page).as_flattened());
    }

    /// Uploads the page table. Call this after inserting pages, before the next submission.
    pub(super) fn flush(&mut self) {
        self.table.write(&self.queue, &self.slots);
    }
}

impl GpuOptions {
    /// Returns options that split [`memory`](Self::memory) between the heights and one renderer's texture, so that the
    /// two together stay within it. Each gets half, or more if the other needs less. The texture's share replaces
    /// [`texture_memory`](Self::texture_memory).
    #[must_use]
    pub fn shared_with(&self, terrain: &Terrain, texture: &Texture) -> Self {
        let for_heights = pool::max_bytes_for(terrain.header());
        let for_texture = ImagePool::max_bytes_for(&texture.header);
        let texture_memory = for_texture.min(self.memory - for_heights.min(self.memory / 2));
        Self { memory: self.memory - texture_memory, texture_memory, ..self.clone() }
    }
}

fn premultiplied(page: &ImagePage) -> Cow<'_, [Rgba]> {
    let multiply = |&[red, green, blue, alpha]: &Rgba| {
        let scaled = |byte| srgb::encode(srgb::decode(byte) * f32::from(alpha) / 255.0);
        if alpha == u8::MAX { [red, green, blue, alpha] } else { [scaled(red), scaled(green), scaled(blue), alpha] }
    };
    if page.is_opaque() { Cow::Borrowed(&page.pixels) } else { page.pixels.iter().map(multiply).collect() }
}
