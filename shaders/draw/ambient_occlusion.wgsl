// Computes ambient occlusion from the horizon pages: the share of the sky's light that the surrounding ground does not
// block.
//
// Injected by `src/gpu/draw/shaders.rs`: the flag AMBIENT_OCCLUSION, and the constant HORIZON_SIDE.

#import draw/mip

#if AMBIENT_OCCLUSION
@group(1) @binding(9) var horizon_pages: texture_2d<f32>;

// Returns the share of the sky's light that reaches the ground at a location, from 0 to 1.
fn sky_visibility(at: Location) -> f32 {
    let codes = sample_atlas(horizon_pages, uniforms.horizon_atlas, 0.5 / f32(HORIZON_SIDE), at);
    // In each direction, the share of the sky that is above the horizon is 1 minus the sine of the horizon's elevation.
    // The weights add up to 1.
    return 1.0 - dot(horizon_sines(codes, camera.exaggeration), uniforms.sky_weights);
}
#else
fn sky_visibility(at: Location) -> f32 {
    return 1.0;
}
#endif
