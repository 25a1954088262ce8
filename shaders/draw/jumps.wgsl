// Draws the curve where the strip goes on in a triangle that does not touch the last: as a thin line from
// middle to middle. Each position of the strip is a vertex at the latest real triangle, and the lines
// between all others are dropped.

#import draw/order
#import draw/paint

struct Varyings {
    @builtin(position) clip: vec4f,
    // How far along the strip the line that starts at the vertex is, or -1 if it is no jump.
    @location(0) @interpolate(flat) progress: f32,
}

fn point_of(position: i32) -> vec3f {
    return from_eye(strip_vertex(strip[clamp(position, 0, i32(strip_length) - 1)]));
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Varyings {
    let next = triangle_at(i32(index) + 1);
    let latest = next_real(next, i32(index) + 1, -1);
    let is_jump = has_area(next) && latest.position >= 0 && !any(shared_corners(next, latest.triangle));
    let middle = (point_of(latest.position) + point_of(latest.position + 1) + point_of(latest.position + 2)) / 3.0;
    // It moves some pixels towards the eye, to clear the ground between the two.
    let lift = 24.0 * paint.pixel_size * abs((eye.to_clip * vec4f(middle, 1.0)).w);
    let point = middle - ray_to(middle) * min(lift, 0.5 * length(middle));
    return Varyings(eye.to_clip * vec4f(point, 1.0), select(-1.0, f32(index) / f32(strip_length), is_jump));
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    if in.progress < 0.0 {
        discard;
    }
    return output(curve_color(in.progress));
}
