// Fills slope pages, with a quad for each. `page_coding.wgsl` says what they hold. It is a render pass, as WebGPU has
// no storage texture of two bytes a texel.

#import draw/page_coding

// By instance, the slot to fill.
@group(1) @binding(0) var<storage> slots: array<u32>;
// The width and height of the atlas, in texels.
@group(1) @binding(1) var<uniform> atlas_size: vec2u;

struct Varyings {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) slot: u32,
    @location(1) @interpolate(flat) corner: vec2f,
    // The page's cells from the grid's first column and row to its own, and from its own to the grid's last.
    @location(2) @interpolate(flat) from_first: vec2f,
    @location(3) @interpolate(flat) to_last: vec2f,
    // From a difference of values per cell of the page, east and south, to a gradient.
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

// The 4 × 4 samples around a cell. Each column of the matrices is a row of them.
struct Window {
    values: mat4x4f,
    // 1, or 0 for a hole.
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

fn values_of(texels: vec4u) -> vec4f {
    return vec4f(value_of(texels.x), value_of(texels.y), value_of(texels.z), value_of(texels.w));
}

fn data_of(texels: vec4u) -> vec4f {
    return vec4f(!vec4(is_hole(texels.x), is_hole(texels.y), is_hole(texels.z), is_hole(texels.w)));
}

fn load_window(slot: u32, cell: vec2i) -> Window {
    let a = load_row(slot, cell + vec2i(-1, -1));
    let b = load_row(slot, cell + vec2i(-1, 0));
    let c = load_row(slot, cell + vec2i(-1, 1));
    let d = load_row(slot, cell + vec2i(-1, 2));
    let values = mat4x4f(values_of(a), values_of(b), values_of(c), values_of(d));
    return Window(values, mat4x4f(data_of(a), data_of(b), data_of(c), data_of(d)));
}

// The weights of the four differences that lie side by side across a cell. After bilinear filtering, these leave the
// relief as sharp as the B-spline of `heightmap.wgsl`. The middle two alone would blur it.
const SHARP = vec4f(-1.0, 13.0, 13.0, -1.0);
// Near a hole the weights must all be positive.
const SMOOTH = vec4f(0.01, 1.0, 1.0, 0.01);
// The differences before and after the cell count only if it has none, in a hole or beyond the border. Filtering
// reaches into such cells, so they take the slope of their neighbours.
const BEFORE_AT_AFTER = vec3f(1e-4, 1.0, 1e-4);

// The coding compresses steep gradients, so filtering between a wall and level ground would light the wall's top and
// foot as gentle slopes. So a cell takes this share of the gradient by which a steeper neighbour exceeds a threshold.
const SHARE_OF_WALL = 0.15;
const WALL_THRESHOLD = 1.5;

// The gradient from each column of the matrices to the next. `spans` are the three distances, in cells of the page.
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

// The lengths of the cell that starts at `cell` and of those before and after it. Beyond the border, samples repeat.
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
