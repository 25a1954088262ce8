// Shades each pixel of the ground and of the water once, from the depths that the prepass in `depth.wgsl` wrote. This
// is deferred shading.
//
// The mesh's triangles are only a few pixels large, and a GPU shades whole blocks of 2 × 2 pixels for each triangle,
// even one that is later hidden. Forward shading (`ground.wgsl`) therefore runs several times for each pixel. Deferred
// shading needs only a depth from the mesh, because everything else comes from the heights.
//
// With MSAA, a pixel has four depths. It is shaded once, at their mean. If the depths lie far apart, such as at a
// ridge, it is shaded twice: once for the near samples, and once for the far ones.
//
// In a partial pixel, only some of the samples hit the ground or the water. With COLOR_ONLY, the target has one sample
// per pixel, and gets the ground's colour times the share of the samples that it covers. `deferred_side.wgsl` and
// `sky.wgsl` then add their own shares. In a multisampled target, a partial pixel is skipped instead, and a second draw
// with PER_SAMPLE shades each of its covered samples. `src/gpu/draw/partial_pixels.rs` explains why.
//
// Injected by `src/gpu/draw/shaders.rs`: the flags COLOR_ONLY, CULLED, MULTISAMPLED, PER_SAMPLE and WHOLE_PIXELS, and
// the constant PARTIAL_PIXELS_TILE. Exactly one of COLOR_ONLY, PER_SAMPLE and WHOLE_PIXELS is true.

#import draw/prepass_varyings
#import draw/shade

#if MULTISAMPLED
@group(3) @binding(2) var undersides: texture_multisampled_2d<f32>;
#else
@group(3) @binding(2) var undersides: texture_2d<f32>;
#endif

// The depth that separates the ground and the water from the marks, with room for rounding at the near plane.
const DEPTH_LIMIT = NEAR_DEPTH + 0.5 * MARK_STEP;

// The geometry of a fragment, which is the same for all of its samples.
struct PixelView {
    // The fragment's pixel of the prepass, and its position there. If the viewport is larger than the prepass, several
    // fragments share a pixel, but each has a position of its own, and so still shades its own ground.
    pixel: vec2i,
    position: vec2f,
    // The next three fields are explained in `Varyings` and in `Fragment`.
    at_depth_zero: vec4f,
    ray: vec3f,
    ndc_per_pixel: vec2f,
}

fn view_of(in: Varyings) -> PixelView {
    let pixels = select(vec2f(dpdx(in.position.x), dpdy(in.position.y)), vec2f(1.0), COLOR_ONLY);
    let ndc_per_pixel = pixels * deferred.ndc_per_pixel;
    return PixelView(prepass_pixel_under(in), in.position, in.at_depth_zero, normalize(in.ray), ndc_per_pixel);
}

// Returns the point at `depth` and at `offset` pixels from a fragment, in metres from the eye, followed by the point's
// w in clip space. Without MSAA the offset is 0, so the vertex shader has already done most of the work.
fn unproject(view: PixelView, offset: vec2f, depth: f32) -> vec4f {
    var homogeneous = view.at_depth_zero + depth * deferred.from_prepass[2];
    if MULTISAMPLED {
        homogeneous = deferred.from_prepass * vec4f(view.position + offset, depth, 1.0);
    }
    return vec4f(homogeneous.xyz, 1.0) * (1.0 / homogeneous.w);
}

// A group of a pixel's samples, as a flag for each sample.
alias Group = vec4<bool>;

// Returns the mean of `values` over the samples in a group.
fn mean(values: vec4f, group: Group) -> f32 {
    return select(values.x, dot(vec4f(group), values) * (1.0 / size_of(group)), MULTISAMPLED);
}

fn size_of(group: Group) -> f32 {
    return dot(vec4f(group), vec4f(1.0));
}

// Returns the index of the first sample in a group.
fn first_sample(group: Group) -> u32 {
    return select(select(select(3u, 2u, group.z), 1u, group.y), 0u, group.x);
}

// The depths that divide a pixel's samples of ground and water into two groups. The near group has the depths from
// `near` up, and the far group has those from `far` up to `near`. If the two are equal, the far group is empty.
struct GroupLimits {
    near: f32,
    far: f32,
}

// Divides a pixel's `covered` samples into groups. They all form the near group, unless they lie far apart.
fn group_limits(samples: Samples, covered: vec4<bool>) -> GroupLimits {
    let or_far = select(vec4f(0.0), samples.depths, covered);
    let or_near = select(vec4f(DEPTH_LIMIT), samples.depths, covered);
    let nearest = max(max(or_far.x, or_far.y), max(or_far.z, or_far.w));
    let farthest = min(min(or_near.x, or_near.y), min(or_near.z, or_near.w));
    let is_split = nearest > deferred.split_depth.x * farthest + deferred.split_depth.y;
    return GroupLimits(select(farthest, 0.5 * (nearest + farthest), is_split), farthest);
}

