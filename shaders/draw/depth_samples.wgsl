// Reads the samples of a pixel from the depth prepass, and adds the water's plane to them. The file that imports this
// one must declare PREPASS_GROUP, the number of the prepass's bind group.
//
// Depths are reversed: 1 is the near plane, and 0 means that nothing was hit. A pixel's four MSAA samples are held in
// the four components of a vector. Without MSAA, all four are the same.
//
// Injected by `src/gpu/draw/shaders.rs`: the flags MULTISAMPLED and WATER, and the constant OUTLINE_VERTICES.

struct DeferredUniforms {
    // The matrix from (NDC x, NDC y, depth, 1) to a camera-relative point in homogeneous coordinates.
    from_ndc: mat4x4f,
    // A convex polygon in NDC around all that can be seen of the terrain, as a triangle strip. Each element holds two
    // vertices.
    outline: array<vec4f, OUTLINE_VERTICES / 2>,
    // The edges of the water, as four linear functions of (NDC x, NDC y, 1). All four are positive where the water's
    // plane is over the terrain.
    water_edges: array<vec4f, 4>,
    // The depth of the water's plane, as a linear function of (NDC x, NDC y, 1).
    water_depth: vec3f,
    // The value is 1 if the eye is above the water, and 0 otherwise.
    is_above_water: u32,
    // The width and height of the prepass, in pixels.
    size: vec2i,
}

@group(PREPASS_GROUP) @binding(0) var<uniform> deferred: DeferredUniforms;
#if MULTISAMPLED
@group(PREPASS_GROUP) @binding(1) var depths: texture_depth_multisampled_2d;
#else
@group(PREPASS_GROUP) @binding(1) var depths: texture_depth_2d;
#endif

// The standard positions of the four MSAA samples, in pixels to the right of and below the pixel's centre.
const SAMPLE_X = vec4f(-0.125, 0.375, -0.375, 0.125) * f32(MULTISAMPLED);
const SAMPLE_Y = vec4f(-0.375, -0.125, 0.125, 0.375) * f32(MULTISAMPLED);

// The four samples of a pixel. Each vector has one component for each sample.
struct Samples {
    ndc_x: vec4f,
    ndc_y: vec4f,
    depths: vec4f,
    are_on_water: vec4<bool>,
}

// Evaluates a linear function of (NDC x, NDC y, 1) at each of the samples.
fn at_samples(function: vec3f, samples: Samples) -> vec4f {
    return function.x * samples.ndc_x + function.y * samples.ndc_y + function.z;
}

// Returns the samples with the water's plane in place of the ground that it covers. The plane is not drawn in the
// prepass, so each sample's ray is intersected with it here.
fn add_water(samples: Samples) -> Samples {
    let edges = deferred.water_edges;
    let to_nearest_edge = min(
        min(at_samples(edges[0].xyz, samples), at_samples(edges[1].xyz, samples)),
        min(at_samples(edges[2].xyz, samples), at_samples(edges[3].xyz, samples)),
    );
    let water = at_samples(deferred.water_depth, samples);
    let is_in_front = (water > samples.depths) & (water <= vec4f(1.0));
    let are_on_water = is_in_front & (to_nearest_edge >= vec4f(0.0));
    // If the eye is above the water, also remove the ground behind the water's plane where the ray meets that plane
    // outside the terrain. Otherwise flooded ground would show through the terrain's open side.
    let ground = select(samples.depths, vec4f(0.0), is_in_front & vec4(deferred.is_above_water == 1u));
    return Samples(samples.ndc_x, samples.ndc_y, select(ground, water, are_on_water), are_on_water);
}

// Returns the change in NDC from one pixel of the prepass to the next, across and down.
fn ndc_per_prepass_pixel() -> vec2f {
    return vec2f(2.0, -2.0) / vec2f(deferred.size);
}

// Returns the NDC of a position in the prepass, which is given in pixels from its top left corner.
fn ndc_at(position: vec2f) -> vec2f {
    return position * ndc_per_prepass_pixel() + vec2f(-1.0, 1.0);
}

// Reads the depth of each MSAA sample of a pixel from the prepass. Without MSAA, all four get the pixel's one depth.
fn load_samples(pixel: vec2i) -> Samples {
    var sampled = vec4f(textureLoad(depths, pixel, 0));
    if MULTISAMPLED {
        let others = vec3f(textureLoad(depths, pixel, 1), textureLoad(depths, pixel, 2), textureLoad(depths, pixel, 3));
        sampled = vec4f(sampled.x, others);
    }
    let ndc = ndc_at(vec2f(pixel) + 0.5);
    let step = ndc_per_prepass_pixel();
    let ground = Samples(ndc.x + SAMPLE_X * step.x, ndc.y + SAMPLE_Y * step.y, sampled, vec4(false));
    if WATER {
        return add_water(ground);
    }
    return ground;
}

// Returns, for each sample, whether it has hit the ground or the water.
fn coverage_of(samples: Samples) -> vec4<bool> {
    return samples.depths > vec4f(0.0);
}
