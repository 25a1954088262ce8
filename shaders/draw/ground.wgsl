// Draws the strip by its indices.

#import draw/shade

struct Varyings {
    @builtin(position) clip: vec4f,
    @location(0) @interpolate(perspective, centroid) point: vec3f,
    @location(1) centre: vec3f,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Varyings {
    let point = from_eye(strip_vertex(index));
    return Varyings(eye.to_clip * vec4f(point, 1.0), point, point);
}

@fragment
fn fragment(in: Varyings, @builtin(front_facing) is_top: bool) -> @location(0) vec4f {
    let here = fragment_of(in.point, in.centre, is_top);
    let color = shade(here, vec4f(0.0));
    if WATER {
        if is_flooded(here) {
            discard;
        }
    }
    return output(color);
}
