// Fills bands of rows of the shadow map, which `lighting.wgsl` reads. The map is a texture array, and a *layer* in this
// file is one of its array layers, which holds one shadow cascade. The map's rows lead away from the sun, so the shadow
// at a texel comes from the ground before it in the same row. Each texel costs only one lookup of the ground.
//
//    sun  \   /\ ` .                 the shadow's upper edge falls by `drop_per_texel`,
//            /  \     ` .  /\ ` .    and starts again from any ground above it
//        ___/    \________/  \______
//
// The shadow's upper edge is a running maximum, so it is found with a parallel prefix scan. A workgroup fills one row.
// The row's height lookups are numbered from the sun's side on, and each thread takes an equal segment of them:
//
// 1. Load the segment's heights, and find the ground in it that casts the highest shadow.
// 2. Take the highest shadow from all the earlier segments, by a scan over the workgroup.
// 3. Go through the heights again, and write the texels.
//
// Injected by `src/gpu/draw/shaders.rs`: the constants MAX_CASCADES, PENUMBRA_MILLIRADIANS, SHADOW_MAP_SIZE and
// SHADOW_SEGMENTS.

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

// Returns the height in real metres at a texel of a row, filtered bilinearly. In a hole, it returns `min_height`.
fn height_at(row: Row, texel: f32) -> f32 {
    let grid_point = grid_point_from(row.layer.sample, row.start + texel * row.layer.along);
    let filtered = bilinear_height(corners_around(grid_point, find_page(grid_point.cell, row.layer.mip_level)));
    return max(select(uniforms.min_height, filtered.height, filtered.has_data), uniforms.min_height);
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

// The quantities that are the same along a row of the shadow map.
struct Row {
    layer: ShadowLayer,
    // The offset in cells from the layer's `sample` to texel 0 of the row.
    start: vec2f,
    drop_per_texel: f32,
    over_grid: TexelRange,
}

// Returns the heights at four texels of a row. The four lookups do not depend on each other, so a GPU waits for all of
// them at once.
fn heights_at(row: Row, texels: vec4f) -> vec4f {
    let first_two = vec2f(height_at(row, texels.x), height_at(row, texels.y));
    return vec4f(first_two, height_at(row, texels.z), height_at(row, texels.w));
}

// Returns the height that the upper edge of each texel's shadow has at texel 0. Beyond the grid, where the border's
// heights repeat, the ground casts no shadow.
fn shadow_edges(row: Row, texels: vec4f, heights: vec4f) -> vec4f {
    let is_inside = (texels >= vec4f(row.over_grid.first)) & (texels <= vec4f(row.over_grid.last));
    return select(vec4f(NO_GROUND), heights + texels * row.drop_per_texel, is_inside);
}

// Returns the highest shadow caster up to and including each of four texels, given the highest before them.
fn running_casters(before: ShadowCaster, texels: vec4f, edges: vec4f) -> array<ShadowCaster, 4> {
    let first = higher_caster(before, ShadowCaster(edges.x, texels.x));
    let second = higher_caster(first, ShadowCaster(edges.y, texels.y));
    let third = higher_caster(second, ShadowCaster(edges.z, texels.z));
    return array(first, second, third, higher_caster(third, ShadowCaster(edges.w, texels.w)));
}

// Returns the share of the sun that each of four texels sees, given the highest shadow caster before each.
fn sunlight_at(row: Row, texels: vec4f, heights: vec4f, casters: array<ShadowCaster, 4>) -> vec4f {
    let edges = vec4f(casters[0].edge, casters[1].edge, casters[2].edge, casters[3].edge);
    let distances = texels - vec4f(casters[0].texel, casters[1].texel, casters[2].texel, casters[3].texel);
    let depths_in_shadow = edges - texels * row.drop_per_texel - heights;
    let penumbra_depths = row.layer.texel_size * (PENUMBRA * max(distances, vec4f(0.0)) + 0.25);
    return saturate(1.0 - depths_in_shadow / penumbra_depths);
}

// The distance from the cascade, in texels, up to which the ground outside it is looked up at every texel.
const SINGLE_STEPS = 1.0 / OUTSIDE_STEP;

// Returns the columns, in texels, of four height lookups, from the one with this number on. Inside the cascade a
// lookup's column equals its number. Outside it, both are negative, and the lookups get further apart.
fn texels_of_lookups(first: f32) -> vec4f {
    let numbers = first + vec4f(0.0, 1.0, 2.0, 3.0);
    let far = SINGLE_STEPS * exp(-OUTSIDE_STEP * first - 1.0) * exp(-OUTSIDE_STEP * vec4f(0.0, 1.0, 2.0, 3.0));
    return select(numbers, -floor(far), numbers < vec4f(-SINGLE_STEPS));
}

// Returns the number of the first height lookup whose column is `texel` or more.
fn lookup_at_texel(texel: f32) -> f32 {
    return select(texel, -floor((log(-texel / SINGLE_STEPS) + 1.0) / OUTSIDE_STEP), texel < -SINGLE_STEPS);
}

var<workgroup> row_heights: array<vec4f, SHADOW_MAP_SIZE / 4u>;
// The highest shadow caster up to each segment. Each round of the scan reads one half of this array and writes the
// other.
var<workgroup> segment_casters: array<array<ShadowCaster, SHADOW_SEGMENTS>, 2>;

// Returns the highest shadow caster of all the segments before a thread's own, given the highest within its own.
fn highest_before(segment: u32, highest_within: ShadowCaster) -> ShadowCaster {
    var including_own = highest_within;
    var before = NO_CASTER;
    for (var round = 0u; (1u << round) < SHADOW_SEGMENTS; round += 1u) {
        segment_casters[round % 2u][segment] = including_own;
        workgroupBarrier();
        if segment >= (1u << round) {
            let earlier = segment_casters[round % 2u][segment - (1u << round)];
            before = higher_caster(earlier, before);
            including_own = higher_caster(earlier, including_own);
        }
    }
    return before;
}

@compute @workgroup_size(SHADOW_SEGMENTS)
fn main(@builtin(workgroup_id) workgroup: vec3u, @builtin(local_invocation_index) segment: u32) {
    let band = bands[workgroup.z];
    let layer = uniforms.layers[band.layer];
    let row_number = band.first_row + workgroup.y;
    let start = layer.offset + f32(row_number) * layer.across;
    let over_grid = clip_row_to_grid(vec2f(layer.sample) + start, layer.along, vec2f(0.0));
    let row = Row(layer, start, layer.texel_size * uniforms.sun_slope, over_grid);

    // Fill the texels just outside the grid too, because filtering mixes them with the texels on it. The lookups come
    // in fours, which start at multiples of 4, as a band does.
    let margin = 2.0 * (abs(layer.along) + abs(layer.across));
    let near_grid = clip_row_to_grid(vec2f(layer.sample) + start, layer.along, margin);
    let end = clamp(ceil(near_grid.last), 0.0, f32(band.end));
    let first_texel = floor(max(near_grid.first, f32(band.start) - layer.max_shadow_length));
    let first = select(end, min(4.0 * floor(lookup_at_texel(first_texel) / 4.0), end), end > f32(band.start));
    let segment_length = 4.0 * ceil((end - first) / f32(4u * SHADOW_SEGMENTS));
    let segment_start = first + f32(segment) * segment_length;
    let segment_end = min(segment_start + segment_length, end);

    // The ground before the band only casts shadows, so its heights need not be kept.
    var highest = NO_CASTER;
    var before_band = NO_CASTER;
    for (var number = segment_start; number < segment_end; number += 4.0) {
        let texels = texels_of_lookups(number);
        let heights = heights_at(row, texels);
        highest = running_casters(highest, texels, shadow_edges(row, texels, heights))[3];
        if number < f32(band.start) {
            before_band = highest;
        } else {
            row_heights[i32(number) >> 2u] = heights;
        }
    }

    var caster = higher_caster(highest_before(segment, highest), before_band);
    for (var number = max(segment_start, f32(band.start)); number < segment_end; number += 4.0) {
        let texels = number + vec4f(0.0, 1.0, 2.0, 3.0);
        let heights = row_heights[i32(number) >> 2u];
        let after = running_casters(caster, texels, shadow_edges(row, texels, heights));
        let sunlight = sunlight_at(row, texels, heights, array(caster, after[0], after[1], after[2]));
        let texel = vec2i(i32(number), i32(row_number));
        textureStore(shadow_map, texel, band.layer, sunlight.xxxx);
        textureStore(shadow_map, texel + vec2i(1, 0), band.layer, sunlight.yyyy);
        textureStore(shadow_map, texel + vec2i(2, 0), band.layer, sunlight.zzzz);
        textureStore(shadow_map, texel + vec2i(3, 0), band.layer, sunlight.wwww);
        caster = after[3];
    }
}
