// Provides the functions that the draws with forward shading share. Those draws are `ground.wgsl`, `ground_pulled.wgsl`
// and `water.wgsl`.
//
// Injected by `src/gpu/draw/shaders.rs`: the flag WATER.

#import draw/shade

// Returns the inputs of shading for a point of the mesh or of the water's plane. `clip_xyw` is the x, y and w of clip
// space at the pixel's centre.
fn fragment_at(point: vec3f, clip_xyw: vec3f, is_top: bool, is_on_water: bool) -> Fragment {
    let ndc = clip_xyw.xy / clip_xyw.z;
    let ndc_per_pixel = vec2f(dpdx(ndc.x), dpdy(ndc.y));
    return Fragment(point, abs(clip_w(point)), view_ray_to(point), ndc_per_pixel, is_top, is_on_water);
}

// Returns a vertex's height above the water in real metres, or 0 if there is no water.
fn height_above_water(vertex: StripVertex) -> f32 {
    return select(0.0, vertex.height - flood_level(), WATER);
}

// Returns whether the water's plane covers a point of the mesh. Such points are discarded, so that there is no
// z-fighting between the mesh and the plane.
fn is_hidden_by_water(point: vec3f, above_water: f32) -> bool {
    return looks_down_on_water(view_ray_to(point)) && above_water <= 0.0;
}
