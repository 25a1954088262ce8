// Defines the encoding of the two kinds of page that are computed from a page of heights for shading. Each kind has an
// atlas with a square for every slot of the page pool, so that a sampler can filter it. Both kinds hold slopes of the
// real ground, in metres per metre, and so do not depend on the sun or the exaggeration.
//
// A *slope page* holds the gradient towards the east and the north at the middle of each cell, including one extra cell
// on each side of the page. `slope_pages.wgsl` writes it, and `slopes.wgsl` reads it.
//
// A *horizon page* holds the slopes of the horizon to the east, south, west and north, at every fourth sample.
// `horizon_pages.wgsl` writes it, and `ambient_occlusion.wgsl` reads it.

#import common/terrain

// Returns the top left texel of a slot's square in an atlas. The square is `side` texels wide, and the atlas has `size`
// texels.
fn atlas_corner(size: vec2u, side: u32, slot: u32) -> vec2f {
    let texels = f32(slot * side);
    let row = floor((texels + 0.5) / f32(size.x));
    return vec2f(texels - row * f32(size.x), row * f32(side));
}

// The gradient that is encoded halfway between the codes of level ground and of a vertical wall. With this value,
// neighbouring 8-bit codes are 0.3° apart on level ground, and at most 0.95° apart anywhere.
const MIDDLE_GRADIENT = 0.7;
// The code of level ground, which 8 bits represent exactly.
const LEVEL_CODE = 127.0 / 255.0;

fn encode_gradient(gradient: vec2f) -> vec2f {
    return LEVEL_CODE + LEVEL_CODE * gradient / (MIDDLE_GRADIENT + length(gradient));
}

// Returns a gradient as the rise towards the east and the north (xy) over a run (z). A normal needs no division in that
// form.
fn decode_gradient(code: vec2f) -> vec3f {
    let compressed = code * (1.0 / LEVEL_CODE) - 1.0;
    return vec3f(compressed, max(1.0 - length(compressed), 0.004) * (1.0 / MIDDLE_GRADIENT));
}

// Encodes the slopes of four horizons. They are relative to the terrain's `typical_horizon`, so that 8 bits resolve
// them well on both flat and steep terrains.
fn encode_horizons(slopes: vec4f) -> vec4f {
    return sqrt(slopes / (slopes + terrain.typical_horizon));
}

// Returns the sines of the elevation angles of four encoded horizons, with heights multiplied by `exaggeration`.
fn horizon_sines(codes: vec4f, exaggeration: f32) -> vec4f {
    let rise = terrain.typical_horizon * exaggeration * (codes * codes);
    let run = 1.002 - codes * codes;
    return rise * inverseSqrt(rise * rise + run * run);
}
