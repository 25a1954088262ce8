//! The page pool, which holds a terrain's resident pages on the device, each in a slot. Shaders read it through
//! `shaders/common/terrain.wgsl`.
//!
//! The heights are in an atlas in a texture array, because a storage buffer may be limited to 128 MiB, and because a
//! texture suits the fragment shader's reads. The node records are in a storage buffer.
//!
//! A shader has two ways to find a page's slot. The *page tree* links each page to its children, and serves selection,
//! which descends from the root. The *page table* is indexed by position, and serves shading.
//! Both are built from the bookkeeping in [`Slots`].

use glam::{DVec2, UVec2, Vec2};
use wgpu::{BindingResource, BufferUsages, TextureFormat, TextureViewDimension};

use super::bounds::{QuadrantBounds, enclosing, quadrant_bounds};
use super::page_table::{LINKS_PER_ROW, PageTable, PageTableShape, SLOT_BITS};
use super::slots::{NO_SUCH_PAGE, PAGE_NOT_RESIDENT, ROOT_SLOT, ResidentPage, Slots};
use crate::gpu::util::layouts::{self, TABLE_WIDTH, shared_struct};
use crate::gpu::util::uploads;
use crate::platform::release;
use crate::quadtree::{APRON, Header, NodeRecord, PAGE_CELLS, PAGE_SIDE, Page, PageId, RECORD_SIDE};
use crate::wgsl::{Constant, constants};

/// The number of pages across the atlas of heights, in each layer of its texture array.
const ATLAS_COLUMNS: u32 = 8;
/// The number of layers of a texture array that WebGPU guarantees.
const ATLAS_LAYERS: u32 = 256;
/// The maximum number of slots in a pool. A selected node has as many bits for a slot as the page table has.
const MAX_SLOTS: u32 = 1 << SLOT_BITS;
/// The position of the slot's lowest bit in an index of the strip. The bits below it number a sample of the page.
pub(crate) const SLOT_SHIFT: u32 = 15;

/// The key that marks an empty slot of the page tree.
const NO_PAGE_KEY: u32 = u32::MAX;

/// The number of texels along a side of a slope page: one for each cell, and one more at each end.
pub(crate) const SLOPE_SIDE: u32 = PAGE_CELLS + 2;
pub(crate) const SLOPE_FORMAT: TextureFormat = TextureFormat::Rg8Unorm;

const RECORD_BYTES: u64 = RECORD_SIDE.pow(2) as u64 * size_of::<NodeRecord>() as u64;
const TREE_NODE_BYTES: u64 = <PageTreeNode as encase::ShaderSize>::SHADER_SIZE.get();
/// The page tree is compared and uploaded in blocks of this many bytes.
const TREE_BLOCK_BYTES: usize = 1024;

shared_struct! {
    /// The constants of a terrain. The struct of the same name in `shaders/common/terrain.wgsl` explains the fields.
    pub(crate) struct TerrainUniforms {
        last: UVec2,
        cell_size: Vec2,
        levels: u32,
        length_bias: u32,
        lowest: f32,
        highest: f32,
        z_scale: f32,
        z_offset: f32,
        atlas_row_bits: u32,
        atlas_texel_size: Vec2,
        typical_horizon: f32,
        #[shader(align(16))]
        page_table: PageTableShape,
    }
}

shared_struct! {
    /// The entry of the page tree for one slot: the slots of the page's children, in 16 bits each, and its key.
    pub(crate) struct PageTreeNode {
        children: UVec2,
        key: u32,
    }
}

/// The data that the CPU keeps for a resident page of heights.
pub(crate) struct PageSummary {
    /// The pool's generation at the time when the page was inserted. The page is first visible in the next generation.
    pub(super) inserted_after: u64,
    /// The bounds of each quadrant of the page.
    pub(super) bounds: [QuadrantBounds; 4],
}

/// The slots of a pool of heights.
pub(super) type HeightSlots = Slots<PageSummary>;

/// The GPU resources of a pool that shaders bind, and their sizes. These handles never change, so they can be used
/// without locking the pool.
#[derive(Clone)]
pub(crate) struct PoolBindings {
    pub layout: wgpu::BindGroupLayout,
    pub group: wgpu::BindGroup,
    pub records: wgpu::Buffer,
    /// The atlas of slope pages. It exists only if there was memory for a slope page for every slot.
    /// `src/gpu/draw/slopes.rs` fills it.
    pub slopes: Option<wgpu::TextureView>,
    pub slots: u32,
    /// The device memory of the pool, in bytes.
    pub bytes: u64,
}

