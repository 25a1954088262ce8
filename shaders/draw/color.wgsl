// The ground's albedo: its own colour, before any lighting. Flags: BY_HEIGHT, BY_SLOPE, TEXTURED.

#import draw/heightmap

// The legend's colours, in one row of texels.
@group(1) @binding(6) var color_ramp: texture_2d<f32>;
// It has premultiplied alpha.
@group(1) @binding(7) var draped_image: texture_2d<f32>;
@group(1) @binding(8) var trilinear: sampler;

const MAX_ANISOTROPY = 16.0;
const GRAY = vec3f(0.56);
const ROCK = vec3f(0.27, 0.2, 0.155);

// From 1 at the shore towards 0 in deep water. `depth` is in units of `water_clarity`.
fn shallowness(depth: f32) -> f32 {
    return exp(-1.6 * depth);
}

fn water_color(shallowness: f32) -> vec3f {
    return mix(vec3f(0.008, 0.05, 0.13), vec3f(0.06, 0.22, 0.27), shallowness);
}

// `value` is in the legend's unit.
fn ramp_color(value: f32) -> vec3f {
    // Neighbouring texels differ by less than a step of 8 bits, so there is nothing to filter.
    let u = value * uniforms.ramp_scale + uniforms.ramp_offset;
    let texel = clamp(u * f32(RAMP_TEXELS), 0.0, f32(RAMP_TEXELS - 1u));
    return textureLoad(color_ramp, vec2i(i32(texel), 0), 0).rgb;
}

// The texture coordinates of a draped image, whose edges lie half a cell outside the outer samples.
fn uv_of(grid_point: GridPoint) -> vec2f {
    return (vec2f(grid_point.cell) + grid_point.fraction + 0.5) / vec2f(terrain.last + 1u);
}

// Anisotropic filtering: trilinear samples along the long axis of the pixel's footprint. `across` and `down` are the
// derivatives of `uv`. A sampler could do this, but Mesa's software one ignores the derivatives that it is given and
// takes them from the neighbouring pixels. Those may lie on other ground, which leaves dots of the wrong colour.
fn sample_draped_image(uv: vec2f, across: vec2f, down: vec2f) -> vec4f {
    let size = vec2f(textureDimensions(draped_image));
    let lengths = vec2f(length(across * size), length(down * size));
    let long = max(max(lengths.x, lengths.y), 1e-6);
    let short = abs(determinant(mat2x2f(across * size, down * size))) / long;
    let count = clamp(ceil(long / max(short, 1.0) - 0.1), 1.0, MAX_ANISOTROPY);
    let level = log2(max(short, long / count));
    let axis = select(down, across, lengths.x > lengths.y);
    var sum = vec4f(0.0);
    var number = 0.5;
    loop {
        let offset = (number / count - 0.5) * axis;
        sum += f32(number < count) * textureSampleLevel(draped_image, trilinear, uv + offset, level);
        number += 1.0;
        if !(number < count) {
            break;
        }
    }
    return sum / count;
}

// `derivatives` are the metres east and north per pixel, across and down.
fn albedo(grid_point: GridPoint, ground: HeightSample, derivatives: mat2x2f) -> vec3f {
    var color = GRAY;
    if BY_SLOPE {
        color = ramp_color(degrees(atan(length(ground.gradient))));
    }
    if BY_HEIGHT {
        color = ramp_color(ground.height);
        // Cliffs are bare rock. The sea floor, which is the only blue of the ramp, keeps its colour.
        let cliff = smoothstep(0.45, 1.3, length(ground.gradient) * min(camera.exaggeration, 1.0));
        let bare = cliff * f32(color.b < 1.1 * color.g);
        color = mix(color, ROCK, 0.55 * bare);
        let from_sea_level = uniforms.sea_falloff * abs(ground.height - uniforms.sea_level);
        let is_sea = saturate(1.0 - from_sea_level - 50.0 * length(ground.gradient));
        color = mix(color, water_color(0.45), is_sea * uniforms.has_sea);
    }
    if TEXTURED {
        let to_uv = vec2f(1.0, -1.0) / (terrain.cell_size * vec2f(terrain.last + 1u));
        let texel = sample_draped_image(uv_of(grid_point), derivatives[0] * to_uv, derivatives[1] * to_uv);
        color = texel.rgb + (1.0 - texel.a) * color;
    }
    return color;
}
