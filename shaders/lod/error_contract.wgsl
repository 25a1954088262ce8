// What an error shader is given. Lengths are metres as drawn, so heights are exaggerated.
// Flags: EXTRA_MEMBERS, which `src/wgsl/inputs.rs` explains.

// One candidate vertex of a node: its centre, or an edge midpoint.
struct Node {
    // The vertex that may be added to the mesh.
    position: vec3f,
    // Its geometric error: the most that the surface can be off without it.
    error: f32,
    // A bounding box of the vertex, all vertices that depend on it, and the triangles that they move.
    bounds_min: vec3f,
    bounds_max: vec3f,
    // The side of its node.
    size: f32,
    // The depth of its node in the quadtree. The root is 0.
    level: u32,
    // `error` without the exaggeration.
    real_error: f32,
    // Whether data meets nodata under it. `error` is then at least the node's diagonal.
    hole_edge: bool,
#if EXTRA_MEMBERS
    // The ground's unit normal at the vertex, from the samples that are half the node's side away.
    normal: vec3f,
#endif
}

struct View {
    eye: vec3f,
    tolerance: f32,
    // A unit vector.
    forward: vec3f,
    // At the centre of the picture.
    pixels_per_radian: f32,
    // The picture's width and height, in pixels.
    size: vec2f,
    exaggeration: f32,
#if EXTRA_MEMBERS
    // Seconds.
    time: f32,
    // A unit vector towards the sun.
    sun: vec3f,
    // The terrain's size, east and north.
    extent: vec2f,
    // Pixels from the picture's top left corner.
    cursor: vec2f,
#endif
}
