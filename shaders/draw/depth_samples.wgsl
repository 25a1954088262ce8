// Reads a pixel's samples from the depth prepass, and adds the water to them. Flags: MULTISAMPLED, WATER.
// The file that imports this one gives the number of the bind group, as PREPASS_GROUP.
//
// Depths are reversed: 1 is the near plane, and 0 is nothing. A vector "by sample" has a component for each of the
// four, which are all the same without MSAA.

struct DeferredUniforms {
    // (NDC x, NDC y, depth, 1) to a homogeneous point.
    from_ndc: mat4x4f,
    // A convex polygon in NDC around all that can be seen of the terrain, as a triangle strip. Each has two vertices.
    outline: array<vec4f, OUTLINE_VERTICES / 2>,
    // Linear functions of (NDC x, NDC y, 1): four that are all positive where the water's plane is over the terrain,
    // and the depth of that plane.
    water_edges: array<vec4f, 4>,
    water_depth: vec3f,
    // 1 if the eye is above the water, or else 0.
    is_above_water: u32,
    // The width and height of the prepass.
    size: vec2i,
}

@group(PREPASS_GROUP) @binding(0) var<uniform> deferred: DeferredUniforms;
#if MULTISAMPLED
@group(PREPASS_GROUP) @binding(1) var depths: texture_depth_multisampled_2d;
#else
@group(PREPASS_GROUP) @binding(1) var depths: texture_depth_2d;
#endif

// The standard positions of four samples, in pixels right of and below the pixel's centre.
const SAMPLE_X = vec4f(-0.125, 0.375, -0.375, 0.125) * f32(MULTISAMPLED);
const SAMPLE_Y = vec4f(-0.375, -0.125, 0.125, 0.375) * f32(MULTISAMPLED);

// A pixel's samples.
struct Samples {
    ndc_x: vec4f,
    ndc_y: vec4f,
    depths: vec4f,
    are_on_water: vec4<bool>,
}

// By sample, the value of a linear function of (NDC x, NDC y, 1).
fn at_samples(function: vec3f, samples: Samples) -> vec4f {
    return function.x * samples.ndc_x + function.y * samples.ndc_y + function.z;
}

// Puts the water's plane in front of the ground that it covers. It is intersected here, and is not in the prepass.
fn add_water(samples: Samples) -> Samples {
    let edges = deferred.water_edges;
    let to_nearest_edge = min(
        min(at_samples(edges[0].xyz, samples), at_samples(edges[1].xyz, samples)),
        min(at_samples(edges[2].xyz, samples), at_samples(edges[3].xyz, samples)),
    );
    let water = at_samples(deferred.water_depth, samples);
    let is_in_front = (water > samples.depths) & (water <= vec4f(1.0));
    let are_on_water = is_in_front & (to_nearest_edge >= vec4f(0.0));
    // From above, flooded ground does not show through the terrain's open side either.
    let ground = select(samples.depths, vec4f(0.0), is_in_front & vec4(deferred.is_above_water == 1u));
    return Samples(samples.ndc_x, samples.ndc_y, select(ground, water, are_on_water), are_on_water);
}

// How NDC change from one texel of the prepass to the next, across and down.
fn ndc_per_texel() -> vec2f {
    return vec2f(2.0, -2.0) / vec2f(deferred.size);
}

// The NDC of a position in the prepass, in texels.
fn ndc_at(position: vec2f) -> vec2f {
    return position * ndc_per_texel() + vec2f(-1.0, 1.0);
}

fn load_samples(texel: vec2i) -> Samples {
    var sampled = vec4f(textureLoad(depths, texel, 0));
    if MULTISAMPLED {
        let others = vec3f(textureLoad(depths, texel, 1), textureLoad(depths, texel, 2), textureLoad(depths, texel, 3));
        sampled = vec4f(sampled.x, others);
    }
    let ndc = ndc_at(vec2f(texel) + 0.5);
    let step = ndc_per_texel();
    let ground = Samples(ndc.x + SAMPLE_X * step.x, ndc.y + SAMPLE_Y * step.y, sampled, vec4(false));
    if WATER {
        return add_water(ground);
    }
    return ground;
}

// By sample, whether it has hit the ground or the water.
fn coverage_of(samples: Samples) -> vec4<bool> {
    return samples.depths > vec4f(0.0);
}
