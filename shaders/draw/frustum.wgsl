// Draws the frozen camera's frustum. Each instance is one line, as a quad that faces the eye.
//
// Injected by `src/gpu/draw/shaders.rs`: the constant FRUSTUM_ENDPOINTS.

#import draw/output
#import draw/uniforms

struct FrustumLines {
    // The camera-relative start and end of each line.
    endpoints: array<vec4f, FRUSTUM_ENDPOINTS>,
}

@group(1) @binding(8) var<uniform> frustum: FrustumLines;

// The width of the lines, in pixels.
const LINE_WIDTH = 2.0;

@vertex
fn vertex(@builtin(vertex_index) corner: u32, @builtin(instance_index) line: u32) -> @builtin(position) vec4f {
    let start = frustum.endpoints[2u * line].xyz;
    let end = frustum.endpoints[2u * line + 1u].xyz;
    let sideways = cross(view_ray_to(0.5 * (start + end)), end - start);
    let point = select(start, end, corner >= 2u);
    // Convert the line's width from pixels to metres by multiplying by the w of clip space. The sign of w is kept, so
    // that the width is correct even if an endpoint is behind the eye.
    let width = LINE_WIDTH * uniforms.pixel_size_per_w * clip_w(point);
    let offset = sideways / max(length(sideways), 1e-20) * width * (f32(corner % 2u) - 0.5);
    return camera.to_clip * vec4f(point + offset, 1.0);
}

@fragment
fn fragment() -> @location(0) vec4f {
    return encode_output(vec3f(1.0, 0.62, 0.03));
}
