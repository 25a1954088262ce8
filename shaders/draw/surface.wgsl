// Defines `Surface`, the input of a material. Positions are in metres as drawn, so their heights are exaggerated.

struct Surface {
    // The position in metres east, north and up from the south-west sample.
    position: vec3f,
    // The camera-relative position, which stays precise far from the origin.
    from_eye: vec3f,
    // The unit normal, computed from the heights and not from the mesh.
    normal: vec3f,
    // The texture coordinates for an image that covers the terrain, from (0, 0) in the north-west to (1, 1) in the
    // south-east.
    uv: vec2f,
    // The height in real metres, computed from the heights and not from the mesh.
    height: f32,
    // The visible share of the sun, from 0 in a cast shadow to 1. It is always 1 if shadows are off.
    sunlight: f32,
    // `color` is the albedo from the look's colouring, and `light` is the look's light on the ground. Both are linear.
    color: vec3f,
    light: vec3f,
}
