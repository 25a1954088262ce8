// Looks for mistakes in an error shader. This pass evaluates the vertices of every resident page and counts the
// *orphans*, which are vertices that the error shader asks for although it rejects a vertex that they depend on.
// Selection never reaches an orphan.
//
// Injected by `src/gpu/lod/constants.rs`: the constants NO_PAGE_KEY and PAGE_NOT_RESIDENT.

#import lod/priority

// Returns whether the error shader rejects a parent, which is a vertex that `child` depends on. The parent is evaluated
// with the union of its own error bounds and the child's. Stored bounds are rounded outward separately, so the child's
// may stick out a little, and the error shader must not be blamed for that.
fn is_rejected(address: NodeAddress, local_vertex: vec2u, bounds: ErrorBounds, child: Node) -> bool {
    var parent = describe_vertex(address, local_vertex, bounds);
    parent.bounds_min = min(parent.bounds_min, child.bounds_min);
    parent.bounds_max = max(parent.bounds_max, child.bounds_max);
    parent.error = max(parent.error, child.error);
    parent.real_error = max(parent.real_error, child.real_error);
    return evaluate_priority(parent) == 0u;
}

// Counts the orphans of one node. A midpoint is an orphan if the node's centre is rejected, and a child is an orphan if
// one of the two midpoints beside it is rejected.
fn audit_node(address: NodeAddress) {
    let slot = slot_of_children(address);
    let children = select(0u, quadrants_on_grid(address), slot < PAGE_NOT_RESIDENT);
    var requested = 0u;
    var orphans = 0u;
    // Items 0 and 1 are the north and west midpoints, and items 2 to 5 are the children. The south and east midpoints
    // are checked by the neighbouring nodes.
    for (var items = 3u | (children << 2u); items != 0u; items &= items - 1u) {
        let item = firstTrailingBit(items);
        let is_child = item >= 2u;
        var node: Node;
        var bounds: ErrorBounds;
        if is_child {
            let child = child_address(address, item - 2u, slot, 0u);
            bounds = center_bounds(child, is_finest(child));
            node = describe_vertex(child, CENTER, bounds);
        } else {
            bounds = stored_midpoint_bounds(address, item);
            node = describe_vertex(address, midpoint(item), bounds);
        }
        if !bounds.has_data {
            continue;
        }
        let priority = evaluate_priority(node);
        if (bitcast<u32>(last_error) & 0x7fffffffu) > 0x7f800000u {
            atomicAdd(&state.counters.audit.not_a_number, 1u);
        }
        // Skip the vertices that the error shader does not ask for. A priority of 1 counts as 0 here, because it is
        // within a rounding error of the tolerance.
        if priority <= 1u {
            continue;
        }
        var is_orphan = false;
        if is_child {
            for (var axis = 0u; axis < 2u; axis += 1u) {
                let side = 1u - axis + 2u * (((item - 2u) >> axis) & 1u);
                let needed = stored_midpoint_bounds(address, side);
                is_orphan = is_rejected(address, midpoint(side), needed, node) || is_orphan;
            }
        } else if address.level > 0u {
            is_orphan = is_rejected(address, CENTER, stored_center_bounds(address), node);
        }
        requested += 1u;
        orphans += u32(is_orphan);
    }
    if requested > 0u {
        atomicAdd(&state.counters.audit.requested, requested);
    }
    if orphans > 0u {
        atomicAdd(&state.counters.audit.orphans, orphans);
        atomicMax(&state.counters.audit.coarsest, 31u - address.level);
    }
    if hit_loop_limit {
        atomicStore(&state.counters.hit_loop_limit, 1u);
    }
}

// Audits all resident pages, with a thread for each node that has a record. `thread.xy` is the node's column and row in
// its page, and `thread.z` is the page's slot.
@compute @workgroup_size(8, 8)
fn audit(@builtin(global_invocation_id) thread: vec3u) {
    let key = page_tree[thread.z].key;
    if key == NO_PAGE_KEY {
        return;
    }
    let mip_level = mip_level_of(key);
    let coords = (sample_of(key, vec2u(0u)) >> vec2u(mip_level + 2u)) + thread.xy;
    let address = NodeAddress(coords, terrain.levels - 2u - mip_level, thread.z, 0u);
    if all(unclamped_sample(address, vec2u(0u)) < terrain.last) {
        audit_node(address);
    }
}
