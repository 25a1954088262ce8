// Geomorphing: a vertex slides from the coarser surface to its own height as its priority rises.
//
// Selection then starts at about 0.7 of the tolerance, and a vertex is at its own height once its error reaches the
// tolerance. No vertex has morphed further than those that it needs, so the surface is a weighted mean of meshes that
// each keep the tolerance, and keeps it too. Two nodes give a shared vertex the same offset, so there is no crack.

#import common/morphed
#import lod/nodes
#import lod/error_bounds

// Nine entries for each node, one for each local vertex.
#if COHERENT
@coherent
#endif
@group(1) @binding(7) var<storage, read_write> morphed: array<MorphedVertex>;

fn morphed_entry(id: u32, local_vertex: vec2u) -> u32 {
    return 9u * id + local_vertex_number(local_vertex);
}

// Near a hole or a clamped border, a split does not keep the coarser triangles' outline, so there is
// nothing to slide from. Whatever such a vertex depends on is fixed too.
fn is_fixed(address: NodeAddress, local_vertex: vec2u, has_holes: bool) -> bool {
    let is_clamped = terrain.last % (2u * half_side(address)) != vec2u(0u);
    let furthest = unclamped_sample(address, local_vertex) + bounds_radius(address, local_vertex);
    return has_holes || any(is_clamped & (furthest > terrain.last));
}

// The offset of the vertex that splits the line from `end` to the local vertex opposite it.
fn morph_offset(id: u32, address: NodeAddress, local_vertex: vec2u, end: vec2u, priority: u32) -> f32 {
    let other_end = 2u * local_vertex - end;
    let coarse = 0.5 * (value_of(stored_height_of(address, end)) + value_of(stored_height_of(address, other_end)));
    let inherited = 0.5 * (morphed[morphed_entry(id, end)].offset + morphed[morphed_entry(id, other_end)].offset);
    let progress = saturate((f32(priority) - f32(state.counters.morph_floor)) / f32(MORPH_BAND));
    return inherited + (1.0 - progress) * (coarse - value_of(stored_height_of(address, local_vertex)));
}

// The parent has set the offsets of the node's corners. The root's are never set, and stay 0.
fn morph_node(id: u32, address: NodeAddress, children: u32) {
    let midpoints = midpoint_priorities(id, links_of(id), result_of(id));
    // One iteration for each midpoint and one for the centre, so that all go through the same instructions.
    for (var side = 0u; side <= 4u; side += 1u) {
        var local_vertex = CENTER;
        var end = diagonal_end(address);
        var priority = priority_of(id);
        var has_holes = false;
        if side < 4u {
            local_vertex = midpoint(side);
            end = min(perimeter_vertex(2u * side), perimeter_vertex(2u * side + 2u));
            priority = midpoints[side];
            has_holes = HAS_HOLES && midpoint_bounds(address, side, FINEST).has_holes;
        } else {
            has_holes = HAS_HOLES && center_bounds(address, FINEST).has_holes;
        }
        let offset = morph_offset(id, address, local_vertex, end, priority);
        let stays = is_fixed(address, local_vertex, has_holes);
        morphed[morphed_entry(id, local_vertex)].offset = select(offset, 0.0, stays);
    }
    for (var number = 0u; number < 9u; number += 1u) {
        let local_vertex = numbered_local_vertex(number);
        morphed[morphed_entry(id, local_vertex)].index = index_of(address.slot, in_page(address, local_vertex));
    }

    // The children's corners are this node's vertices.
    var child = first_child_id(children);
    for (var quadrants = child_mask(children); quadrants != 0u; quadrants &= quadrants - 1u) {
        let quadrant = firstTrailingBit(quadrants);
        for (var corner = 0u; corner < 4u; corner += 1u) {
            let local_vertex = vec2u(corner % 2u, corner / 2u);
            let own = morphed_entry(id, local_vertex + vec2u(quadrant % 2u, quadrant / 2u));
            morphed[morphed_entry(child, 2u * local_vertex)].offset = morphed[own].offset;
        }
        child += 1u;
    }
}
