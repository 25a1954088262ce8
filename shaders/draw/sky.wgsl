// Draws the sky as one full-screen triangle at the far plane. A colour-only frame has no depth test, so the sky is then
// drawn as a ring around the terrain. It reads the depth prepass, and fills the share of each pixel in which nothing
// was hit.
//
// Injected by `src/gpu/draw/shaders.rs`: the flags BASE and COLOR_ONLY.

#import draw/atmosphere
#import draw/output

#if COLOR_ONLY
#import draw/depth_samples

const PREPASS_GROUP = 3u;

fn ndc_of_vertex(index: u32) -> vec2f {
    return vertex_of_pair(deferred.sky_strip[index / 2u], index);
}

fn share_of_sky(pixel: vec2i) -> f32 {
    return share_of(!coverage_of(load_samples(pixel)));
}
#else
fn ndc_of_vertex(index: u32) -> vec2f {
    return 4.0 * vec2f(vec2u(index % 2u, index / 2u)) - 1.0;
}

fn share_of_sky(pixel: vec2i) -> f32 {
    return 1.0;
}
#endif

struct Varyings {
    @builtin(position) clip: vec4f,
    @location(0) ray_direction: vec3f,
    // The point where the view ray meets an invisible floor under the base, in homogeneous coordinates whose z is
    // positive if the ray points down. Lengths on the floor are measured from the base's middle, in units of the drop
    // shadow's blur.
    @location(1) on_floor: vec3f,
    // The height of the ray's origin above the floor, in metres.
    @location(2) above_floor: f32,
    // Half the width and the depth of the base, as lengths on the floor.
    @location(3) @interpolate(flat) half_size: vec2f,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Varyings {
    let ndc = ndc_of_vertex(index);
    let ray = uniforms.ndc_to_ray_direction * vec3f(ndc, 1.0);
    let north_west = point_at(vec2u(0u), uniforms.base_level);
    let south_east = point_at(terrain.last, uniforms.base_level);
    let half_size = 0.5 * abs(south_east.xy - north_west.xy);
    let blur = 0.12 * min(half_size.x, half_size.y);
    // Either the ray's origin or its direction is the same in every pixel, so `on_floor` is linear on the screen.
    let origin = uniforms.ndc_to_ray_origin * vec3f(ndc, 1.0) - 0.5 * (north_west + south_east);
    let on_floor = vec3f((ray.xy * origin.z - origin.xy * ray.z) / blur, -ray.z);
    return Varyings(vec4f(ndc, uniforms.far_depth, 1.0), ray, on_floor, origin.z, half_size / blur);
}

// Returns the drop shadow that the base casts on the floor, as a factor on the light. The ray must meet the floor.
fn drop_shadow(in: Varyings) -> f32 {
    let from_center = in.on_floor.xy * (1.0 / max(in.on_floor.z, 1e-6));
    // A tight contact shadow lies all around the base, and a softer shadow falls away from the sun.
    let from_contact = length(max(abs(from_center) - in.half_size, vec2f(0.0)));
    let from_cast = length(max(abs(from_center + 0.8 * uniforms.sun_direction.xy) - in.half_size, vec2f(0.0)));
    let contact_shadow = 1.0 - 0.5 * exp(-from_contact * 3.0);
    let cast_shadow = 1.0 - 0.42 * exp(-from_cast * 0.9);
    return contact_shadow * cast_shadow;
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    let share = share_of_sky(vec2i(in.clip.xy));
    if share == 0.0 {
        discard;
    }
    let ray = normalize(in.ray_direction);
    let from_sun = distance(ray, uniforms.sun_direction);
    let sun_disk = 3.0 * (1.0 - smoothstep(0.008, 0.012, from_sun)) + 0.5 * exp(-14.0 * from_sun);
    var color = tone_map(sky_color(ray) + sun_disk * smoothstep(-0.01, 0.0, ray.z) * vec3f(1.0, 0.85, 0.6));
    if BASE && in.on_floor.z > 0.0 && in.above_floor > 0.0 {
        color *= drop_shadow(in);
    }
    // Dithering by about one quantum of 8 bits hides the banding in the sky's slow gradient.
    let dither = fract(dot(in.clip.xy, vec2f(0.7548777, 0.5698403))) - 0.5;
    return encode_share(color + 0.008 * dither * sqrt(max(color, vec3f(0.0))), share);
}
