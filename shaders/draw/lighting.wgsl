// Diffuse lighting by the sun and the sky, and the lookup of the cascaded shadow map. Flags: SHADOWS.
//
// The shadow map holds no depths. It lies on the ground, and a texel is the share of the sun that is visible there.
// *Light space* is horizontal and camera-relative, in metres: x points away from the sun, and y across its rays.

#import draw/uniforms

// A square of light space, in one layer of the shadow map.
struct Cascade {
    // The corner with the smallest coordinates.
    origin: vec2f,
    // One over the side in metres.
    inverse_size: f32,
    layer: u32,
}

struct ShadowCascades {
    // From the finest. Each has texels twice as large as the one before, and the last covers the terrain.
    cascades: array<Cascade, MAX_CASCADES>,
    // Light space's x axis: a unit vector, east and north.
    away_from_sun: vec2f,
    // What the cascades are centred on, in light space.
    focus: vec2f,
    // The first cascade serves up to a distance from the focus, and up to a pixel size. These are one over each, in
    // metres. Both limits double with each cascade.
    inverse_first_radius: f32,
    inverse_first_pixel_size: f32,
    last_cascade: f32,
}

@group(1) @binding(4) var<uniform> shadows: ShadowCascades;
@group(1) @binding(5) var shadow_map: texture_2d_array<f32>;

fn sample_cascade(index: f32, in_light_space: vec2f) -> f32 {
    let cascade = shadows.cascades[u32(min(index, shadows.last_cascade))];
    let uv = (in_light_space - cascade.origin) * cascade.inverse_size;
    return textureSampleLevel(shadow_map, bilinear, uv, cascade.layer, 0.0).x;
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
    let share = mix(sample_cascade(index, in_light_space), sample_cascade(index + 1.0, in_light_space), blend);
    return share * share * (3.0 - 2.0 * share);
}

// The light on a surface with a unit `normal`. `sunlight` is the share of the sun that it sees.
fn diffuse_light(normal: vec3f, sunlight: f32) -> vec3f {
    let sun = saturate(dot(normal, uniforms.sun_direction)) * sunlight;
    let sky = 0.5 + 0.5 * dot(normal, uniforms.sky_direction);
    return uniforms.sun_light * sun + uniforms.sky_light * (sky * sky * sky) + uniforms.ambient_light;
}
