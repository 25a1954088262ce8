// The geometric error and the range of heights of a vertex and of all vertices that depend on it. They are stored in
// the records, except for the finest level, where they are computed from the heights.
// `src/quadtree/coding.rs` and `finest.rs` are the CPU's twins.

#import lod/tree

const HUGE = 3e38;

// Lengths are in the source's units.
struct ErrorBounds {
    // The vertex's own height, as it is stored.
    texel: u32,
    // The furthest that a sample can be from the mesh while the vertex is left out.
    error: f32,
    // The vertical extent of its bounding box.
    low: f32,
    high: f32,
    // Whether any of the samples under it has data, and whether any has none.
    has_data: bool,
    has_holes: bool,
}

// A stored length is a small float without a sign. `Coding` in `src/quadtree/coding.rs` has the bits.
fn decode_length(code: u32, dropped_bits: u32) -> f32 {
    return select(bitcast<f32>((code << dropped_bits) + terrain.length_bias), 0.0, code == 0u);
}

fn decode_bounds(word: u32, texel: u32) -> ErrorBounds {
    let value = value_of(texel);
    let low = value - decode_length((word >> 16u) & 0xffu, BOUND_DROPPED_BITS);
    let high = value + decode_length(word >> 24u, BOUND_DROPPED_BITS);
    return ErrorBounds(
        texel,
        decode_length(word & (HOLES_BIT - 1u), ERROR_DROPPED_BITS),
        max(low, terrain.lowest),
        min(high, terrain.highest),
        word != NO_DATA_WORD,
        HAS_HOLES && (word & HOLES_BIT) != 0u,
    );
}

fn stored_center_bounds(address: NodeAddress) -> ErrorBounds {
    return decode_bounds(records[record_index(address, vec2u(0u))].center, stored_height_of(address, CENTER));
}

fn stored_midpoint_bounds(address: NodeAddress, side: u32) -> ErrorBounds {
    let local_vertex = midpoint(side);
    let word = records[record_index(address, local_vertex / 2u)].edges[side % 2u];
    return decode_bounds(word, stored_height_of(address, local_vertex));
}

fn merge_bounds(bounds: ErrorBounds, other: ErrorBounds) -> ErrorBounds {
    let error = max(bounds.error, other.error);
    let has_holes = bounds.has_holes || other.has_holes;
    let has_data = bounds.has_data || other.has_data;
    let low = min(bounds.low, other.low);
    return ErrorBounds(bounds.texel, error, low, max(bounds.high, other.high), has_data, has_holes);
}

// The bounds of the middle one of three samples in a line.
fn line_bounds(texels: vec3u, is_collapsed: bool) -> ErrorBounds {
    let values = vec3f(value_of(texels.x), value_of(texels.y), value_of(texels.z));
    let holes = vec3(is_hole(texels.x), is_hole(texels.y), is_hole(texels.z));
    let lows = select(values, vec3f(HUGE), holes);
    let highs = select(values, vec3f(-HUGE), holes);
    let error = select(abs(values.y - 0.5 * (values.x + values.z)), 0.0, is_collapsed || any(holes));
    let low = min(lows.x, min(lows.y, lows.z));
    let high = max(highs.x, max(highs.y, highs.z));
    return ErrorBounds(texels.y, error, low, high, !all(holes), any(holes));
}

// Extends the range of heights to the samples `step` before and after a local vertex. See `finest.rs` for why.
fn with_neighbor_heights(bounds: ErrorBounds, address: NodeAddress, local_vertex: vec2u, step: vec2i) -> ErrorBounds {
    let middle = vec2i(in_page(address, local_vertex));
    let before = stored_height_at(address.slot, middle - step);
    let neighbors = line_bounds(vec3u(before, before, stored_height_at(address.slot, middle + step)), true);
    return merge_bounds(bounds, ErrorBounds(0u, 0.0, neighbors.low, neighbors.high, false, false));
}

fn finest_midpoint_bounds(address: NodeAddress, side: u32) -> ErrorBounds {
    let texels = vec3u(
        stored_height_of(address, perimeter_vertex(2u * side)),
        stored_height_of(address, midpoint(side)),
        stored_height_of(address, perimeter_vertex(2u * side + 2u)),
    );
    let collapsed = collapsed_axes(address);
    let line = line_bounds(texels, select(collapsed.x, collapsed.y, side % 2u == 1u));
    return with_neighbor_heights(line, address, midpoint(side), vec2i(midpoint(side)) - 1);
}

fn row_of_texels(address: NodeAddress, row: u32) -> vec3u {
    return vec3u(
        stored_height_of(address, vec2u(0u, row)),
        stored_height_of(address, vec2u(1u, row)),
        stored_height_of(address, vec2u(2u, row)),
    );
}

fn finest_center_bounds(address: NodeAddress) -> ErrorBounds {
    let north = row_of_texels(address, 0u);
    let middle = row_of_texels(address, 1u);
    let south = row_of_texels(address, 2u);
    let collapsed = collapsed_axes(address);
    let from_north_west = diagonal_end(address).x == 0u;
    let diagonal = select(vec3u(north.z, middle.y, south.x), vec3u(north.x, middle.y, south.z), from_north_west);
    var bounds = line_bounds(diagonal, any(collapsed));
    bounds = merge_bounds(bounds, line_bounds(north, collapsed.x));
    bounds = merge_bounds(bounds, line_bounds(south, collapsed.x));
    bounds = merge_bounds(bounds, line_bounds(vec3u(north.x, middle.x, south.x), collapsed.y));
    bounds = merge_bounds(bounds, line_bounds(vec3u(north.z, middle.z, south.z), collapsed.y));
    bounds = with_neighbor_heights(bounds, address, CENTER, vec2i(2, 0));
    return with_neighbor_heights(bounds, address, CENTER, vec2i(0, 2));
}

// `finest` is `is_finest(address)`. It is a constant in the passes of a frame, which then have one path.
fn center_bounds(address: NodeAddress, finest: bool) -> ErrorBounds {
    if finest {
        return finest_center_bounds(address);
    }
    return stored_center_bounds(address);
}

fn midpoint_bounds(address: NodeAddress, side: u32, finest: bool) -> ErrorBounds {
    if finest {
        return finest_midpoint_bounds(address, side);
    }
    return stored_midpoint_bounds(address, side);
}

// How far a vertex's bounding box reaches from it, in cells along each axis.
fn bounds_radius(address: NodeAddress, local_vertex: vec2u) -> vec2u {
    return vec2u(select(2u, 3u, all(local_vertex == CENTER)) * half_side(address) - 1u);
}
