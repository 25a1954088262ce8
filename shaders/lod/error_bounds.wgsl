// Provides a vertex's *error bounds*: the geometric error and the range of heights of the vertex and of all vertices
// that depend on it. The bounds are read from the node records, except at the finest level, where they are computed
// from the heights. `src/quadtree/coding.rs` and `finest.rs` do the same on the CPU.
//
// Injected by `src/gpu/lod/constants.rs`: the constants BOUND_DROPPED_BITS, ERROR_DROPPED_BITS, HOLES_BIT and
// NO_DATA_WORD.
// Injected by `src/gpu/lod/passes.rs`: the flag HAS_HOLES.

#import lod/tree

const HUGE = 3e38;

// The error bounds of one vertex. All lengths are in the source file's units.
struct ErrorBounds {
    // The vertex's own stored height.
    stored_height: u32,
    // The furthest that any sample can be from the mesh while the vertex is left out.
    error: f32,
    // The bottom and the top of the vertex's bounding box.
    low: f32,
    high: f32,
    // Whether any sample under the vertex's triangles has data, and whether any is a hole.
    has_data: bool,
    has_holes: bool,
}

// Decodes a stored length, which is a small unsigned float. `Coding` in `src/quadtree/coding.rs` documents the bits.
fn decode_length(code: u32, dropped_bits: u32) -> f32 {
    return select(bitcast<f32>((code << dropped_bits) + terrain.length_bias), 0.0, code == 0u);
}

fn decode_bounds(word: u32, stored_height: u32) -> ErrorBounds {
    let value = value_of(stored_height);
    let low = value - decode_length((word >> 16u) & 0xffu, BOUND_DROPPED_BITS);
    let high = value + decode_length(word >> 24u, BOUND_DROPPED_BITS);
    return ErrorBounds(
        stored_height,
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
    return ErrorBounds(bounds.stored_height, error, low, max(bounds.high, other.high), has_data, has_holes);
}

// Returns the bounds of the middle one of three samples in a line. The error is its distance from the straight line
// between the other two.
fn line_bounds(stored: vec3u, is_collapsed: bool) -> ErrorBounds {
    let values = vec3f(value_of(stored.x), value_of(stored.y), value_of(stored.z));
    let holes = vec3(is_hole(stored.x), is_hole(stored.y), is_hole(stored.z));
    let lows = select(values, vec3f(HUGE), holes);
    let highs = select(values, vec3f(-HUGE), holes);
    let error = select(abs(values.y - 0.5 * (values.x + values.z)), 0.0, is_collapsed || any(holes));
    let low = min(lows.x, min(lows.y, lows.z));
    let high = max(highs.x, max(highs.y, highs.z));
    return ErrorBounds(stored.y, error, low, high, !all(holes), any(holes));
}

// Extends the range of heights to the two samples that lie `step` before and after a local vertex.
// `src/quadtree/finest.rs` explains why.
fn with_neighbor_heights(bounds: ErrorBounds, address: NodeAddress, local_vertex: vec2u, step: vec2i) -> ErrorBounds {
    let middle = vec2i(in_page(address, local_vertex));
    let before = stored_height_at(address.slot, middle - step);
    let neighbors = line_bounds(vec3u(before, before, stored_height_at(address.slot, middle + step)), true);
    return merge_bounds(bounds, ErrorBounds(0u, 0.0, neighbors.low, neighbors.high, false, false));
}

fn finest_midpoint_bounds(address: NodeAddress, side: u32) -> ErrorBounds {
    let stored = vec3u(
        stored_height_of(address, perimeter_vertex(2u * side)),
        stored_height_of(address, midpoint(side)),
        stored_height_of(address, perimeter_vertex(2u * side + 2u)),
    );
    let collapsed = collapsed_axes(address);
    let line = line_bounds(stored, select(collapsed.x, collapsed.y, side % 2u == 1u));
    return with_neighbor_heights(line, address, midpoint(side), vec2i(midpoint(side)) - 1);
}

fn stored_row(address: NodeAddress, row: u32) -> vec3u {
    return vec3u(
        stored_height_of(address, vec2u(0u, row)),
        stored_height_of(address, vec2u(1u, row)),
        stored_height_of(address, vec2u(2u, row)),
    );
}

fn finest_center_bounds(address: NodeAddress) -> ErrorBounds {
    let north = stored_row(address, 0u);
    let middle = stored_row(address, 1u);
    let south = stored_row(address, 2u);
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

// Returns the bounds of a node's centre. `finest` must equal `is_finest(address)`. It is a parameter so that a frame's
// passes can pass a constant, which removes the branch.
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

// Returns how far a vertex's bounding box extends from the vertex, in cells along each axis.
fn bounds_radius(address: NodeAddress, local_vertex: vec2u) -> vec2u {
    return vec2u(select(2u, 3u, all(local_vertex == CENTER)) * half_side(address) - 1u);
}
