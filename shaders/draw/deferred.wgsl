// Deferred shading: shades each pixel of the ground and of the water once, from the depths that `depth.wgsl` left.
// Flags: CULLED, MULTISAMPLED, SLOPE_PAGES, WATER.
//
// The mesh's triangles are a few pixels large, and a GPU shades whole blocks of 2 × 2 pixels for each of them, hidden
// or not. So forward shading (`ground.wgsl`) runs several times for each pixel. Here a depth is all that is needed of
// the mesh, as everything else comes from the heights.
//
// With MSAA, a pixel has four depths. It is shaded once at their mean, or twice if they lie far apart, as at a ridge:
// once for the near samples, and once for the far ones. Samples that hit nothing are left to the host's background.
//
// Depths are reversed: 1 is the near plane, and 0 is nothing. A vector "by sample" has a component for each of the
// four, which are all the same without MSAA.

#import draw/shade
#import draw/slopes

struct DeferredUniforms {
    // (NDC x, NDC y, depth, 1) to a homogeneous point.
    from_ndc: mat4x4f,
    // A convex polygon in NDC around all that can be seen of the terrain, as a triangle strip. Each has two vertices.
    outline: array<vec4f, OUTLINE_VERTICES / 2>,
    // Linear functions of (NDC x, NDC y, 1): four that are all positive where the water's plane is over the terrain,
    // and the depth of that plane.
    water_edges: array<vec4f, 4>,
    water_depth: vec3f,
}

@group(3) @binding(0) var<uniform> deferred: DeferredUniforms;
#if MULTISAMPLED
@group(3) @binding(1) var depths: texture_depth_multisampled_2d;
@group(3) @binding(2) var undersides: texture_multisampled_2d<f32>;
#else
@group(3) @binding(1) var depths: texture_depth_2d;
@group(3) @binding(2) var undersides: texture_2d<f32>;
#endif

// The standard positions of four samples, in pixels right of and below the pixel's centre.
const SAMPLE_X = vec4f(-0.125, 0.375, -0.375, 0.125) * f32(MULTISAMPLED);
const SAMPLE_Y = vec4f(-0.375, -0.125, 0.125, 0.375) * f32(MULTISAMPLED);
// A pixel is shaded twice if its samples are further apart than this many times its width.
const MAX_SAMPLE_SPREAD = 5.0;

