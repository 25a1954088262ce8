// Computes the diffuse light from the sun and the sky, and looks up shadows in the cascaded shadow map.
//
// Unlike a usual shadow map, this one holds no depths. It lies flat on the ground, and each texel holds the share of
// the sun that is visible there. Its coordinates are in *light space*, which is horizontal: x points away from the sun,
// and y runs across the sun's rays. The origin is the focus of the cascades, and the first cascade reaches from -1 to
// 1.
//
// Injected by `src/gpu/draw/shaders.rs`: the flags AMBIENT_OCCLUSION, GRAY_LIGHT and SHADOWS, and the constants
// CASCADE_RADIUS, MAX_CASCADES and SHADOW_MAP_SIZE.

#import draw/grid_point
#import draw/uniforms

// A *cascade* is a square of ground whose shadows are stored in one array layer of the shadow map. Each cascade is
// twice as wide as the previous one, and the last covers the terrain. They are nested around a point called the
// *focus*.
struct ShadowCascades {
    // The x and the y of light space, as linear functions of a camera-relative (x, y, 1).
    to_light_space: array<vec3f, 2>,
    // The first cascade is used for pixels up to a certain size, and this is the factor from a pixel's width in metres
    // to a distance in light space that calls for the same cascade.
    radius_per_pixel_size: f32,
    last_cascade: f32,
    // The array layer of the shadow map that holds the first cascade. The other cascades are in the following layers.
    first_layer: u32,
    // For each cascade, the texture coordinates of the focus in that cascade (xy) and in the next one (zw).
    focus_uvs: array<vec4f, MAX_CASCADES>,
}

@group(1) @binding(4) var<uniform> shadows: ShadowCascades;
@group(1) @binding(5) var shadow_map: texture_2d_array<f32>;

// Returns the share of the sun that is visible from the ground under a point, from 0 to 1. `pixel_size` is in metres.
fn sunlight_at(point: vec3f, pixel_size: f32) -> f32 {
    if !SHADOWS {
        return 1.0;
    }
    let in_light_space = vec3f(point.xy, 1.0) * mat2x3f(shadows.to_light_space[0], shadows.to_light_space[1]);
    let radius = max(max(abs(in_light_space.x), abs(in_light_space.y)), pixel_size * shadows.radius_per_pixel_size);
    // Near the limit of its range, a cascade blends into the next one. The last cascade has no limit.
    let fractional_index = min(log2(max(radius, 0.501)), shadows.last_cascade - 0.5);
    let blend = saturate(1.0 + 2.0 * (fractional_index - ceil(fractional_index)));
    let index = u32(i32(ceil(fractional_index)));
    let from_focus = in_light_space * (f32(CASCADE_RADIUS) / f32(SHADOW_MAP_SIZE) * inverse_power_of_two(index));
    let focus = shadows.focus_uvs[index];
    let layer = shadows.first_layer + index;
    let fine = textureSampleLevel(shadow_map, bilinear, focus.xy + from_focus, layer, 0.0).x;
    let coarse = textureSampleLevel(shadow_map, bilinear, focus.zw + 0.5 * from_focus, layer + 1u, 0.0).x;
    let share = fine + blend * (coarse - fine);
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
    let light = uniforms.sun_light * sun + (uniforms.sky_light * sky_share + uniforms.ambient_light) * sky_visibility;
    // If all the lights are grey, this lets the compiler compute one channel instead of three.
    return select(light, light.rrr, GRAY_LIGHT);
}
