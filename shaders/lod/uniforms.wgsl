// The uniform buffer of selection, which holds everything that the CPU sends to it in a frame.
// `src/gpu/lod/uniforms.rs` fills the buffer.
//
// Injected by `src/gpu/lod/constants.rs`: the constant PARAMETER_VECTORS.

// The members of `View` that every error shader gets. `error_contract.wgsl` describes them.
struct ViewUniforms {
    eye: vec3f,
    tolerance: f32,
    forward: vec3f,
    pixels_per_radian: f32,
    size: vec2f,
    exaggeration: f32,
}

// The values that only some error shaders read. They are uploaded only for those shaders.
struct InputUniforms {
    sun: vec3f,
    time: f32,
    cursor: vec2f,
    // A texel of the finest level of `importance_pyramid` is 2^importance_shift cells wide.
    importance_shift: u32,
}

// The layout of the skyline map, which divides the ground ahead of the eye into sectors and depth slices.
// `occlusion.wgsl` has a diagram.
struct SkylineGrid {
    // The direction of the view on the map, as a unit vector.
    ahead: vec2f,
    // The tangent of the angle from the view's direction at which the outermost sectors end.
    max_tan_azimuth: f32,
    // 1 if the sectors cover the whole picture, so that nothing beyond `max_tan_azimuth` is in view.
    covers_view: u32,
    // The depth of slice 0, in metres.
    first_depth: f32,
    // The number of slices for each doubling of the depth.
    slices_per_octave: f32,
}

struct SelectionUniforms {
    view: ViewUniforms,
    // The matrix from a camera-relative position to (x·w, y·w, w), where x and y are pixels from the viewport's centre,
    // and w is the depth.
    to_screen: mat4x4f,
    // The view frustum's four side planes, one in each row. The product with a camera-relative position inside the
    // frustum has no negative component.
    frustum_planes: mat4x4f,
    // The margin in metres by which bounding boxes are widened, to allow for the rounding of f32.
    bounds_epsilon: vec3f,
    // The smallest ratio of depth to distance from the eye that any point in view has.
    min_depth_per_distance: f32,
    // Two errors, as the bits of an f32. A vertex gets a priority only if its error is above `threshold_bits`, and the
    // logarithmic scale of priorities starts at `floor_bits`.
    threshold_bits: i32,
    floor_bits: i32,
    // The lengths of `nodes` and of the index buffer.
    node_capacity: u32,
    index_capacity: u32,
    max_triangles: u32,
    @align(16) skyline: SkylineGrid,
    // The values of the error shader's parameters.
    parameters: array<vec4f, PARAMETER_VECTORS>,
    inputs: InputUniforms,
}

@group(1) @binding(0) var<uniform> uniforms: SelectionUniforms;
