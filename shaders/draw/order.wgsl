// The strip's triangles in their order, read from the index buffer that the GPU wrote.

#import draw/vertex

@group(1) @binding(10) var<storage> strip: array<u32>;
// The first of the draw's arguments.
@group(1) @binding(11) var<storage> strip_length: u32;

// Between two real triangles, a strip has no more degenerate ones than this.
const MAX_GAP = 24;

struct Triangle {
    columns: vec3i,
    rows: vec3i,
}

// Beyond its ends, the strip repeats them.
fn sample_at(position: i32) -> vec2i {
    return vec2i(strip_vertex(strip[clamp(position, 0, i32(strip_length) - 1)]).sample);
}

fn triangle_at(position: i32) -> Triangle {
    let a = sample_at(position);
    let b = sample_at(position + 1);
    let c = sample_at(position + 2);
    return Triangle(vec3i(a.x, b.x, c.x), vec3i(a.y, b.y, c.y));
}

fn has_area(triangle: Triangle) -> bool {
    let east = vec2f(triangle.columns.yz - triangle.columns.x);
    let south = vec2f(triangle.rows.yz - triangle.rows.x);
    return east.x * south.y != east.y * south.x;
}

struct Neighbor {
    // Off the grid, if there is none.
    triangle: Triangle,
    position: i32,
}

// The nearest real triangle after (1) or before (-1) `own`, which starts at `position`.
fn next_real(own: Triangle, position: i32, direction: i32) -> Neighbor {
    var other = own;
    for (var gap = 1; gap <= MAX_GAP; gap += 1) {
        let added = sample_at(position + 1 + direction * (gap + 1));
        if direction > 0 {
            other = Triangle(vec3i(other.columns.yz, added.x), vec3i(other.rows.yz, added.y));
        } else {
            other = Triangle(vec3i(added.x, other.columns.xy), vec3i(added.y, other.rows.xy));
        }
        if has_area(other) {
            return Neighbor(other, position + direction * gap);
        }
    }
    return Neighbor(Triangle(vec3i(-1), vec3i(-1)), -1);
}

// Which corners of `own` are corners of `other` too.
fn shared_corners(own: Triangle, other: Triangle) -> vec3<bool> {
    return ((own.columns == other.columns) & (own.rows == other.rows))
        | ((own.columns == other.columns.yzx) & (own.rows == other.rows.yzx))
        | ((own.columns == other.columns.zxy) & (own.rows == other.rows.zxy));
}

// From red at the start of the strip, through the spectrum, to violet at its end.
fn curve_color(progress: f32) -> vec3f {
    let hue = saturate(abs(fract(0.8 * progress + vec3f(0.0, 2.0, 1.0) / 3.0) * 6.0 - 3.0) - 1.0);
    let pastel = mix(vec3f(0.36), vec3f(1.0), hue);
    return pastel * pastel;
}
