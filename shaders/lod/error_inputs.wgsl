// The inputs that only some error shaders read: the normal, the height at any point, a point's position in the picture,
// and the importance raster. `priority.wgsl` imports this file only for those shaders.
//
// The functions that contain loops charge their iterations to the error shader's allowance, `iterations_left`.
// Otherwise a shader could exceed its limit many times over by calling them in a loop of its own.
//
// Injected by `src/gpu/lod/constants.rs`: the constants HEIGHT_AT_ITERATIONS, IMPORTANCE_ITERATIONS and PAGE_CELLS.

#import lod/error_contract
#import lod/tree
#import lod/uniforms

// The importance raster as a mip pyramid. Each texel holds the largest importance of the cells that it covers, from 0
// to 65535. `src/dem/texture/importance.rs` builds the pyramid.
@group(1) @binding(8) var importance_pyramid: texture_2d<u32>;

// The number of texels that `importance` reads along each axis. The bounding box of a node's centre is six times as
// wide as half the node's side, so six texels cover it with little to spare.
const IMPORTANCE_SPAN = 6u;

// Returns the rise of the ground per cell along one axis of the grid, from the samples on both sides of a local vertex.
// A sample without data is replaced by the vertex itself.
fn slope_along(address: NodeAddress, local_vertex: vec2u, axis: u32) -> f32 {
    let middle = vec2i(in_page(address, local_vertex));
    let offset = select(2, 1, is_finest(address)) * vec2i(i32(axis == 0u), i32(axis == 1u));
    let before = stored_height_at(address.slot, middle - offset);
    let after = stored_height_at(address.slot, middle + offset);
    let own = stored_height_at(address.slot, middle);
    let has_data = vec2(!is_hole(before), !is_hole(after));
    let values = select(vec2f(value_of(own)), vec2f(value_of(before), value_of(after)), has_data);

    // Clamp the two samples' positions to the grid before taking their distance, because a sample beyond the grid only
    // repeats the border.
    let reach = vec2i(-1, 1) * vec2i(has_data) * i32(half_side(address));
    let sample = i32(unclamped_sample(address, local_vertex)[axis]);
    let ends = clamp(sample + reach, vec2i(0), vec2i(i32(terrain.last[axis])));
    let is_known = ends.y > ends.x && (all(has_data) || !is_hole(own));
    return select(0.0, (values.y - values.x) / f32(max(ends.y - ends.x, 1)), is_known);
}

// Returns the unit normal of the ground as it is drawn, at a local vertex and at the scale of its node.
fn vertex_normal(address: NodeAddress, local_vertex: vec2u) -> vec3f {
    // Rows run south, and y runs north.
    let per_cell = vec2f(slope_along(address, local_vertex, 0u), -slope_along(address, local_vertex, 1u));
    return normalize(vec3f(-per_cell * terrain.z_scale * uniforms.view.exaggeration / terrain.cell_size, 1.0));
}

// Converts a point on the map to a fractional column and row. A point outside the terrain is clamped to its border.
fn grid_position(xy: vec2f) -> vec2f {
    let cells = xy / terrain.cell_size;
    return clamp(vec2f(cells.x, f32(terrain.last.y) - cells.y), vec2f(0.0), vec2f(terrain.last));
}

