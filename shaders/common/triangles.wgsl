// Which of a node's triangles are drawn. The others have a corner without data, or have been
// flattened by clamping to the grid's border.

#import common/tree

struct Gaps {
    // Bit `x + 3 y` is set for each spot without data.
    holes: u32,
    // By axis, the spot to which clamping takes spot 2.
    last_spot: vec2u,
}

fn spot_number(spot: vec2u) -> u32 {
    return spot.x + 3u * spot.y;
}

fn gaps_of(place: Place) -> Gaps {
    var holes = 0u;
    if HAS_HOLES {
        for (var number = 0u; number < 9u; number += 1u) {
            holes |= u32(is_hole(texel_of(place, vec2u(number % 3u, number / 3u)))) << number;
        }
    }
    return Gaps(holes, 2u - vec2u(folds(place)));
}

fn is_drawn(gaps: Gaps, a: vec2u, b: vec2u, c: vec2u) -> bool {
    let corners = (1u << spot_number(a)) | (1u << spot_number(b)) | (1u << spot_number(c));
    let first = vec2i(min(b, gaps.last_spot)) - vec2i(min(a, gaps.last_spot));
    let second = vec2i(min(c, gaps.last_spot)) - vec2i(min(a, gaps.last_spot));
    return (gaps.holes & corners) == 0u && first.x * second.y != first.y * second.x;
}
