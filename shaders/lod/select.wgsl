// Level-of-detail (LOD) selection, which chooses the quadtree's nodes from the root down, with a thread for each node.
// The entry points `select_top` and `select_level` both call `select_node`. `src/quadtree/reference.rs` selects the
// same mesh on the CPU, without priorities.
//
// THE RESTRICTION RULE
//
//     +---------------+-------n-------+      A and B are neighbouring nodes, and c is a child of B. A node is a fan
//     | \           / | \   / |     / |      of triangles around its centre, over the quadrants that have no child.
//     |   \       /   |   c   |   /   |      Its corners are always in the mesh. Its midpoints and children may be:
//     |     \   /     | /   \ | /     |
//     |       A-------m-------B       |      1. An edge midpoint (m) needs the nodes on both sides of it (A and B).
//     |     /   \     |     /   \     |         On the grid's border, one node is enough, as for n.
//     |   /       \   |   /       \   |      2. A child (c) needs the two midpoints of its parent that are its
//     | /           \ | /           \ |         own corners (m and n).
//     +---------------+---------------+
//
// A crack comes from a T-junction, which is a vertex that only one side of an edge has. By rule 1, either both sides
// have m or neither does. By rule 2, the only vertices that a child adds to its parent's outline are its own midpoints,
// and rule 1 applies to those in turn. As a result, nodes that share an edge differ by at most one level.
//
// The restricted quadtree and its Hilbert order come from Yusnier Valle Martínez, "Modelación y visualización de
// superficies de terrenos en tres dimensiones", master's thesis, Havana, 2009, section 2.3.
//
// WHY NO ERROR SHADER CAN CRACK THE MESH
//
// An error shader can do nothing but return a number for a vertex. It cannot refer to our buffers, because
// `src/wgsl/check.rs` validates it against its contract alone. `priority.wgsl` converts the number to an integer
// priority. The restriction rule is then applied by taking minimums, so that no vertex gets a higher priority than the
// vertices that it needs:
//
//     root     always selected, with TOP_PRIORITY                     `select_top`
//     rule 1   priority(m) = min(proposed by A, proposed by B)        `midpoint_priorities` in `nodes.wgsl`
//     rule 2   priority(c) = min(its own, priority(m), priority(n))   `evaluate_children` and `select_node`
//
// The vertices above any threshold therefore obey the rule, whatever numbers the error shader returned. `is_kept` in
// `state.wgsl` applies the threshold: a priority must be above 0, and above the cutoff of the triangle budget, if there
// is one. The cutoff rises during the frame, so `count.wgsl` tests every vertex again with the final cutoff.
//
// A selected node proposes its own priority for each of its midpoints, and a node that is not selected proposes 0. Only
// one of the two nodes that share a midpoint calls the error shader for it, and that node lowers its proposal to the
// result. Both nodes then read the same two stored proposals, so they cannot disagree, even if the error shader is
// random. If the node buffer is full or a page is not resident, a child is left out, which the rule always allows.
//
// Both sides of an edge also put a shared vertex at the same position. A coarse page holds exact copies of the finer
// pages' samples, not averages, and `geomorph.wgsl` gives both sides the same offset.
//
// ONE DISPATCH FOR EACH LEVEL
//
// A node evaluates its north and west midpoints, any other midpoints on the grid's border, and its children's centres,
// so no vertex is evaluated twice. The node cannot read its neighbours' proposals yet, because they run in the same
// dispatch. It therefore appends, as candidates, all children that its own proposals allow. In the next dispatch, each
// candidate reads the proposals of its parent's neighbours, and drops out if they forbid it.
//
// The small levels at the top share one dispatch, with barriers between them, if the device's buffers are coherent. See
// `src/gpu/lod/coherence.rs`.
//
// Injected by `src/gpu/lod/constants.rs`: the constants MAX_WORKGROUPS, PAGE_NOT_RESIDENT, ROOT_PATTERN_BYTE,
// ROOT_SLOT, TOP_LEVELS, TOP_PRIORITY, TOP_WORKGROUP and WORKGROUP.
// Injected by `src/gpu/lod/passes.rs`: the flags CHILDREN_FINEST and FINEST.

#import lod/priority
#import lod/nodes

struct DispatchArguments {
    x: atomic<u32>,
    y: u32,
    z: u32,
}

// The indirect dispatch arguments of each level. Odd and even levels use separate buffers, because a dispatch cannot
// write to the buffer that its own arguments come from.
@group(2) @binding(1) var<storage, read_write> dispatch_arguments: array<DispatchArguments>;

