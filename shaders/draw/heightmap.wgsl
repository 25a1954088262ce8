// Computes the ground's height and gradient under a pixel by filtering the heights. Neither comes from the mesh, so the
// shading does not change with the mesh's level of detail. `slopes.wgsl` is a faster alternative that needs slope
// pages.
//
// Two mip levels are filtered and blended. The filter is a quadratic B-spline, whose gradient is continuous. The
// coarser level is read from the parent page.
//
// Injected by `src/gpu/draw/shaders.rs`: the flags CONTOURS, HAS_HOLES and SIXTEEN_BIT, and the constant PAGE_CELLS.

#import draw/mip

struct HeightSample {
    // The filtered height, in real metres.
    height: f32,
    // The height above `origin_value()` in real metres, which is more precise than `height` and is used for contours.
    above_origin: f32,
    // The gradient, in real metres up per metre east and per metre north.
    gradient: vec2f,
    // The unit normal of the ground as it is drawn, with exaggeration.
    normal: vec3f,
    // Whether there is data nearby, and not only holes.
    has_data: bool,
}

// The weighted sums over 3 × 3 samples, from which value = value_sum / weight_sum and gradient = rise / run. Holes are
// left out of the sums, and dividing by the summed weights makes up for that. The division also gives the right
// gradient at the grid's border, beyond which samples repeat.
struct FilterSums {
    value_sum: f32,
    weight_sum: f32,
    // `rise` sums the differences between the values towards the east and the south, divided by the mip level's step in
    // cells. `run` sums the distances that those differences span, in such steps.
    rise: vec2f,
    run: vec2f,
}

// The stored heights of the 3 × 3 samples around a position, as three rows or as three columns.
alias Window = array<vec3u, 3>;

// Returns the value that is subtracted from all samples before they are filtered. Without it, contours on gentle ground
// would show the rounding of an f32 when they are seen up close.
fn origin_value() -> f32 {
    return select(0.0, uniforms.contour_origin, CONTOURS);
}

fn holes_of(stored: vec3u) -> vec3<bool> {
    return vec3(is_hole(stored.x), is_hole(stored.y), is_hole(stored.z));
}

// Returns the weights of a line of three stored heights, with 0 for each hole.
fn without_holes(weights: vec3f, stored: vec3u) -> vec3f {
    return select(weights, vec3f(0.0), holes_of(stored));
}

// Returns the values of three stored heights above `origin_value()`. A hole gets an arbitrary finite value.
fn values_of(stored: vec3u) -> vec3f {
    if SIXTEEN_BIT {
        return vec3f(stored) + (terrain.lowest - origin_value());
    }
    return select(bitcast<vec3f>(stored) - origin_value(), vec3f(0.0), holes_of(stored));
}

// Loads the samples around the sample `middle` of a page. They are returned as rows, from north to south.
fn load_window(slot: u32, middle: vec2i) -> Window {
    let north_west = stored_heights_around(slot, middle - 1);
    let south_east = stored_heights_around(slot, middle);
    let north = vec3u(north_west.xy, stored_height_at(slot, middle + vec2i(1, -1)));
    let center = vec3u(north_west.zw, south_east.y);
    let south = vec3u(stored_height_at(slot, middle + vec2i(-1, 1)), south_east.zw);
    return Window(north, center, south);
}

fn column_of(rows: Window, column: u32) -> vec3u {
    return vec3u(rows[0][column], rows[1][column], rows[2][column]);
}

// Returns the B-spline weights of three samples, for a position that is `offset` samples (-0.5 to 0.5) from the middle
// one.
fn b_spline_weights(offset: f32) -> vec3f {
    let sides = 0.5 + vec2f(-offset, offset);
    return vec3f(0.5 * sides.x * sides.x, 0.75 - offset * offset, 0.5 * sides.y * sides.y);
}

