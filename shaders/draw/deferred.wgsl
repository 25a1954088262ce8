// Deferred shading: shades each pixel of the ground and of the water once, from the depths that `depth.wgsl` left.
// Flags: CULLED, MULTISAMPLED, PER_SAMPLE, SLOPE_PAGES.
//
// The mesh's triangles are a few pixels large, and a GPU shades whole blocks of 2 × 2 pixels for each of them, hidden
// or not. So forward shading (`ground.wgsl`) runs several times for each pixel. Here a depth is all that is needed of
// the mesh, as everything else comes from the heights.
//
// With MSAA, a pixel has four depths. It is shaded once at their mean, or twice if they lie far apart, as at a ridge:
// once for the near samples, and once for the far ones. A pixel with samples that hit nothing is left out, and a
// second draw with PER_SAMPLE shades each of its others. See `src/gpu/draw/partial_pixels.rs`.

#import draw/depth_samples
#import draw/shade
#import draw/slopes

const PREPASS_GROUP = 3u;

#if MULTISAMPLED
@group(3) @binding(2) var undersides: texture_multisampled_2d<f32>;
#else
@group(3) @binding(2) var undersides: texture_2d<f32>;
#endif

// A pixel is shaded twice if its samples are further apart than this many times its width.
const MAX_SAMPLE_SPREAD = 5.0;

fn unproject(ndc: vec2f, depth: f32) -> vec3f {
    let homogeneous = deferred.from_ndc * vec4f(ndc, depth, 1.0);
    return homogeneous.xyz / homogeneous.w;
}

// The samples that are shaded with the nearest one.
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

// The index of a group's first sample.
fn first_sample(group: vec4<bool>) -> u32 {
    return firstTrailingBit(dot(vec4u(group), vec4u(1u, 2u, 4u, 8u))) % 4u;
}

// The colour of a group of samples. Depth is linear in NDC on a plane, so their mean lies on it.
fn shade_samples(samples: Samples, group: vec4<bool>, texel: vec2i, ndc_per_pixel: vec2f) -> vec3f {
    let ndc = vec2f(mean(samples.ndc_x, group), mean(samples.ndc_y, group));
    let is_on_water = any(group & samples.are_on_water);
    var is_top = true;
    if !CULLED {
        let first = select(0u, first_sample(group), MULTISAMPLED);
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

struct Varyings {
    @builtin(position) position: vec4f,
    @location(0) ndc: vec2f,
}

// The viewport may lie anywhere in the host's target, so the pixel's own position says nothing.
fn texel_under(in: Varyings) -> vec2i {
    return min(vec2i((vec2f(0.5, -0.5) * in.ndc + 0.5) * vec2f(deferred.size)), deferred.size - 1);
}

struct FragmentOutput {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
}

#if PER_SAMPLE
// `SilhouetteList` in `partial_pixels.wgsl`.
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

@fragment
fn fragment(in: Varyings, @builtin(sample_index) sample: u32) -> FragmentOutput {
    let ndc_per_pixel = vec2f(dpdx(in.ndc.x), dpdy(in.ndc.y));
    let samples = load_samples(texel_under(in));
    let own = vec4u(0u, 1u, 2u, 3u) == vec4u(sample);
    if all(coverage_of(samples)) || !any(coverage_of(samples) & own) {
        discard;
    }
    let color = shade_samples(samples, own, texel_under(in), ndc_per_pixel);
    return FragmentOutput(encode_output(color), host_depth(mean(samples.depths, own)));
}
#else
@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Varyings {
    let pair = deferred.outline[index / 2u];
    let ndc = select(pair.xy, pair.zw, index % 2u == 1u);
    return Varyings(vec4f(ndc, 0.5, 1.0), ndc);
}

@fragment
fn fragment(in: Varyings) -> FragmentOutput {
    let texel = texel_under(in);
    let ndc_per_pixel = vec2f(dpdx(in.ndc.x), dpdy(in.ndc.y));
    var samples = load_samples(texel);
    if !all(coverage_of(samples)) {
        discard;
    }
    // If the viewport is larger than the prepass, the pixels of one texel still see different ground.
    let from_center = in.ndc - ndc_at(vec2f(texel) + 0.5);
    samples.ndc_x += from_center.x;
    samples.ndc_y += from_center.y;

    var color = vec3f(0.0);
    var depth = samples.depths.x;
    if MULTISAMPLED {
        let near = near_samples(samples, in.ndc);
        let far = !near;
        // A loop, so that the shading is compiled once, and a software device skips the second turn unless a pixel
        // nearby needs it. Mesa 22 then runs that for the finished pixels too, so an empty group must add nothing.
        var group = near;
        loop {
            let shaded = shade_samples(samples, group, texel, ndc_per_pixel);
            color += select(vec3f(0.0), 0.25 * count(group) * shaded, any(group));
            group = far & !group & vec4(any(group));
            if !any(group) {
                break;
            }
        }
        // The pixel can write only one depth, which is that of most samples.
        depth = mean(samples.depths, select(near, far, count(far) > count(near)));
    } else {
        color = shade_samples(samples, vec4(true), texel, ndc_per_pixel);
    }
    return FragmentOutput(encode_output(color), host_depth(depth));
}
#endif
