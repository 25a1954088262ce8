// Shades each pixel of the ground and of the water once, from the depths that the prepass in `depth.wgsl` wrote. This
// is deferred shading.
//
// The mesh's triangles are only a few pixels large, and a GPU shades whole blocks of 2 × 2 pixels for each triangle,
// even one that is later hidden. Forward shading (`ground.wgsl`) therefore runs several times for each pixel. Deferred
// shading needs only a depth from the mesh, because everything else comes from the heights.
//
// With MSAA, a pixel has four depths. It is shaded once, at their mean. If the depths lie far apart, such as at a
// ridge, it is shaded twice: once for the near samples, and once for the far ones. A partial pixel, in which some
// samples hit nothing, is skipped, and a second draw with PER_SAMPLE shades each of its covered samples.
// `src/gpu/draw/partial_pixels.rs` explains why.
//
// Injected by `src/gpu/draw/shaders.rs`: the flags CULLED, MULTISAMPLED, PER_SAMPLE and SLOPE_PAGES, and the constant
// PARTIAL_PIXELS_TILE.

#import draw/depth_samples
#import draw/shade
#import draw/slopes

const PREPASS_GROUP = 3u;

#if MULTISAMPLED
@group(3) @binding(2) var undersides: texture_multisampled_2d<f32>;
#else
@group(3) @binding(2) var undersides: texture_2d<f32>;
#endif

// A pixel is shaded twice if the distance between its nearest and its farthest sample is more than this many pixel
// widths.
const MAX_SAMPLE_SPREAD = 5.0;

// Returns the point that has these normalised device coordinates and this depth, in metres from the eye.
fn unproject(ndc: vec2f, depth: f32) -> vec3f {
    let homogeneous = deferred.from_ndc * vec4f(ndc, depth, 1.0);
    return homogeneous.xyz / homogeneous.w;
}

// Returns which samples of a pixel are shaded together with the nearest one. That is all of them, unless they lie far
// apart.
fn near_samples(samples: Samples, ndc: vec2f) -> vec4<bool> {
    let nearest = max(max(samples.depths.x, samples.depths.y), max(samples.depths.z, samples.depths.w));
    let farthest = min(min(samples.depths.x, samples.depths.y), min(samples.depths.z, samples.depths.w));
    let point = unproject(ndc, nearest);
    let is_split = distance(point, unproject(ndc, farthest)) > MAX_SAMPLE_SPREAD * pixel_size_at(point);
    return samples.depths >= vec4f(select(0.0, 0.5 * (nearest + farthest), is_split));
}

fn count(group: vec4<bool>) -> f32 {
    return dot(vec4f(group), vec4f(1.0));
}

fn mean(values: vec4f, group: vec4<bool>) -> f32 {
    return select(values.x, dot(vec4f(group), values) / count(group), MULTISAMPLED);
}

// Returns the index of the first sample in a group.
fn first_sample(group: vec4<bool>) -> u32 {
    return firstTrailingBit(dot(vec4u(group), vec4u(1u, 2u, 4u, 8u))) % 4u;
}

