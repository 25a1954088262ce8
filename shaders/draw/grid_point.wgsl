// Defines positions on the grid that lie between samples, and loads and interpolates the four samples around such a
// position.
//
// Injected by `src/gpu/draw/shaders.rs`: the flag HAS_HOLES, and the constant PAGE_CELLS.

#import common/terrain

struct GridPoint {
    // The column and row of the cell's north-west sample.
    cell: vec2u,
    // The position inside the cell, from 0 to 1 towards the east and the south.
    fraction: vec2f,
}

// Returns 2^-exponent, by writing the exponent's bits of an f32.
fn inverse_power_of_two(exponent: u32) -> f32 {
    return bitcast<f32>((127u - exponent) << 23u);
}

// Returns the grid point that is `cells` east and south of a sample, clamped to the grid.
fn grid_point_from(sample: vec2i, cells: vec2f) -> GridPoint {
    let to_last = vec2f(vec2i(terrain.last) - sample);
    let clamped = min(max(cells, -vec2f(sample)), to_last);
    let whole = min(floor(clamped), to_last - 1.0);
    return GridPoint(vec2u(sample + vec2i(whole)), clamped - whole);
}

// Returns the position of a grid point in the page of a mip level that covers it, in cells of that page.
fn position_in_page(grid_point: GridPoint, mip_level: u32) -> vec2f {
    let in_page = vec2i(grid_point.cell) & vec2i((i32(PAGE_CELLS) << mip_level) - 1);
    return (vec2f(in_page) + grid_point.fraction) * inverse_power_of_two(mip_level);
}

// The four corners of a cell of a page, at the page's own mip level, and a position inside that cell.
struct CellCorners {
    // The corners' heights in the source file's units, in the order north-west, north-east, south-west, south-east.
    values: vec4f,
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
    let stored = stored_heights_around(page.slot, vec2i(mip_cell % PAGE_CELLS));
    let values = vec4f(value_of(stored.x), value_of(stored.y), value_of(stored.z), value_of(stored.w));
    return CellCorners(
        values,
        vec4(is_hole(stored.x), is_hole(stored.y), is_hole(stored.z), is_hole(stored.w)),
        (vec2f(vec2i(grid_point.cell - north_west)) + grid_point.fraction) / size,
        ((mip_cell.x ^ mip_cell.y) & 1u) != 0u,
        size,
    );
}

// The smallest share of a bilinear filter's weight that must lie on data. The rounding of a smaller share would show.
const MIN_WEIGHT = 1e-4;

// Interpolates `values`, which belong to a cell's four corners, bilinearly.
fn interpolate_bilinearly(corners: CellCorners, values: vec4f) -> f32 {
    let column = values.xz + corners.fraction.x * (values.yw - values.xz);
    return column.x + corners.fraction.y * (column.y - column.x);
}

// A height in real metres, which is only meaningful if there is data nearby.
struct FilteredHeight {
    height: f32,
    has_data: bool,
}

// Returns the height at the position in a cell, filtered bilinearly from the corners that are not holes.
fn bilinear_height(corners: CellCorners) -> FilteredHeight {
    let sum = interpolate_bilinearly(corners, select(corners.values, vec4f(0.0), corners.holes));
    let weight_sum = select(1.0, interpolate_bilinearly(corners, vec4f(!corners.holes)), HAS_HOLES);
    return FilteredHeight(meters_of(sum / max(weight_sum, MIN_WEIGHT)), weight_sum > MIN_WEIGHT);
}

// Interpolates `values`, which belong to a cell's four corners, on the one of the cell's two triangles that contains
// the position. Returns the value in x, and its change across the cell towards the east and the south in y and z.
fn interpolate_on_triangle(corners: CellCorners, values: vec4f) -> vec3f {
    // Mirror a cell that is split from south-west to north-east, so that the formulas need to handle only the other
    // diagonal.
    let is_mirrored = corners.has_rising_diagonal;
    let mirrored = select(values, values.yxwz, is_mirrored);
    let t = vec2f(select(corners.fraction.x, 1.0 - corners.fraction.x, is_mirrored), corners.fraction.y);
    let third = select(mirrored.z, mirrored.y, t.x > t.y);
    let along_edges = vec2f(third - mirrored.x, mirrored.w - third);
    let change = select(along_edges.yx, along_edges, t.x > t.y);
    return vec3f(mirrored.x + dot(change, t), select(change.x, -change.x, is_mirrored), change.y);
}

// Returns whether the mesh of the finest resident page has no triangle at a grid point.
fn is_in_hole(grid_point: GridPoint) -> bool {
    let corners = corners_around(grid_point, find_page(grid_point.cell, 0u));
    return interpolate_on_triangle(corners, vec4f(corners.holes)).x > 0.0;
}
