// Draws the water's plane with forward shading, as a rectangle over the terrain.
//
// Injected by `src/gpu/draw/shaders.rs`: the flag DRY_HOLES, and the constant WATER_CELLS.

#import draw/forward

struct Varyings {
    @builtin(position) clip: vec4f,
    // The x, y and w of the position in clip space.
    @location(0) clip_xyw: vec3f,
}

// Draws the water's rectangle as a grid, in which each cell is 16 times as wide as its neighbour nearer the eye. Each
// instance is one row of the grid. A single quad of 1,000 km would be clipped with an error of centimetres, which would
// leave gaps at the viewport's edges when it is seen from a metre above.
@vertex
fn vertex(@builtin(vertex_index) index: u32, @builtin(instance_index) row: u32) -> Varyings {
    let south_west = point_at(vec2u(0u, terrain.last.y), 0.0).xy;
    let north_east = point_at(vec2u(terrain.last.x, 0u), 0.0).xy;
    let grid_line = vec2u(index / 2u, row + index % 2u);
    let from_middle = vec2f(grid_line) - 0.5 * f32(WATER_CELLS);
    let unclamped = sign(from_middle) * exp2(4.0 * abs(from_middle)) * max(abs(water_z()), 0.01);
    let inner = clamp(unclamped, south_west, north_east);
    let corner = select(select(inner, north_east, grid_line == vec2u(WATER_CELLS)), south_west, grid_line == vec2u(0u));
    let clip = camera.to_clip * vec4f(corner, water_z(), 1.0);
    return Varyings(clip, clip.xyw);
}

// Returns the point where a pixel's view ray meets the water's plane. Interpolating the point between corners that are
// 1,000 km apart would make it jitter.
fn point_on_water(ndc: vec2f) -> vec3f {
    let origin = uniforms.ndc_to_ray_origin * vec3f(ndc, 1.0);
    let ray = uniforms.ndc_to_ray_direction * vec3f(ndc, 1.0);
    return origin + ray * clamp((water_z() - origin.z) / select(ray.z, 1e-20, ray.z == 0.0), -1e12, 1e12);
}

// Returns the depth buffer's value for a point, biased away from the eye. Ground in front of the water then always wins
// the depth test, even where the two are too close together for the depth buffer to separate.
fn biased_depth(point: vec3f) -> f32 {
    let clip = camera.to_clip * vec4f(point + view_ray_to(point) * 1e-5 * length(point), 1.0);
    return select(max(clip.z / clip.w, 1e-30), min(clip.z / clip.w + 2e-7, 0.9999999), uniforms.far_depth == 1.0);
}

struct FragmentOutput {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
}

@fragment
fn fragment(in: Varyings) -> FragmentOutput {
    let point = point_on_water(in.clip_xyw.xy / in.clip_xyw.z);
    let color = shade(fragment_at(point, in.clip_xyw, true, true), vec4f(0.0));
    if DRY_HOLES && is_in_hole(grid_point_under(point)) {
        discard;
    }
    return FragmentOutput(encode_output(color), biased_depth(point));
}
