// The two kinds of page that are computed from a page of heights, for shading. Each is in an atlas with a square for
// every slot of the page pool, so that a sampler can filter it. Both hold slopes of the real ground, in metres per
// metre, and so are the same for any sun and any exaggeration.
//
// A *slope page* has the gradient, east and north, in the middle of each cell, and one more cell on each side.
// `slope_pages.wgsl` writes it, and `slopes.wgsl` reads it.
//
// A *horizon page* has the slopes of the horizon to the east, south, west and north, at every fourth sample.
// `horizon_pages.wgsl` writes it, and `ambient_occlusion.wgsl` reads it.

#import common/terrain

// The first texel of a slot's square, which has `side` texels, in an atlas of `size` texels.
fn atlas_corner(size: vec2u, side: u32, slot: u32) -> vec2f {
    let texels = f32(slot * side);
    let row = floor((texels + 0.5) / f32(size.x));
    return vec2f(texels - row * f32(size.x), row * f32(side));
}

// The gradient that takes half of the 8 bits' range. A step is then 0.3° on level ground, and at most 0.95°.
const MIDDLE_GRADIENT = 0.7;
// The code of level ground, which is exact.
const LEVEL_CODE = 127.0 / 255.0;

fn encode_gradient(gradient: vec2f) -> vec2f {
    return LEVEL_CODE + LEVEL_CODE * gradient / (MIDDLE_GRADIENT + length(gradient));
}

fn decode_gradient(code: vec2f) -> vec2f {
    let compressed = code / LEVEL_CODE - 1.0;
    return compressed * (MIDDLE_GRADIENT / max(1.0 - length(compressed), 0.004));
}

// A horizon that is high for this terrain. The coding spends its 8 bits around it.
fn typical_horizon() -> f32 {
    let height_range = (terrain.highest - terrain.lowest) * terrain.z_scale;
    return max(8.0 * height_range / length(vec2f(terrain.last) * terrain.cell_size), 1e-20);
}

fn encode_horizons(slopes: vec4f) -> vec4f {
    return sqrt(slopes / (slopes + typical_horizon()));
}

fn decode_horizons(codes: vec4f) -> vec4f {
    return typical_horizon() * codes * codes / (1.002 - codes * codes);
}
