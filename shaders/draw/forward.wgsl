// What the draws with forward shading share: `ground.wgsl`, `ground_pulled.wgsl` and `water.wgsl`. Flags: WATER.

#import draw/shade

// How NDC change from pixel to pixel, across and down. `clip_xyw` is clip space's x, y and w at the pixel's centre.
fn ndc_per_pixel(clip_xyw: vec3f) -> vec2f {
    let ndc = clip_xyw.xy / clip_xyw.z;
    return vec2f(dpdx(ndc.x), dpdy(ndc.y));
}

fn shade_forward(fragment: Fragment, albedo_override: vec4f) -> vec3f {
    let at = locate(fragment.point);
    return shade(fragment, at, sample_heightmap(at), albedo_override);
}

// In real metres.
fn height_above_water(vertex: StripVertex) -> f32 {
    return select(0.0, vertex.height - flood_level(), WATER);
}

// Where the water's plane covers the mesh, the mesh is discarded, so there is no z-fighting between the two.
fn is_hidden_by_water(point: vec3f, above_water: f32) -> bool {
    return looks_down_on_water(view_ray_to(point)) && above_water <= 0.0;
}
