// Read access to the page pool, for all passes: the heights, the tree of pages, and the page table.
// `src/gpu/paging/pool.rs` fills these resources.
//
// A page of mip level m holds every 2^m-th sample of a square of the grid, and occupies one slot of the pool. A height
// has three forms: the *stored height* (the 16 or 32 bits that a page holds), the *value* in the source file's units,
// and metres.
//
// Injected by `src/gpu/paging/pool.rs`: the constants APRON, ATLAS_COLUMNS, PAGE_CELLS, PAGE_SIDE and SLOT_SHIFT.
// Injected by `src/gpu/paging/terrain.rs`: the flags HAS_HOLES, HAS_PAGE_LINKS and SIXTEEN_BIT.

#import common/page_table

struct TerrainUniforms {
    // The column and row of the grid's last sample, in the south-east corner. Row 0 is in the north.
    last: vec2u,
    // The size of a cell in metres, east and north.
    cell_size: vec2f,
    // The number of levels in the quadtree. A page of mip level m holds the nodes of level `levels - 2 - m`.
    levels: u32,
    // The exponent bias of the packed errors and height ranges, as the bits of an f32.
    length_bias: u32,
    // The lowest and highest height of the terrain, in the source file's units.
    lowest: f32,
    highest: f32,
    // The conversion of a height to metres: metres = value × z_scale + z_offset.
    z_scale: f32,
    z_offset: f32,
    // Each array layer of the `heights` texture has 2^atlas_row_bits rows of pages.
    atlas_row_bits: u32,
    // The size of a texel of the `heights` texture, in texture coordinates.
    atlas_texel_size: vec2f,
    // An estimate of the slope of a high horizon on this terrain, from the terrain's height range and size.
    typical_horizon: f32,
    @align(16) page_table: PageTableShape,
}

struct PageTreeNode {
    // The slots of the four child pages, by quadrant, in 16 bits each. An entry is NO_SUCH_PAGE if the child does not
    // exist, and PAGE_NOT_RESIDENT if it exists but is not in the pool.
    children: vec2u,
    // The page's mip level and position, in bits 30-26 (mip level), 25-13 (row) and 12-0 (column).
    key: u32,
}

@group(0) @binding(0) var<uniform> terrain: TerrainUniforms;
// The stored heights of all resident pages, as a texture atlas.
@group(0) @binding(1) var heights: texture_2d_array<u32>;
// The key and the children of the page in each slot.
@group(0) @binding(2) var<storage> page_tree: array<PageTreeNode>;
// The table from a position and a mip level to a resident page. `page_table.wgsl` reads it.
@group(0) @binding(3) var page_table: texture_2d<u32>;
// The sampler with which `textureGather` reads four stored heights at once.
@group(0) @binding(4) var unfiltered: sampler;

// Returns the slot of a child of the page in `slot`, or NO_SUCH_PAGE, or PAGE_NOT_RESIDENT.
fn child_slot(slot: u32, quadrant: u32) -> u32 {
    return (page_tree[slot].children[quadrant / 2u] >> (16u * (quadrant % 2u))) & 0xffffu;
}

fn mip_level_of(key: u32) -> u32 {
    return key >> 26u;
}

// Converts a sample's column and row within a page to its column and row in the grid.
fn sample_of(key: u32, in_page: vec2u) -> vec2u {
    let page = vec2u(key, key >> 13u) & vec2u(0x1fffu);
    return min((page * PAGE_CELLS + in_page) << vec2u(mip_level_of(key)), terrain.last);
}

// Returns the texel of the `heights` texture that holds the first sample of the page in `slot`. Its z is the array
// layer.
fn page_corner(slot: u32) -> vec3i {
    let row = slot / ATLAS_COLUMNS;
    let layer = row >> terrain.atlas_row_bits;
    let corner = vec2u(slot % ATLAS_COLUMNS, row - (layer << terrain.atlas_row_bits)) * PAGE_SIDE + APRON;
    return vec3i(vec3u(corner, layer));
}

// Returns the stored height of a sample of the page in `slot`. The page's apron lets `in_page` range from -APRON to
// PAGE_CELLS + APRON.
fn stored_height_at(slot: u32, in_page: vec2i) -> u32 {
    let corner = page_corner(slot);
    return textureLoad(heights, corner.xy + in_page, corner.z, 0).x;
}

// Returns the stored heights at the corners of a cell of the page in `slot`, in the order north-west, north-east,
// south-west, south-east. `in_page` is the cell's north-west sample.
fn stored_heights_around(slot: u32, in_page: vec2i) -> vec4u {
    let corner = page_corner(slot);
    let between_texels = vec2f(corner.xy + in_page + 1) * terrain.atlas_texel_size;
    return textureGather(0, heights, unfiltered, between_texels, corner.z).wzxy;
}

fn is_hole(stored: u32) -> bool {
    return HAS_HOLES && stored == select(0xffffffffu, 0xffffu, SIXTEEN_BIT);
}

// Converts a stored height to the source file's units. A hole becomes the terrain's lowest value.
fn value_of(stored: u32) -> f32 {
    let value = select(bitcast<f32>(stored), terrain.lowest + f32(stored), SIXTEEN_BIT);
    return select(value, terrain.lowest, is_hole(stored));
}

fn meters_of(value: f32) -> f32 {
    return value * terrain.z_scale + terrain.z_offset;
}

// Returns the strip index for a sample of a page. Bits 27-15 are the slot, and bits 14-0 are row × PAGE_SIDE + column.
fn index_of(slot: u32, in_page: vec2u) -> u32 {
    return (slot << SLOT_SHIFT) + in_page.y * PAGE_SIDE + in_page.x;
}

// Returns the finest resident page that covers `cell` and whose mip level is at least `min_mip_level`, which must not
// be above the root page's. There always is such a page, because the root page is always resident.
fn find_page(cell: vec2u, min_mip_level: u32) -> ResidentPage {
    return find_page_in(page_table, terrain.page_table, HAS_PAGE_LINKS, cell / PAGE_CELLS, min_mip_level);
}

fn root_mip_level() -> u32 {
    return terrain.page_table.root_mip_level;
}