// Reserves `count` entries of `nodes` in a level whose first id is `start`, and returns the id of the first reserved
// entry. Also grows the level's indirect dispatch to cover the new nodes.
fn allocate_nodes(level: u32, start: u32, count: u32) -> u32 {
    let before = atomicAdd(&state.counters.levels[level].requested, count);
    let workgroups_before = (before + WORKGROUP - 1u) / WORKGROUP;
    let workgroups = (before + count + WORKGROUP - 1u) / WORKGROUP;
    if workgroups > workgroups_before && start + before < uniforms.node_capacity {
        atomicMax(&dispatch_arguments[level].x, min(workgroups, MAX_WORKGROUPS));
        if before == 0u {
            dispatch_arguments[level].y = 1u;
            dispatch_arguments[level].z = 1u;
        }
    }
    return start + before;
}

// Returns, for each side, the priority that a node proposes for that side's midpoint. A proposal is never higher than
// the node's own `priority`.
fn propose_priorities(address: NodeAddress, priority: u32) -> vec4u {
    var proposed = vec4u(priority);
    // The neighbours evaluate the south and east midpoints, except on the grid's border, where there are none.
    var sides = (1u << NORTH) | (1u << WEST) | bitmask(on_border(address));
    // This loop and the one in `evaluate_children` test their condition at the end. Otherwise a software device, which
    // runs threads as SIMD lanes, would run the body once more with every lane masked off.
    loop {
        let side = firstTrailingBit(sides);
        let evaluated = evaluate_vertex(address, midpoint(side), midpoint_bounds(address, side, FINEST));
        proposed = select(proposed, vec4u(min(priority, evaluated)), ALL_FOUR == vec4u(side));
        sides &= sides - 1u;
        if sides == 0u {
            break;
        }
    }
    return proposed;
}

// Returns, for each quadrant, the priority of the child, limited by this node's proposals for the two midpoints beside
// that child. `slot` is the slot of the page that holds the children.
fn evaluate_children(address: NodeAddress, slot: u32, proposed: vec4u) -> vec4u {
    let allowed = min_of_adjacent_sides(proposed);
    var priorities = vec4u(0u);
    var quadrants = bitmask(are_kept(allowed, center_stage(address.level + 1u))) & quadrants_on_grid(address);
    if quadrants == 0u || slot >= PAGE_NOT_RESIDENT {
        return priorities;
    }
    loop {
        let quadrant = firstTrailingBit(quadrants);
        let child = child_address(address, quadrant, slot, 0u);
        let evaluated = evaluate_vertex(child, CENTER, center_bounds(child, CHILDREN_FINEST));
        priorities = select(priorities, min(allowed, vec4u(evaluated)), ALL_FOUR == vec4u(quadrant));
        quadrants &= quadrants - 1u;
        if quadrants == 0u {
            break;
        }
    }
    return priorities;
}

// Writes a candidate node for the next level to process, unless `id` is NO_NODE.
fn append_node(id: u32, links: NodeLinks, priority: u32) {
    if id != NO_NODE {
        set_links(id, links);
        set_priority(id, priority);
    }
}

// Evaluates a node's children, and appends to the next level those that are kept and fit the buffer. Returns them as
// `pack_children` encodes them. `start` is the next level's first id, and `neighbors` holds the ids of this node's
// neighbours, by side.
fn append_children(address: NodeAddress, neighbors: vec4u, proposed: vec4u, start: u32) -> u32 {
    let slot = slot_of_children(address);
    let priorities = evaluate_children(address, slot, proposed);
    var mask = bitmask(are_kept(priorities, center_stage(address.level + 1u)));
    if mask == 0u {
        return NO_CHILDREN;
    }
    let first = allocate_nodes(address.level + 1u, start, countOneBits(mask));
    let fits = child_ids(vec4u(pack_children(first, mask)), ALL_FOUR) < vec4u(uniforms.node_capacity);
    if !all(fits) {
        atomicMax(&state.counters.overflow_priority, max_of_four(select(priorities, vec4u(0u), fits)));
        mask &= bitmask(fits);
    }

    let patterns = child_pattern_bytes(address);
    let children = pack_children(first, mask);
    let ids = child_ids(vec4u(children), ALL_FOUR);
    let north_west = NodeLinks(child_address(address, 0u, slot, patterns[0]), neighbors[WEST], neighbors[NORTH], mask);
    let north_east = NodeLinks(child_address(address, 1u, slot, patterns[1]), neighbors[EAST], neighbors[NORTH], mask);
    let south_west = NodeLinks(child_address(address, 2u, slot, patterns[2]), neighbors[WEST], neighbors[SOUTH], mask);
    let south_east = NodeLinks(child_address(address, 3u, slot, patterns[3]), neighbors[EAST], neighbors[SOUTH], mask);
    append_node(ids[0], north_west, priorities[0]);
    append_node(ids[1], north_east, priorities[1]);
    append_node(ids[2], south_west, priorities[2]);
    append_node(ids[3], south_east, priorities[3]);
    return children;
}

