// The ground's own colour, before any light.
// Flags: BY_HEIGHT, BY_SLOPE, TEXTURED.

#import draw/relief

// The legend's colours, in one row.
@group(1) @binding(6) var ramp: texture_2d<f32>;
// Its colours are multiplied by its alpha.
@group(1) @binding(7) var image: texture_2d<f32>;
@group(1) @binding(8) var anisotropic: sampler;

const GRAY = vec3f(0.56);
const ROCK = vec3f(0.27, 0.2, 0.155);

// `depth` is in units of `water_clarity`.
fn water_color(depth: f32) -> vec3f {
    return mix(vec3f(0.008, 0.05, 0.13), vec3f(0.06, 0.22, 0.27), exp(-1.6 * depth));
}

fn ramp_color(value: f32) -> vec3f {
    return textureSampleLevel(ramp, bilinear, vec2f(value * paint.to_ramp.x + paint.to_ramp.y, 0.5), 0.0).rgb;
}

// An image's edges lie half a cell outside the outer samples.
fn uv_of(grid_point: GridPoint) -> vec2f {
    return (vec2f(grid_point.cell) + grid_point.within + 0.5) / vec2f(terrain.last + 1u);
}

// `steps` are the metres east and north to the next pixel, across and down.
fn color_of(grid_point: GridPoint, relief: Relief, steps: mat2x2f) -> vec3f {
    var color = GRAY;
    if BY_SLOPE {
        color = ramp_color(degrees(atan(length(relief.slope))));
    }
    if BY_HEIGHT {
        color = ramp_color(relief.height);
        // Little grows or settles on cliffs. The sea floor, the one blue, keeps its colour.
        let bare = smoothstep(0.45, 1.3, length(relief.slope) * min(eye.exaggeration, 1.0)) * f32(color.b < 1.1 * color.g);
        color = mix(color, ROCK, 0.55 * bare);
        let is_sea = saturate(1.0 - 2.0 * abs(relief.height) - 50.0 * length(relief.slope));
        color = mix(color, water_color(0.5), is_sea * paint.has_sea);
    }
    if TEXTURED {
        let to_uv = vec2f(1.0, -1.0) / (terrain.cell_size * vec2f(terrain.last + 1u));
        let texel = textureSampleGrad(image, anisotropic, uv_of(grid_point), steps[0] * to_uv, steps[1] * to_uv);
        color = texel.rgb + (1.0 - texel.a) * color;
    }
    return color;
}