// Returns the height of the ground as it is drawn, interpolated on the triangles of the finest resident page there.
fn height_at(xy: vec2f) -> f32 {
    iterations_left -= i32(HEIGHT_AT_ITERATIONS);
    let position = grid_position(xy);
    let cell = min(vec2u(position), terrain.last - 1u);
    let page = find_page(cell, 0u);
    let page_cell = cell >> vec2u(page.mip_level);
    let first = page_cell << vec2u(page.mip_level);
    let size = min(vec2u(1u << page.mip_level), terrain.last - first);
    let fraction = (position - vec2f(first)) / vec2f(size);

    let corner = vec2i(page_cell % PAGE_CELLS);
    var north = vec2f(
        value_of(stored_height_at(page.slot, corner)),
        value_of(stored_height_at(page.slot, corner + vec2i(1, 0))),
    );
    var south = vec2f(
        value_of(stored_height_at(page.slot, corner + vec2i(0, 1))),
        value_of(stored_height_at(page.slot, corner + 1)),
    );
    // The diagonals of the cells alternate. Mirror every second cell, so that all run from north-west to south-east.
    var across = fraction.x;
    if (page_cell.x + page_cell.y) % 2u == 1u {
        north = north.yx;
        south = south.yx;
        across = 1.0 - across;
    }
    let third_corner = select(south.x, north.y, across > fraction.y);
    let value = north.x
        + max(across, fraction.y) * (third_corner - north.x)
        + min(across, fraction.y) * (south.y - third_corner);
    return meters_of(value) * uniforms.view.exaggeration;
}

// Returns a point's position in the picture, in pixels from the top left corner. A point behind the eye is placed far
// outside the picture.
fn to_screen(point: vec3f) -> vec2f {
    let projected = (uniforms.to_screen * vec4f(point - uniforms.view.eye, 1.0)).xyz;
    let from_center = select(vec2f(1e9), projected.xy / max(projected.z, 1e-12), projected.z > 0.0);
    return 0.5 * uniforms.view.size + from_center * vec2f(1.0, -1.0);
}

// Returns the largest importance within a vertex's bounding box, from 0 to 1.
//
// This reads the finest mip level at which the box is at most IMPORTANCE_SPAN texels across. A larger box never reads a
// finer level, so its texels enclose those of any box inside it. A parent therefore never gets a lower importance than
// its child.
fn importance(node: Node) -> f32 {
    iterations_left -= i32(IMPORTANCE_ITERATIONS);
    // The bounding box was widened by `bounds_epsilon` to allow for rounding. Undo that, so that the box ends exactly
    // on samples again.
    let low = node.bounds_min.xy + uniforms.bounds_epsilon.xy;
    let high = node.bounds_max.xy - uniforms.bounds_epsilon.xy;
    let north_west = grid_position(vec2f(low.x, high.y));
    let south_east = grid_position(vec2f(high.x, low.y));
    let first_cell = min(vec2u(north_west + 0.25), terrain.last - 1u);
    let last_cell = clamp(vec2u(max(south_east - 0.25, vec2f(0.0))), first_cell, terrain.last - 1u);
    var first = first_cell >> vec2u(uniforms.inputs.importance_shift);
    var last = last_cell >> vec2u(uniforms.inputs.importance_shift);

    let width = max(last.x - first.x, last.y - first.y);
    var level = firstLeadingBit(2u * (width / IMPORTANCE_SPAN) + 1u);
    level += u32(any((last >> vec2u(level)) - (first >> vec2u(level)) >= vec2u(IMPORTANCE_SPAN)));
    level = min(level, textureNumLevels(importance_pyramid) - 1u);
    first >>= vec2u(level);
    last >>= vec2u(level);

    var largest = vec3u(0u);
    for (var row = first.y; row <= last.y; row += 1u) {
        largest = max(largest, three_importances(min(first.x + vec3u(0u, 1u, 2u), vec3u(last.x)), row, level));
        largest = max(largest, three_importances(min(first.x + vec3u(3u, 4u, 5u), vec3u(last.x)), row, level));
    }
    return f32(max(largest.x, max(largest.y, largest.z))) / 65535.0;
}

fn three_importances(columns: vec3u, row: u32, level: u32) -> vec3u {
    return vec3u(
        textureLoad(importance_pyramid, vec2u(columns.x, row), level).x,
        textureLoad(importance_pyramid, vec2u(columns.y, row), level).x,
        textureLoad(importance_pyramid, vec2u(columns.z, row), level).x,
    );
}
