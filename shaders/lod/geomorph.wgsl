// Geomorphing, which slides a vertex from the coarser surface to its own height as its priority rises. `write.wgsl`
// calls `morph_node` for each node of the strip.
//
// With geomorphing, a vertex is selected at about 0.7 of the tolerance, and reaches its own height when its error
// reaches the tolerance. No vertex has morphed further than the vertices that it depends on. The surface is therefore a
// weighted mean of meshes that each meet the tolerance, so it meets the tolerance too. Two nodes compute the same
// offset for a vertex that they share, so there are no cracks.
//
// Injected by `src/gpu/lod/constants.rs`: the constant MORPH_BAND.
// Injected by `src/gpu/lod/passes.rs`: the flags COHERENT, FINEST and HAS_HOLES.

#import common/morphed
#import lod/nodes
#import lod/error_bounds

// The morphed vertices. Each node has nine entries, one for each local vertex.
#if COHERENT
@coherent
#endif
@group(1) @binding(7) var<storage, read_write> morphed: array<MorphedVertex>;

fn morphed_entry(id: u32, local_vertex: vec2u) -> u32 {
    return 9u * id + local_vertex_number(local_vertex);
}

// Returns whether a vertex is fixed, which means that it stays at its own height instead of morphing. Near a hole or a
// clamped border, adding a vertex changes the outline of the mesh, so there is no coarser surface to slide from. All
// vertices that a fixed vertex depends on are fixed too.
fn is_fixed(address: NodeAddress, local_vertex: vec2u, has_holes: bool) -> bool {
    let is_clamped = terrain.last % (2u * half_side(address)) != vec2u(0u);
    let furthest = unclamped_sample(address, local_vertex) + bounds_radius(address, local_vertex);
    return has_holes || any(is_clamped & (furthest > terrain.last));
}

// Returns the geomorphing offset to add to a vertex's height. The vertex is the middle of an edge of the coarser mesh,
// and the local vertex `end` is one end of that edge.
fn morph_offset(id: u32, address: NodeAddress, local_vertex: vec2u, end: vec2u, priority: u32) -> f32 {
    let other_end = 2u * local_vertex - end;
    let coarse = 0.5 * (value_of(stored_height_of(address, end)) + value_of(stored_height_of(address, other_end)));
    let inherited = 0.5 * (morphed[morphed_entry(id, end)].offset + morphed[morphed_entry(id, other_end)].offset);
    let progress = saturate((f32(priority) - f32(state.counters.morph_floor)) / f32(MORPH_BAND));
    return inherited + (1.0 - progress) * (coarse - value_of(stored_height_of(address, local_vertex)));
}

// Writes a node's nine morphed vertices, and passes the offsets of its children's corners down to them. The node's own
// corners have been set by its parent. The root's corners are never set, and stay at an offset of 0.
fn morph_node(id: u32, address: NodeAddress, children: u32) {
    let midpoints = midpoint_priorities(id, links_of(id), result_of(id));
    // Iterations 0 to 3 handle the midpoints, and iteration 4 the centre, so that all five run the same instructions.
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

    // The children's corners are vertices of this node, so copy their offsets to the children.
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
