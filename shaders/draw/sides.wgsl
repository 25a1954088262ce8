// Computes the colours of the terrain's sides: the base, and the water's cross-section above it. An `axis` is 0 for the
// east or west side, and 1 for the north or south side.
//
// UP is declared in `uniforms.wgsl`.

#import draw/shade

const SOIL = vec3f(0.115, 0.09, 0.075);

// Returns the linear colour of a point on a side of the base.
fn shade_base(point: vec3f, axis: u32) -> vec3f {
    let outward = select(1.0, -1.0, camera.near_borders[axis] == 0u);
    let normal = outward * select(vec3f(0.0, -1.0, 0.0), vec3f(1.0, 0.0, 0.0), axis == 0u);
    let height = (point.z + camera.eye_offset.z) / camera.exaggeration;
    let relative_height = saturate((height - uniforms.base_level) / (meters_of(terrain.highest) - uniforms.base_level));
    let color = SOIL * mix(0.45, 1.5, sqrt(relative_height)) * (0.7 * diffuse_light(normal, 1.0, 1.0) + 0.25);
    return apply_view_effects(tone_map(color), point, view_ray_to(point));
}

// Returns the linear colour of a point on the water's cross-section.
fn shade_water_side(point: vec3f) -> vec3f {
    let depth = max(water_z() - point.z, 0.0) / (camera.exaggeration * uniforms.water_clarity);
    let color = 0.6 * water_color(shallowness(depth)) * diffuse_light(UP, 1.0, 1.0);
    return apply_view_effects(color, point, view_ray_to(point));
}
