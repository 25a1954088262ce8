// Computes the diffuse light from the sun and the sky, and looks up shadows in the cascaded shadow map.
//
// Unlike a usual shadow map, this one holds no depths. It lies flat on the ground, and each texel holds the share of
// the sun that is visible there. Its coordinates are in *light space*, which is horizontal, camera-relative and in
// metres: x points away from the sun, and y runs across the sun's rays.
//
// Injected by `src/gpu/draw/shaders.rs`: the flags AMBIENT_OCCLUSION and SHADOWS, and the constant MAX_CASCADES.

#import draw/uniforms

struct ShadowCascades {
    // For each shadow cascade, its minimum corner in light space (xy) and the minimum corner of the next cascade (zw).
    // A cascade is a square of ground whose shadows are stored in one array layer of the shadow map. Each cascade is
    // twice as wide as the previous one, and the last covers the terrain.
    origins: array<vec4f, MAX_CASCADES>,
    // The x axis of light space, as a unit vector with components east and north.
    away_from_sun: vec2f,
    // The position in light space on which the cascades are centred.
    focus: vec2f,
    // The first cascade is used up to a certain distance from the focus, and up to a certain pixel size. These two
    // fields are the reciprocals of those limits in metres. Both limits double with each further cascade.
    inverse_first_radius: f32,
    inverse_first_pixel_size: f32,
    last_cascade: f32,
    // The reciprocal of the first cascade's side in metres.
    inverse_first_size: f32,
    // The array layer of the shadow map that holds the first cascade. The other cascades are in the following array
    // layers, modulo `layers`.
    first_layer: f32,
    layers: f32,
}

@group(1) @binding(4) var<uniform> shadows: ShadowCascades;
@group(1) @binding(5) var shadow_map: texture_2d_array<f32>;

fn sample_cascade(wanted: f32, from_origin: vec2f) -> f32 {
    let index = min(wanted, shadows.last_cascade);
    let unwrapped = shadows.first_layer + index;
    let layer = unwrapped - select(0.0, shadows.layers, unwrapped >= shadows.layers);
    let uv = from_origin * (shadows.inverse_first_size / f32(1i << u32(i32(index))));
    return textureSampleLevel(shadow_map, bilinear, uv, i32(layer), 0.0).x;
}

// Returns the share of the sun that is visible from the ground under a point, from 0 to 1. `pixel_size` is in metres.
fn sunlight_at(point: vec3f, pixel_size: f32) -> f32 {
    if !SHADOWS {
        return 1.0;
    }
    let away = shadows.away_from_sun;
    let in_light_space = vec2f(dot(point.xy, away), dot(point.xy, vec2f(-away.y, away.x)));
    let from_focus = abs(in_light_space - shadows.focus);
    let scale_by_distance = max(from_focus.x, from_focus.y) * shadows.inverse_first_radius;
    let scale_by_pixel = pixel_size * shadows.inverse_first_pixel_size;
    let fractional_index = log2(max(max(scale_by_distance, scale_by_pixel), 0.501));
    // Near the limit of its range, a cascade blends into the next one.
    let index = ceil(fractional_index);
    let blend = saturate(1.0 + 2.0 * (fractional_index - index));
    let origins = shadows.origins[i32(min(index, shadows.last_cascade))];
    let fine = sample_cascade(index, in_light_space - origins.xy);
    let share = mix(fine, sample_cascade(index + 1.0, in_light_space - origins.zw), blend);
    return share * share * (3.0 - 2.0 * share);
}

// Returns the light that falls on a surface with a unit `normal`. `sunlight` and `sky_visibility` are the shares of the
// sun and of the sky that the surface sees.
fn diffuse_light(normal: vec3f, sunlight: f32, sky_visibility: f32) -> vec3f {
    let sun = saturate(dot(normal, uniforms.sun_direction)) * sunlight;
    let sky = 0.5 + 0.5 * dot(normal, uniforms.sky_direction);
    // With ambient occlusion, concentrate the sky's light more strongly around `sky_direction`, so that ground in
    // shadow still shows its relief.
    let sky_share = sky * sky * sky * select(1.0, sky * sky, AMBIENT_OCCLUSION);
    return uniforms.sun_light * sun + (uniforms.sky_light * sky_share + uniforms.ambient_light) * sky_visibility;
}
