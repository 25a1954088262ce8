// What a frame asks of selection: all that the CPU writes for it.

#import constants
#import common/contract

// The ground whose horizon is mapped. See `common/occlusion.wgsl`.
struct Fan {
    // The direction of the view, made level.
    ahead: vec2f,
    widest_bearing: f32,
    // 1 if nothing beyond that bearing is in the picture.
    covers_view: u32,
    // The depth of ring 0, in metres.
    first_depth: f32,
    rings_per_octave: f32,
}

struct Request {
    view: View,
    // From a point less the eye, to its pixel from the picture's centre times its depth, and its depth.
    to_screen: mat4x4f,
    // From a point less the eye, to how far it is inside each of the frustum's four sides.
    to_sides: mat4x4f,
    // Metres by which bounds are widened, against the rounding of f32.
    slack: vec3f,
    // No point in view has less depth than this times its distance.
    least_depth_per_distance: f32,
    // The bits of the f32 error above which a vertex is asked for, and of that of priority 0.
    threshold_bits: i32,
    floor_bits: i32,
    node_capacity: u32,
    index_capacity: u32,
    max_triangles: u32,
    @align(16) fan: Fan,
    // The values of the error shader's parameters.
    parameters: array<vec4f, PARAMETER_VECTORS>,
}

@group(1) @binding(0) var<uniform> request: Request;
