//! The page pool: a terrain's resident pages on the device, each in a slot. `shaders/common/terrain.wgsl` reads it.
//!
//! Heights are in an atlas in a texture array, which has no limit of 128 MiB as a storage buffer has, and suits the
//! fragment shader's reads. Node records are in a storage buffer.
//!
//! There are two ways to find a slot. The *page tree* links each page to its children, for selection, which goes from
//! the root down. The *page table* is a hash table, for shading, which starts from a position. Resident pages always
//! form a tree: a page is uploaded after its parent, and evicted before it.

use std::collections::HashMap;

use glam::{DVec2, UVec2, Vec2};
use wgpu::{BindingResource, BufferUsages, TextureFormat, TextureViewDimension};

use super::bounds::{QuadrantBounds, enclosing, quadrant_bounds};
use super::page_table::{NO_PAGE_KEY, PAGE_TABLE_HASH, PageTable, key_of};
use crate::gpu::util::layouts::{self, TABLE_WIDTH, shared_struct};
use crate::gpu::util::uploads;
use crate::platform::release;
use crate::quadtree::{APRON, Header, NodeRecord, PAGE_CELLS, PAGE_SIDE, Page, PageId, RECORD_SIDE};
use crate::wgsl::{Constant, constants};

/// Pages across a layer of the atlas.
pub(crate) const ATLAS_COLUMNS: u32 = 8;
/// The layers of a texture array that WebGPU guarantees.
const ATLAS_LAYERS: u32 = 256;
/// A selected node has 13 bits for its page's slot.
const MAX_SLOTS: u32 = 1 << 13;
/// The root's page is the first, and is never evicted.
pub(crate) const ROOT_SLOT: u32 = 0;
/// In place of a child's slot: there is no such page.
pub(crate) const NO_SUCH_PAGE: u32 = 0xffff;
/// In place of a child's slot: the page exists, but is not resident.
pub(crate) const PAGE_NOT_RESIDENT: u32 = 0xfffe;
/// The position of the slot's lowest bit in an index of the strip.
pub(crate) const SLOT_SHIFT: u32 = 15;

/// Texels along the side of a slope page: one for each cell, and one more on each side.
pub(crate) const SLOPE_SIDE: u32 = PAGE_CELLS + 2;
pub(crate) const SLOPE_FORMAT: TextureFormat = TextureFormat::Rg8Unorm;

const RECORD_BYTES: u64 = RECORD_SIDE.pow(2) as u64 * size_of::<NodeRecord>() as u64;
const TREE_NODE_BYTES: u64 = <PageTreeNode as encase::ShaderSize>::SHADER_SIZE.get();

shared_struct! {
    pub(crate) struct TerrainUniforms {
        last: UVec2,
        cell_size: Vec2,
        levels: u32,
        length_bias: u32,
        lowest: f32,
        highest: f32,
        z_scale: f32,
        z_offset: f32,
        page_table_bits: u32,
        atlas_row_bits: u32,
    }
}

shared_struct! {
    pub(crate) struct PageTreeNode {
        children: UVec2,
        key: u32,
    }
}

/// A page in a slot.
#[derive(Clone, Copy)]
pub(crate) struct ResidentPage {
    pub id: PageId,
    /// By quadrant: a slot, `NO_SUCH_PAGE` or `PAGE_NOT_RESIDENT`.
    pub children: [u32; 4],
    /// The pool's generation before the page came.
    pub inserted_after: u64,
    /// By quadrant.
    pub(super) bounds: [QuadrantBounds; 4],
}

/// What shaders bind of a pool. It never changes.
#[derive(Clone)]
pub(crate) struct PoolBindings {
    pub layout: wgpu::BindGroupLayout,
    pub group: wgpu::BindGroup,
    pub records: wgpu::Buffer,
    /// The atlas of the slope pages, if there was room for one for every slot. `src/gpu/draw/slopes.rs` fills it.
    pub slopes: Option<wgpu::TextureView>,
    pub slots: u32,
    /// The device memory of the pool, in bytes.
    pub bytes: u64,
}

