// The ground's height and slope under a pixel. They come from the pyramid of heights and not from the
// mesh, so the relief stays as it is when the mesh changes.
//
// Each level is smoothed by a quadratic B-spline, whose slope is continuous. The level follows the
// pixel's footprint, and two are blended, so nothing shimmers. One page serves both, as every second
// sample of it is the next level and its apron is two samples wide.
// Flags: CONTOURS.

#import draw/paint
#import draw/grid_point

struct Relief {
    // Real metres.
    height: f32,
    // The height less that of `origin_value`.
    above_origin: f32,
    // Real metres up for each metre east and north.
    slope: vec2f,
    // Whether there is data near.
    is_known: bool,
}

// Weighted sums over 3x3 samples. Dividing by what was summed leaves out the holes, and is right at
// the border too, beyond which samples repeat.
struct Stencil {
    // The values, and their weights.
    level: vec2f,
    // The differences east and south, and the distances in cells that they span.
    rise: vec2f,
    run: vec2f,
}

struct Row {
    values: vec3f,
    // 1, or 0 for a hole.
    known: vec3f,
}

// Values count from here. Seen from close by, contours on gentle ground would show the steps of an f32.
fn origin_value() -> f32 {
    return select(0.0, paint.contour_origin, CONTOURS);
}

fn row_at(slot: u32, middle: vec2i, stride: i32) -> Row {
    let step = vec2i(stride, 0);
    let texels = vec3u(texel_at(slot, middle - step), texel_at(slot, middle), texel_at(slot, middle + step));
    let holes = vec3(is_hole(texels.x), is_hole(texels.y), is_hole(texels.z));
    let values = vec3f(value_of(texels.x), value_of(texels.y), value_of(texels.z));
    return Row(values - origin_value(), select(vec3f(1.0), vec3f(0.0), holes));
}

fn spline(off_middle: f32) -> vec3f {
    let sides = 0.5 + vec2f(-off_middle, off_middle);
    return vec3f(0.5 * sides.x * sides.x, 0.75 - off_middle * off_middle, 0.5 * sides.y * sides.y);
}

// The rise and the run along a row. `pairs` weighs its two differences, and `spans` are their lengths.
fn along_row(row: Row, pairs: vec2f, spans: vec2f) -> vec2f {
    let weights = pairs * row.known.xy * row.known.yz;
    return vec2f(dot(weights, row.values.yz - row.values.xy), dot(weights, spans));
}

fn between_rows(north: Row, south: Row, across: vec3f, span: f32) -> vec2f {
    let weights = across * north.known * south.known;
    return vec2f(dot(weights, south.values - north.values), dot(weights, vec3f(span)));
}

fn level_of_row(row: Row, across: vec3f) -> vec2f {
    return vec2f(dot(across * row.known, row.values), dot(across, row.known));
}

// Of every `stride`-th sample of the page that starts at `origin`. `cells` count from there.
fn stencil(page: ResidentPage, origin: vec2u, cells: vec2f, stride: i32) -> Stencil {
    let spacing = f32(stride << page.mip_level);
    let nearest = floor(cells / spacing + 0.5);
    let off_middle = cells / spacing - nearest;
    let middle = vec2i(nearest) * stride;
    let north = row_at(page.slot, middle - vec2i(0, stride), stride);
    let center = row_at(page.slot, middle, stride);
    let south = row_at(page.slot, middle + vec2i(0, stride), stride);

    let sample = vec2f(origin) + nearest * spacing;
    let room = vec2f(terrain.last) - sample;
    let before = clamp(min(sample, room + spacing), vec2f(0.0), vec2f(spacing));
    let after = clamp(room, vec2f(0.0), vec2f(spacing));

    let across = spline(off_middle.x);
    let down = spline(off_middle.y);
    let pairs = 0.5 + vec2f(-off_middle.x, off_middle.x);
    let spans = vec2f(before.x, after.x);
    let east = down.x * along_row(north, pairs, spans) + down.y * along_row(center, pairs, spans) + down.z * along_row(south, pairs, spans);
    let southward = (0.5 - off_middle.y) * between_rows(north, center, across, before.y) + (0.5 + off_middle.y) * between_rows(center, south, across, after.y);
    let level = down.x * level_of_row(north, across) + down.y * level_of_row(center, across) + down.z * level_of_row(south, across);
    return Stencil(level, vec2f(east.x, southward.x) / f32(stride), vec2f(east.y, southward.y) / f32(stride));
}

fn grid_point_under(point: vec3f) -> GridPoint {
    return grid_point_from(eye.sample, (point.xy + eye.offset.xy) / terrain.cell_size * vec2f(1.0, -1.0));
}

// Metres of level ground across a pixel, as a mean of its length and its width. Derivatives would give
// the footprint on the mesh, and show its triangles.
fn footprint(ray: vec3f, pixel_size: f32) -> f32 {
    return pixel_size * inverseSqrt(max(abs(ray.z), 0.4));
}

// The spline spans three samples, so levels can be this much finer than the footprint.
const SHARPNESS = 0.62;

fn relief_at(grid_point: GridPoint, footprint: f32) -> Relief {
    let level = max(log2(SHARPNESS * footprint * inverseSqrt(terrain.cell_size.x * terrain.cell_size.y)), 0.0);
    let page = find_page(grid_point.cell, u32(min(level, 31.0)));
    let in_page = grid_point.cell & vec2u((PAGE_CELLS << page.mip_level) - 1u);
    let cells = vec2f(in_page) + grid_point.within;
    let fine = stencil(page, grid_point.cell - in_page, cells, 1);
    let coarse = stencil(page, grid_point.cell - in_page, cells, 2);

    let blend = saturate(level - f32(page.mip_level));
    let sums = mix(fine.level, coarse.level, blend);
    let slope = mix(fine.rise, coarse.rise, blend) / max(mix(fine.run, coarse.run, blend), vec2f(1e-6));
    let is_known = !HAS_HOLES || sums.y > 1e-6;
    let value = sums.x / max(sums.y, 1e-6);
    let per_meter = slope * terrain.z_scale / terrain.cell_size * vec2f(1.0, -1.0);
    return Relief(meters_of(value + origin_value()), value * terrain.z_scale, per_meter, is_known);
}

fn normal_of(relief: Relief) -> vec3f {
    return normalize(vec3f(-relief.slope * eye.exaggeration, 1.0));
}
