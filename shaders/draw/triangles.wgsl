// Draws the strip by position rather than by index, so that a pixel knows its triangle: its edges, its
// level, and where the curve enters and leaves it. Lines are painted in the ground's own pixels, so they
// need no feature of the device and never fight with it for depth.
// Flags: BY_LEVEL, CURVE, WIREFRAME.

#import draw/order
#import draw/shade

struct Varyings {
    @builtin(position) clip: vec4f,
    // With a w of 1. Mesa 22 corrects a centroid for perspective at the wrong place, which dividing undoes.
    @location(0) @interpolate(perspective, centroid) point: vec4f,
    @location(1) center: vec3f,
    @location(2) @interpolate(perspective, centroid) above_water: f32,
    // Two of the barycentric coordinates. Position p of the strip is corner p % 3 of all its triangles.
    @location(3) weights: vec2f,
    // These are of the triangle that starts at the vertex. The weights of the curve's two ends:
    @location(4) @interpolate(flat) ends: vec4f,
    // Its level, and how far along the strip it is, from 0 to 1.
    @location(5) @interpolate(flat) place: vec2f,
}

fn corner_weights(position: i32) -> vec2f {
    return vec2f(vec2(position % 3) == vec2(0, 1));
}

// The middle of what a triangle shares with the next real one, forward (1) or back (-1): an edge or a
// corner. If they do not touch, it is the triangle's own middle, and `jumps.wgsl` draws the way on.
fn meeting_point(own: Triangle, position: i32, direction: i32) -> vec2f {
    var shares = vec3f(shared_corners(own, next_real(own, position, direction).triangle));
    shares += f32(all(shares == vec3f(0.0)));
    let corners = mat3x2f(corner_weights(position), corner_weights(position + 1), corner_weights(position + 2));
    return corners * shares / dot(shares, vec3f(1.0));
}

// Every triangle has its node's centre for a corner, which is an odd number of half-sides from the
// origin. A coordinate that is clamped to the border tells nothing.
fn level_of(triangle: Triangle) -> f32 {
    let columns = select(vec3u(triangle.columns), vec3u(0u), vec3u(triangle.columns) == vec3u(terrain.last.x));
    let rows = select(vec3u(triangle.rows), vec3u(0u), vec3u(triangle.rows) == vec3u(terrain.last.y));
    let bits = columns | rows;
    return f32(terrain.levels - 1u - firstTrailingBit(bits.x | bits.y | bits.z | (1u << (terrain.levels - 1u))));
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Varyings {
    let vertex = strip_vertex(strip[index]);
    let point = from_eye(vertex);
    let position = i32(index);
    var out = Varyings(eye.to_clip * vec4f(point, 1.0), vec4f(point, 1.0), point, above_water(vertex), corner_weights(position), vec4f(0.0), vec2f(0.0));
    if BY_LEVEL || CURVE {
        let own = triangle_at(position);
        out.place = vec2f(level_of(own), f32(index) / f32(strip_length));
        if CURVE && has_area(own) {
            out.ends = vec4f(meeting_point(own, position, -1), meeting_point(own, position, 1));
        }
    }
    return out;
}

fn distance_to_segment(start: vec2f, end: vec2f) -> f32 {
    let along = end - start;
    return length(start + along * saturate(-dot(start, along) / max(dot(along, along), 1e-12)));
}

// In pixels. The curve bends from one end to the other about the triangle's middle.
fn distance_to_curve(in: Varyings, across: vec2f, down: vec2f) -> f32 {
    let area = across.x * down.y - across.y * down.x;
    let to_pixels = mat2x2f(down.y, -across.y, -down.x, across.x) * (1.0 / select(area, 1e-30, area == 0.0));
    let start = to_pixels * (in.ends.xy - in.weights);
    let middle = to_pixels * (1.0 / 3.0 - in.weights);
    let end = to_pixels * (in.ends.zw - in.weights);
    let halfway = 0.25 * (start + end) + 0.5 * middle;
    let early = 0.5625 * start + 0.375 * middle + 0.0625 * end;
    let late = 0.0625 * start + 0.375 * middle + 0.5625 * end;
    let first_half = min(distance_to_segment(start, early), distance_to_segment(early, halfway));
    return min(first_half, min(distance_to_segment(halfway, late), distance_to_segment(late, end)));
}

@fragment
fn fragment(in: Varyings, @builtin(front_facing) is_top: bool) -> @location(0) vec4f {
    let here = fragment_of(in.point.xyz / in.point.w, in.center, is_top);
    var color = shade(here, select(vec4f(0.0), vec4f(ramp_color(in.place.x), 1.0), BY_LEVEL));

    let weights = vec3f(in.weights, 1.0 - in.weights.x - in.weights.y);
    let across = dpdx(weights);
    let down = dpdy(weights);
    // The triangle's heights over its three sides, in pixels. Lines get thinner in small triangles.
    let heights = inverseSqrt(max(across * across + down * down, vec3f(1e-30)));
    let size = min(heights.x, min(heights.y, heights.z));
    if WIREFRAME {
        let to_sides = weights * heights;
        let ink = line_coverage(abs(min(to_sides.x, min(to_sides.y, to_sides.z))), 1.0);
        color = mix(color, vec3f(0.004, 0.005, 0.008), ink * clamp(0.35 + 0.08 * size, 0.0, select(0.92, 0.7, CURVE)));
    }
    if CURVE {
        let distance = distance_to_curve(in, across.xy, down.xy);
        let width = clamp(0.2 * size, 0.5, 2.4);
        color *= 0.4 - 0.3 * line_coverage(distance, 2.2 * width);
        color = mix(color, curve_color(in.place.y), line_coverage(distance, width));
    }
    if WATER {
        if is_flooded(here, in.above_water) {
            discard;
        }
    }
    return output(color);
}