// Determines a candidate node's final priority. If the node is selected, also proposes priorities for its midpoints,
// and appends its children to the next level, whose first id is `next_start`.
fn select_node(id: u32, next_start: u32) {
    let links = links_of(id);
    let address = links.address;
    let neighbor_x = result_of(links.parent_neighbor_x);
    let neighbor_y = result_of(links.parent_neighbor_y);

    // Apply rule 2. The parent has already limited this node's priority by its own proposals for the two midpoints. The
    // proposals of the parent's neighbours are now known too.
    let is_east = (address.coords.x & 1u) != 0u;
    let is_south = (address.coords.y & 1u) != 0u;
    let allowed_x = select(neighbor_x.proposed_priorities[EAST], neighbor_x.proposed_priorities[WEST], is_east);
    let allowed_y = select(neighbor_y.proposed_priorities[SOUTH], neighbor_y.proposed_priorities[NORTH], is_south);
    let priority = min(priority_of(id), min(allowed_x, allowed_y));

    var result = NodeResult(vec4u(0u), NO_CHILDREN, priority);
    if is_kept(priority, center_stage(address.level)) {
        result.proposed_priorities = propose_priorities(address, priority);
        if !FINEST {
            let neighbors = neighbors_of(id, links, neighbor_x.children, neighbor_y.children);
            result.children = append_children(address, neighbors, result.proposed_priorities, next_start);
        }
    }
    set_result(id, result);
    if hit_loop_limit {
        atomicStore(&state.counters.hit_loop_limit, 1u);
    }
}

var<workgroup> level_ids: IdRange;

// Returns the ids of the nodes that have been appended to a level, and sets where the next level starts. Every thread
// of a workgroup must call this. Only one thread reads the counter, because on DirectX 12 `atomicLoad` is a
// read-modify-write operation, and those are serialised on one word.
fn begin_level(level: u32, local_thread: u32, is_first_workgroup: bool) -> IdRange {
    if local_thread == 0u {
        let start = state.counters.levels[level].start;
        let end = min(start + atomicLoad(&state.counters.levels[level].requested), uniforms.node_capacity);
        level_ids = IdRange(start, end);
        if is_first_workgroup {
            state.counters.levels[level + 1u].start = end;
        }
    }
    workgroupBarrier();
    return level_ids;
}

// Selects one level, with a thread for each candidate node.
@compute @workgroup_size(WORKGROUP)
fn select_level(@builtin(global_invocation_id) thread: vec3u) {
    let ids = begin_level(level_range.last, thread.x % WORKGROUP, thread.x < WORKGROUP);
    if ids.start + thread.x < ids.end {
        select_node(ids.start + thread.x, ids.end);
    }
}

// Appends the root, and then selects the first TOP_LEVELS levels, which are small enough for a single workgroup.
@compute @workgroup_size(TOP_WORKGROUP)
fn select_top(@builtin(local_invocation_index) thread: u32) {
    if thread == 0u {
        set_result(OFF_GRID, NodeResult(vec4u(TOP_PRIORITY), NO_CHILDREN, 0u));
        state.counters.levels[0].start = ROOT;
        let root = NodeAddress(vec2u(0u), 0u, ROOT_SLOT, ROOT_PATTERN_BYTE);
        append_node(allocate_nodes(0u, ROOT, 1u), NodeLinks(root, OFF_GRID, OFF_GRID, 1u), TOP_PRIORITY);
    }
    for (var level = 0u; level < TOP_LEVELS; level += 1u) {
        storageBarrier();
        workgroupBarrier();
        let ids = begin_level(level, thread, true);
        for (var id = ids.start + thread; id < ids.end; id += TOP_WORKGROUP) {
            select_node(id, ids.end);
        }
    }
}
