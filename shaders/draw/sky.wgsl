// Draws the sky as one full-screen triangle at the far plane.
//
// Injected by `src/gpu/draw/shaders.rs`: the flag BASE.

#import draw/atmosphere
#import draw/output

struct Varyings {
    @builtin(position) clip: vec4f,
    @location(0) ray_direction: vec3f,
    @location(1) ray_origin: vec3f,
}

@vertex
fn vertex(@builtin(vertex_index) corner: u32) -> Varyings {
    let ndc = 4.0 * vec2f(vec2u(corner % 2u, corner / 2u)) - 1.0;
    return Varyings(
        vec4f(ndc, uniforms.far_depth, 1.0),
        uniforms.ndc_to_ray_direction * vec3f(ndc, 1.0),
        uniforms.ndc_to_ray_origin * vec3f(ndc, 1.0),
    );
}

// Returns the drop shadow that the base casts on an invisible floor under it, as a factor on the light at the point
// where a view ray meets that floor.
fn drop_shadow(origin: vec3f, ray: vec3f) -> f32 {
    let north_west = point_at(vec2u(0u), uniforms.base_level);
    let south_east = point_at(terrain.last, uniforms.base_level);
    let half_size = 0.5 * abs(south_east.xy - north_west.xy);
    let blur = 0.12 * min(half_size.x, half_size.y);
    let point = origin + ray * (north_west.z - origin.z) / min(ray.z, -1e-6);
    let from_center = (point.xy - 0.5 * (north_west.xy + south_east.xy)) / blur;
    // A tight contact shadow lies all around the base, and a softer shadow falls away from the sun.
    let from_contact = length(max(abs(from_center) - half_size / blur, vec2f(0.0)));
    let from_cast = length(max(abs(from_center + 0.8 * uniforms.sun_direction.xy) - half_size / blur, vec2f(0.0)));
    let contact_shadow = 1.0 - 0.5 * exp(-from_contact * 3.0);
    let cast_shadow = 1.0 - 0.42 * exp(-from_cast * 0.9);
    return select(1.0, contact_shadow * cast_shadow, ray.z < 0.0 && north_west.z < origin.z);
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    let ray = normalize(in.ray_direction);
    let from_sun = distance(ray, uniforms.sun_direction);
    let sun_disk = 3.0 * (1.0 - smoothstep(0.008, 0.012, from_sun)) + 0.5 * exp(-14.0 * from_sun);
    var color = tone_map(sky_color(ray) + sun_disk * smoothstep(-0.01, 0.0, ray.z) * vec3f(1.0, 0.85, 0.6));
    if BASE {
        color *= drop_shadow(in.ray_origin, ray);
    }
    // Dithering by about one quantum of 8 bits hides the banding in the sky's slow gradient.
    let dither = fract(dot(in.clip.xy, vec2f(0.7548777, 0.5698403))) - 0.5;
    return encode_output(color + 0.008 * dither * sqrt(max(color, vec3f(0.0))));
}
