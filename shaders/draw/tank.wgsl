// Draws the water where the block's sides cut it. Instance 0 is east or west, and 1 is north or south.

#import draw/shade

struct Varyings {
    @builtin(position) clip: vec4f,
    @location(0) point: vec3f,
}

@vertex
fn vertex(@builtin(vertex_index) corner: u32, @builtin(instance_index) axis: u32) -> Varyings {
    let sample = select(terrain.last * (corner / 2u), paint.near_borders, vec2u(axis) == vec2u(0u, 1u));
    let point = point_at(sample, select(paint.base_level, max(paint.water_level, paint.base_level), corner % 2u == 1u));
    // It lies in the plane of the block's side, which is to hide it, so its depth is of a point a little behind.
    let clip = eye.to_clip * vec4f(point, 1.0);
    let behind = eye.to_clip * vec4f(point + ray_to(point) * 8.0 * paint.pixel_size * abs(clip.w), 1.0);
    return Varyings(vec4f(clip.xy, select(clip.z, behind.z * clip.w / behind.w, clip.w > 0.0), clip.w), point);
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    let depth = max(water_height() - in.point.z, 0.0) / (eye.exaggeration * paint.water_clarity);
    return output(seen(0.6 * water_color(depth) * light_on(UP, 1.0), in.point));
}
