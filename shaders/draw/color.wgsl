// Computes the ground's albedo, which is its own colour before any lighting.
//
// Injected by `src/gpu/draw/shaders.rs`: the flags BY_HEIGHT, BY_SLOPE and TEXTURED, and the constants RAMP_COLUMNS and
// RAMP_TEXELS.

#import draw/heightmap
#import draw/imagery

const GRAY = vec3f(0.56);
const ROCK = vec3f(0.27, 0.2, 0.155);

// Returns how shallow water looks, from 1 at the shore towards 0 in deep water. `depth` is in units of `water_clarity`.
fn shallowness(depth: f32) -> f32 {
    return exp(-1.6 * depth);
}

fn water_color(shallowness: f32) -> vec3f {
    return mix(vec3f(0.008, 0.05, 0.13), vec3f(0.06, 0.22, 0.27), shallowness);
}

// Returns the colour that the legend's ramp has for `value`, which is in the legend's unit.
fn ramp_color(value: f32) -> vec3f {
    // Neighbouring texels of the ramp differ by less than one quantum of 8 bits, so the lookup needs no filtering.
    let texel = u32(i32(clamp(value * uniforms.ramp_scale + uniforms.ramp_offset, 0.0, f32(RAMP_TEXELS - 1u))));
    return textureLoad(color_atlas, vec2u(texel % RAMP_COLUMNS, texel / RAMP_COLUMNS), 0).rgb;
}

// Returns the texture coordinates of a grid point in an image that covers the terrain. The image's edges lie half a
// cell outside the outermost samples.
fn uv_of(grid_point: GridPoint) -> vec2f {
    return (vec2f(grid_point.cell) + grid_point.fraction + 0.5) / vec2f(terrain.last + 1u);
}

// Returns the ground's albedo at a grid point. `steps` are the metres east and north from this pixel to the next one
// across and the next one down, and `pixel_size` is a pixel's width in metres.
fn albedo(grid_point: GridPoint, ground: HeightSample, steps: mat2x2f, pixel_size: f32) -> vec3f {
    var color = GRAY;
    if BY_SLOPE {
        color = ramp_color(degrees(atan(length(ground.gradient))));
    }
    if BY_HEIGHT {
        color = ramp_color(ground.height);
        // Colour cliffs as bare rock, except on the sea floor. The sea floor is detected by its colour, because it is
        // the only blue part of the ramp.
        let cliff = smoothstep(0.45, 1.3, length(ground.gradient) * min(camera.exaggeration, 1.0));
        let bare = cliff * f32(color.b < 1.1 * color.g);
        color = mix(color, ROCK, uniforms.rock_share * bare);
        let from_sea_level = uniforms.sea_falloff * abs(ground.height - uniforms.sea_level);
        let is_sea = saturate(uniforms.has_sea - from_sea_level - 50.0 * length(ground.gradient));
        color = mix(color, water_color(0.45), is_sea);
    }
    if TEXTURED {
        let draped = sample_imagery(grid_point, steps, pixel_size);
        color = draped.rgb + (1.0 - draped.a) * color;
    }
    return color;
}
