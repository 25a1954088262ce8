// Fills the layers of the shadow map. A thread follows one line of texels away from the sun, and
// carries the height of the shadow's upper edge, so a texel costs one look at the ground.
//
//    sun  \   /\ ` .                 the edge falls by `drop` in each texel,
//            /  \     ` .  /\ ` .    and starts again from any ground above it
//        ___/    \________/  \______

#import draw/grid_point

struct Line {
    // The middle of the layer's first texel is `offset` cells from `sample`.
    sample: vec2i,
    offset: vec2f,
    // Cells from one texel to the next, away from the sun and across.
    along: vec2f,
    across: vec2f,
    // The shift of the heights to read.
    mip_level: u32,
    layer: u32,
    // The side of a texel in metres, over the exaggeration.
    texel_size: f32,
    // How many texels before the layer the ground can still shade it.
    reach: f32,
}

struct Sweeps {
    lines: array<Line, SHADOW_LEVELS>,
    // The tangent of the sun's elevation.
    sun_slope: f32,
    // Real metres. Water is flat ground at this height.
    floor: f32,
}

@group(1) @binding(0) var<uniform> sweeps: Sweeps;
@group(1) @binding(1) var sunlight: texture_storage_2d_array<rgba8unorm, write>;

// The angle over which a shadow's edge fades, in radians.
const PENUMBRA = 0.035;
// Before the layer, each step is this much shorter than the last.
const APPROACH = 0.98;
const NO_GROUND = -1e30;

struct Ground {
    height: f32,
    casts: bool,
}

fn ground_at(sample: vec2i, cells: vec2f, mip_level: u32) -> Ground {
    let corners = corners_around(grid_point_from(sample, cells), mip_level);
    let t = corners.within;
    let bilinear = vec4f(1.0 - t.x, t.x, 1.0 - t.x, t.x) * vec4f(1.0 - t.y, 1.0 - t.y, t.y, t.y);
    let weights = select(bilinear, vec4f(0.0), corners.holes);
    let known = dot(weights, vec4f(1.0));
    let place = vec2f(sample) + cells;
    let is_inside = all(place >= vec2f(0.0)) && all(place <= vec2f(terrain.last));
    let height = select(meters_of(terrain.lowest), dot(weights, corners.heights) / max(known, 1e-6), known > 1e-6);
    return Ground(max(height, sweeps.floor), is_inside && known > 0.5);
}

// The texels of a line between which it is over the grid, or near enough to be filtered with those that are.
fn span_over_grid(start: vec2f, along: vec2f, across: vec2f) -> vec2f {
    let margin = 2.0 * (abs(along) + abs(across));
    let step = select(along, 1e-9 * margin, abs(along) < 1e-9 * margin);
    let near = (-margin - start) / step;
    let far = (vec2f(terrain.last) + margin - start) / step;
    let enters = min(near, far);
    let leaves = max(near, far);
    return vec2f(max(enters.x, enters.y), min(leaves.x, leaves.y));
}

@compute @workgroup_size(SWEEP_WORKGROUP)
fn sweep(@builtin(global_invocation_id) thread: vec3u) {
    let line = sweeps.lines[thread.y];
    let start = line.offset + f32(thread.x) * line.across;
    let span = span_over_grid(vec2f(line.sample) + start, line.along, line.across);
    let last = min(span.y, f32(SHADOW_SIDE - 1u));
    // The shadow's outer edge is that of the sun's lower rim.
    let drop = line.texel_size * max(sweeps.sun_slope - 0.5 * PENUMBRA, 0.0);

    // The height of the ground that casts the shadow, and its texel.
    var caster = vec2f(NO_GROUND, 0.0);
    var at = floor(max(span.x, -line.reach));
    while at <= last && last >= 0.0 {
        let ground = ground_at(line.sample, start + at * line.along, line.mip_level);
        let behind = at - caster.y;
        let depth = caster.x - behind * drop - ground.height;
        if at >= 0.0 {
            let fade = line.texel_size * (PENUMBRA * max(behind, 0.0) + 0.25);
            textureStore(sunlight, vec2u(u32(at), thread.x), line.layer, vec4f(saturate(1.0 - depth / fade)));
        }
        caster = select(caster, vec2f(ground.height, at), depth < 0.0 && ground.casts);
        at = max(at + 1.0, floor(min(at, 0.0) * APPROACH));
    }
}
