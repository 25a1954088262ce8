// Computes the ground's height and gradient under a pixel by filtering the heights. Neither comes from the mesh, so the
// shading does not change with the mesh's level of detail. `slopes.wgsl` is a faster alternative that needs slope
// pages.
//
// Two mip levels are filtered and blended. The filter is a quadratic B-spline, whose gradient is continuous. One page
// provides both levels, because every second sample of a page belongs to the next coarser level, and the page's apron
// is two samples wide.
//
// Injected by `src/gpu/draw/shaders.rs`: the flags CONTOURS and HAS_HOLES, and the constant PAGE_CELLS.

#import draw/mip

struct HeightSample {
    // The filtered height, in real metres.
    height: f32,
    // The height above `origin_value()` in real metres, which is more precise than `height` and is used for contours.
    above_origin: f32,
    // The gradient, in real metres up per metre east and per metre north.
    gradient: vec2f,
    // Whether there is data nearby, and not only holes.
    has_data: bool,
}

// The weighted sums over 3 × 3 samples, from which value = value_sum / weight_sum and gradient = rise / run. Holes are
// left out of the sums, and dividing by the summed weights makes up for that. The division also gives the right
// gradient at the grid's border, beyond which samples repeat.
struct FilterSums {
    value_sum: f32,
    weight_sum: f32,
    // `rise` sums the differences between the values towards the east and the south, and `run` sums the distances in
    // cells that those differences span.
    rise: vec2f,
    run: vec2f,
}

// A quotient whose numerator and denominator are summed separately. It is a vector so that it can be weighted and
// added.
alias Quotient = vec2f;

fn numerator(quotient: Quotient) -> f32 {
    return quotient.x;
}

fn denominator(quotient: Quotient) -> f32 {
    return quotient.y;
}

// Three samples of a row, from west to east.
struct SampleRow {
    values: vec3f,
    // For each sample, 1 if it has data and 0 if it is a hole.
    has_data: vec3f,
}

// Returns the value that is subtracted from all samples before they are filtered. Without it, contours on gentle ground
// would show the rounding of an f32 when they are seen up close.
fn origin_value() -> f32 {
    return select(0.0, uniforms.contour_origin, CONTOURS);
}

fn load_row(slot: u32, middle: vec2i, stride: i32) -> SampleRow {
    let step = vec2i(stride, 0);
    let stored = vec3u(
        stored_height_at(slot, middle - step),
        stored_height_at(slot, middle),
        stored_height_at(slot, middle + step),
    );
    let holes = vec3(is_hole(stored.x), is_hole(stored.y), is_hole(stored.z));
    let values = vec3f(value_of(stored.x), value_of(stored.y), value_of(stored.z));
    return SampleRow(values - origin_value(), select(vec3f(1.0), vec3f(0.0), holes));
}

// Returns the B-spline weights of three samples, for a position that is `offset` samples (-0.5 to 0.5) from the middle
// one.
fn b_spline_weights(offset: f32) -> vec3f {
    let sides = 0.5 + vec2f(-offset, offset);
    return vec3f(0.5 * sides.x * sides.x, 0.75 - offset * offset, 0.5 * sides.y * sides.y);
}

// Returns the rise over the run along a row. `pair_weights` are the weights of the row's two differences, and `spans`
// are their lengths in cells.
fn slope_along_row(row: SampleRow, pair_weights: vec2f, spans: vec2f) -> Quotient {
    let weights = pair_weights * row.has_data.xy * row.has_data.yz;
    return Quotient(dot(weights, row.values.yz - row.values.xy), dot(weights, spans));
}

// Returns the rise over the run from one row to the next, which is `span` cells further south.
fn slope_between_rows(north: SampleRow, south: SampleRow, column_weights: vec3f, span: f32) -> Quotient {
    let weights = column_weights * north.has_data * south.has_data;
    return Quotient(dot(weights, south.values - north.values), dot(weights, vec3f(span)));
}

fn mean_of_row(row: SampleRow, column_weights: vec3f) -> Quotient {
    return Quotient(dot(column_weights * row.has_data, row.values), dot(column_weights, row.has_data));
}

// Filters every `stride`-th sample of a page around a position. The position is `cells` east and south of
// `page_origin`, which is the page's first sample.
fn filter_page(page: ResidentPage, page_origin: vec2u, cells: vec2f, stride: i32) -> FilterSums {
    let spacing = f32(stride << page.mip_level);
    let nearest = floor(cells / spacing + 0.5);
    let offset = cells / spacing - nearest;
    let middle = vec2i(nearest) * stride;
    let north = load_row(page.slot, middle - vec2i(0, stride), stride);
    let center = load_row(page.slot, middle, stride);
    let south = load_row(page.slot, middle + vec2i(0, stride), stride);

    // Find the distances in cells from the middle sample to the samples before and after it. They are shorter at the
    // grid's border.
    let sample = vec2f(page_origin) + nearest * spacing;
    let to_border = vec2f(terrain.last) - sample;
    let before = clamp(min(sample, to_border + spacing), vec2f(0.0), vec2f(spacing));
    let after = clamp(to_border, vec2f(0.0), vec2f(spacing));

    let column_weights = b_spline_weights(offset.x);
    let row_weights = b_spline_weights(offset.y);
    let pair_weights = 0.5 + vec2f(-offset.x, offset.x);
    let spans = vec2f(before.x, after.x);
    let eastward = row_weights[0] * slope_along_row(north, pair_weights, spans)
        + row_weights[1] * slope_along_row(center, pair_weights, spans)
        + row_weights[2] * slope_along_row(south, pair_weights, spans);
    let southward = (0.5 - offset.y) * slope_between_rows(north, center, column_weights, before.y)
        + (0.5 + offset.y) * slope_between_rows(center, south, column_weights, after.y);
    let mean = row_weights[0] * mean_of_row(north, column_weights)
        + row_weights[1] * mean_of_row(center, column_weights)
        + row_weights[2] * mean_of_row(south, column_weights);
    let rise = vec2f(numerator(eastward), numerator(southward)) / f32(stride);
    let run = vec2f(denominator(eastward), denominator(southward)) / f32(stride);
    return FilterSums(numerator(mean), denominator(mean), rise, run);
}

// Returns the ground's height and gradient at a location, blended between its two mip levels.
fn sample_heightmap(at: Location) -> HeightSample {
    let in_page = at.grid_point.cell & vec2u((PAGE_CELLS << at.page.mip_level) - 1u);
    let cells = vec2f(in_page) + at.grid_point.fraction;
    let fine = filter_page(at.page, at.grid_point.cell - in_page, cells, 1);
    let coarse = filter_page(at.page, at.grid_point.cell - in_page, cells, 2);

    let blend = at.blend;
    let value_sum = mix(fine.value_sum, coarse.value_sum, blend);
    let weight_sum = mix(fine.weight_sum, coarse.weight_sum, blend);
    let rise_per_cell = mix(fine.rise, coarse.rise, blend) / max(mix(fine.run, coarse.run, blend), vec2f(1e-6));
    let has_data = !HAS_HOLES || weight_sum > 1e-6;
    let value = value_sum / max(weight_sum, 1e-6);
    let gradient = rise_per_cell * terrain.z_scale / terrain.cell_size * vec2f(1.0, -1.0);
    return HeightSample(meters_of(value + origin_value()), value * terrain.z_scale, gradient, has_data);
}

// Returns the unit normal of the ground as it is drawn, with exaggeration.
fn normal_of(ground: HeightSample) -> vec3f {
    return normalize(vec3f(-ground.gradient * camera.exaggeration, 1.0));
}
