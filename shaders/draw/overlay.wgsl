// Finds the colours that the lines and polygons of overlays give a pixel, from the pixel's position on the map.
// `src/gpu/draw/overlay/mod.rs` explains the index and its *units*.
//
// The index is one long array of texels of three kinds:
//
//     bucket    the start and the end of its list, its first child or 0, and log2 of its side in units
//     group     its numbers of drawn segments (low 16 bits) and closing segments, its stroke, its fill, and its width
//     segment   the x and y of its two ends, in units
//
// The array starts with a table of the buckets of the first levels, row by row. A bucket's list has its groups from the
// top one down. Each group is followed by its drawn segments, and then by the closing segments, which complete its
// polygons along the bucket's border. A colour has a byte each for the square roots of linear red, green and blue,
// which are cheaper to decode than sRGB, and a byte for its opacity.
//
// Injected by `src/gpu/draw/shaders.rs`: the flag OVERLAY_FILLS, and the constants BUCKET_PIXELS,
// BUCKET_TABLE_LEVEL, OVERLAY_COLUMNS and OVERLAY_UNIT_BITS.

#import draw/grid_point
#import draw/lines
#import draw/uniforms

@group(1) @binding(13) var overlay_index: texture_2d<u32>;

// The largest ratio of length to width that is used for a pixel's footprint. Without a limit, a line far behind a ridge
// would show on its crest, where the ground is seen edge-on.
const MAX_FOOTPRINT_RATIO = 32.0;
// The most buckets that a pixel searches on each side of its own, along its footprint.
const MAX_BUCKETS_EACH_WAY = 2.0;

// The colours of all lines and of all polygons' insides at a pixel, as square roots with premultiplied alpha.
struct OverlayColors {
    stroke: vec4f,
    fill: vec4f,
}

fn overlay_texel(index: u32) -> vec4u {
    return textureLoad(overlay_index, vec2u(index % OVERLAY_COLUMNS, index / OVERLAY_COLUMNS), 0);
}

// Returns the bucket at a position in units whose side is 2^`side_bits` units, or a larger bucket if that is a leaf.
fn find_bucket(position: vec2i, side_bits: u32) -> vec4u {
    let inside = vec2u(clamp(position, vec2i(0), vec2i((1i << OVERLAY_UNIT_BITS) - 1)));
    let level = min(OVERLAY_UNIT_BITS - side_bits, BUCKET_TABLE_LEVEL);
    let place = inside >> vec2u(OVERLAY_UNIT_BITS - level);
    var bucket = overlay_texel((0x55555555u & ((1u << (2u * level)) - 1u)) + (place.y << level) + place.x);
    while bucket.w > side_bits && bucket.z != 0u {
        let quadrant = (inside >> vec2u(bucket.w - 1u)) & vec2u(1u);
        bucket = overlay_texel(bucket.z + quadrant.x + 2u * quadrant.y);
    }
    return bucket;
}

// Converts a colour of the index to one with premultiplied alpha.
fn premultiplied(packed: u32) -> vec4f {
    let color = unpack4x8unorm(packed);
    return vec4f(color.rgb * color.a, color.a);
}

// Converts a colour of `OverlayColors` to linear light, without its alpha.
fn to_linear(color: vec4f) -> vec3f {
    let root = color.rgb * (1.0 / max(color.a, 1e-6));
    return root * root;
}

// Returns the colours that one bucket's list gives the pixel at `position`. `to_pixels` converts an offset on the map,
// in units, to an offset on the screen. The fill is only right if the position is inside the bucket.
fn colors_in_bucket(bucket: vec4u, position: vec2i, to_pixels: mat2x2f) -> OverlayColors {
    var colors = OverlayColors();
    var next = bucket.x;
    while next < bucket.y && colors.stroke.a < 1.0 {
        let group = overlay_texel(next);
        let drawn_end = next + 1u + (group.x & 0xffffu);
        let end = drawn_end + (group.x >> 16u);
        let width = bitcast<f32>(group.w) * uniforms.line_scale;
        // The search among plain lines can stop at the first segment that covers the whole pixel.
        let covering_distance = select(0.5 * width - 0.5, -1.0, group.z != 0u);
        var distance = 1e30;
        var winding = 0.0;
        for (var at = next + 1u; at < end && distance > covering_distance; at += 1u) {
            let ends = vec4f(bitcast<vec4i>(overlay_texel(at)) - position.xyxy);
            let to_segment = distance_to_segment(to_pixels * ends.xy, to_pixels * ends.zw);
            distance = select(distance, min(distance, to_segment), at < drawn_end);
            // Count the segment, with its direction, if it crosses the ray from the pixel towards the east.
            let direction = f32(ends.w > 0.0) - f32(ends.y > 0.0);
            winding += select(0.0, direction, direction * (ends.x * ends.w - ends.y * ends.z) > 0.0);
        }
        // A line that is thinner than a pixel is drawn fainter instead.
        let stroked = line_coverage(distance, max(width, 1.0)) * min(width, 1.0);
        // A polygon's edge is smoothed only on its outside, so that no seam shows between neighbouring polygons.
        let filled = select(saturate(1.0 - distance), 1.0, winding != 0.0) * f32(group.z != 0u);
        if stroked + filled > 0.0 {
            colors.stroke += (1.0 - colors.stroke.a) * stroked * premultiplied(group.y);
            colors.fill += (1.0 - colors.fill.a) * filled * premultiplied(group.z);
        }
        next = end;
    }
    return colors;
}

