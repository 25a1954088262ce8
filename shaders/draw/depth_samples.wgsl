// Reads the samples of a pixel from the depth prepass, and adds the water's plane to them. The file that imports this
// one must declare PREPASS_GROUP, the number of the prepass's bind group.
//
// Depths are reversed: NEAR_DEPTH is the near plane, and 0 means that nothing was hit. A pixel's four MSAA samples are
// held in the four components of a vector. Without MSAA, all four are the same. A *position* in this file is in pixels
// to the right of and below the prepass's centre.
//
// In a colour-only frame, the sides of the base and the water's cross-sections are drawn into the prepass too. They
// face the camera and enclose the terrain, so they are in front of everything else. Each of them therefore stores a
// *mark* in place of its depth, which is a constant above NEAR_DEPTH that says what the sample has hit.
//
// Injected by `src/gpu/draw/shaders.rs`: the flags DRY_HOLES, MULTISAMPLED and WATER, and the constants
// OUTLINE_VERTICES and SKY_VERTICES.

#import draw/grid_point

// These depths must match `depth_range` in `src/gpu/draw/deferred.rs`. The two marks are those of the east or west
// side, and the marks of the north or south side are higher by MARK_STEP.
const NEAR_DEPTH = 0.5;
const WATER_SIDE_MARK = 0.625;
const BASE_MARK = 0.875;
const MARK_STEP = 0.125;

// A linear function of the position, which has a value at each of a pixel's samples.
struct SampleFunction {
    // The values at the samples of a pixel whose centre is at the position (0, 0).
    at_origin: vec4f,
    // The change in the value with each pixel to the right and down.
    gradient: vec2f,
}

struct DeferredUniforms {
    // The matrix from (position x, position y, depth, 1) to a camera-relative point in homogeneous coordinates.
    from_prepass: mat4x4f,
    // A pixel is shaded twice if the depth of its nearest sample is above x × the depth of its farthest + y.
    split_depth: vec2f,
    // The width and height of the prepass, in pixels.
    size: vec2i,
    // The position of the centre of the top left pixel.
    first_center: vec2f,
    // The change in NDC from one pixel of the prepass to the next, across and down.
    ndc_per_pixel: vec2f,
    // The next three fields are triangle strips in NDC, with two vertices in each element. `outline` encloses all that
    // can be seen of the terrain, and `sky_strip` all that can be seen of the sky. `side_outlines` holds a strip for
    // the east or west side of the base, followed by one for the north or south side.
    outline: array<vec4f, OUTLINE_VERTICES / 2u>,
    sky_strip: array<vec4f, SKY_VERTICES / 2u>,
    side_outlines: array<vec4f, OUTLINE_VERTICES>,
    // The edges of the water. All four functions are positive where the water's plane is over the terrain.
    water_edges: array<SampleFunction, 4>,
    // The depth of the water's plane.
    water_depth: SampleFunction,
    // The matrix from (position x, position y, 1) to the column and the row of the water's point there, in homogeneous
    // coordinates.
    water_to_grid: mat3x3f,
    // The value is 1 if the eye is above the water, and 0 otherwise.
    is_above_water: u32,
}

@group(PREPASS_GROUP) @binding(0) var<uniform> deferred: DeferredUniforms;
#if MULTISAMPLED
@group(PREPASS_GROUP) @binding(1) var depths: texture_depth_multisampled_2d;
#else
@group(PREPASS_GROUP) @binding(1) var depths: texture_depth_2d;
#endif

// The standard positions of the four MSAA samples, in pixels to the right of and below the pixel's centre.
// `src/gpu/draw/deferred_uniforms.rs` has them too.
const SAMPLE_X = vec4f(-0.125, 0.375, -0.375, 0.125) * f32(MULTISAMPLED);
const SAMPLE_Y = vec4f(-0.375, -0.125, 0.125, 0.375) * f32(MULTISAMPLED);

// The four samples of a pixel. Each vector has one component for each sample.
struct Samples {
    depths: vec4f,
    are_on_water: vec4<bool>,
}

// Returns the vertex with this index from the element of a strip in `DeferredUniforms` that holds it.
fn vertex_of_pair(pair: vec4f, index: u32) -> vec2f {
    return select(pair.xy, pair.zw, index % 2u == 1u);
}

// Returns the position of a pixel's centre.
fn center_of(pixel: vec2i) -> vec2f {
    return vec2f(pixel) + deferred.first_center;
}

// Evaluates a function at each sample of the pixel whose centre is at `center`.
fn at_samples(function: SampleFunction, center: vec2f) -> vec4f {
    return function.at_origin + dot(function.gradient, center);
}

// Returns, for each sample of the pixel whose centre is at `center`, whether the water's plane is over a hole there.
fn meet_water_over_holes(center: vec2f) -> vec4<bool> {
    var are_over_holes = vec4(false);
    for (var sample = 0; sample < select(1, 4, MULTISAMPLED); sample += 1) {
        let on_grid = deferred.water_to_grid * vec3f(center + vec2f(SAMPLE_X[sample], SAMPLE_Y[sample]), 1.0);
        let is_this_sample = vec4i(0, 1, 2, 3) * i32(MULTISAMPLED) == vec4i(sample);
        are_over_holes |= is_this_sample & vec4(is_in_hole(grid_point_from(vec2i(0), on_grid.xy / on_grid.z)));
    }
    return are_over_holes;
}

// Returns the samples with the water's plane in place of the ground that it covers. The plane is not drawn in the
// prepass, so each sample's ray is intersected with it here.
fn add_water(ground_depths: vec4f, center: vec2f) -> Samples {
    let edges = deferred.water_edges;
    let to_nearest_edge = min(
        min(at_samples(edges[0], center), at_samples(edges[1], center)),
        min(at_samples(edges[2], center), at_samples(edges[3], center)),
    );
    let water = at_samples(deferred.water_depth, center);
    let is_in_front = (water > ground_depths) & (water <= vec4f(NEAR_DEPTH));
    var are_on_water = is_in_front & (to_nearest_edge >= vec4f(0.0));
    if DRY_HOLES && any(are_on_water) {
        are_on_water &= !meet_water_over_holes(center);
    }
    // If the eye is above the water, also remove the ground behind the water's plane where the ray meets that plane
    // outside the terrain. Otherwise flooded ground would show through the terrain's open side.
    let ground = select(ground_depths, vec4f(0.0), is_in_front & vec4(deferred.is_above_water == 1u));
    return Samples(select(ground, water, are_on_water), are_on_water);
}

// Reads the depth of each MSAA sample of a pixel from the prepass, without the water.
fn load_depths(pixel: vec2i) -> vec4f {
    let first = textureLoad(depths, pixel, 0);
    if MULTISAMPLED {
        let others = vec3f(textureLoad(depths, pixel, 1), textureLoad(depths, pixel, 2), textureLoad(depths, pixel, 3));
        return vec4f(first, others);
    }
    return vec4f(first);
}

// Reads the samples of a pixel from the prepass, and adds the water.
fn load_samples(pixel: vec2i) -> Samples {
    if WATER {
        return add_water(load_depths(pixel), center_of(pixel));
    }
    return Samples(load_depths(pixel), vec4(false));
}

// Returns, for each sample, whether it has hit anything.
fn coverage_of(samples: Samples) -> vec4<bool> {
    return samples.depths > vec4f(0.0);
}

// Returns the share of a pixel that a group of its samples makes up, from 0 to 1.
fn share_of(group: vec4<bool>) -> f32 {
    return select(f32(group.x), dot(vec4f(group), vec4f(0.25)), MULTISAMPLED);
}
