// The terrain's pages, as all passes read them: heights, the tree of pages, and their directory.
// Flags: SIXTEEN_BIT, HAS_HOLES.

#import constants

struct Terrain {
    // The column and row of the south-east sample. Row 0 is north.
    last: vec2u,
    // Metres, east and north.
    cell_size: vec2f,
    // The number of levels of nodes. A page of shift s holds the nodes of level `levels - 2 - s`.
    levels: u32,
    // The bits of the f32 that stored lengths count from.
    length_bias: u32,
    // The range of the values, in the source's units.
    lowest: f32,
    highest: f32,
    // Metres = value × z_scale + z_offset.
    z_scale: f32,
    z_offset: f32,
    // The directory has 2^directory_bits entries.
    directory_bits: u32,
    // A layer of `heights` has 2^atlas_row_bits rows of pages.
    atlas_row_bits: u32,
}

struct PageEntry {
    // By quadrant, 16 bits: the slot of the page below, PAGE_ABSENT or PAGE_MISSING.
    children: vec2u,
    // See `page_key`.
    key: u32,
}

@group(0) @binding(0) var<uniform> terrain: Terrain;
@group(0) @binding(1) var heights: texture_2d_array<u32>;
@group(0) @binding(2) var<storage> pages: array<PageEntry>;
// A hash table from a page's key to its slot.
@group(0) @binding(3) var directory: texture_2d<u32>;

//   30   26 25  13 12   0
//    shift    y      x
fn page_key(shift: u32, page: vec2u) -> u32 {
    return page.x | (page.y << 13u) | (shift << 26u);
}

fn shift_of(key: u32) -> u32 {
    return key >> 26u;
}

// The grid's column and row of a sample of a page.
fn sample_of(key: u32, in_page: vec2u) -> vec2u {
    let page = vec2u(key, key >> 13u) & vec2u(0x1fffu);
    return min((page * PAGE_CELLS + in_page) << vec2u(shift_of(key)), terrain.last);
}

// The raw height of a sample of the page in `slot`. The apron reaches from -APRON to PAGE_CELLS + APRON.
fn texel_at(slot: u32, in_page: vec2i) -> u32 {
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
    return select(select(bitcast<f32>(texel), terrain.lowest + f32(texel), SIXTEEN_BIT), terrain.lowest, is_hole(texel));
}

fn metres_of(value: f32) -> f32 {
    return value * terrain.z_scale + terrain.z_offset;
}

// An index of the strip names a sample of a page.
//
//   27  15 14                 0
//    slot   row × PAGE_SIDE + column
fn index_of(slot: u32, in_page: vec2u) -> u32 {
    return (slot << SLOT_SHIFT) + in_page.y * PAGE_SIDE + in_page.x;
}

struct FoundPage {
    slot: u32,
    shift: u32,
}

// The finest resident page over `cell` whose shift is at least `least_shift`.
fn find_page(cell: vec2u, least_shift: u32) -> FoundPage {
    let root_shift = terrain.levels - 2u;
    let page = min(cell, terrain.last - 1u) / PAGE_CELLS;
    var found = FoundPage(ROOT_SLOT, min(least_shift, root_shift));
    var probe = 0u;
    loop {
        let key = page_key(found.shift, page >> vec2u(found.shift));
        let at = (((key * DIRECTORY_HASH) >> (32u - terrain.directory_bits)) + probe) & ((1u << terrain.directory_bits) - 1u);
        let entry = textureLoad(directory, vec2u(at % TABLE_WIDTH, at / TABLE_WIDTH), 0).xy;
        let is_empty = entry.x == NO_PAGE_KEY;
        found = FoundPage(entry.y, found.shift + u32(is_empty));
        probe = select(probe + 1u, 0u, is_empty);
        // The root's page is always resident, so the search ends there at the latest.
        if entry.x == key || found.shift > root_shift {
            break;
        }
    }
    return found;
}
