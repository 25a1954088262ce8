// The two structs that an error shader receives. All lengths are in metres as drawn, so heights are exaggerated.
//
// Injected by `src/wgsl/inputs.rs`: the flag EXTRA_MEMBERS.

// A vertex that may be added to the mesh. It is the centre of a quadtree node, or the midpoint of one of its edges.
struct Node {
    // The position of the vertex.
    position: vec3f,
    // The vertex's geometric error, which is the most that the surface can be off without the vertex.
    error: f32,
    // A bounding box around the vertex, all vertices that depend on it, and the triangles that they move.
    bounds_min: vec3f,
    bounds_max: vec3f,
    // The length of a side of the vertex's node.
    size: f32,
    // The depth of the vertex's node in the quadtree. The root is level 0.
    level: u32,
    // The geometric error in real metres, without the exaggeration.
    real_error: f32,
    // Whether the edge of a hole runs under the vertex's triangles. `error` is then at least the node's diagonal.
    hole_edge: bool,
#if EXTRA_MEMBERS
    // The ground's unit normal at the vertex, computed from the samples that are half the node's side away.
    normal: vec3f,
#endif
}

// The camera and the settings of the frame.
struct View {
    eye: vec3f,
    tolerance: f32,
    // The direction of the view, as a unit vector.
    forward: vec3f,
    // The number of pixels that an angle of one radian spans at the centre of the picture.
    pixels_per_radian: f32,
    // The picture's width and height, in pixels.
    size: vec2f,
    exaggeration: f32,
#if EXTRA_MEMBERS
    // The time in seconds.
    time: f32,
    // A unit vector towards the sun.
    sun: vec3f,
    // The terrain's size in metres, east and north.
    extent: vec2f,
    // The cursor's position, in pixels from the picture's top left corner.
    cursor: vec2f,
#endif
}
