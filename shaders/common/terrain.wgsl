// Read access to the page pool, for all passes: the heights, the tree of pages, and the page table.
// `src/gpu/paging/pool.rs` fills these resources.
//
// A page of mip level m holds every 2^m-th sample of a square of the grid, and occupies one slot of the pool. A height
// has three forms: the *stored height* (the 16 or 32 bits that a page holds), the *value* in the source file's units,
// and metres.
//
// Injected by `src/gpu/paging/pool.rs`: the constants APRON, ATLAS_COLUMNS, NO_PAGE_KEY, PAGE_CELLS, PAGE_SIDE,
// PAGE_TABLE_HASH, ROOT_SLOT, SLOT_SHIFT and TABLE_WIDTH.
// Injected by `src/gpu/paging/terrain.rs`: the flags HAS_HOLES and SIXTEEN_BIT.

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
    // The page table has 2^page_table_bits entries.
    page_table_bits: u32,
    // Each array layer of the `heights` texture has 2^atlas_row_bits rows of pages.
    atlas_row_bits: u32,
}

struct PageTreeNode {
    // The slots of the four child pages, by quadrant, in 16 bits each. An entry is NO_SUCH_PAGE if the child does not
    // exist, and PAGE_NOT_RESIDENT if it exists but is not in the pool.
    children: vec2u,
    // The page's mip level and position, as `page_key` packs them.
    key: u32,
}

@group(0) @binding(0) var<uniform> terrain: TerrainUniforms;
// The stored heights of all resident pages, as a texture atlas.
@group(0) @binding(1) var heights: texture_2d_array<u32>;
// The key and the children of the page in each slot.
@group(0) @binding(2) var<storage> page_tree: array<PageTreeNode>;
// A hash table from a page's key to its slot, with linear probing.
@group(0) @binding(3) var page_table: texture_2d<u32>;

// Returns the slot of a child of the page in `slot`, or NO_SUCH_PAGE, or PAGE_NOT_RESIDENT.
fn child_slot(slot: u32, quadrant: u32) -> u32 {
    return (page_tree[slot].children[quadrant / 2u] >> (16u * (quadrant % 2u))) & 0xffffu;
}

// Returns the key that identifies a page. Bits 30-26 are its mip level, 25-13 its row, and 12-0 its column.
fn page_key(mip_level: u32, page: vec2u) -> u32 {
    return page.x | (page.y << 13u) | (mip_level << 26u);
}

fn mip_level_of(key: u32) -> u32 {
    return key >> 26u;
}

// Converts a sample's column and row within a page to its column and row in the grid.
fn sample_of(key: u32, in_page: vec2u) -> vec2u {
    let page = vec2u(key, key >> 13u) & vec2u(0x1fffu);
    return min((page * PAGE_CELLS + in_page) << vec2u(mip_level_of(key)), terrain.last);
}

// Returns the stored height of a sample of the page in `slot`. The page's apron lets `in_page` range from -APRON to
// PAGE_CELLS + APRON.
fn stored_height_at(slot: u32, in_page: vec2i) -> u32 {
    let row = slot / ATLAS_COLUMNS;
    let layer = row >> terrain.atlas_row_bits;
    let corner = vec2u(slot % ATLAS_COLUMNS, row - (layer << terrain.atlas_row_bits)) * PAGE_SIDE + APRON;
    return textureLoad(heights, vec2i(corner) + in_page, layer, 0).x;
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
    // The slot of the parent page. The root page is its own parent.
    parent_slot: u32,
}

fn root_mip_level() -> u32 {
    return terrain.levels - 2u;
}

// Searches a page table of 2^bits entries for the finest resident page that covers `page` and whose mip level is at
// least `min_mip_level`. `page` is the column and row of a page at mip level 0, and `root` is the root page's mip
// level. If even the root page is missing, the result's mip level is greater than `root`.
fn find_page_in(table: texture_2d<u32>, bits: u32, root: u32, page: vec2u, min_mip_level: u32) -> ResidentPage {
    var found = ResidentPage(ROOT_SLOT, min(min_mip_level, root), ROOT_SLOT);
    var probe = 0u;
    loop {
        let key = page_key(found.mip_level, page >> vec2u(found.mip_level));
        let hash = (key * PAGE_TABLE_HASH) >> (32u - bits);
        let entry = page_table_entry(table, (hash + probe) & ((1u << bits) - 1u));
        // An empty entry means that this page is not resident, so the search continues with the next coarser page.
        let is_empty = entry.key == NO_PAGE_KEY;
        found = ResidentPage(entry.slot, found.mip_level + u32(is_empty), entry.parent_slot);
        probe = select(probe + 1u, 0u, is_empty);
        if entry.key == key || found.mip_level > root {
            break;
        }
    }
    return found;
}

// Returns the finest resident page that covers `cell` and whose mip level is at least `min_mip_level`. The search
// always succeeds, because the root page is always resident.
fn find_page(cell: vec2u, min_mip_level: u32) -> ResidentPage {
    let page = min(cell, terrain.last - 1u) / PAGE_CELLS;
    return find_page_in(page_table, terrain.page_table_bits, root_mip_level(), page, min_mip_level);
}
