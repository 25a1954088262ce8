// Describes a vertex to the error function, and turns its answer into a priority.
// The error shader comes before this, as `user_node_error` and `hq_start_call`.

#import common/helpers
#import common/summary

// The turns that the loops of the error function may still take in this call, and whether any call ran out.
var<private> turns_left: i32;
var<private> ran_out_of_turns: bool;
// What the last call returned.
var<private> last_answer: f32;

// Each loop of an error shader starts with `if hq_out_of_turns() { break; }`.
fn hq_out_of_turns() -> bool {
    turns_left -= 1;
    return turns_left < 0;
}

fn hq_parameter(number: u32) -> f32 {
    return request.parameters[number / 4u][number % 4u];
}

// A sample and a value in the source's units, as a point in the frame that is drawn.
fn point_of(sample: vec2u, value: f32) -> vec3f {
    let on_grid = min(sample, terrain.last);
    let ground = vec2f(vec2u(on_grid.x, terrain.last.y - on_grid.y)) * terrain.cell_size;
    return vec3f(ground, metres_of(value) * request.view.exaggeration);
}

fn describe(place: Place, spot: vec2u, summary: Summary) -> Node {
    let sample = unclamped_sample(place, spot);
    let reach = reach_of(place, spot);
    let first = sample - min(sample, reach);
    let last = sample + reach;
    let size = f32(2u * half_side(place)) * terrain.cell_size;

    var node: Node;
    node.position = point_of(sample, select(value_of(summary.texel), summary.low, is_hole(summary.texel)));
    node.bounds_min = point_of(vec2u(first.x, last.y), summary.low) - request.slack;
    node.bounds_max = point_of(vec2u(last.x, first.y), summary.high) + request.slack;
    node.size = max(size.x, size.y);
    node.level = place.level;
    node.hole_edge = summary.has_holes;
    node.real_error = summary.error * terrain.z_scale;
    node.error = node.real_error * request.view.exaggeration;
    if summary.has_holes {
        let range = (summary.high - summary.low) * terrain.z_scale;
        node.real_error = max(length(size), range);
        node.error = max(length(size), range * request.view.exaggeration);
    }
    return node;
}

// 0 if the function does not ask for the vertex. Otherwise the further its answer is above the
// tolerance, the higher: PRIORITY_OCTAVE steps for each doubling.
//
// The comparisons are of integers, so NaN asks for nothing under any compiler's fast math.
fn priority_of(node: Node) -> u32 {
    hq_start_call();
    turns_left = i32(LOOP_TURNS);
    last_answer = user_node_error(node, request.view);
    let bits = bitcast<i32>(last_answer);
    ran_out_of_turns = ran_out_of_turns || turns_left < 0;

    const INFINITY_BITS = 0x7f800000;
    let steps = (bits - request.floor_bits + (1 << PRIORITY_DROPS) - 1) >> PRIORITY_DROPS;
    return select(0u, u32(clamp(steps, 1, i32(TOP_PRIORITY))), bits > request.threshold_bits && bits <= INFINITY_BITS);
}

fn judge(place: Place, spot: vec2u, summary: Summary) -> u32 {
    return select(0u, priority_of(describe(place, spot, summary)), summary.has_data);
}
