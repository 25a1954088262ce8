// Reads the ground's gradient under a pixel from the slope pages. That takes two filtered lookups, whereas
// `heightmap.wgsl` loads up to 18 heights. A frame that cannot use slope pages falls back on that file.
//
// Injected by `src/gpu/draw/shaders.rs`: the flag SLOPE_PAGES, and the constant SLOPE_SIDE.

#import draw/heightmap

#if SLOPE_PAGES
@group(1) @binding(12) var slope_pages: texture_2d<f32>;

// Returns the ground's height and gradient at a location. The height is filtered bilinearly from the finer mip level
// alone, which is too coarse for contours.
fn sample_ground(at: Location) -> HeightSample {
    let slope = decode_gradient(sample_atlas(slope_pages, uniforms.slope_atlas, 1.0 / f32(SLOPE_SIDE), at).xy);
    let filtered = bilinear_height(corners_around(at.grid_point, at.page));
    let normal = normalize(vec3f(-slope.xy * camera.exaggeration, slope.z));
    return HeightSample(filtered.height, 0.0, slope.xy / slope.z, normal, filtered.has_data);
}
#else
fn sample_ground(at: Location) -> HeightSample {
    return sample_heightmap(at);
}
#endif
