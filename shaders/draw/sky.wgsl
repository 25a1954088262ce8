// Paints the sky on one triangle that covers the picture, behind all else.
// Flags: BASE.

#import draw/air

struct Varyings {
    @builtin(position) clip: vec4f,
    @location(0) ray: vec3f,
    @location(1) start: vec3f,
}

@vertex
fn vertex(@builtin(vertex_index) corner: u32) -> Varyings {
    let place = 4.0 * vec2f(vec2u(corner % 2u, corner / 2u)) - 1.0;
    return Varyings(vec4f(place, paint.furthest, 1.0), paint.to_ray * vec3f(place, 1.0), paint.to_start * vec3f(place, 1.0));
}

// How much light the block leaves to an unseen floor under it, where a ray meets that.
fn light_on_floor(start: vec3f, ray: vec3f) -> f32 {
    let north_west = point_at(vec2u(0u), paint.base_level);
    let south_east = point_at(terrain.last, paint.base_level);
    let half = 0.5 * abs(south_east.xy - north_west.xy);
    let blur = 0.12 * min(half.x, half.y);
    let point = start + ray * (north_west.z - start.z) / min(ray.z, -1e-6);
    let off_middle = (point.xy - 0.5 * (north_west.xy + south_east.xy)) / blur;
    let outside = vec2f(
        length(max(abs(off_middle) - half / blur, vec2f(0.0))),
        length(max(abs(off_middle + 0.8 * paint.sun.xy) - half / blur, vec2f(0.0))),
    );
    let light = 1.0 - vec2f(0.5, 0.42) * exp(-outside * vec2f(3.0, 0.9));
    return select(1.0, light.x * light.y, ray.z < 0.0 && north_west.z < start.z);
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    let ray = normalize(in.ray);
    let off_sun = distance(ray, paint.sun);
    let disc = 3.0 * (1.0 - smoothstep(0.008, 0.012, off_sun)) + 0.5 * exp(-14.0 * off_sun);
    var color = shoulder(sky_color(ray) + disc * smoothstep(-0.01, 0.0, ray.z) * vec3f(1.0, 0.85, 0.6));
    if BASE {
        color *= light_on_floor(in.start, ray);
    }
    // Noise of about one step of 8 bits hides the bands of a slow gradient.
    let noise = fract(dot(in.clip.xy, vec2f(0.7548777, 0.5698403))) - 0.5;
    return output(color + 0.008 * noise * sqrt(max(color, vec3f(0.0))));
}
