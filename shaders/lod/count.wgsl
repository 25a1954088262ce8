// Counts the strip's indices. This is the up-sweep of a prefix sum over the tree, and `write.wgsl` is the down-sweep.
// From the finest level up, each selected node looks up its strip template, and adds its own indices and triangles to
// its children's totals. If the terrain is paged, each node also requests the page that holds its children.
//
// Injected by `src/gpu/lod/constants.rs`: the constants NO_SUCH_PAGE, PAGE_NOT_RESIDENT and WORKGROUP.
// Injected by `src/gpu/lod/passes.rs`: the flags FINEST, HAS_HOLES and PAGED.

#import lod/strip

// Returns the key of a node's shape, with the node turned so that its Hilbert pattern is the one called Down.
// `Shape::key` in `src/quadtree/strip_template/shape.rs` documents the bits. `midpoints` says for each side whether its
// midpoint is in the mesh, and `children` says for each child, in curve order, whether it has indices.
fn shape_key(address: NodeAddress, midpoints: vec4<bool>, children: vec4<bool>) -> u32 {
    let pattern = pattern_of(address);
    let border = on_border(address);
    let collapsed = select(collapsed_axes(address), collapsed_axes(address).yx, (pattern & 1u) != 0u);
    let touches_border = border[SOUTH] || border[EAST] || (border[NORTH] && border[WEST]);
    let rotated_or_touches = select(touches_border, (pattern & 2u) != 0u, any(collapsed));
    let enters_open_side = entry_side_of(address) == pattern;
    let leaves_open_side = direction_of(address) == pattern;
    return sum(vec4u(midpoints) << (ALL_FOUR ^ vec4u(pattern)))
        | (bitmask(children) << 4u)
        | (bitmask(vec4(enters_open_side, leaves_open_side, rotated_or_touches, collapsed.x)) << 8u)
        | (u32(collapsed.y) << 12u)
        | ((pattern & 1u) << 13u);
}

// Returns the entry in `strip_templates` that holds the template for a node's shape and its holes.
fn find_template(address: NodeAddress, shape: u32) -> u32 {
    let range = load_template_range(shape);
    var entry = range.first_entry;
    if HAS_HOLES {
        var bit = 1u;
        for (var vertices = range.hole_mask; vertices != 0u; vertices &= vertices - 1u) {
            let local_vertex = orient(address, numbered_local_vertex(firstTrailingBit(vertices)));
            entry += bit * u32(is_hole(stored_height_of(address, local_vertex)));
            bit <<= 1u;
        }
    }
    return entry;
}

// A hash table of the highest page requests that this workgroup has made, which filters out repeated requests. Without
// it, hundreds of nodes would queue for atomic operations on the same word of `mesh_requests`. Each element has an
// index into `mesh_requests` in its high 16 bits, and a priority in its low 16 bits.
var<workgroup> requests_made: array<atomic<u32>, WORKGROUP>;

// Clears `requests_made`. Every thread of a workgroup must call this before any of them counts a node.
fn clear_requests_made(local_thread: u32) {
    if PAGED && !FINEST {
        if local_thread < WORKGROUP {
            atomicStore(&requests_made[local_thread], 0u);
        }
        workgroupBarrier();
    }
}

// Requests the page that holds the node's children, even if it is already resident, with the highest priority that a
// child could have. `midpoints` holds the priorities of the node's midpoints, by side.
fn request_page(address: NodeAddress, midpoints: vec4u) {
    let on_grid = ((vec4u(quadrants_on_grid(address)) >> ALL_FOUR) & vec4u(1u)) != vec4u(0u);
    let priority = max_of_four(select(vec4u(0u), min_of_adjacent_sides(midpoints), on_grid));
    let slot = slot_of_children(address);
    if slot == address.slot || slot == NO_SUCH_PAGE || !is_kept(priority, center_stage(address.level + 1u)) {
        return;
    }
    let entry = 4u * address.slot + quadrant_in_page(address);
    let request = (entry << 16u) | priority;
    let earlier = atomicMax(&requests_made[entry % WORKGROUP], request);
    if earlier < request || (earlier >> 16u) != entry {
        atomicMax(&state.mesh_requests[entry], priority);
        if slot == PAGE_NOT_RESIDENT {
            atomicMax(&state.counters.missing_page_priority, priority);
        }
    }
}

// Finds a node's strip template, and stores the numbers of indices and triangles in its subtree. The node's children
// must have been counted already.
fn count_node(id: u32) {
    let links = links_of(id);
    let result = result_of(id);
    let address = links.address;
    let midpoints = midpoint_priorities(id, links, result);
    var child_indices = vec4u(0u);
    var child_triangles = 0u;
    if !FINEST {
        let ids = children_along_curve(address, result.children);
        let first = counts_of(ids[0]);
        let second = counts_of(ids[1]);
        let third = counts_of(ids[2]);
        let fourth = counts_of(ids[3]);
        child_indices = vec4u(first.indices, second.indices, third.indices, fourth.indices);
        child_triangles = first.triangles + second.triangles + third.triangles + fourth.triangles;
        if PAGED {
            request_page(address, midpoints);
        }
    }
    let shape = shape_key(address, are_kept(midpoints, midpoint_stage(address.level)), child_indices != vec4u(0u));
    let entry = find_template(address, shape);
    let own = load_template(entry);
    let is_selected = is_kept(result.priority, center_stage(address.level));
    let indices = select(0u, sum(child_indices) + own.indices, is_selected);
    set_segment(id, SegmentCounts(indices, select(0u, child_triangles + own.triangles, is_selected)), entry);
}

// Counts one level, with a thread for each node.
@compute @workgroup_size(WORKGROUP)
fn count_level(@builtin(global_invocation_id) thread: vec3u) {
    clear_requests_made(thread.x % WORKGROUP);
    let ids = ids_of_level(level_range.last);
    let id = ids.start + thread.x;
    if id < ids.end {
        count_node(id);
    }
}