// Returns the colours that the overlays give the pixel at a grid point. `steps` are the metres east and north from this
// pixel to the next one across and the next one down.
fn overlay_colors(grid_point: GridPoint, steps: mat2x2f) -> OverlayColors {
    let units_per_cell = f32(1i << uniforms.overlay_cell_bits);
    let position = (vec2i(grid_point.cell) << vec2u(uniforms.overlay_cell_bits))
        + vec2i(grid_point.fraction * units_per_cell);

    // The pixel's footprint on the map is an ellipse. Find its long axis, its length and its width, in units.
    let across = steps[0] * uniforms.cells_per_meter * units_per_cell;
    let down = steps[1] * uniforms.cells_per_meter * units_per_cell;
    let spread = across * across + down * down;
    let skew = vec2f(0.5 * (spread.x - spread.y), across.x * across.y + down.x * down.y);
    let half_angle = select(vec2f(skew.y, length(skew) - skew.x), vec2f(length(skew) + skew.x, skew.y), skew.x > 0.0);
    let axis = select(vec2f(1.0, 0.0), normalize(half_angle), length(half_angle) > 1e-9);
    let true_length = max(sqrt(0.5 * (spread.x + spread.y) + length(skew)), 1e-3);
    let short = max(abs(across.x * down.y - across.y * down.x) / true_length, 1e-3 * true_length);
    let long = min(true_length, MAX_FOOTPRINT_RATIO * short);
    // Distances on the screen do not depend on its orientation, so the ellipse's own axes serve as the screen's.
    let to_pixels = transpose(mat2x2f(axis / long, vec2f(-axis.y, axis.x) / short));

    // A bucket lists the lines that reach into it when seen from straight above. A longer footprint must also search
    // the buckets along its axis. Choose buckets that are as small as the limit on their number allows.
    let reach = uniforms.overlay_reach * uniforms.line_scale;
    let min_side = max(f32(BUCKET_PIXELS) * uniforms.line_scale * short, reach * long / MAX_BUCKETS_EACH_WAY);
    let side_bits = u32(clamp(ceil(log2(min_side)), 0.0, f32(OVERLAY_UNIT_BITS)));
    let side = f32(1i << side_bits);
    let beyond_margin = reach * long - uniforms.overlay_reach * side / f32(BUCKET_PIXELS);
    let end = clamp(beyond_margin, 0.0, MAX_BUCKETS_EACH_WAY * side);

    var colors = OverlayColors();
    var along = -end;
    loop {
        let probe = position + vec2i(along * axis);
        let bucket = find_bucket(probe, side_bits);
        let found = colors_in_bucket(bucket, position, to_pixels);
        // Neighbouring buckets list the same lines, so their colours must not be added up.
        colors.stroke = select(colors.stroke, found.stroke, found.stroke.a > colors.stroke.a);
        let is_own = all((probe >> vec2u(bucket.w)) == (position >> vec2u(bucket.w)));
        colors.fill = select(colors.fill, found.fill, is_own);
        // Go on to just beyond the bucket's border, but do not skip the pixel's own position.
        let in_bucket = vec2f(probe & vec2i((1i << bucket.w) - 1));
        let to_borders = select(in_bucket, f32(1i << bucket.w) - in_bucket, axis > vec2f(0.0));
        let to_next = (to_borders + 2.0 + 1e-3 * side) / max(abs(axis), vec2f(1e-9));
        let next = along + min(to_next.x, to_next.y);
        along = select(next, min(next, 0.0), along < 0.0 && !is_own);
        if !(along <= end) {
            break;
        }
    }
    return colors;
}
