// Reads the strip's triangles from the index buffer, for shaders that use vertex pulling.
//
// A *position* is the number of an entry in the index buffer. The triangle at position p is made of the entries p, p +
// 1 and p + 2.

#import draw/vertex

@group(1) @binding(10) var<storage> strip: array<u32>;
// The number of indices in the strip, which is the first word of the indirect draw's arguments.
@group(1) @binding(11) var<storage> strip_length: u32;

// The largest number of consecutive degenerate triangles in the strip.
const MAX_DEGENERATE_RUN = 24;

// A triangle of the strip, as the grid columns and rows of its three corners.
struct Triangle {
    columns: vec3i,
    rows: vec3i,
}

// Returns the vertex at a position of the strip. Positions beyond the strip's ends are clamped.
fn pull_vertex(position: i32) -> StripVertex {
    return fetch_vertex(strip[clamp(position, 0, i32(strip_length) - 1)]);
}

fn triangle_at(position: i32) -> Triangle {
    let a = vec2i(pull_vertex(position).sample);
    let b = vec2i(pull_vertex(position + 1).sample);
    let c = vec2i(pull_vertex(position + 2).sample);
    return Triangle(vec3i(a.x, b.x, c.x), vec3i(a.y, b.y, c.y));
}

// Returns whether a triangle has an area, which means that it is not degenerate.
fn has_area(triangle: Triangle) -> bool {
    let east = vec2f(triangle.columns.yz - triangle.columns.x);
    let south = vec2f(triangle.rows.yz - triangle.rows.x);
    return east.x * south.y != east.y * south.x;
}

struct StripNeighbor {
    // The neighbouring triangle and its position. If there is no neighbour, the triangle is off the grid and the
    // position is -1.
    triangle: Triangle,
    position: i32,
}

// Returns the nearest triangle that is not degenerate, after (`direction` 1) or before (-1) the `triangle` at
// `position`.
fn strip_neighbor(triangle: Triangle, position: i32, direction: i32) -> StripNeighbor {
    var other = triangle;
    for (var gap = 1; gap <= MAX_DEGENERATE_RUN; gap += 1) {
        let added = vec2i(pull_vertex(position + 1 + direction * (gap + 1)).sample);
        if direction > 0 {
            other = Triangle(vec3i(other.columns.yz, added.x), vec3i(other.rows.yz, added.y));
        } else {
            other = Triangle(vec3i(added.x, other.columns.xy), vec3i(added.y, other.rows.xy));
        }
        if has_area(other) {
            return StripNeighbor(other, position + direction * gap);
        }
    }
    return StripNeighbor(Triangle(vec3i(-1), vec3i(-1)), -1);
}

// Returns which corners of `triangle` are also corners of `other`.
fn shared_corners(triangle: Triangle, other: Triangle) -> vec3<bool> {
    return ((triangle.columns == other.columns) & (triangle.rows == other.rows))
        | ((triangle.columns == other.columns.yzx) & (triangle.rows == other.rows.yzx))
        | ((triangle.columns == other.columns.zxy) & (triangle.rows == other.rows.zxy));
}

// Returns the colour of the Hilbert curve, which runs through the spectrum from red at the start of the strip
// (`progress` 0) to violet at its end (1).
fn curve_color(progress: f32) -> vec3f {
    let hue = saturate(abs(fract(0.8 * progress + vec3f(0.0, 2.0, 1.0) / 3.0) * 6.0 - 3.0) - 1.0);
    let pastel = mix(vec3f(0.36), vec3f(1.0), hue);
    return pastel * pastel;
}
