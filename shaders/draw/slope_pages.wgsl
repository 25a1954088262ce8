// Fills slope pages, by drawing one quad for each. `page_coding.wgsl` describes their contents. This is a render pass
// and not a compute pass, because WebGPU has no storage texture with two bytes per texel.
//
// Injected by `src/gpu/draw/shaders.rs`: the constant SLOPE_SIDE.

#import draw/page_coding

// The slots whose slope pages are to be filled, indexed by the instance.
@group(1) @binding(0) var<storage> slots: array<u32>;
// The width and height of the atlas, in texels.
@group(1) @binding(1) var<uniform> atlas_size: vec2u;

struct Varyings {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) slot: u32,
    @location(1) @interpolate(flat) corner: vec2f,
    // The distances, in cells of the page, from the grid's first column and row to the page's origin (`from_first`),
    // and from that origin to the grid's last column and row (`to_last`).
    @location(2) @interpolate(flat) from_first: vec2f,
    @location(3) @interpolate(flat) to_last: vec2f,
    // The factors that turn a difference of values per cell of the page, east and south, into a gradient east and
    // north.
    @location(4) @interpolate(flat) to_gradient: vec2f,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32, @builtin(instance_index) instance: u32) -> Varyings {
    let slot = slots[instance];
    let corner = atlas_corner(atlas_size, SLOPE_SIDE, slot);
    let uv = (corner + vec2f(vec2u(index % 2u, index / 2u) * SLOPE_SIDE)) / vec2f(atlas_size);
    let origin = sample_of(page_tree[slot].key, vec2u(0u));
    let spacing = f32(1u << mip_level_of(page_tree[slot].key));
    return Varyings(
        vec4f(vec2f(2.0, -2.0) * (uv - 0.5), 0.0, 1.0),
        slot,
        corner,
        vec2f(origin) / spacing,
        vec2f(terrain.last - origin) / spacing,
        vec2f(1.0, -1.0) * terrain.z_scale / (terrain.cell_size * spacing),
    );
}

// The 4 × 4 samples around a cell. Each column of the two matrices holds one row of samples.
struct Window {
    values: mat4x4f,
    // For each sample, 1 if it has data and 0 if it is a hole.
    has_data: mat4x4f,
}

fn load_row(slot: u32, west: vec2i) -> vec4u {
    return vec4u(
        stored_height_at(slot, west),
        stored_height_at(slot, west + vec2i(1, 0)),
        stored_height_at(slot, west + vec2i(2, 0)),
        stored_height_at(slot, west + vec2i(3, 0)),
    );
}

fn values_of(stored: vec4u) -> vec4f {
    return vec4f(value_of(stored.x), value_of(stored.y), value_of(stored.z), value_of(stored.w));
}

fn data_of(stored: vec4u) -> vec4f {
    return vec4f(!vec4(is_hole(stored.x), is_hole(stored.y), is_hole(stored.z), is_hole(stored.w)));
}

fn load_window(slot: u32, cell: vec2i) -> Window {
    let a = load_row(slot, cell + vec2i(-1, -1));
    let b = load_row(slot, cell + vec2i(-1, 0));
    let c = load_row(slot, cell + vec2i(-1, 1));
    let d = load_row(slot, cell + vec2i(-1, 2));
    let values = mat4x4f(values_of(a), values_of(b), values_of(c), values_of(d));
    return Window(values, mat4x4f(data_of(a), data_of(b), data_of(c), data_of(d)));
}

// A cell's gradient along an axis is a weighted mean of four parallel height differences, one from each row or column
// of the 4 × 4 samples around the cell. These are the weights. After bilinear filtering, they leave the relief as sharp
// as the B-spline of `heightmap.wgsl` does. The middle two differences alone would blur it.
const SHARP = vec4f(-1.0, 13.0, 13.0, -1.0);
// The weights that replace SHARP near a hole, where all weights must be positive.
const SMOOTH = vec4f(0.01, 1.0, 1.0, 0.01);
// The weights of the height differences across the previous cell, the cell itself and the next cell. The outer two
// matter only if the cell has no difference of its own, in a hole or beyond the border. Such a cell takes the slope of
// its neighbours, because bilinear filtering reads it too.
const BEFORE_AT_AFTER = vec3f(1e-4, 1.0, 1e-4);

// If a neighbour is steeper than a cell by more than WALL_THRESHOLD, this share of the excess is added to the cell's
// gradient. Without that, a wall's top and foot would be lit as gentle slopes, because the filter blends encoded
// gradients and the encoding compresses steep ones.
const SHARE_OF_WALL = 0.15;
const WALL_THRESHOLD = 1.5;

// Returns a cell's gradient along one axis. The matrices hold the 4 × 4 samples around the cell, with their columns in
// order along that axis. `spans` are the three distances between the columns, in cells of the page.
fn gradient_across(values: mat4x4f, has_data: mat4x4f, spans: vec3f, to_gradient: f32) -> f32 {
    let has_holes = any(has_data[0] * has_data[1] * has_data[2] * has_data[3] == vec4f(0.0));
    let weights = select(SHARP, SMOOTH, has_holes);
    let before = weights * has_data[0] * has_data[1];
    let at = weights * has_data[1] * has_data[2];
    let after = weights * has_data[2] * has_data[3];
    let rises = vec3f(
        dot(before, values[1] - values[0]),
        dot(at, values[2] - values[1]),
        dot(after, values[3] - values[2]),
    );
    let runs = spans * (vec4f(1.0) * mat3x4f(before, at, after));
    let own = to_gradient * dot(rises, BEFORE_AT_AFTER) / max(dot(runs, BEFORE_AT_AFTER), 1e-12);
    let neighbors = to_gradient * rises.xz / max(runs.xz, vec2f(1e-12));
    let excess = sign(neighbors) * max(abs(neighbors) - abs(own) - WALL_THRESHOLD, vec2f(0.0));
    return own + SHARE_OF_WALL * (excess.x + excess.y);
}

// Returns the lengths of three cells: the one before `cell`, `cell` itself, and the one after it. A cell beyond the
// grid's border has no length, because samples repeat there.
fn spans_around(cell: f32, from_first: f32, to_last: f32) -> vec3f {
    let samples = clamp(cell + vec4f(-1.0, 0.0, 1.0, 2.0), vec4f(-from_first), vec4f(to_last));
    return samples.yzw - samples.xyz;
}

@fragment
fn fragment(in: Varyings) -> @location(0) vec4f {
    let cell = floor(in.position.xy) - in.corner - 1.0;
    let window = load_window(in.slot, vec2i(cell));
    let east_spans = spans_around(cell.x, in.from_first.x, in.to_last.x);
    let south_spans = spans_around(cell.y, in.from_first.y, in.to_last.y);
    let east = gradient_across(transpose(window.values), transpose(window.has_data), east_spans, in.to_gradient.x);
    let north = gradient_across(window.values, window.has_data, south_spans, in.to_gradient.y);
    return vec4f(encode_gradient(vec2f(east, north)), 0.0, 0.0);
}
