// Geomorphing: a vertex slides from the coarser surface to its own height as its priority rises.
//
// Selection then starts half an octave below the tolerance, and a vertex has arrived when it reaches
// the tolerance. No vertex is further on than its parents, so the surface is a weighted mean of meshes
// that each keep the tolerance, and keeps it too. Two nodes give a shared vertex the same offset, so
// there is no crack.

#import common/morphed
#import common/selection
#import common/summary

// Nine entries a node, one for each spot.
@group(1) @binding(7) var<storage, read_write> morphed: array<Morphed>;

fn morphed_entry(id: u32, spot: vec2u) -> u32 {
    return 9u * id + spot_number(spot);
}

// Near a hole or a clamped border, a split does not keep the coarser triangles' outline, so there is
// nothing to slide from. Whatever such a vertex depends on is pinned too.
fn is_pinned(place: Place, spot: vec2u, has_holes: bool) -> bool {
    let is_clamped = terrain.last % (2u * half_side(place)) != vec2u(0u);
    return has_holes || any(is_clamped & (unclamped_sample(place, spot) + reach_of(place, spot) > terrain.last));
}

// The offset of the vertex that splits the line from `end` to the spot opposite it.
fn morph_offset(id: u32, place: Place, spot: vec2u, end: vec2u, priority: u32) -> f32 {
    let other_end = 2u * spot - end;
    let coarse = 0.5 * (value_of(texel_of(place, end)) + value_of(texel_of(place, other_end)));
    let inherited = 0.5 * (morphed[morphed_entry(id, end)].offset + morphed[morphed_entry(id, other_end)].offset);
    let progress = saturate((f32(priority) - f32(state.outcome.morph_floor)) / f32(MORPH_BAND));
    return inherited + (1.0 - progress) * (coarse - value_of(texel_of(place, spot)));
}

// The parent has set the offsets of the node's corners. The root's are never set, and stay 0.
fn morph_node(id: u32, place: Place, family: u32) {
    let edges = edge_priorities(id, selected[id]);
    // One turn for each midpoint and one for the centre, so that all go through the same instructions.
    for (var side = 0u; side <= 4u; side += 1u) {
        var spot = CENTRE;
        var end = diagonal_end(place);
        var priority = selected[id].verdict.w;
        var has_holes = false;
        if side < 4u {
            spot = midpoint(side);
            end = min(ring(2u * side), ring(2u * side + 2u));
            priority = edges[side];
            has_holes = HAS_HOLES && edge_summary(place, side, FINEST).has_holes;
        } else {
            has_holes = HAS_HOLES && centre_summary(place, FINEST).has_holes;
        }
        let offset = select(morph_offset(id, place, spot, end, priority), 0.0, is_pinned(place, spot, has_holes));
        morphed[morphed_entry(id, spot)].offset = offset;
    }
    for (var number = 0u; number < 9u; number += 1u) {
        let spot = vec2u(number % 3u, number / 3u);
        morphed[morphed_entry(id, spot)].index = index_of(place.slot, in_page(place, spot));
    }

    var child = family >> 4u;
    for (var quadrants = family & 15u; quadrants != 0u; quadrants &= quadrants - 1u) {
        let quadrant = firstTrailingBit(quadrants);
        for (var corner = 0u; corner < 4u; corner += 1u) {
            let spot = vec2u(corner % 2u, corner / 2u);
            let own = morphed_entry(id, spot + vec2u(quadrant % 2u, quadrant / 2u));
            morphed[morphed_entry(child, 2u * spot)].offset = morphed[own].offset;
        }
        child += 1u;
    }
}
