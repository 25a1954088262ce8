// Draws the water: a rectangle over the terrain, tinted by the depth of the ground below.

#import draw/shade

struct Varyings {
    @builtin(position) clip: vec4f,
    // Clip space's x, y and w.
    @location(0) place: vec3f,
}

// Each instance is a row of a grid whose cells grow 16-fold away from the eye. One rectangle of 1,000 km
// would be clipped centimetres off, which from a metre above leaves gaps at the picture's edges.
@vertex
fn vertex(@builtin(vertex_index) index: u32, @builtin(instance_index) row: u32) -> Varyings {
    let least = point_at(vec2u(0u, terrain.last.y), 0.0).xy;
    let greatest = point_at(vec2u(terrain.last.x, 0u), 0.0).xy;
    let line = vec2u(index / 2u, row + index % 2u);
    let off_middle = vec2f(line) - 0.5 * f32(WATER_CELLS);
    let inner = clamp(sign(off_middle) * exp2(4.0 * abs(off_middle)) * max(abs(water_height()), 0.01), least, greatest);
    let corner = select(select(inner, greatest, line == vec2u(WATER_CELLS)), least, line == vec2u(0u));
    let clip = eye.to_clip * vec4f(corner, water_height(), 1.0);
    return Varyings(clip, clip.xyw);
}

// Where the pixel's ray meets the plane. Interpolating corners that are 1,000 km apart would jitter.
fn point_on_water(place: vec2f) -> vec3f {
    let start = paint.to_start * vec3f(place, 1.0);
    let ray = paint.to_ray * vec3f(place, 1.0);
    return start + ray * clamp((water_height() - start.z) / select(ray.z, 1e-20, ray.z == 0.0), -1e12, 1e12);
}

// The depth of a point, moved a little away. Any ground that is drawn in front then wins, even where
// it is too near the water for the depth buffer to tell them apart.
fn depth_behind(point: vec3f) -> f32 {
    let clip = eye.to_clip * vec4f(point + ray_to(point) * 1e-5 * length(point), 1.0);
    return select(max(clip.z / clip.w, 1e-30), min(clip.z / clip.w + 2e-7, 0.9999999), paint.furthest == 1.0);
}

struct Pixel {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
}

@fragment
fn fragment(in: Varyings) -> Pixel {
    let point = point_on_water(in.place.xy / in.place.z);
    let here = fragment_of(point, point, true);
    let ray = ray_to(point);
    let grid_point = grid_point_under(point);
    let relief = relief_at(grid_point, footprint(ray, abs(here.pixel_size)));
    let bed = surface_of(here, grid_point, relief);

    let depth = select(1e3, max(paint.water_level - relief.height, 0.0) / paint.water_clarity, relief.is_known);
    let body = water_color(depth) * mix(light_on(UP, bed.sunlight), bed.light, 0.35);
    let below = mix(body, bed.color * bed.light * vec3f(0.45, 0.8, 0.8), 0.35 * exp(-8.0 * depth));

    let mirrored = vec3f(ray.xy, abs(ray.z));
    let fresnel = 0.03 + 0.7 * pow(1.0 - mirrored.z, 5.0);
    let glitter = 0.4 * exp(90.0 * (dot(mirrored, paint.sun) - 1.0)) * bed.sunlight * paint.sun_light;
    let color = shoulder(mix(below, sky_color(mirrored), fresnel) + glitter);
    return Pixel(output(seen(color, point)), depth_behind(point));
}
