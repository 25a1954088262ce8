// Finds the resident page that covers a position, for the heights and for the draped texture alike.
// `src/gpu/paging/page_table.rs` fills the tables, and has a diagram of their layout.
//
// Injected by `src/gpu/paging/pool.rs`: the constants LINKS_PER_ROW and SLOT_BITS.

struct PageTableShape {
    // The column at which the rectangle of mip level 0 starts, or would start if that level had one.
    first_column: u32,
    // The finest mip level that has a rectangle. Finer levels are reached by links.
    first_indexed_level: u32,
    root_mip_level: u32,
    first_link_row: u32,
}

struct ResidentPage {
    slot: u32,
    mip_level: u32,
    // The slot of the parent page. The root page is its own parent.
    parent_slot: u32,
}

fn page_table_entry(table: texture_2d<u32>, texel: vec2u) -> ResidentPage {
    const SLOT_MASK = (1u << SLOT_BITS) - 1u;
    let entry = textureLoad(table, texel, 0).x;
    return ResidentPage(entry & SLOT_MASK, entry >> (2u * SLOT_BITS), (entry >> SLOT_BITS) & SLOT_MASK);
}

// Returns the finest resident page that covers `page` and whose mip level is at least `min_mip_level`. `page` is the
// column and row of a page at mip level 0, and `min_mip_level` must not be above the root page's. If even the root page
// is missing, the result's mip level is above the root's. `has_links` must be a constant, so that the loop is left out
// of the shader for a table without links.
fn find_page_in(
    table: texture_2d<u32>,
    shape: PageTableShape,
    has_links: bool,
    page: vec2u,
    min_mip_level: u32,
) -> ResidentPage {
    var level = select(min_mip_level, max(min_mip_level, shape.first_indexed_level), has_links);
    var found = page_table_entry(table, ((page + vec2u(shape.first_column, 0u)) >> vec2u(level)) + vec2u(0u, level));
    if has_links {
        while level > min_mip_level && found.mip_level == level {
            level -= 1u;
            let quadrant = (page >> vec2u(level)) % 2u;
            let link = 4u * found.slot + quadrant.x + 2u * quadrant.y;
            found = page_table_entry(table, vec2u(link % LINKS_PER_ROW, shape.first_link_row + link / LINKS_PER_ROW));
        }
    }
    return found;
}
