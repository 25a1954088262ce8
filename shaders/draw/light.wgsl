// The light that falls on the ground, and the shadows that the ground casts.
// Flags: SHADOWS.

#import draw/paint

// The shadow map's levels, from the finest. Each has texels twice as large as the one before, and the
// last covers the terrain. Places are metres from the eye, away from the sun and across.
struct Cascades {
    // The place of a level's corner, one over its side, and its layer.
    levels: array<vec4f, SHADOW_LEVELS>,
    // A unit vector, east and north.
    away_from_sun: vec2f,
    // What the levels are centred on.
    focus: vec2f,
    // One over how far from the focus the first level serves, and over the largest pixel that it serves.
    per_first: vec2f,
    last_level: f32,
}

@group(1) @binding(4) var<uniform> cascades: Cascades;
@group(1) @binding(5) var sunlight: texture_2d_array<f32>;

fn sunlight_in(level: f32, place: vec2f) -> f32 {
    let square = cascades.levels[u32(min(level, cascades.last_level))];
    return textureSampleLevel(sunlight, bilinear, (place - square.xy) * square.z, u32(square.w), 0.0).x;
}

// The share of the sun that the ground under a point sees.
fn sunlight_at(point: vec3f, pixel_size: f32) -> f32 {
    if !SHADOWS {
        return 1.0;
    }
    let away = cascades.away_from_sun;
    let place = vec2f(dot(point.xy, away), dot(point.xy, vec2f(-away.y, away.x)));
    let off_focus = abs(place - cascades.focus);
    let needs = vec2f(max(off_focus.x, off_focus.y), pixel_size) * cascades.per_first;
    let wanted = log2(max(max(needs.x, needs.y), 0.501));
    let level = ceil(wanted);
    let share = mix(sunlight_in(level, place), sunlight_in(level + 1.0, place), saturate(1.0 + 2.0 * (wanted - level)));
    return share * share * (3.0 - 2.0 * share);
}

fn light_on(normal: vec3f, sunlight: f32) -> vec3f {
    let sky = 0.5 + 0.5 * dot(normal, paint.sky);
    return paint.sun_light * (saturate(dot(normal, paint.sun)) * sunlight) + paint.sky_light * (sky * sky * sky) + paint.ambient_light;
}
