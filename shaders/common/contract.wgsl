// What an error shader is given. Lengths are metres as drawn, so heights are exaggerated.

struct Node {
    // The vertex being judged.
    position: vec3f,
    // The most that the surface can be off without it.
    error: f32,
    // A box around the vertex, all that depends on it, and the triangles that they bend.
    bounds_min: vec3f,
    bounds_max: vec3f,
    // The side of its node.
    size: f32,
    // The depth of its node. The root is 0.
    level: u32,
    // `error` without the exaggeration.
    real_error: f32,
    // Whether data meets nodata under it. `error` is then at least the node's diagonal.
    hole_edge: bool,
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
}
