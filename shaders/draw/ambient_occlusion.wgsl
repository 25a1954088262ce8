// Ambient occlusion: how much of the sky's light the surrounding ground lets through. Flags: AMBIENT_OCCLUSION.

#import draw/mip

#if AMBIENT_OCCLUSION
@group(1) @binding(9) var horizon_pages: texture_2d<f32>;

// The share of the sky's light that reaches the ground, from 0 to 1.
fn sky_visibility(at: Location) -> f32 {
    let codes = sample_atlas(horizon_pages, uniforms.horizon_atlas, 0.5 / f32(HORIZON_SIDE), at);
    let slopes = decode_horizons(codes) * camera.exaggeration;
    // The share of a slice of the sky that is above a horizon is 1 minus the sine of its elevation.
    return dot(1.0 - slopes * inverseSqrt(1.0 + slopes * slopes), uniforms.sky_weights);
}
#else
fn sky_visibility(at: Location) -> f32 {
    return 1.0;
}
#endif