// Returns the weighted sums of the rise (x) and of the run (y) from each of a window's lines to the next. The position
// is `offset` lines from the middle one, `weights` apply along each line, and `spans` are the distances between the
// lines.
fn slope_across(window: Window, weights: vec3f, offset: f32, spans: vec2f) -> vec2f {
    let middle = without_holes(weights, window[1]);
    let before = without_holes(middle, window[0]);
    let after = without_holes(middle, window[2]);
    let rises = vec2f(
        dot(before, values_of(window[1]) - values_of(window[0])),
        dot(after, values_of(window[2]) - values_of(window[1])),
    );
    let runs = spans * select(vec2f(1.0), vec2f(dot(before, vec3f(1.0)), dot(after, vec3f(1.0))), HAS_HOLES);
    return (0.5 + vec2f(-offset, offset)) * mat2x2f(rises, runs);
}

// Returns the weighted sum of a row's values (x), and the sum of the weights (y).
fn mean_of_row(row: vec3u, weights: vec3f) -> vec2f {
    let kept = without_holes(weights, row);
    return vec2f(dot(kept, values_of(row)), dot(kept, vec3f(1.0)));
}

// Filters the samples around a grid point, in the page of a mip level that covers it.
fn filter_page(grid_point: GridPoint, slot: u32, mip_level: u32) -> FilterSums {
    let in_page = position_in_page(grid_point, mip_level);
    let nearest = floor(in_page + 0.5);
    let offset = in_page - nearest;
    let rows = load_window(slot, vec2i(nearest));
    let columns = Window(column_of(rows, 0u), column_of(rows, 1u), column_of(rows, 2u));

    // Find the distances from the middle sample to the samples before and after it, in cells of the page. They are
    // shorter than 1 at the grid's border.
    let page_origin = vec2i(grid_point.cell) & vec2i(-(i32(PAGE_CELLS) << mip_level));
    let per_cell = inverse_power_of_two(mip_level);
    let to_border = vec2f(vec2i(terrain.last) - page_origin) * per_cell - nearest;
    let before = saturate(min(vec2f(page_origin) + nearest, to_border + 1.0));
    let after = saturate(to_border);

    let column_weights = b_spline_weights(offset.x);
    let row_weights = b_spline_weights(offset.y);
    let eastward = slope_across(columns, row_weights, offset.x, vec2f(before.x, after.x));
    let southward = slope_across(rows, column_weights, offset.y, vec2f(before.y, after.y));
    let mean = row_weights[0] * mean_of_row(rows[0], column_weights)
        + row_weights[1] * mean_of_row(rows[1], column_weights)
        + row_weights[2] * mean_of_row(rows[2], column_weights);
    let rise = vec2f(eastward.x, southward.x) * per_cell;
    return FilterSums(mean.x, select(1.0, mean.y, HAS_HOLES), rise, vec2f(eastward.y, southward.y));
}

// Returns the ground's height and gradient at a location, blended between its two mip levels.
fn sample_heightmap(at: Location) -> HeightSample {
    // The loop keeps only one mip level's samples in registers at a time. It skips the coarser level if that has no
    // weight, which is the case wherever the ground is magnified.
    var sums = FilterSums();
    var weight = 1.0 - at.blend;
    for (var coarser = 0u; coarser < 2u; coarser += 1u) {
        let slot = select(at.page.slot, at.page.parent_slot, coarser == 1u);
        let level = filter_page(at.grid_point, slot, at.page.mip_level + coarser);
        sums.value_sum += weight * level.value_sum;
        sums.weight_sum += weight * level.weight_sum;
        sums.rise += weight * level.rise;
        sums.run += weight * level.run;
        weight = at.blend;
        if weight == 0.0 {
            break;
        }
    }

    let rise_per_cell = sums.rise / max(sums.run, vec2f(1e-6));
    let has_data = !HAS_HOLES || sums.weight_sum > 1e-6;
    let value = sums.value_sum / max(sums.weight_sum, 1e-6);
    let gradient = rise_per_cell * terrain.z_scale / terrain.cell_size * vec2f(1.0, -1.0);
    let normal = normalize(vec3f(-gradient * camera.exaggeration, 1.0));
    return HeightSample(meters_of(value + origin_value()), value * terrain.z_scale, gradient, normal, has_data);
}
