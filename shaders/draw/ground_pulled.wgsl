// Draws the ground with vertex pulling: the draw is not indexed, and the vertex shader reads the index buffer itself.
// Each pixel therefore knows its triangle's edges, its level in the quadtree, and where the Hilbert curve enters and
// leaves it.
//
// The fragment shader draws the wireframe and the curve from barycentric coordinates. That needs no optional feature of
// the device, and causes no z-fighting with the ground.
//
// Injected by `src/gpu/draw/shaders.rs`: the flags BY_LEVEL, CURVE, WATER and WIREFRAME.

#import draw/forward
#import draw/strip_triangles

struct Varyings {
    @builtin(position) clip: vec4f,
    // `point`, `clip_xyw` and `above_water` have the same meaning as in `ground.wgsl`.
    @location(0) @interpolate(perspective, centroid) point: vec4f,
    @location(1) clip_xyw: vec3f,
    @location(2) @interpolate(perspective, centroid) above_water: f32,
    // Two of the three barycentric coordinates. The vertex at position p of the strip is corner p % 3 of all its
    // triangles.
    @location(3) barycentrics: vec2f,
    // The remaining fields describe the triangle that starts at this vertex, because a flat varying comes from a
    // triangle's first vertex. `curve_entry` and `curve_exit` are the barycentric coordinates at which the curve enters
    // and leaves the triangle.
    @location(4) @interpolate(flat) curve_entry: vec2f,
    @location(5) @interpolate(flat) curve_exit: vec2f,
    // The quadtree level of the triangle's node.
    @location(6) @interpolate(flat) level: f32,
    // How far along the strip the triangle is, from 0 to 1.
    @location(7) @interpolate(flat) progress: f32,
}

fn corner_barycentrics(position: i32) -> vec2f {
    return vec2f(vec2(position % 3) == vec2(0, 1));
}

// Returns the barycentric coordinates at which the curve crosses into the next (`direction` 1) or the previous (-1)
// triangle. The crossing is the middle of their shared edge, or their shared corner. If the two triangles do not touch,
// it is this triangle's centroid, from which `curve_connectors.wgsl` continues the line.
fn curve_crossing(triangle: Triangle, position: i32, direction: i32) -> vec2f {
    var weights = vec3f(shared_corners(triangle, strip_neighbor(triangle, position, direction).triangle));
    weights += f32(all(weights == vec3f(0.0)));
    let corners = mat3x2f(
        corner_barycentrics(position),
        corner_barycentrics(position + 1),
        corner_barycentrics(position + 2),
    );
    return corners * weights / dot(weights, vec3f(1.0));
}

// Returns the quadtree level of a triangle's node. One corner of every triangle is its node's centre, whose coordinates
// are odd multiples of half the node's side. The lowest set bit among all the coordinates therefore determines the
// level. Coordinates that are clamped to the border are ignored.
fn level_of(triangle: Triangle) -> f32 {
    let columns = select(vec3u(triangle.columns), vec3u(0u), vec3u(triangle.columns) == vec3u(terrain.last.x));
    let rows = select(vec3u(triangle.rows), vec3u(0u), vec3u(triangle.rows) == vec3u(terrain.last.y));
    let bits = columns | rows;
    return f32(terrain.levels - 1u - firstTrailingBit(bits.x | bits.y | bits.z | (1u << (terrain.levels - 1u))));
}

// The draw is not indexed, so `vertex_index` is the position in the strip.
@vertex
fn vertex(@builtin(vertex_index) vertex_index: u32) -> Varyings {
    let vertex = fetch_vertex(strip[vertex_index]);
    let point = point_of(vertex);
    let position = i32(vertex_index);
    var out: Varyings;
    out.clip = camera.to_clip * vec4f(point, 1.0);
    out.point = vec4f(point, 1.0);
    out.clip_xyw = out.clip.xyw;
    out.above_water = height_above_water(vertex);
    out.barycentrics = corner_barycentrics(position);
    if BY_LEVEL || CURVE {
        let triangle = triangle_at(position);
        out.level = level_of(triangle);
        out.progress = f32(vertex_index) / f32(strip_length);
        if CURVE && has_area(triangle) {
            out.curve_entry = curve_crossing(triangle, position, -1);
            out.curve_exit = curve_crossing(triangle, position, 1);
        }
    }
    return out;
}

// Returns the distance in pixels from the fragment to the Hilbert curve. Inside a triangle, the curve is a quadratic
// Bézier curve from the entry to the exit, with the centroid as its control point, and is approximated by four
// segments. `ddx` and `ddy` are the screen-space derivatives of the barycentrics.
fn distance_to_curve(in: Varyings, ddx: vec2f, ddy: vec2f) -> f32 {
    let area = ddx.x * ddy.y - ddx.y * ddy.x;
    let to_pixels = mat2x2f(ddy.y, -ddx.y, -ddy.x, ddx.x) * (1.0 / select(area, 1e-30, area == 0.0));
    let start = to_pixels * (in.curve_entry - in.barycentrics);
    let control = to_pixels * (1.0 / 3.0 - in.barycentrics);
    let end = to_pixels * (in.curve_exit - in.barycentrics);
    let halfway = 0.25 * (start + end) + 0.5 * control;
    let early = 0.5625 * start + 0.375 * control + 0.0625 * end;
    let late = 0.0625 * start + 0.375 * control + 0.5625 * end;
    let first_half = min(distance_to_segment(start, early), distance_to_segment(early, halfway));
    return min(first_half, min(distance_to_segment(halfway, late), distance_to_segment(late, end)));
}

@fragment
fn fragment(in: Varyings, @builtin(front_facing) is_top: bool) -> @location(0) vec4f {
    let pixel = fragment_at(in.point.xyz / in.point.w, in.clip_xyw, is_top, false);
    var color = shade(pixel, select(vec4f(0.0), vec4f(ramp_color(in.level), 1.0), BY_LEVEL));

    let barycentrics = vec3f(in.barycentrics, 1.0 - in.barycentrics.x - in.barycentrics.y);
    let ddx = dpdx(barycentrics);
    let ddy = dpdy(barycentrics);
    // Find the triangle's three altitudes in pixels, so that lines can be fainter or thinner in small triangles.
    let altitudes = inverseSqrt(max(ddx * ddx + ddy * ddy, vec3f(1e-30)));
    let size = min(altitudes.x, min(altitudes.y, altitudes.z));
    if WIREFRAME {
        let to_edges = barycentrics * altitudes;
        let coverage = line_coverage(abs(min(to_edges.x, min(to_edges.y, to_edges.z))), uniforms.line_scale);
        let opacity = clamp(0.35 + 0.08 * size, 0.0, select(0.92, 0.7, CURVE));
        color = mix(color, vec3f(0.004, 0.005, 0.008), coverage * opacity);
    }
    if CURVE {
        let distance = distance_to_curve(in, ddx.xy, ddy.xy);
        let width = clamp(0.2 * size, 0.5, 2.4 * max(uniforms.line_scale, 0.25));
        color *= 0.4 - 0.3 * line_coverage(distance, 2.2 * width);
        color = mix(color, curve_color(in.progress), line_coverage(distance, width));
    }
    if WATER {
        if is_hidden_by_water(pixel.point, in.above_water) {
            discard;
        }
    }
    return encode_output(color);
}