// Shades a group of a pixel's samples once, at their mean position, and returns the colour. On a plane, depth is linear
// in the position, so the mean of points on the plane also lies on it.
fn shade_samples(view: PixelView, samples: Samples, group: Group) -> vec3f {
    let is_on_water = any(group & samples.are_on_water);
    var is_top = true;
    if !CULLED {
        let first = select(0u, first_sample(group), MULTISAMPLED);
        is_top = is_on_water || textureLoad(undersides, view.pixel, first).x == 0.0;
    }
    let point = unproject(view, vec2f(mean(SAMPLE_X, group), mean(SAMPLE_Y, group)), mean(samples.depths, group));
    return shade(Fragment(point.xyz, point.w, view.ray, view.ndc_per_pixel, is_top, is_on_water), vec4f(0.0));
}

// Returns the mean colour of a pixel's samples of ground and water, and in alpha the share of the pixel that they
// cover. Each of the pixel's two groups is shaded once.
fn shade_pixel(view: PixelView, samples: Samples, limits: GroupLimits) -> vec4f {
    if !MULTISAMPLED {
        return vec4f(shade_samples(view, samples, Group(true)), 1.0);
    }
    // This is a loop so that the shading code is compiled only once. An empty group must add nothing: if one pixel
    // needs the second iteration, Mesa 22 also runs it for the nearby pixels that have finished.
    var sum = vec4f(0.0);
    var upper = DEPTH_LIMIT;
    var lower = limits.near;
    loop {
        let group = (samples.depths >= vec4f(lower)) & (samples.depths < vec4f(upper));
        let color = shade_samples(view, samples, group);
        sum += size_of(group) * vec4f(select(vec3f(0.0), color, lower < upper), 1.0);
        upper = lower;
        lower = limits.far;
        if !(lower < upper) {
            break;
        }
    }
    return vec4f(sum.rgb * (1.0 / sum.a), 0.25 * sum.a);
}

#if PER_SAMPLE
// A read-only view of the `PartialPixelList` that `partial_pixels.wgsl` fills.
struct ListedTiles {
    draw_arguments: array<u32, 4>,
    tiles: array<u32>,
}

@group(3) @binding(3) var<storage> partial_pixels: ListedTiles;

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Varyings {
    let tile = partial_pixels.tiles[index / 6u];
    let corner = index % 3u + index / 3u % 2u;
    let pixel = (vec2u(tile & 0xffffu, tile >> 16u) + vec2u(corner % 2u, corner / 2u)) * PARTIAL_PIXELS_TILE;
    return varyings_at(vec2f(2.0, -2.0) * (vec2f(pixel) / vec2f(deferred.size) - 0.5), 0u);
}

// Shades one MSAA sample of a partial pixel in a multisampled target.
@fragment
fn fragment(in: Varyings, @builtin(sample_index) sample: u32) -> ColorAndDepth {
    var view = view_of(in);
    let samples = load_samples(view.pixel);
    let own = vec4u(0u, 1u, 2u, 3u) == vec4u(sample);
    if all(coverage_of(samples)) || !any(coverage_of(samples) & own) {
        discard;
    }
    // With shading for each sample, a driver may interpolate `in` at the sample. Use the pixel's centre.
    view.position = center_of(view.pixel);
    return with_depth(shade_samples(view, samples, own), mean(samples.depths, own));
}
#else
@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Varyings {
    return varyings_at(vertex_of_pair(deferred.outline[index / 2u], index), 0u);
}
#endif

#if COLOR_ONLY
// Shades one pixel of a colour-only frame: reads its depths from the prepass, turns them back into a point on the
// ground, and colours that.
@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    let view = view_of(in);
    let samples = load_samples(view.pixel);
    let covered = coverage_of(samples) & (samples.depths < vec4f(DEPTH_LIMIT));
    if !any(covered) {
        discard;
    }
    let color = shade_pixel(view, samples, group_limits(samples, covered));
    return encode_share(color.rgb, color.a);
}
#endif

struct ColorAndDepth {
    @location(0) color: vec4f,
    @builtin(frag_depth) depth: f32,
}

// Returns the output for a target with a depth buffer, from a linear colour and a depth of the prepass. Without
// reversed depth the result is clamped, so that far ground does not round to the value that the buffer is cleared to.
fn with_depth(color: vec3f, prepass_depth: f32) -> ColorAndDepth {
    let depth = prepass_depth / NEAR_DEPTH;
    return ColorAndDepth(encode_output(color), select(depth, min(1.0 - depth, 0.9999999), uniforms.far_depth == 1.0));
}

#if WHOLE_PIXELS
// Shades one pixel of a target with a depth buffer, unless it is a partial pixel.
@fragment
fn fragment(in: Varyings) -> ColorAndDepth {
    let view = view_of(in);
    let samples = load_samples(view.pixel);
    if !all(coverage_of(samples)) {
        discard;
    }
    let limits = group_limits(samples, vec4(true));
    let near = samples.depths >= vec4f(limits.near);
    // The pixel can write only one depth, so it takes the depth of the group with more samples.
    let depth = mean(samples.depths, select(near, !near, size_of(near) < 2.0));
    return with_depth(shade_pixel(view, samples, limits).rgb, depth);
}
#endif
