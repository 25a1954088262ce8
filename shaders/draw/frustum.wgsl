// Draws the frozen camera's frustum: each instance is a line, as a ribbon that faces the eye.

#import draw/paint

struct Frustum {
    // The two ends of each line.
    ends: array<vec4f, FRUSTUM_ENDS>,
}

@group(1) @binding(9) var<uniform> frustum: Frustum;

// In pixels.
const WIDTH = 2.0;

@vertex
fn vertex(@builtin(vertex_index) corner: u32, @builtin(instance_index) line: u32) -> @builtin(position) vec4f {
    let start = frustum.ends[2u * line].xyz;
    let end = frustum.ends[2u * line + 1u].xyz;
    let sideways = cross(ray_to(0.5 * (start + end)), end - start);
    let point = select(start, end, corner >= 2u);
    // The width is linear in w, so it is right even if an end is behind the eye.
    let width = WIDTH * paint.pixel_size * (eye.to_clip * vec4f(point, 1.0)).w;
    return eye.to_clip * vec4f(point + sideways / max(length(sideways), 1e-20) * width * (f32(corner % 2u) - 0.5), 1.0);
}

@fragment
fn fragment() -> @location(0) vec4f {
    return output(vec3f(1.0, 0.62, 0.03));
}
