// The strip's parts: each node's route, and its place in the index buffer.
// `src/quadtree/route` explains the routes, and `pattern.rs` the pattern byte.

#import common/selection

struct Part {
    // The indices and the triangles of the node and all below it. A node that has dropped out, or
    // lies wholly in a hole, has no indices.
    counts: vec2u,
    // The node's entry in `routes`, and where its indices start or NOT_PLACED.
    route_and_offset: vec2u,
}

const NOT_PLACED = 0xffffffffu;

@group(1) @binding(4) var<storage, read_write> parts: array<Part>;
// First, by the key of a shape, its first route and the spots that decide among its routes. Then the routes.
@group(1) @binding(5) var routes: texture_2d<u32>;

fn route_entry(entry: u32) -> vec4u {
    return textureLoad(routes, vec2u(entry % TABLE_WIDTH, entry / TABLE_WIDTH), 0);
}

// The number of a node's own indices.
fn length_of(route: vec4u) -> u32 {
    return (route.w >> 20u) & 31u;
}

fn pattern_of(place: Place) -> u32 {
    return place.pattern_byte & 3u;
}

// Turns a spot of a Down node into that of the node's pattern.
fn orient(place: Place, spot: vec2u) -> vec2u {
    let mirrored = select(spot, spot.yx, (pattern_of(place) & 1u) != 0u);
    return select(mirrored, 2u - mirrored, (pattern_of(place) & 2u) != 0u);
}

// The quadrants in the order of the Hilbert curve.
fn quadrants_along_curve(place: Place) -> vec4u {
    return (vec4u(QUADRANT_ORDERS >> (8u * pattern_of(place))) >> (2u * ALL_FOUR)) & vec4u(3u);
}

fn indices_of(node: u32) -> u32 {
    return parts[node].counts.x;
}

fn sum(values: vec4u) -> u32 {
    return values.x + values.y + values.z + values.w;
}
