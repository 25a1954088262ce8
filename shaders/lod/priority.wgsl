// Calls the error shader for a vertex, and converts its result to an integer priority. Selection sees nothing of the
// error shader but these priorities.
//
// The error shader is appended to this source, where it defines `user_node_error` and `hq_start_call`. See
// `src/wgsl/rewrite.rs`.
//
// Injected by `src/gpu/lod/constants.rs`: the constants MAX_LOOP_ITERATIONS, PRIORITY_DROPPED_BITS and TOP_PRIORITY.
// Injected by `src/wgsl/inputs.rs`: the flags EXTRA_INPUTS and EXTRA_MEMBERS.

#import lod/error_helpers
#import lod/error_bounds
#if EXTRA_INPUTS
#import lod/error_inputs
#endif

// The number of loop iterations that the error shader has left in the current call.
var<private> iterations_left: i32;
// Whether any call of the error shader in this thread has run out of iterations.
var<private> hit_loop_limit: bool;
// The result of the most recent call of the error shader, which `audit.wgsl` checks for NaN.
var<private> last_error: f32;

// Counts one loop iteration, and returns whether the limit is exceeded. Every loop of an error shader is rewritten to
// start with `if hq_loop_limit_reached() { break; }`, so that no loop can hang the device.
fn hq_loop_limit_reached() -> bool {
    iterations_left -= 1;
    return iterations_left < 0;
}

fn hq_parameter(number: u32) -> f32 {
    return uniforms.parameters[number / 4u][number % 4u];
}

// Returns the world position of a sample whose height is `value`, in the source file's units. The position is in metres
// as drawn, so z is exaggerated.
fn world_position(sample: vec2u, value: f32) -> vec3f {
    let on_grid = min(sample, terrain.last);
    let ground = vec2f(vec2u(on_grid.x, terrain.last.y - on_grid.y)) * terrain.cell_size;
    return vec3f(ground, meters_of(value) * uniforms.view.exaggeration);
}

// Builds the error shader's `Node` argument for a vertex, with its position, its error and its bounding box.
fn describe_vertex(address: NodeAddress, local_vertex: vec2u, bounds: ErrorBounds) -> Node {
    let sample = unclamped_sample(address, local_vertex);
    let radius = bounds_radius(address, local_vertex);
    let first = sample - min(sample, radius);
    let last = sample + radius;
    let size = f32(2u * half_side(address)) * terrain.cell_size;

    var node: Node;
    node.position = world_position(sample, select(value_of(bounds.stored_height), bounds.low, is_hole(bounds.stored_height)));
    node.bounds_min = world_position(vec2u(first.x, last.y), bounds.low) - uniforms.bounds_epsilon;
    node.bounds_max = world_position(vec2u(last.x, first.y), bounds.high) + uniforms.bounds_epsilon;
    node.size = max(size.x, size.y);
    node.level = address.level;
    node.hole_edge = bounds.has_holes;
    node.real_error = bounds.error * terrain.z_scale;
    node.error = node.real_error * uniforms.view.exaggeration;
    if bounds.has_holes {
        let range = (bounds.high - bounds.low) * terrain.z_scale;
        node.real_error = max(length(size), range);
        node.error = max(length(size), range * uniforms.view.exaggeration);
    }
#if EXTRA_MEMBERS
    node.normal = vertex_normal(address, local_vertex);
#endif
    return node;
}

// Builds the error shader's `View` argument.
fn describe_view() -> View {
    var view: View;
    view.eye = uniforms.view.eye;
    view.tolerance = uniforms.view.tolerance;
    view.forward = uniforms.view.forward;
    view.pixels_per_radian = uniforms.view.pixels_per_radian;
    view.size = uniforms.view.size;
    view.exaggeration = uniforms.view.exaggeration;
#if EXTRA_MEMBERS
    view.time = uniforms.inputs.time;
    view.sun = uniforms.inputs.sun;
    view.extent = vec2f(terrain.last) * terrain.cell_size;
    view.cursor = uniforms.inputs.cursor;
#endif
    return view;
}

// Calls the error shader, and returns its result as a priority. The priority is 0 if the result is within the tolerance
// (with geomorphing, within about 0.7 of it). Above that, the priority rises with the logarithm of the result, by 1,024
// per doubling, up to TOP_PRIORITY.
//
// The comparisons are made on integers, so that NaN gets priority 0 even under a compiler's fast math.
fn evaluate_priority(node: Node) -> u32 {
    hq_start_call();
    iterations_left = i32(MAX_LOOP_ITERATIONS);
    last_error = user_node_error(node, describe_view());
    let bits = bitcast<i32>(last_error);
    hit_loop_limit = hit_loop_limit || iterations_left < 0;

    const INFINITY_BITS = 0x7f800000;
    let unclamped = (bits - uniforms.floor_bits + (1 << PRIORITY_DROPPED_BITS) - 1) >> PRIORITY_DROPPED_BITS;
    let is_above_tolerance = bits > uniforms.threshold_bits && bits <= INFINITY_BITS;
    return select(0u, u32(clamp(unclamped, 1, i32(TOP_PRIORITY))), is_above_tolerance);
}

// Returns the priority of a vertex before the restriction rule is applied. A vertex with no data under it gets 0.
fn evaluate_vertex(address: NodeAddress, local_vertex: vec2u, bounds: ErrorBounds) -> u32 {
    return select(0u, evaluate_priority(describe_vertex(address, local_vertex, bounds)), bounds.has_data);
}
