// Defines positions on the grid that lie between samples, and loads and interpolates the four samples around such a
// position.
//
// Injected by `src/gpu/draw/shaders.rs`: the constant PAGE_CELLS.

#import common/terrain

struct GridPoint {
    // The column and row of the cell's north-west sample.
    cell: vec2u,
    // The position inside the cell, from 0 to 1 towards the east and the south.
    fraction: vec2f,
}

// Returns the grid point that is `cells` east and south of a sample, clamped to the grid.
fn grid_point_from(sample: vec2i, cells: vec2f) -> GridPoint {
    let clamped = clamp(cells, vec2f(-sample), vec2f(vec2i(terrain.last) - sample));
    let cell = clamp(sample + vec2i(floor(clamped)), vec2i(0), vec2i(terrain.last) - 1);
    return GridPoint(vec2u(cell), clamped - vec2f(cell - sample));
}

// The four corners of a cell of a page, at the page's own mip level, and a position inside that cell.
struct CellCorners {
    // The corners' heights in real metres, in the order north-west, north-east, south-west, south-east.
    heights: vec4f,
    holes: vec4<bool>,
    // The position inside the cell, from 0 to 1 towards the east and the south.
    fraction: vec2f,
    // Whether the finest mesh splits the cell from south-west to north-east, and not from north-west to south-east.
    has_rising_diagonal: bool,
    // The cell's width and height, in cells of the full-resolution grid.
    size: vec2f,
}

// Loads the corners of the cell around a grid point, from a page that covers that point.
fn corners_around(grid_point: GridPoint, page: ResidentPage) -> CellCorners {
    let mip_cell = grid_point.cell >> vec2u(page.mip_level);
    let north_west = mip_cell << vec2u(page.mip_level);
    let size = vec2f(vec2i(min(vec2u(1u << page.mip_level), terrain.last - north_west)));
    let in_page = vec2i(mip_cell % PAGE_CELLS);
    let stored = vec4u(
        stored_height_at(page.slot, in_page),
        stored_height_at(page.slot, in_page + vec2i(1, 0)),
        stored_height_at(page.slot, in_page + vec2i(0, 1)),
        stored_height_at(page.slot, in_page + vec2i(1, 1)),
    );
    let values = vec4f(value_of(stored.x), value_of(stored.y), value_of(stored.z), value_of(stored.w));
    return CellCorners(
        values * terrain.z_scale + terrain.z_offset,
        vec4(is_hole(stored.x), is_hole(stored.y), is_hole(stored.z), is_hole(stored.w)),
        (vec2f(vec2i(grid_point.cell - north_west)) + grid_point.fraction) / size,
        ((mip_cell.x ^ mip_cell.y) & 1u) != 0u,
        size,
    );
}

// Returns the weights of a cell's four corners for bilinear filtering. A corner that is a hole gets the weight 0.
fn bilinear_weights(corners: CellCorners) -> vec4f {
    let t = corners.fraction;
    let weights = vec4f(1.0 - t.x, t.x, 1.0 - t.x, t.x) * vec4f(1.0 - t.y, 1.0 - t.y, t.y, t.y);
    return select(weights, vec4f(0.0), corners.holes);
}

// The barycentric weights of a cell's four corners, in the one of its two triangles that contains the position, and the
// derivatives of those weights towards the east and the south.
struct TriangleWeights {
    weights: vec4f,
    derivatives: mat2x4f,
}

fn triangle_weights(corners: CellCorners) -> TriangleWeights {
    // Mirror a cell that is split from south-west to north-east, so that the formulas need to handle only the other
    // diagonal.
    let is_mirrored = corners.has_rising_diagonal;
    let t = vec2f(select(corners.fraction.x, 1.0 - corners.fraction.x, is_mirrored), corners.fraction.y);
    let along_x = select(vec4f(0.0, 0.0, -1.0, 1.0), vec4f(-1.0, 1.0, 0.0, 0.0), t.x > t.y);
    let along_y = select(vec4f(-1.0, 0.0, 1.0, 0.0), vec4f(0.0, -1.0, 0.0, 1.0), t.x > t.y);
    let weights = vec4f(1.0, 0.0, 0.0, 0.0) + t.x * along_x + t.y * along_y;
    return TriangleWeights(
        select(weights, weights.yxwz, is_mirrored),
        mat2x4f(select(along_x, -along_x.yxwz, is_mirrored), select(along_y, along_y.yxwz, is_mirrored)),
    );
}