/// A terrain's resident pages of heights on the device, and the record of which page is in which slot.
pub(crate) struct PagePool {
    pub bindings: PoolBindings,
    /// The pool's *generation*: the number of calls of [`flush`](Self::flush) so far. Anything that was computed from
    /// the pool in an earlier generation may be stale.
    pub generation: u64,
    /// The latest generation that added a page which some view has needed. Shadows that were computed in an earlier
    /// generation are stale. A page that is only prefetched does not raise this number.
    pub needed_generation: u64,
    /// The generation up to which the slope pages have been filled. It is `None` until a view needs them.
    pub slopes_generation: Option<u64>,
    /// The atlas of horizon pages, and the generation up to which it has been filled. `src/gpu/draw/horizons.rs`
    /// creates and fills it when a view first needs it.
    pub horizons: Option<(wgpu::TextureView, u64)>,
    pub(super) slots: HeightSlots,
    queue: wgpu::Queue,
    heights: wgpu::TextureView,
    page_tree: wgpu::Buffer,
    /// A copy of the contents of `page_tree`, so that only the blocks that change are uploaded.
    page_tree_bytes: Vec<u8>,
    page_table: PageTable,
}

/// Returns the base-2 logarithm of the number of rows of pages in each layer of the atlas. A layer has as few rows as
/// possible, so that little of the last layer is wasted.
fn atlas_row_bits(slots: u32) -> u32 {
    slots.div_ceil(ATLAS_COLUMNS * ATLAS_LAYERS).next_power_of_two().ilog2()
}

/// Returns the width, the height and the number of layers of the atlas of heights.
fn atlas_size(slots: u32) -> [u32; 3] {
    let rows = 1 << atlas_row_bits(slots);
    [slots.min(ATLAS_COLUMNS) * PAGE_SIDE, rows * PAGE_SIDE, slots.div_ceil(ATLAS_COLUMNS * rows)]
}

/// Returns the layout of a terrain's page table.
pub(super) fn table_shape(header: &Header) -> PageTableShape {
    PageTableShape::new(header.tree.pages_across(0), header.tree.root_page())
}

/// Packs a page's id into the key that shaders find in the page tree.
fn key_of(id: PageId) -> u32 {
    id.x | id.y << 13 | id.mip_level << 26
}

/// Returns the device memory of a pool of `slots` pages without slope pages, in bytes.
pub(crate) fn bytes_for(header: &Header, slots: u32) -> u64 {
    let texels: u64 = atlas_size(slots).into_iter().map(u64::from).product();
    texels * header.coding.height_bytes()
        + u64::from(slots) * (RECORD_BYTES + TREE_NODE_BYTES)
        + table_shape(header).bytes(slots)
}

/// Returns the most device memory that a terrain's pool can use, including slope pages, in bytes.
pub(super) fn max_bytes_for(header: &Header) -> u64 {
    let slots = header.pages.min(MAX_SLOTS.into()) as u32;
    // The atlas of slope pages is a rectangle, so it may have a few unused squares.
    bytes_for(header, slots) + 2 * u64::from(SLOPE_SIDE.pow(2)) * u64::from(slots + slots.isqrt())
}

/// Returns the most pages that a pool on this device can hold, if every index of the strip must be below `index_limit`.
pub(crate) fn max_slots(device: &wgpu::Device, index_limit: u32) -> u32 {
    let addressable = MAX_SLOTS.min(index_limit >> SLOT_SHIFT);
    (layouts::max_storage_buffer_bytes(device) / RECORD_BYTES).min(addressable.into()) as u32
}

/// Splits an index of the strip into the slot of a page, and the column and row of a sample in that page.
pub(crate) fn decode_index(index: u32) -> (u32, [u32; 2]) {
    let number = index % (1 << SLOT_SHIFT);
    (index >> SLOT_SHIFT, [number % PAGE_SIDE, number / PAGE_SIDE])
}

/// Returns the constants that are injected into `shaders/common/terrain.wgsl`.
pub(crate) fn wgsl_constants() -> Vec<Constant> {
    let pages = constants![APRON, PAGE_CELLS, PAGE_SIDE];
    let slots = constants![ATLAS_COLUMNS, NO_SUCH_PAGE, PAGE_NOT_RESIDENT, ROOT_SLOT, SLOT_SHIFT];
    [&pages[..], &slots, &constants![LINKS_PER_ROW, NO_PAGE_KEY, SLOT_BITS, TABLE_WIDTH]].concat()
}

