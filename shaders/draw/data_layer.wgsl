// Samples the colours of a data layer, which `src/gpu/draw/data_layer.rs` has computed from its values.

#import draw/output
#import draw/uniforms

// The colours cover the same rectangle as a draped texture. They have mip levels and premultiplied alpha.
@group(1) @binding(14) var data_colors: texture_2d<f32>;
@group(1) @binding(15) var trilinear: sampler;

// Returns `color` with the data layer blended over it. `steps` are the metres east and north from this pixel to the
// next one across and the next one down.
fn apply_data_layer(color: vec3f, uv: vec2f, steps: mat2x2f) -> vec3f {
    let texels_per_meter = uniforms.cells_per_meter * vec2f(textureDimensions(data_colors)) / vec2f(terrain.last + 1u);
    // The mip level follows the geometric mean of the footprint's sides, which blurs less than its longer side would.
    let area = abs(determinant(steps) * texels_per_meter.x * texels_per_meter.y);
    let data = textureSampleLevel(data_colors, trilinear, uv, 0.5 * log2(max(area, 1.0)));
    return paint_over(color, data.rgb / max(data.a, 1e-6), uniforms.data_opacity * data.a);
}
