// Draws the strip by its indices.

#import draw/shade

struct Varyings {
    @builtin(position) clip: vec4f,
    // With a w of 1. Mesa 22 corrects a centroid for perspective at the wrong place, which dividing undoes.
    @location(0) @interpolate(perspective, centroid) point: vec4f,
    @location(1) center: vec3f,
    @location(2) @interpolate(perspective, centroid) above_water: f32,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Varyings {
    let vertex = strip_vertex(index);
    let point = from_eye(vertex);
    return Varyings(eye.to_clip * vec4f(point, 1.0), vec4f(point, 1.0), point, above_water(vertex));
}

@fragment
fn fragment(in: Varyings, @builtin(front_facing) is_top: bool) -> @location(0) vec4f {
    let here = fragment_of(in.point.xyz / in.point.w, in.center, is_top);
    let color = shade(here, vec4f(0.0));
    if WATER {
        if is_flooded(here, in.above_water) {
            discard;
        }
    }
    return output(color);
}
