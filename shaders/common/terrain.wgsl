// The page pool, as all passes read it: the heights, the tree of pages, and the page table.
// `src/gpu/paging/pool.rs` fills it. Flags: SIXTEEN_BIT, HAS_HOLES.
//
// A page of mip level m has every 2^m-th sample of a square of the grid, and lies in a slot of the pool. A height takes
// three forms: the stored *texel*, the *value* in the source file's units, and metres.

struct TerrainUniforms {
    // The column and row of the south-east sample. Row 0 is north.
    last: vec2u,
    // Metres, east and north.
    cell_size: vec2f,
    // The number of levels of nodes. A page of mip level m holds the nodes of level `levels - 2 - m`.
    levels: u32,
    // The exponent bias of the packed errors and height ranges, as the bits of an f32.
    length_bias: u32,
    // The range of the values, in the source's units.
    lowest: f32,
    highest: f32,
    // Metres = value × z_scale + z_offset.
    z_scale: f32,
    z_offset: f32,
    // The page table has 2^page_table_bits entries.
    page_table_bits: u32,
    // A layer of `heights` has 2^atlas_row_bits rows of pages.
    atlas_row_bits: u32,
}

struct PageTreeNode {
    // By quadrant, 16 bits: the slot of the child page. It is NO_SUCH_PAGE if there is no such page, and
    // PAGE_NOT_RESIDENT if that is not resident.
    children: vec2u,
    // See `page_key`.
    key: u32,
}

@group(0) @binding(0) var<uniform> terrain: TerrainUniforms;
// A texture atlas of the pages.
@group(0) @binding(1) var heights: texture_2d_array<u32>;
// By slot.
@group(0) @binding(2) var<storage> page_tree: array<PageTreeNode>;
// A hash table from a page's key to its slot, with linear probing.
@group(0) @binding(3) var page_table: texture_2d<u32>;

// The slot of a child page of the page in `slot`, NO_SUCH_PAGE or PAGE_NOT_RESIDENT.
fn child_slot(slot: u32, quadrant: u32) -> u32 {
    return (page_tree[slot].children[quadrant / 2u] >> (16u * (quadrant % 2u))) & 0xffffu;
}

// Bits 30-26 are the mip level, 25-13 the page's row, and 12-0 its column.
fn page_key(mip_level: u32, page: vec2u) -> u32 {
    return page.x | (page.y << 13u) | (mip_level << 26u);
}

fn mip_level_of(key: u32) -> u32 {
    return key >> 26u;
}

// The grid's column and row of a sample of a page.
fn sample_of(key: u32, in_page: vec2u) -> vec2u {
    let page = vec2u(key, key >> 13u) & vec2u(0x1fffu);
    return min((page * PAGE_CELLS + in_page) << vec2u(mip_level_of(key)), terrain.last);
}

// The texel of a sample of the page in `slot`. The apron reaches from -APRON to PAGE_CELLS + APRON.
fn stored_height_at(slot: u32, in_page: vec2i) -> u32 {
    let row = slot / ATLAS_COLUMNS;
    let layer = row >> terrain.atlas_row_bits;
    let corner = vec2u(slot % ATLAS_COLUMNS, row - (layer << terrain.atlas_row_bits)) * PAGE_SIDE + APRON;
    return textureLoad(heights, vec2i(corner) + in_page, layer, 0).x;
}

fn is_hole(texel: u32) -> bool {
    return HAS_HOLES && texel == select(0xffffffffu, 0xffffu, SIXTEEN_BIT);
}

// A texel in the source's units. A hole gives the lowest value.
fn value_of(texel: u32) -> f32 {
    let value = select(bitcast<f32>(texel), terrain.lowest + f32(texel), SIXTEEN_BIT);
    return select(value, terrain.lowest, is_hole(texel));
}

fn meters_of(value: f32) -> f32 {
    return value * terrain.z_scale + terrain.z_offset;
}

// An index of the strip names a sample of a page: bits 27-15 are the slot, and 14-0 are row × PAGE_SIDE + column.
fn index_of(slot: u32, in_page: vec2u) -> u32 {
    return (slot << SLOT_SHIFT) + in_page.y * PAGE_SIDE + in_page.x;
}

struct PageTableEntry {
    key: u32,
    slot: u32,
    parent_slot: u32,
}

fn page_table_entry(table: texture_2d<u32>, at: u32) -> PageTableEntry {
    let words = textureLoad(table, vec2u(at % TABLE_WIDTH, at / TABLE_WIDTH), 0);
    return PageTableEntry(words.x, words.y & 0xffffu, words.y >> 16u);
}

struct ResidentPage {
    slot: u32,
    mip_level: u32,
    // The root's page is its own parent.
    parent_slot: u32,
}

fn root_mip_level() -> u32 {
    return terrain.levels - 2u;
}

// The finest page in a table of 2^bits entries whose mip level is at least `min_mip_level`, over a `page` of mip level
// 0. If even the root's page is missing, the mip level is above `root`, which is the root's.
fn find_page_in(table: texture_2d<u32>, bits: u32, root: u32, page: vec2u, min_mip_level: u32) -> ResidentPage {
    var found = ResidentPage(ROOT_SLOT, min(min_mip_level, root), ROOT_SLOT);
    var probe = 0u;
    loop {
        let key = page_key(found.mip_level, page >> vec2u(found.mip_level));
        let hash = (key * PAGE_TABLE_HASH) >> (32u - bits);
        let entry = page_table_entry(table, (hash + probe) & ((1u << bits) - 1u));
        // An empty entry ends the probing, and the search goes on with the next coarser page.
        let is_empty = entry.key == NO_PAGE_KEY;
        found = ResidentPage(entry.slot, found.mip_level + u32(is_empty), entry.parent_slot);
        probe = select(probe + 1u, 0u, is_empty);
        if entry.key == key || found.mip_level > root {
            break;
        }
    }
    return found;
}

// The finest resident page over `cell` whose mip level is at least `min_mip_level`. The root's is always resident.
fn find_page(cell: vec2u, min_mip_level: u32) -> ResidentPage {
    let page = min(cell, terrain.last - 1u) / PAGE_CELLS;
    return find_page_in(page_table, terrain.page_table_bits, root_mip_level(), page, min_mip_level);
}
