// Fills layers of the shadow map, which `lighting.wgsl` reads. A thread scans one row of texels away from the sun, and
// carries along the height of the shadow's upper edge. So a texel costs one lookup of the ground.
//
//    sun  \   /\ ` .                 the edge falls by `drop_per_texel`,
//            /  \     ` .  /\ ` .    and starts again from any ground above it
//        ___/    \________/  \______

#import draw/grid_point

// Where a layer of the shadow map lies on the grid.
struct ShadowLayer {
    // The centre of the layer's first texel is `offset` cells east and south of `sample`.
    sample: vec2i,
    offset: vec2f,
    // The cells from one texel to the next: along a row, which leads away from the sun, and from row to row.
    along: vec2f,
    across: vec2f,
    // The mip level of the heights to read.
    mip_level: u32,
    // The layer's index in the texture array.
    index: u32,
    // The side of a texel in metres, divided by the exaggeration so that it compares with real heights.
    texel_size: f32,
    // In texels. Ground that is this far outside the layer, towards the sun, can still shade it.
    max_shadow_length: f32,
}

struct ShadowMapUniforms {
    // The layers to fill, by the y of the workgroup.
    layers: array<ShadowLayer, MAX_CASCADES>,
    // The tangent of the sun's elevation.
    sun_slope: f32,
    // Real metres. Lower ground counts as this high, so that shadows fall on the water's surface.
    min_height: f32,
}

@group(1) @binding(0) var<uniform> uniforms: ShadowMapUniforms;
@group(1) @binding(1) var shadow_map: texture_storage_2d_array<rgba8unorm, write>;

// The angle over which a shadow's edge fades, in radians.
const PENUMBRA = 0.035;
// A scan starts outside the layer with long steps. Each leaves this share of the distance to the layer.
const APPROACH_FACTOR = 0.98;
const NO_GROUND = -1e30;

struct Ground {
    // Real metres.
    height: f32,
    // False over a hole, and off the grid.
    casts_shadow: bool,
}

// The ground at `cells` east and south of a sample, filtered bilinearly.
fn ground_at(sample: vec2i, cells: vec2f, mip_level: u32) -> Ground {
    let corners = corners_around(grid_point_from(sample, cells), mip_level);
    let t = corners.fraction;
    let bilinear = vec4f(1.0 - t.x, t.x, 1.0 - t.x, t.x) * vec4f(1.0 - t.y, 1.0 - t.y, t.y, t.y);
    let weights = select(bilinear, vec4f(0.0), corners.holes);
    let weight_sum = dot(weights, vec4f(1.0));
    let on_grid = vec2f(sample) + cells;
    let is_inside = all(on_grid >= vec2f(0.0)) && all(on_grid <= vec2f(terrain.last));
    let mean = dot(weights, corners.heights) / max(weight_sum, 1e-6);
    let height = select(meters_of(terrain.lowest), mean, weight_sum > 1e-6);
    return Ground(max(height, uniforms.min_height), is_inside && weight_sum > 0.5);
}

struct TexelRange {
    first: f32,
    last: f32,
}

// The texels of a row that are over the grid, or near enough to be filtered with those that are. All arguments are in
// cells.
fn clip_row_to_grid(start: vec2f, along: vec2f, across: vec2f) -> TexelRange {
    let margin = 2.0 * (abs(along) + abs(across));
    let step = select(along, 1e-9 * margin, abs(along) < 1e-9 * margin);
    let near = (-margin - start) / step;
    let far = (vec2f(terrain.last) + margin - start) / step;
    let enters = min(near, far);
    let leaves = max(near, far);
    return TexelRange(max(enters.x, enters.y), min(leaves.x, leaves.y));
}

// The ground whose shadow is highest so far.
struct ShadowCaster {
    height: f32,
    texel: f32,
}

@compute @workgroup_size(SHADOW_WORKGROUP)
fn scan_row(@builtin(global_invocation_id) thread: vec3u) {
    let row = thread.x;
    let layer = uniforms.layers[thread.y];
    let start = layer.offset + f32(row) * layer.across;
    let over_grid = clip_row_to_grid(vec2f(layer.sample) + start, layer.along, layer.across);
    let last = min(over_grid.last, f32(SHADOW_MAP_SIZE - 1u));
    // The shadow's outer edge is cast by the sun's lower rim.
    let drop_per_texel = layer.texel_size * max(uniforms.sun_slope - 0.5 * PENUMBRA, 0.0);

    var caster = ShadowCaster(NO_GROUND, 0.0);
    var texel = floor(max(over_grid.first, -layer.max_shadow_length));
    while texel <= last && last >= 0.0 {
        let ground = ground_at(layer.sample, start + texel * layer.along, layer.mip_level);
        let behind_caster = texel - caster.texel;
        let depth_in_shadow = caster.height - behind_caster * drop_per_texel - ground.height;
        if texel >= 0.0 {
            let penumbra_depth = layer.texel_size * (PENUMBRA * max(behind_caster, 0.0) + 0.25);
            let sunlight = saturate(1.0 - depth_in_shadow / penumbra_depth);
            textureStore(shadow_map, vec2u(u32(texel), row), layer.index, vec4f(sunlight));
        }
        let is_new_caster = depth_in_shadow < 0.0 && ground.casts_shadow;
        caster.height = select(caster.height, ground.height, is_new_caster);
        caster.texel = select(caster.texel, texel, is_new_caster);
        texel = max(texel + 1.0, floor(min(texel, 0.0) * APPROACH_FACTOR));
    }
}