pub(crate) struct PagePool {
    pub bindings: PoolBindings,
    /// It rises with each [`flush`](Self::flush), so what was computed from an earlier generation may be stale.
    pub generation: u64,
    /// The first generation that had all the resident pages that views have needed. Prefetched pages do not raise it.
    pub needed_generation: u64,
    /// The generation up to which the slope pages have been filled, once a view has needed them.
    pub slopes_generation: Option<u64>,
    /// Likewise for the horizon pages, with their atlas. `src/gpu/draw/horizons.rs` makes and fills it.
    pub horizons: Option<(wgpu::TextureView, u64)>,
    queue: wgpu::Queue,
    heights: wgpu::Texture,
    page_tree: wgpu::Buffer,
    page_table: PageTable,
    /// By slot. An unlinked page stays here until its slot is freed.
    residents: Vec<Option<ResidentPage>>,
    slot_of: HashMap<PageId, u32>,
    free: Vec<u32>,
}

/// The log2 of the rows of pages in a layer: as few as will do, so that little of the last layer is unused.
fn atlas_row_bits(slots: u32) -> u32 {
    slots.div_ceil(ATLAS_COLUMNS * ATLAS_LAYERS).next_power_of_two().ilog2()
}

/// The width, height and layers of the texture of heights.
fn atlas_size(slots: u32) -> [u32; 3] {
    let rows = 1 << atlas_row_bits(slots);
    [slots.min(ATLAS_COLUMNS) * PAGE_SIDE, rows * PAGE_SIDE, slots.div_ceil(ATLAS_COLUMNS * rows)]
}

/// The device memory of a pool, in bytes.
pub(crate) fn bytes_for(header: &Header, slots: u32) -> u64 {
    let texels: u64 = atlas_size(slots).into_iter().map(u64::from).product();
    let texel_bytes = if header.coding.sixteen_bit { 2 } else { 4 };
    texels * texel_bytes + u64::from(slots) * (RECORD_BYTES + TREE_NODE_BYTES) + PageTable::bytes_for(slots)
}

/// The most device memory that a terrain's pool can use, with slope pages, in bytes.
pub(super) fn max_bytes_for(header: &Header) -> u64 {
    let slots = header.pages.min(MAX_SLOTS.into()) as u32;
    // Their atlas may have a few squares to spare.
    bytes_for(header, slots) + 2 * u64::from(SLOPE_SIDE.pow(2)) * u64::from(slots + slots.isqrt())
}

/// The most pages that a device can hold, with every index of the strip below `index_limit`.
pub(crate) fn max_slots(device: &wgpu::Device, index_limit: u32) -> u32 {
    let addressable = MAX_SLOTS.min(index_limit >> SLOT_SHIFT);
    (layouts::max_storage_buffer_bytes(device) / RECORD_BYTES).min(addressable.into()) as u32
}

/// The slot, and the column and row in its page, of the sample that an index of the strip names.
pub(crate) fn decode_index(index: u32) -> (u32, [u32; 2]) {
    let number = index % (1 << SLOT_SHIFT);
    (index >> SLOT_SHIFT, [number % PAGE_SIDE, number / PAGE_SIDE])
}

/// The numbers that `shaders/common/terrain.wgsl` shares with Rust.
pub(crate) fn wgsl_constants() -> Vec<Constant> {
    let pages = constants![APRON, PAGE_CELLS, PAGE_SIDE];
    let slots = constants![ATLAS_COLUMNS, NO_SUCH_PAGE, PAGE_NOT_RESIDENT, ROOT_SLOT, SLOT_SHIFT];
    [&pages[..], &slots, &constants![PAGE_TABLE_HASH, NO_PAGE_KEY, TABLE_WIDTH]].concat()
}

impl Drop for PagePool {
    fn drop(&mut self) {
        let atlases = self.bindings.slopes.iter().chain(self.horizons.iter().map(|(atlas, _)| atlas));
        let textures: Vec<_> = atlases.map(wgpu::TextureView::texture).chain([&self.heights]).collect();
        release(&textures, &[&self.bindings.records]);
    }
}

