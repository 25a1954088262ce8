// Diffuse lighting by the sun and the sky, and the lookup of the cascaded shadow map.
// Flags: AMBIENT_OCCLUSION, SHADOWS.
//
// The shadow map holds no depths. It lies on the ground, and a texel is the share of the sun that is visible there.
// *Light space* is horizontal and camera-relative, in metres: x points away from the sun, and y across its rays.

#import draw/uniforms

struct ShadowCascades {
    // A cascade is a square of light space in one layer of the shadow map. Each is twice as large as the one before,
    // and the last covers the terrain. These are the minimum corners of a cascade, and of the next one.
    origins: array<vec4f, MAX_CASCADES>,
    // Light space's x axis: a unit vector, east and north.
    away_from_sun: vec2f,
    // What the cascades are centred on, in light space.
    focus: vec2f,
    // The first cascade serves up to a distance from the focus, and up to a pixel size. These are one over each, in
    // metres. Both limits double with each cascade.
    inverse_first_radius: f32,
    inverse_first_pixel_size: f32,
    last_cascade: f32,
    // One over the first cascade's side in metres.
    inverse_first_size: f32,
    // The cascades take the layers from this one on, and wrap around.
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

// The share of the sun that the ground under a point sees, from 0 to 1. `pixel_size` is in metres.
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
    // Towards its limit, a cascade blends into the next.
    let index = ceil(fractional_index);
    let blend = saturate(1.0 + 2.0 * (fractional_index - index));
    let origins = shadows.origins[i32(min(index, shadows.last_cascade))];
    let fine = sample_cascade(index, in_light_space - origins.xy);
    let share = mix(fine, sample_cascade(index + 1.0, in_light_space - origins.zw), blend);
    return share * share * (3.0 - 2.0 * share);
}

// The light on a surface with a unit `normal`. It sees the shares `sunlight` and `sky_visibility` of sun and sky.
fn diffuse_light(normal: vec3f, sunlight: f32, sky_visibility: f32) -> vec3f {
    let sun = saturate(dot(normal, uniforms.sun_direction)) * sunlight;
    let sky = 0.5 + 0.5 * dot(normal, uniforms.sky_direction);
    // With ambient occlusion the sky's light comes more from one side, which shows the relief in shadow.
    let sky_share = sky * sky * sky * select(1.0, sky * sky, AMBIENT_OCCLUSION);
    return uniforms.sun_light * sun + (uniforms.sky_light * sky_share + uniforms.ambient_light) * sky_visibility;
}
