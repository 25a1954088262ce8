// Draws the water's cross-section at a side of the base, as a quad. Instance 0 is the east or west side, and instance 1
// is the north or south side.
//
// A colour-only frame uses only the vertex shader, which marks the cross-section's samples in the depth prepass.

#import draw/sides

struct Varyings {
    @builtin(position) clip: vec4f,
    @location(0) point: vec3f,
}

@vertex
fn vertex(@builtin(vertex_index) corner: u32, @builtin(instance_index) axis: u32) -> Varyings {
    let sample = select(terrain.last * (corner / 2u), camera.near_borders, vec2u(axis) == vec2u(0u, 1u));
    let top = max(uniforms.water_level, uniforms.base_level);
    let point = point_at(sample, select(uniforms.base_level, top, corner % 2u == 1u));
    // Bias the depth away from the eye, because the quad is coplanar with the side of the base, which must hide it.
    let clip = camera.to_clip * vec4f(point, 1.0);
    let bias = view_ray_to(point) * 8.0 * pixel_size_at(point);
    let behind = camera.to_clip * vec4f(point + bias, 1.0);
    return Varyings(vec4f(clip.xy, select(clip.z, behind.z * clip.w / behind.w, clip.w > 0.0), clip.w), point);
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    return encode_output(shade_water_side(in.point));
}