impl PagePool {
    /// An empty pool of `slots` pages, from 1 to [`max_slots`]. It has slope pages if they fit in `max_bytes` too.
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, header: &Header, slots: u32, max_bytes: u64) -> Self {
        let Header { layout, tree, coding, .. } = header;
        let format = if coding.sixteen_bit { TextureFormat::R16Uint } else { TextureFormat::R32Uint };
        let heights = layouts::data_texture(device, "heights", atlas_size(slots), format);
        let storage = BufferUsages::STORAGE | BufferUsages::COPY_DST;
        let records = layouts::buffer(device, "records", u64::from(slots) * RECORD_BYTES, storage);
        let page_tree = layouts::buffer(device, "page tree", u64::from(slots) * TREE_NODE_BYTES, storage);
        let page_table = PageTable::new(device, "page table", slots);

        let uniform = layouts::uniform_buffer::<TerrainUniforms>(device, "terrain");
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
            page_table_bits: page_table.bits(),
        };
        uploads::write_buffer(queue, &uniform, 0, &layouts::bytes_of(&terrain));

        let [array, plain] = [TextureViewDimension::D2Array, TextureViewDimension::D2];
        let bindings =
            [layouts::UNIFORM, layouts::integer_texture(array), layouts::READ_ONLY, layouts::integer_texture(plain)];
        let stages = wgpu::ShaderStages::VERTEX_FRAGMENT | wgpu::ShaderStages::COMPUTE;
        let layout = layouts::group_layout(device, "terrain", stages, &bindings);
        let views = [layouts::view(&heights, array), page_table.view.clone()];
        let resources = [
            uniform.as_entire_binding(),
            BindingResource::TextureView(&views[0]),
            page_tree.as_entire_binding(),
            BindingResource::TextureView(&views[1]),
        ];
        let group = layouts::group(device, "terrain", &layout, &resources);
        let mesh_bytes = bytes_for(header, slots);
        let fits = |[width, height, _]: &[u32; 3]| mesh_bytes + 2 * u64::from(*width) * u64::from(*height) <= max_bytes;
        let usage = wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::TEXTURE_BINDING;
        let slopes = layouts::atlas_size(device, slots, SLOPE_SIDE).filter(fits);
        let slopes = slopes.map(|size| layouts::texture(device, "slope pages", size, SLOPE_FORMAT, usage, 1));
        let bytes = mesh_bytes + slopes.as_ref().map_or(0, layouts::texture_bytes);
        let slopes = slopes.map(|texture| layouts::view(&texture, plain));
        Self {
            bindings: PoolBindings { layout, group, records, slopes, slots, bytes },
            generation: 0,
            needed_generation: 0,
            slopes_generation: None,
            horizons: None,
            queue: queue.clone(),
            heights,
            page_tree,
            page_table,
            residents: vec![None; slots as usize],
            slot_of: HashMap::new(),
            free: (0..slots).rev().collect(),
        }
    }

    pub fn resident(&self, slot: u32) -> Option<ResidentPage> {
        *self.residents.get(slot as usize)?
    }

    /// The slot of a page that is in the tree.
    pub fn slot_of(&self, id: PageId) -> Option<u32> {
        self.slot_of.get(&id).copied()
    }

    /// The slots of the pages in the tree that were not there at an earlier `generation`.
    pub fn slots_filled_since(&self, generation: u64) -> Vec<u32> {
        if generation == self.generation {
            return Vec::new();
        }
        let is_new = |slot: &u32| self.resident(*slot).is_some_and(|page| page.inserted_after >= generation);
        self.slot_of.values().copied().filter(is_new).collect()
    }

    /// A range of heights, in real metres, that holds all between two columns and rows of the grid.
    pub(super) fn heights_under(&self, header: &Header, cells: [DVec2; 2]) -> [f32; 2] {
        let [first, last] = cells.map(|cell| cell.as_uvec2().min(UVec2::from(header.tree.last) - 1));
        // At this level, the rectangle touches only the quadrants under its corners.
        let mip_level = (last - first).max_element().div_ceil(PAGE_CELLS / 2).next_power_of_two().ilog2();
        let under = |cell: UVec2| {
            let (mip_levels, root_mip_level) = (mip_level.., header.tree.root_page().mip_level);
            mip_levels.map(|level| level.min(root_mip_level)).find_map(|mip_level| {
                let [x, y] = ((cell >> mip_level) / (PAGE_CELLS / 2)).into();
                let page = self.resident(self.slot_of(PageId { mip_level, x: x / 2, y: y / 2 })?)?;
                Some(page.bounds[(x % 2 + 2 * (y % 2)) as usize].heights)
            })
        };
        let corners = [first, first.with_x(last.x), first.with_y(last.y), last];
        corners.into_iter().filter_map(under).reduce(enclosing).unwrap_or_default()
    }

    /// Whether all the terrain's pages are in the tree.
    pub fn holds_all_pages(&self) -> bool {
        self.residents.iter().flatten().all(|page| !page.children.contains(&PAGE_NOT_RESIDENT))
    }

    pub fn free_slots(&self) -> usize {
        self.free.len()
    }

    /// Uploads the root's page, or a missing child of a resident page, and returns its slot.
    /// For any other page, or with no free slot, it does nothing and returns `None`.
    pub fn insert(&mut self, header: &Header, id: PageId, page: &Page) -> Option<u32> {
        let slot = *self.free.last()?;
        if slot != ROOT_SLOT {
            *self.child_slot_in_parent(id).filter(|child_slot| **child_slot == PAGE_NOT_RESIDENT)? = slot;
        }
        self.free.pop();
        self.slot_of.insert(id, slot);
        let children = page.children.map(|exists| if exists { PAGE_NOT_RESIDENT } else { NO_SUCH_PAGE });
        let (inserted_after, bounds) = (self.generation, quadrant_bounds(header, id, page));
        self.residents[slot as usize] = Some(ResidentPage { id, children, inserted_after, bounds });

        let (row, rows) = (slot / ATLAS_COLUMNS, 1 << atlas_row_bits(self.bindings.slots));
        let corner = [slot % ATLAS_COLUMNS * PAGE_SIDE, row % rows * PAGE_SIDE, row / rows];
        layouts::write_texels(&self.queue, &self.heights, corner, [PAGE_SIDE; 2], page.stored_heights.bytes());
        uploads::write_buffer(
            &self.queue,
            &self.bindings.records,
            u64::from(slot) * RECORD_BYTES,
            bytemuck::cast_slice(&page.records),
        );
        Some(slot)
    }

    /// The first step of eviction: takes a page out of the tree, if it has no resident children and is not the root's.
    /// Strips that name its slot can still be drawn, until [`free`](Self::free).
    pub fn unlink(&mut self, slot: u32) -> Option<PageId> {
        let is_leaf = |page: &ResidentPage| page.children.iter().all(|child| *child >= PAGE_NOT_RESIDENT);
        let ResidentPage { id, .. } = self.resident(slot).filter(is_leaf)?;
        *self.child_slot_in_parent(id).filter(|child_slot| **child_slot == slot)? = PAGE_NOT_RESIDENT;
        self.slot_of.remove(&id);
        Some(id)
    }

    /// The second step of eviction: frees the slot of a page that has been unlinked.
    pub fn free(&mut self, slot: u32) {
        self.residents[slot as usize] = None;
        self.free.push(slot);
    }

    /// Where the page's parent keeps its slot, if the parent is resident.
    fn child_slot_in_parent(&mut self, id: PageId) -> Option<&mut u32> {
        let parent = *self.slot_of.get(&id.parent())?;
        Some(&mut self.residents[parent as usize].as_mut()?.children[id.quadrant()])
    }

    /// Uploads the page tree and the page table. Call it after any insertion or eviction, before the next submission.
    pub fn flush(&mut self) {
        self.generation += 1;
        let entry = |resident: &Option<ResidentPage>| match *resident {
            Some(ResidentPage { id, children: [a, b, c, d], .. }) => {
                PageTreeNode { children: UVec2::new(a | b << 16, c | d << 16), key: key_of(id) }
            }
            None => PageTreeNode { children: UVec2::MAX, key: NO_PAGE_KEY },
        };
        uploads::write_buffer(
            &self.queue,
            &self.page_tree,
            0,
            &layouts::bytes_of(&self.residents.iter().map(entry).collect::<Vec<_>>()),
        );

        let entry = |(slot, resident): (u32, &Option<ResidentPage>)| {
            let ResidentPage { id, .. } = resident.filter(|page| self.slot_of.get(&page.id) == Some(&slot))?;
            Some((id, slot, self.slot_of.get(&id.parent()).copied().unwrap_or(ROOT_SLOT)))
        };
        self.page_table.write(&self.queue, (0..).zip(&self.residents).filter_map(entry));
    }
}