struct Varyings {
    @builtin(position) position: vec4f,
    @location(0) ndc: vec2f,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Varyings {
    let pair = deferred.outline[index / 2u];
    let ndc = select(pair.xy, pair.zw, index % 2u == 1u);
    return Varyings(vec4f(ndc, 0.5, 1.0), ndc);
}

// A pixel's samples.
struct Samples {
    ndc_x: vec4f,
    ndc_y: vec4f,
    depths: vec4f,
    are_on_water: vec4<bool>,
}

fn load_samples(texel: vec2u, ndc: vec2f, ndc_per_pixel: vec2f) -> Samples {
    var sampled = vec4f(textureLoad(depths, texel, 0));
    if MULTISAMPLED {
        let others = vec3f(textureLoad(depths, texel, 1), textureLoad(depths, texel, 2), textureLoad(depths, texel, 3));
        sampled = vec4f(sampled.x, others);
    }
    return Samples(ndc.x + SAMPLE_X * ndc_per_pixel.x, ndc.y + SAMPLE_Y * ndc_per_pixel.y, sampled, vec4(false));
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
    let ground = select(samples.depths, vec4f(0.0), is_in_front & vec4(water_z() < 0.0));
    return Samples(samples.ndc_x, samples.ndc_y, select(ground, water, are_on_water), are_on_water);
}

fn unproject(ndc: vec2f, depth: f32) -> vec3f {
    let homogeneous = deferred.from_ndc * vec4f(ndc, depth, 1.0);
    return homogeneous.xyz / homogeneous.w;
}

// The covered samples that are shaded with the nearest one.
fn near_samples(samples: Samples, ndc: vec2f, covered: vec4<bool>) -> vec4<bool> {
    let nearest = max(max(samples.depths.x, samples.depths.y), max(samples.depths.z, samples.depths.w));
    let of_covered = select(vec4f(nearest), samples.depths, covered);
    let farthest = min(min(of_covered.x, of_covered.y), min(of_covered.z, of_covered.w));
    let point = unproject(ndc, nearest);
    let is_split = distance(point, unproject(ndc, farthest)) > MAX_SAMPLE_SPREAD * pixel_size_at(point);
    return covered & (samples.depths >= vec4f(select(0.0, 0.5 * (nearest + farthest), is_split)));
}

fn count(group: vec4<bool>) -> f32 {
    return dot(vec4f(group), vec4f(1.0));
}

fn mean(values: vec4f, group: vec4<bool>) -> f32 {
    return select(values.x, dot(vec4f(group), values) / count(group), MULTISAMPLED);
}

fn sample_mask(group: vec4<bool>) -> u32 {
    return dot(vec4u(group), vec4u(1u, 2u, 4u, 8u));
}

// The colour of a group of samples. Depth is linear in NDC on a plane, so their mean lies on it.
fn shade_samples(samples: Samples, group: vec4<bool>, texel: vec2u, ndc_per_pixel: vec2f) -> vec3f {
    let ndc = vec2f(mean(samples.ndc_x, group), mean(samples.ndc_y, group));
    let is_on_water = any(group & samples.are_on_water);
    var is_top = true;
    if !CULLED {
        let first = select(0u, firstTrailingBit(sample_mask(group)) % 4u, MULTISAMPLED);
        is_top = is_on_water || textureLoad(undersides, texel, first).x == 0.0;
    }
    let fragment = Fragment(unproject(ndc, mean(samples.depths, group)), ndc_per_pixel, is_top, is_on_water);
    let at = locate(fragment.point);
    var ground: HeightSample;
    if SLOPE_PAGES {
        ground = sample_slope_pages(at);
    } else {
        ground = sample_heightmap(at);
    }
    return shade(fragment, at, ground, vec4f(0.0));
}

// A depth as the host's depth buffer has it. Far ground must not round to the value that that is cleared to.
fn host_depth(depth: f32) -> f32 {
    return select(depth, min(1.0 - depth, 0.9999999), uniforms.far_depth == 1.0);
}

struct FragmentOutput {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
    @builtin(sample_mask) coverage: u32,
}

@fragment
fn fragment(in: Varyings) -> FragmentOutput {
    // The viewport may lie anywhere in the host's target, so the pixel's own position says nothing.
    let size = textureDimensions(depths);
    let texel = min(vec2u((vec2f(0.5, -0.5) * in.ndc + 0.5) * vec2f(size)), size - 1u);
    let ndc_per_pixel = vec2f(dpdx(in.ndc.x), dpdy(in.ndc.y));

    var samples = load_samples(texel, in.ndc, ndc_per_pixel);
    if WATER {
        samples = add_water(samples);
    }
    let covered = samples.depths > vec4f(0.0);
    if !any(covered) {
        discard;
    }

    var color = vec3f(0.0);
    var depth = samples.depths.x;
    if MULTISAMPLED {
        let near = near_samples(samples, in.ndc, covered);
        let far = covered & !near;
        // A loop, so that the shading is compiled once, and a software device skips the second turn unless a pixel
        // nearby needs it. Mesa 22 then runs that for the finished pixels too, so an empty group must add nothing.
        var group = near;
        loop {
            let shaded = shade_samples(samples, group, texel, ndc_per_pixel);
            color += select(vec3f(0.0), count(group) / count(covered) * shaded, any(group));
            group = far & !group & vec4(any(group));
            if !any(group) {
                break;
            }
        }
        // The pixel can write only one depth, which is that of most samples.
        depth = mean(samples.depths, select(near, far, count(far) > count(near)));
    } else {
        color = shade_samples(samples, covered, texel, ndc_per_pixel);
    }
    return FragmentOutput(encode_output(color), host_depth(depth), sample_mask(covered));
}
