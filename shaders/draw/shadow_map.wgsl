// Fills bands of rows of the shadow map, which `lighting.wgsl` reads. The map is a texture array, and a *layer* in this
// file is one of its array layers, which holds one shadow cascade. The map's rows lead away from the sun, so the shadow
// at a texel comes from the ground before it in the same row. Each texel costs only one lookup of the ground.
//
//    sun  \   /\ ` .                 the shadow's upper edge falls by `drop_per_texel`,
//            /  \     ` .  /\ ` .    and starts again from any ground above it
//        ___/    \________/  \______
//
// The shadow's upper edge is a running maximum, so it is found with a parallel prefix scan. Each thread of a row takes
// one segment of the row, and works in three stages:
//
// 1. Load the segment's heights, and find the ground in it that casts the highest shadow.
// 2. Take the highest shadow from all the earlier segments.
// 3. Go through the heights again, and write the texels.
//
// Injected by `src/gpu/draw/shaders.rs`: the flag HAS_HOLES, and the constants MAX_CASCADES, PENUMBRA_MILLIRADIANS,
// SHADOW_MAP_SIZE, SHADOW_SEGMENTS and SHADOW_WORKGROUP_ROWS.

#import draw/grid_point

// The position on the grid of one shadow cascade, which is one array layer of the shadow map.
struct ShadowLayer {
    // The centre of the layer's first texel is `offset` cells east and south of `sample`.
    sample: vec2i,
    offset: vec2f,
    // The steps, in cells, from one texel to the next. `along` follows a row, away from the sun, and `across` leads to
    // the next row.
    along: vec2f,
    across: vec2f,
    // The mip level of the heights from which the layer is filled.
    mip_level: u32,
    // The side of a texel in metres, divided by the exaggeration so that it can be compared with real heights.
    texel_size: f32,
    // The length of the longest possible shadow, in texels. Ground that is further towards the sun cannot shade a
    // texel.
    max_shadow_length: f32,
}

// A rectangle of the shadow map to fill: a band of rows of one layer, from column `start` up to but not including
// column `end`.
struct ShadowBand {
    layer: u32,
    first_row: u32,
    start: u32,
    end: u32,
}

struct ShadowMapUniforms {
    // The position of each shadow cascade, indexed by its array layer.
    layers: array<ShadowLayer, MAX_CASCADES>,
    // The tangent of the elevation of the sun's lower rim, which casts a shadow's outer edge.
    sun_slope: f32,
    // The lowest height that receives shadows, in real metres. Lower ground is raised to this height, so that shadows
    // fall on the water's surface.
    min_height: f32,
}

@group(1) @binding(0) var<uniform> uniforms: ShadowMapUniforms;
@group(1) @binding(1) var shadow_map: texture_storage_2d_array<rgba8unorm, write>;
// The rectangles to fill, indexed by the z of the workgroup.
@group(1) @binding(2) var<storage> bands: array<ShadowBand>;

// The angle over which a shadow's edge fades, in radians.
const PENUMBRA = 1e-3 * f32(PENUMBRA_MILLIRADIANS);
// The step between lookups of the ground that lies outside a cascade, towards the sun, as a share of their distance
// from the cascade. The step is never less than one texel.
const OUTSIDE_STEP = 0.02;
const NO_GROUND = -1e30;

// Returns the height in real metres at `cells` east and south of a sample, filtered bilinearly. In a hole, it returns
// `min_height`.
fn height_at(sample: vec2i, cells: vec2f, mip_level: u32) -> f32 {
    let grid_point = grid_point_from(sample, cells);
    let corners = corners_around(grid_point, find_page(grid_point.cell, mip_level));
    let weights = bilinear_weights(corners);
    let weight_sum = select(1.0, dot(weights, vec4f(1.0)), HAS_HOLES);
    let mean = dot(weights, corners.heights) / max(weight_sum, 1e-6);
    return max(select(uniforms.min_height, mean, weight_sum > 1e-6), uniforms.min_height);
}

struct TexelRange {
    first: f32,
    last: f32,
}

// Returns the range of a row's texels that are over the grid, or within `margin` of it. All the arguments are in cells.
fn clip_row_to_grid(start: vec2f, along: vec2f, margin: vec2f) -> TexelRange {
    let least_step = 1e-9 * length(along);
    let step = select(along, vec2f(least_step), abs(along) < vec2f(least_step));
    let near = (-margin - start) / step;
    let far = (vec2f(terrain.last) + margin - start) / step;
    let enters = min(near, far);
    let leaves = max(near, far);
    return TexelRange(max(enters.x, enters.y), min(leaves.x, leaves.y));
}

// A piece of ground that casts a shadow.
struct ShadowCaster {
    // The height that the upper edge of the caster's shadow has, or would have, at texel 0 of the row.
    edge: f32,
    texel: f32,
}

const NO_CASTER = ShadowCaster(NO_GROUND, 0.0);

fn higher_caster(one: ShadowCaster, other: ShadowCaster) -> ShadowCaster {
    let is_other = other.edge >= one.edge;
    return ShadowCaster(select(one.edge, other.edge, is_other), select(one.texel, other.texel, is_other));
}

