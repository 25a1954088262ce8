// Places on the grid between its samples, and the four samples around one.

#import common/terrain

struct GridPoint {
    cell: vec2u,
    // From 0 to 1, east and south.
    within: vec2f,
}

// The spot that is `cells` east and south of a sample, or the nearest one on the grid.
fn grid_point_from(sample: vec2i, cells: vec2f) -> GridPoint {
    let inside = clamp(cells, vec2f(-sample), vec2f(vec2i(terrain.last) - sample));
    let cell = clamp(sample + vec2i(floor(inside)), vec2i(0), vec2i(terrain.last) - 1);
    return GridPoint(vec2u(cell), inside - vec2f(cell - sample));
}

// A cell of a page.
struct Corners {
    // Real metres: north-west, north-east, south-west, south-east.
    heights: vec4f,
    holes: vec4<bool>,
    within: vec2f,
    // Whether the finest mesh splits it from south-west to north-east.
    rises: bool,
}

fn corners_around(grid_point: GridPoint, min_mip_level: u32) -> Corners {
    let page = find_page(grid_point.cell, min_mip_level);
    let coarse = grid_point.cell >> vec2u(page.mip_level);
    let first = coarse << vec2u(page.mip_level);
    let size = min(vec2u(1u << page.mip_level), terrain.last - first);
    let at = vec2i(coarse % PAGE_CELLS);
    let texels = vec4u(
        texel_at(page.slot, at),
        texel_at(page.slot, at + vec2i(1, 0)),
        texel_at(page.slot, at + vec2i(0, 1)),
        texel_at(page.slot, at + vec2i(1, 1)),
    );
    let values = vec4f(value_of(texels.x), value_of(texels.y), value_of(texels.z), value_of(texels.w));
    return Corners(
        values * terrain.z_scale + terrain.z_offset,
        vec4(is_hole(texels.x), is_hole(texels.y), is_hole(texels.z), is_hole(texels.w)),
        (vec2f(grid_point.cell - first) + grid_point.within) / vec2f(size),
        ((coarse.x ^ coarse.y) & 1u) != 0u,
    );
}
