// Draws the strip as shaded relief.

#import common/vertex

struct Varyings {
    @builtin(position) clip: vec4f,
    @location(0) from_eye: vec3f,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Varyings {
    let point = from_eye(strip_vertex(index));
    return Varyings(eye.to_clip * vec4f(point, 1.0), point);
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    let normal = normalize(cross(dpdy(in.from_eye), dpdx(in.from_eye)));
    return vec4f(vec3f(0.05 + 0.7 * saturate(dot(normal, vec3f(-0.5, 0.5, 0.707)))), 1.0);
}
