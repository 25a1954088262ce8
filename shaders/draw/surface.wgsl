// The contract of a material: what it is given. Lengths are metres as drawn, so heights are exaggerated.

struct Surface {
    // East, north and up from the south-west sample.
    position: vec3f,
    // The camera-relative position, which stays precise far from the origin.
    from_eye: vec3f,
    // A unit vector, from the heights and not from the mesh.
    normal: vec3f,
    // From (0, 0) in the north-west to (1, 1) in the south-east, for an image that covers the terrain.
    uv: vec2f,
    // Real metres, from the heights and not from the mesh.
    height: f32,
    // From 0 in a cast shadow to 1. Without shadows it is 1.
    sunlight: f32,
    // The albedo that the look's colouring gives, and the look's light on it. Both are linear.
    color: vec3f,
    light: vec3f,
}
