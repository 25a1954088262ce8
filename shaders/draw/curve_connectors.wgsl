// Draws the Hilbert curve between successive triangles that do not touch, as a thin line from centroid to centroid.
//
// The draw is a line strip with one vertex for each position of the triangle strip. That vertex lies at the centroid of
// the most recent triangle that is not degenerate. Lines between triangles that touch are discarded, because
// `ground_pulled.wgsl` draws the curve there.

#import draw/output
#import draw/strip_triangles
#import draw/uniforms

struct Varyings {
    @builtin(position) clip: vec4f,
    // How far along the strip the line that starts at this vertex is, from 0 to 1. It is -1 if the line is to be
    // discarded.
    @location(0) @interpolate(flat) progress: f32,
}

fn pull_point(position: i32) -> vec3f {
    return point_of(pull_vertex(position));
}

@vertex
fn vertex(@builtin(vertex_index) position: u32) -> Varyings {
    let next = triangle_at(i32(position) + 1);
    let latest = strip_neighbor(next, i32(position) + 1, -1);
    let is_connector = has_area(next) && latest.position >= 0 && !any(shared_corners(next, latest.triangle));
    let first = latest.position;
    let center = (pull_point(first) + pull_point(first + 1) + pull_point(first + 2)) / 3.0;
    // Move the vertex towards the eye by the width of some pixels, so that the ground between the two triangles does
    // not hide the line.
    let bias = 24.0 * pixel_size_at(center);
    let point = center - view_ray_to(center) * min(bias, 0.5 * length(center));
    return Varyings(camera.to_clip * vec4f(point, 1.0), select(-1.0, f32(position) / f32(strip_length), is_connector));
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    if in.progress < 0.0 {
        discard;
    }
    return encode_output(curve_color(in.progress));
}
