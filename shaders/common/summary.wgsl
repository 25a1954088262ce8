// What is known of a vertex and of all that depend on it: stored, or for the finest level taken from
// the heights. `src/quadtree/coding.rs` and `finest.rs` are the CPU's twins.

#import common/tree

const HUGE = 3e38;

// Lengths are in the source's units.
struct Summary {
    // The vertex's own height.
    texel: u32,
    error: f32,
    low: f32,
    high: f32,
    has_data: bool,
    has_holes: bool,
}

fn decode_length(code: u32, dropped_bits: u32) -> f32 {
    return select(bitcast<f32>((code << dropped_bits) + terrain.length_bias), 0.0, code == 0u);
}

fn decode_summary(word: u32, texel: u32) -> Summary {
    let value = value_of(texel);
    let low = value - decode_length((word >> 16u) & 0xffu, BOUND_DROPS);
    let high = value + decode_length(word >> 24u, BOUND_DROPS);
    return Summary(
        texel,
        decode_length(word & (HOLES_BIT - 1u), ERROR_DROPS),
        max(low, terrain.lowest),
        min(high, terrain.highest),
        word != NO_DATA_WORD,
        HAS_HOLES && (word & HOLES_BIT) != 0u,
    );
}

fn stored_centre(place: Place) -> Summary {
    return decode_summary(records[record_of(place, vec2u(0u))].centre, texel_of(place, CENTRE));
}

fn stored_edge(place: Place, side: u32) -> Summary {
    let spot = midpoint(side);
    return decode_summary(records[record_of(place, spot / 2u)].edges[side % 2u], texel_of(place, spot));
}

fn merge(summary: Summary, other: Summary) -> Summary {
    let error = max(summary.error, other.error);
    let has_holes = summary.has_holes || other.has_holes;
    let has_data = summary.has_data || other.has_data;
    return Summary(summary.texel, error, min(summary.low, other.low), max(summary.high, other.high), has_data, has_holes);
}

// Three samples in a line, of which the middle one is judged.
fn summarise_line(texels: vec3u, is_folded: bool) -> Summary {
    let values = vec3f(value_of(texels.x), value_of(texels.y), value_of(texels.z));
    let holes = vec3(is_hole(texels.x), is_hole(texels.y), is_hole(texels.z));
    let lows = select(values, vec3f(HUGE), holes);
    let highs = select(values, vec3f(-HUGE), holes);
    let error = select(abs(values.y - 0.5 * (values.x + values.z)), 0.0, is_folded || any(holes));
    return Summary(texels.y, error, min(lows.x, min(lows.y, lows.z)), max(highs.x, max(highs.y, highs.z)), !all(holes), any(holes));
}

// The summary with bounds that take in the samples `step` before and after a spot. See `finest.rs` for why.
fn with_tips(summary: Summary, place: Place, spot: vec2u, step: vec2i) -> Summary {
    let middle = vec2i(in_page(place, spot));
    let before = texel_at(place.slot, middle - step);
    let tips = summarise_line(vec3u(before, before, texel_at(place.slot, middle + step)), true);
    return merge(summary, Summary(0u, 0.0, tips.low, tips.high, false, false));
}

fn finest_edge(place: Place, side: u32) -> Summary {
    let texels = vec3u(texel_of(place, ring(2u * side)), texel_of(place, midpoint(side)), texel_of(place, ring(2u * side + 2u)));
    let folded = folds(place);
    let line = summarise_line(texels, select(folded.x, folded.y, side % 2u == 1u));
    return with_tips(line, place, midpoint(side), vec2i(midpoint(side)) - 1);
}

fn row_of_texels(place: Place, row: u32) -> vec3u {
    return vec3u(texel_of(place, vec2u(0u, row)), texel_of(place, vec2u(1u, row)), texel_of(place, vec2u(2u, row)));
}

fn finest_centre(place: Place) -> Summary {
    let north = row_of_texels(place, 0u);
    let middle = row_of_texels(place, 1u);
    let south = row_of_texels(place, 2u);
    let folded = folds(place);
    let diagonal = select(vec3u(north.z, middle.y, south.x), vec3u(north.x, middle.y, south.z), diagonal_end(place).x == 0u);
    var summary = summarise_line(diagonal, any(folded));
    summary = merge(summary, summarise_line(north, folded.x));
    summary = merge(summary, summarise_line(south, folded.x));
    summary = merge(summary, summarise_line(vec3u(north.x, middle.x, south.x), folded.y));
    summary = merge(summary, summarise_line(vec3u(north.z, middle.z, south.z), folded.y));
    return with_tips(with_tips(summary, place, CENTRE, vec2i(2, 0)), place, CENTRE, vec2i(0, 2));
}

// `finest` is `is_finest(place)`. It is a constant in the passes of a frame, which then have one path.
fn centre_summary(place: Place, finest: bool) -> Summary {
    if finest {
        return finest_centre(place);
    }
    return stored_centre(place);
}

fn edge_summary(place: Place, side: u32, finest: bool) -> Summary {
    if finest {
        return finest_edge(place, side);
    }
    return stored_edge(place, side);
}

// How far the triangles in the summary of a spot reach from it, in cells along each axis.
fn reach_of(place: Place, spot: vec2u) -> vec2u {
    return vec2u(select(2u, 3u, all(spot == CENTRE)) * half_side(place) - 1u);
}