struct Row {
    layer: ShadowLayer,
    // The offset in cells from the layer's `sample` to texel 0 of the row.
    start: vec2f,
    drop_per_texel: f32,
    over_grid: TexelRange,
}

fn height_in_row(row: Row, texel: f32) -> f32 {
    return height_at(row.layer.sample, row.start + texel * row.layer.along, row.layer.mip_level);
}

// Returns the ground at a texel as a shadow caster. Beyond the grid, where the border's heights repeat, the ground
// casts no shadow.
fn caster_at(row: Row, texel: f32, height: f32) -> ShadowCaster {
    let is_inside = texel >= row.over_grid.first && texel <= row.over_grid.last;
    return ShadowCaster(select(NO_GROUND, height + texel * row.drop_per_texel, is_inside), texel);
}

// Returns the column, in texels, of a height lookup outside the cascade. These lookups are numbered from the cascade's
// edge towards the sun, so their columns are negative.
fn outside_texel(number: u32) -> f32 {
    const SINGLE_STEP_COUNT = 1.0 / OUTSIDE_STEP;
    let count = f32(number + 1u);
    return -floor(select(count, SINGLE_STEP_COUNT * exp(OUTSIDE_STEP * count - 1.0), count > SINGLE_STEP_COUNT));
}

// Workgroup memory for each row: the row's heights, the highest shadow caster that each thread found outside the
// cascade, and the highest shadow caster in each segment of the row.
var<workgroup> row_heights: array<array<f32, SHADOW_MAP_SIZE>, SHADOW_WORKGROUP_ROWS>;
var<workgroup> outside_casters: array<array<ShadowCaster, SHADOW_SEGMENTS>, SHADOW_WORKGROUP_ROWS>;
var<workgroup> segment_casters: array<array<ShadowCaster, SHADOW_SEGMENTS>, SHADOW_WORKGROUP_ROWS>;

@compute @workgroup_size(SHADOW_SEGMENTS, SHADOW_WORKGROUP_ROWS)
fn main(@builtin(global_invocation_id) thread: vec3u, @builtin(local_invocation_id) local: vec3u) {
    let band = bands[thread.z];
    let layer = uniforms.layers[band.layer];
    let row_number = band.first_row + thread.y;
    let drop_per_texel = layer.texel_size * uniforms.sun_slope;
    let start = layer.offset + f32(row_number) * layer.across;
    let row = Row(layer, start, drop_per_texel, clip_row_to_grid(vec2f(layer.sample) + start, layer.along, vec2f(0.0)));

    // Fill the texels just outside the grid too, because filtering mixes them with the texels on it.
    let margin = 2.0 * (abs(layer.along) + abs(layer.across));
    let near_grid = clip_row_to_grid(vec2f(layer.sample) + start, layer.along, margin);
    let first = floor(max(near_grid.first, f32(band.start) - layer.max_shadow_length));
    let end = clamp(ceil(near_grid.last), 0.0, f32(band.end));
    let first_inside = clamp(first, 0.0, end);
    let segment_length = ceil((end - first_inside) / f32(SHADOW_SEGMENTS));
    let segment_start = first_inside + f32(local.x) * segment_length;
    let segment_end = min(segment_start + segment_length, end);

    // Find the highest shadow caster outside the cascade, on the side towards the sun. Such ground can shade every
    // segment of the row. The row's threads take these height lookups in turn.
    var outside = NO_CASTER;
    for (var number = local.x; outside_texel(number) >= first && end > 0.0; number += SHADOW_SEGMENTS) {
        let texel = outside_texel(number);
        outside = higher_caster(outside, caster_at(row, texel, height_in_row(row, texel)));
    }
    var highest = NO_CASTER;
    for (var texel = segment_start; texel < segment_end; texel += 1.0) {
        let height = height_in_row(row, texel);
        row_heights[local.y][i32(texel)] = height;
        highest = higher_caster(highest, caster_at(row, texel, height));
    }
    segment_casters[local.y][local.x] = highest;
    outside_casters[local.y][local.x] = outside;
    workgroupBarrier();

    var caster = NO_CASTER;
    for (var other = 0u; other < SHADOW_SEGMENTS; other += 1u) {
        caster = higher_caster(caster, outside_casters[local.y][other]);
        if other < local.x {
            caster = higher_caster(caster, segment_casters[local.y][other]);
        }
    }
    for (var texel = segment_start; texel < segment_end; texel += 1.0) {
        let height = row_heights[local.y][i32(texel)];
        let depth_in_shadow = caster.edge - texel * drop_per_texel - height;
        let penumbra_depth = layer.texel_size * (PENUMBRA * max(texel - caster.texel, 0.0) + 0.25);
        if texel >= f32(band.start) {
            let sunlight = saturate(1.0 - depth_in_shadow / penumbra_depth);
            textureStore(shadow_map, vec2i(i32(texel), i32(row_number)), band.layer, vec4f(sunlight));
        }
        caster = higher_caster(caster, caster_at(row, texel, height));
    }
}
