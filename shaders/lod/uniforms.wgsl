// All that the CPU writes for a frame's selection. `src/gpu/lod/uniforms.rs` fills it in.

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

// The sectors and slices on which the skyline is mapped. `occlusion.wgsl` has a picture.
struct SkylineGrid {
    // The direction of the view on the map, as a unit vector.
    ahead: vec2f,
    // The tangent of the azimuth, from the view's direction, at which the outermost sectors end.
    max_tan_azimuth: f32,
    // 1 if nothing beyond that azimuth is in the picture.
    covers_view: u32,
    // The depth of slice 0, in metres.
    first_depth: f32,
    // The slices in each doubling of the depth.
    slices_per_octave: f32,
}

struct SelectionUniforms {
    view: ViewUniforms,
    // Camera-relative position to (x·w, y·w, w), with x and y in pixels from the viewport's centre, and w the depth.
    to_screen: mat4x4f,
    // A row for each of the view frustum's four side planes. A camera-relative position inside gives no value below 0.
    frustum_planes: mat4x4f,
    // Metres by which bounding boxes are widened, against the rounding of f32.
    bounds_epsilon: vec3f,
    // No point in view has less depth than this times its distance.
    min_depth_per_distance: f32,
    // The bits of the f32 error above which a vertex gets a priority, and of the error that priority 0 stands for.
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