impl Drop for PagePool {
    fn drop(&mut self) {
        let atlases = self.bindings.slopes.iter().chain(self.horizons.iter().map(|(atlas, _)| atlas));
        let textures: Vec<_> = atlases.chain([&self.heights]).map(wgpu::TextureView::texture).collect();
        release(&textures, &[&self.bindings.records]);
    }
}

impl PagePool {
    /// Creates an empty pool with `slots` slots, which must be from 1 to [`max_slots`]. The pool also gets slope pages
    /// if it then still fits in `max_bytes`.
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, header: &Header, slots: u32, max_bytes: u64) -> Self {
        let Header { layout, tree, coding, .. } = header;
        let format = if coding.sixteen_bit { TextureFormat::R16Uint } else { TextureFormat::R32Uint };
        let heights = layouts::data_texture(device, "heights", atlas_size(slots), format);
        let storage = BufferUsages::STORAGE | BufferUsages::COPY_DST;
        let records = layouts::buffer(device, "records", u64::from(slots) * RECORD_BYTES, storage);
        let page_tree = layouts::buffer(device, "page tree", u64::from(slots) * TREE_NODE_BYTES, storage);
        let page_table = PageTable::new(device, "page table", table_shape(header), slots);

        let uniform = layouts::uniform_buffer::<TerrainUniforms>(device, "terrain");
        let height_range = (f64::from(coding.highest) - f64::from(coding.lowest)) * layout.z_scale;
        let terrain = TerrainUniforms {
            last: tree.last.into(),
            cell_size: layout.cell_size.map(|size| size as f32).into(),
            levels: tree.levels,
            length_bias: coding.length_bias(),
            lowest: coding.lowest,
            highest: coding.highest,
            z_scale: layout.z_scale as f32,
            z_offset: layout.z_offset as f32,
            atlas_row_bits: atlas_row_bits(slots),
            atlas_texel_size: UVec2::from_slice(&atlas_size(slots)).as_vec2().recip(),
            typical_horizon: (8.0 * height_range / DVec2::from(layout.extent()).length()).max(1e-20) as f32,
            page_table: page_table.shape,
        };
        uploads::write_buffer(queue, &uniform, 0, &layouts::bytes_of(&terrain));

        let array = TextureViewDimension::D2Array;
        let [atlas_binding, table_binding] = [array, TextureViewDimension::D2].map(layouts::integer_texture);
        let sampler_binding = wgpu::BindingType::Sampler(wgpu::SamplerBindingType::NonFiltering);
        let bindings = [layouts::UNIFORM, atlas_binding, layouts::READ_ONLY, table_binding, sampler_binding];
        let stages = wgpu::ShaderStages::VERTEX_FRAGMENT | wgpu::ShaderStages::COMPUTE;
        let layout = layouts::group_layout(device, "terrain", stages, &bindings);
        // Shaders read an array, even if the atlas has only one layer.
        let atlas = layouts::view(heights.texture(), array);
        let [atlas, table] = [&atlas, &page_table.view].map(BindingResource::TextureView);
        let sampler =
            device.create_sampler(&wgpu::SamplerDescriptor { label: Some("unfiltered"), ..Default::default() });
        let sampler = BindingResource::Sampler(&sampler);
        let resources = [uniform.as_entire_binding(), atlas, page_tree.as_entire_binding(), table, sampler];
        let group = layouts::group(device, "terrain", &layout, &resources);

        let mesh_bytes = bytes_for(header, slots);
        let fits = |[width, height, _]: &[u32; 3]| mesh_bytes + 2 * u64::from(*width) * u64::from(*height) <= max_bytes;
        let usage = wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::TEXTURE_BINDING;
        let slopes = layouts::atlas_size(device, slots, SLOPE_SIDE).filter(fits);
        let slopes = slopes.map(|size| layouts::texture(device, "slope pages", size, SLOPE_FORMAT, usage, 1));
        let bytes = mesh_bytes + slopes.as_ref().map_or(0, layouts::texture_bytes);
        Self {
            bindings: PoolBindings { layout, group, records, slopes, slots, bytes },
            generation: 0,
            needed_generation: 0,
            slopes_generation: None,
            horizons: None,
            slots: Slots::new(slots),
            queue: queue.clone(),
            heights,
            page_tree_bytes: vec![0; page_tree.size() as usize],
            page_tree,
            page_table,
        }
    }

    /// Returns the page in a slot, even if that page has been unlinked.
    pub fn resident(&self, slot: u32) -> Option<&ResidentPage<PageSummary>> {
        self.slots.get(slot)
    }

    /// Returns the slot of a page, if the page is in the page tree.
    pub fn slot_of(&self, id: PageId) -> Option<u32> {
        self.slots.slot_of(id)
    }

    /// Returns the slots of the pages that are in the page tree now, but were not in an earlier `generation`.
    pub fn slots_filled_since(&self, generation: u64) -> Vec<u32> {
        if generation == self.generation {
            return Vec::new();
        }
        self.slots.linked().filter(|(_, page)| page.data.inserted_after >= generation).map(|(slot, _)| slot).collect()
    }

    /// Returns a range of heights, in real metres, that encloses the ground in a rectangle of the grid. `cells` has the
    /// rectangle's first column and row, and its last.
    pub(super) fn heights_under(&self, header: &Header, cells: [DVec2; 2]) -> [f32; 2] {
        let [first, last] = cells.map(|cell| cell.as_uvec2().min(UVec2::from(header.tree.last) - 1));
        // Choose a mip level whose page quadrants are at least as large as the rectangle. The rectangle then touches
        // only the quadrants under its four corners.
        let mip_level = (last - first).max_element().div_ceil(PAGE_CELLS / 2).next_power_of_two().ilog2();
        let under = |cell: UVec2| {
            let (mip_levels, root_mip_level) = (mip_level.., header.tree.root_page().mip_level);
            mip_levels.map(|level| level.min(root_mip_level)).find_map(|mip_level| {
                let [x, y] = ((cell >> mip_level) / (PAGE_CELLS / 2)).into();
                let page = self.slots.find(PageId { mip_level, x: x / 2, y: y / 2 })?;
                Some(page.data.bounds[(x % 2 + 2 * (y % 2)) as usize].heights)
            })
        };
        let corners = [first, first.with_x(last.x), first.with_y(last.y), last];
        corners.into_iter().filter_map(under).reduce(enclosing).unwrap_or_default()
    }

    /// Returns whether every page of the terrain is in the page tree.
    pub fn holds_all_pages(&self) -> bool {
        self.slots.linked().all(|(_, page)| !page.children.contains(&PAGE_NOT_RESIDENT))
    }

    /// Uploads the root page, or a missing child of a resident page, and returns its slot. For any other page, or if no
    /// slot is free, it does nothing and returns `None`.
    pub fn insert(&mut self, header: &Header, id: PageId, page: &Page) -> Option<u32> {
        let summary = || PageSummary { inserted_after: self.generation, bounds: quadrant_bounds(header, id, page) };
        let slot = self.slots.insert(id, page.children, summary)?;
        let (row, rows) = (slot / ATLAS_COLUMNS, 1 << atlas_row_bits(self.bindings.slots));
        let corner = [slot % ATLAS_COLUMNS * PAGE_SIDE, row % rows * PAGE_SIDE, row / rows];
        layouts::write_texels(&self.queue, &self.heights, corner, [PAGE_SIDE; 2], page.stored_heights.bytes());
        let offset = u64::from(slot) * RECORD_BYTES;
        uploads::write_buffer(&self.queue, &self.bindings.records, offset, bytemuck::cast_slice(&page.records));
        Some(slot)
    }

    /// Uploads the changes to the page tree and the page table, and starts a new generation. Call this after inserting
    /// or evicting pages, before the next submission.
    pub fn flush(&mut self) {
        self.generation += 1;
        let entry = |slot| match self.slots.get(slot) {
            Some(&ResidentPage { id, children: [a, b, c, d], .. }) => {
                PageTreeNode { children: UVec2::new(a | b << 16, c | d << 16), key: key_of(id) }
            }
            None => PageTreeNode { children: UVec2::MAX, key: NO_PAGE_KEY },
        };
        let bytes = layouts::bytes_of(&Vec::from_iter((0..self.bindings.slots).map(entry)));
        for run in uploads::changed_runs(&self.page_tree_bytes, &bytes, TREE_BLOCK_BYTES) {
            uploads::write_buffer(&self.queue, &self.page_tree, run.start as u64, &bytes[run]);
        }
        self.page_tree_bytes = bytes;
        self.page_table.write(&self.queue, &self.slots);
    }
}