// Shades a group of a pixel's samples once, at their mean position, and returns the colour. On a plane, depth is linear
// in NDC, so the mean of points on the plane also lies on it.
fn shade_samples(samples: Samples, group: vec4<bool>, pixel: vec2i, ndc_per_pixel: vec2f) -> vec3f {
    let ndc = vec2f(mean(samples.ndc_x, group), mean(samples.ndc_y, group));
    let is_on_water = any(group & samples.are_on_water);
    var is_top = true;
    if !CULLED {
        let first = select(0u, first_sample(group), MULTISAMPLED);
        is_top = is_on_water || textureLoad(undersides, pixel, first).x == 0.0;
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

// Converts a reversed depth of the prepass to the convention of the host's depth buffer. The result is clamped, so that
// far ground does not round to the value that the buffer is cleared to.
fn host_depth(depth: f32) -> f32 {
    return select(depth, min(1.0 - depth, 0.9999999), uniforms.far_depth == 1.0);
}

struct Varyings {
    @builtin(position) position: vec4f,
    @location(0) ndc: vec2f,
}

// Returns the pixel of the prepass that lies under a fragment. It is found from the NDC and not from the fragment's
// position, because the viewport may lie anywhere in the host's target.
fn prepass_pixel_under(in: Varyings) -> vec2i {
    return min(vec2i((vec2f(0.5, -0.5) * in.ndc + 0.5) * vec2f(deferred.size)), deferred.size - 1);
}

struct FragmentOutput {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
}

#if PER_SAMPLE
// A read-only view of the `PartialPixelList` that `partial_pixels.wgsl` fills.
struct ListedTiles {
    draw_arguments: array<u32, 4>,
    tiles: array<u32>,
}

@group(3) @binding(4) var<storage> partial_pixels: ListedTiles;

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Varyings {
    let tile = partial_pixels.tiles[index / 6u];
    let corner = index % 3u + index / 3u % 2u;
    let position = (vec2u(tile & 0xffffu, tile >> 16u) + vec2u(corner % 2u, corner / 2u)) * PARTIAL_PIXELS_TILE;
    let ndc = ndc_at(vec2f(position));
    return Varyings(vec4f(ndc, 0.5, 1.0), ndc);
}

// Shades one MSAA sample of a partial pixel. Every other pixel goes through the `fragment` below this one.
@fragment
fn fragment(in: Varyings, @builtin(sample_index) sample: u32) -> FragmentOutput {
    let ndc_per_pixel = vec2f(dpdx(in.ndc.x), dpdy(in.ndc.y));
    let samples = load_samples(prepass_pixel_under(in));
    let own = vec4u(0u, 1u, 2u, 3u) == vec4u(sample);
    if all(coverage_of(samples)) || !any(coverage_of(samples) & own) {
        discard;
    }
    let color = shade_samples(samples, own, prepass_pixel_under(in), ndc_per_pixel);
    return FragmentOutput(encode_output(color), host_depth(mean(samples.depths, own)));
}
#else
@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Varyings {
    let pair = deferred.outline[index / 2u];
    let ndc = select(pair.xy, pair.zw, index % 2u == 1u);
    return Varyings(vec4f(ndc, 0.5, 1.0), ndc);
}

// Shades one pixel: reads its depths from the prepass, turns them back into a point on the ground, and colours that.
@fragment
fn fragment(in: Varyings) -> FragmentOutput {
    let pixel = prepass_pixel_under(in);
    let ndc_per_pixel = vec2f(dpdx(in.ndc.x), dpdy(in.ndc.y));
    var samples = load_samples(pixel);
    if !all(coverage_of(samples)) {
        discard;
    }
    // If the viewport is larger than the prepass, several fragments share one pixel of the prepass. Shift the samples
    // to this fragment, so that each fragment still shades its own ground.
    let from_center = in.ndc - ndc_at(vec2f(pixel) + 0.5);
    samples.ndc_x += from_center.x;
    samples.ndc_y += from_center.y;

    var color = vec3f(0.0);
    var depth = samples.depths.x;
    if MULTISAMPLED {
        let near = near_samples(samples, in.ndc);
        let far = !near;
        // Shade the near group of samples, and then the far group if there is one. This is a loop so that the shading
        // code is compiled only once, and so that a software device can skip the second iteration. An empty group must
        // add nothing: if one pixel needs the second iteration, Mesa 22 also runs it for the nearby pixels that have
        // finished.
        var group = near;
        loop {
            let shaded = shade_samples(samples, group, pixel, ndc_per_pixel);
            color += select(vec3f(0.0), 0.25 * count(group) * shaded, any(group));
            group = far & !group & vec4(any(group));
            if !any(group) {
                break;
            }
        }
        // The pixel can write only one depth, so it takes the depth of the group with more samples.
        depth = mean(samples.depths, select(near, far, count(far) > count(near)));
    } else {
        color = shade_samples(samples, vec4(true), pixel, ndc_per_pixel);
    }
    return FragmentOutput(encode_output(color), host_depth(depth));
}
#endif
