// Positions on the grid between its samples, and the four samples around one.

#import common/terrain

struct GridPoint {
    // The column and row of the cell's north-west sample.
    cell: vec2u,
    // The position in the cell, from 0 to 1, east and south.
    fraction: vec2f,
}

// The grid point that is `cells` east and south of a sample, clamped to the grid.
fn grid_point_from(sample: vec2i, cells: vec2f) -> GridPoint {
    let clamped = clamp(cells, vec2f(-sample), vec2f(vec2i(terrain.last) - sample));
    let cell = clamp(sample + vec2i(floor(clamped)), vec2i(0), vec2i(terrain.last) - 1);
    return GridPoint(vec2u(cell), clamped - vec2f(cell - sample));
}

// A cell of a page, at the page's own mip level, and a position in it.
struct CellCorners {
    // Real metres: north-west, north-east, south-west, south-east.
    heights: vec4f,
    holes: vec4<bool>,
    // From 0 to 1, east and south.
    fraction: vec2f,
    // Whether the finest mesh splits the cell from south-west to north-east, and not from north-west to south-east.
    has_rising_diagonal: bool,
}

// The cell around a grid point, from the finest resident page whose mip level is at least `min_mip_level`.
fn corners_around(grid_point: GridPoint, min_mip_level: u32) -> CellCorners {
    let page = find_page(grid_point.cell, min_mip_level);
    let mip_cell = grid_point.cell >> vec2u(page.mip_level);
    let north_west = mip_cell << vec2u(page.mip_level);
    let size = min(vec2u(1u << page.mip_level), terrain.last - north_west);
    let in_page = vec2i(mip_cell % PAGE_CELLS);
    let texels = vec4u(
        texel_at(page.slot, in_page),
        texel_at(page.slot, in_page + vec2i(1, 0)),
        texel_at(page.slot, in_page + vec2i(0, 1)),
        texel_at(page.slot, in_page + vec2i(1, 1)),
    );
    let values = vec4f(value_of(texels.x), value_of(texels.y), value_of(texels.z), value_of(texels.w));
    return CellCorners(
        values * terrain.z_scale + terrain.z_offset,
        vec4(is_hole(texels.x), is_hole(texels.y), is_hole(texels.z), is_hole(texels.w)),
        (vec2f(grid_point.cell - north_west) + grid_point.fraction) / vec2f(size),
        ((mip_cell.x ^ mip_cell.y) & 1u) != 0u,
    );
}
