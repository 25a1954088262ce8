// The ground's albedo: its own colour, before any lighting. Flags: BY_HEIGHT, BY_SLOPE, TEXTURED.

#import draw/heightmap

// The legend's colours, in one row of texels.
@group(1) @binding(6) var color_ramp: texture_2d<f32>;
// It has premultiplied alpha.
@group(1) @binding(7) var draped_image: texture_2d<f32>;
@group(1) @binding(8) var anisotropic: sampler;

const GRAY = vec3f(0.56);
const ROCK = vec3f(0.27, 0.2, 0.155);

// `depth` is in units of `water_clarity`.
fn water_color(depth: f32) -> vec3f {
    return mix(vec3f(0.008, 0.05, 0.13), vec3f(0.06, 0.22, 0.27), exp(-1.6 * depth));
}

// `value` is in the legend's unit.
fn ramp_color(value: f32) -> vec3f {
    let u = value * uniforms.ramp_scale + uniforms.ramp_offset;
    return textureSampleLevel(color_ramp, bilinear, vec2f(u, 0.5), 0.0).rgb;
}

// The texture coordinates of a draped image, whose edges lie half a cell outside the outer samples.
fn uv_of(grid_point: GridPoint) -> vec2f {
    return (vec2f(grid_point.cell) + grid_point.fraction + 0.5) / vec2f(terrain.last + 1u);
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
        let is_sea = saturate(1.0 - 2.0 * abs(ground.height) - 50.0 * length(ground.gradient));
        color = mix(color, water_color(0.5), is_sea * uniforms.has_sea);
    }
    if TEXTURED {
        let to_uv = vec2f(1.0, -1.0) / (terrain.cell_size * vec2f(terrain.last + 1u));
        let uv = uv_of(grid_point);
        let texel = textureSampleGrad(draped_image, anisotropic, uv, derivatives[0] * to_uv, derivatives[1] * to_uv);
        color = texel.rgb + (1.0 - texel.a) * color;
    }
    return color;
}
