// Reads the ground's gradient under a pixel from the slope pages. That takes two filtered lookups, whereas
// `heightmap.wgsl` loads 18 heights.
//
// Injected by `src/gpu/draw/shaders.rs`: the flag HAS_HOLES, and the constant SLOPE_SIDE.

#import draw/heightmap

@group(3) @binding(3) var slope_pages: texture_2d<f32>;

// Returns the ground's height and gradient at a location. The height is filtered bilinearly from the finer mip level
// alone, which is too coarse for contours.
fn sample_slope_pages(at: Location) -> HeightSample {
    let gradient = decode_gradient(sample_atlas(slope_pages, uniforms.slope_atlas, 1.0 / f32(SLOPE_SIDE), at).xy);
    let cell = corners_around(at.grid_point, at.page);
    let weights = bilinear_weights(cell);
    let weight_sum = select(1.0, dot(weights, vec4f(1.0)), HAS_HOLES);
    return HeightSample(dot(weights, cell.heights) / max(weight_sum, 1e-6), 0.0, gradient, weight_sum > 1e-6);
}
