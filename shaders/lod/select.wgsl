// Level-of-detail (LOD) selection: chooses the quadtree's nodes from the root down, with a thread for each node.
// `src/quadtree/reference.rs` selects the same mesh on the CPU, without priorities. Flags: FINEST, CHILDREN_FINEST.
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
// A crack is a T-junction: a vertex that only one side of an edge has. By rule 1, both sides have m or neither does.
// By rule 2, a child adds no vertex to its parent's outline but its own midpoints, and to those rule 1 applies again.
// So nodes that share an edge differ by one level at most.
//
// The restricted quadtree and its Hilbert order are those of Yusnier Valle Martínez, "Modelación y visualización de
// superficies de terrenos en tres dimensiones", master's thesis, Havana, 2009, section 2.3.
//
// WHY NO ERROR SHADER CAN CRACK THE MESH
//
// An error shader can do nothing but return a number for a vertex: `src/wgsl/check.rs` validates it against its
// contract alone, so it cannot name a buffer of ours. `priority.wgsl` turns the number into an integer priority. The
// rule is then applied as a minimum, so that no vertex gets a higher priority than those that it needs:
//
//     root     always selected, with TOP_PRIORITY                     `select_top`
//     rule 1   priority(m) = min(proposed by A, proposed by B)        `midpoint_priorities` in `nodes.wgsl`
//     rule 2   priority(c) = min(its own, priority(m), priority(n))   `evaluate_children` and `select_node`
//
// So the vertices above any threshold obey the rule, whatever the numbers were. `is_kept` in `state.wgsl` is that
// threshold: a priority above 0, and above the cutoff of a triangle budget. The cutoff rises during the frame, so
// `count.wgsl` tests every vertex again with the final one.
//
// A node proposes its own priority for each of its midpoints, and a node that is not selected proposes 0. Only one of
// the two nodes calls the error shader for the midpoint, and lowers its proposal to the result. Both then read the same
// two stored integers, so they cannot disagree, even if the error shader is random. A full node buffer or a page that
// is not resident only leaves a child out, which the rule allows.
//
// Both sides also put a shared vertex at the same position. A coarse page has the very samples of the finer ones, not
// averages of them, and `geomorph.wgsl` gives both sides the same offset.
//
// ONE DISPATCH FOR EACH LEVEL
//
// A node evaluates its north and west midpoints, any others on the grid's border, and its children's centres. So no
// vertex is evaluated twice. Its neighbours run in the same dispatch, so it cannot read their proposals yet. It appends
// the children that its own proposals allow, as candidates. In the next dispatch each of those reads the neighbours'
// proposals, and drops out if they forbid it. The small levels at the top share one dispatch, with barriers between,
// if the device's buffers are coherent. `src/gpu/lod/coherence.rs` says when.

#import lod/priority
#import lod/nodes

struct DispatchArguments {
    x: atomic<u32>,
    y: u32,
    z: u32,
}

// By level, the arguments of its indirect dispatches. Odd and even levels have a buffer each, as a dispatch cannot
// write to the buffer that its own arguments came from.
@group(2) @binding(1) var<storage, read_write> dispatch_arguments: array<DispatchArguments>;

// Reserves `count` entries of `nodes` in the level that starts at `start`, and returns the id of the first.
// It also grows the level's indirect dispatch to cover them.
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

// By side, the priority that a node proposes for its edge midpoint. It is never above the node's own `priority`.
fn propose_priorities(address: NodeAddress, priority: u32) -> vec4u {
    var proposed = vec4u(priority);
    // The neighbours evaluate the south and east midpoints, except on the grid's border, where there are none.
    var sides = (1u << NORTH) | (1u << WEST) | bitmask(on_border(address));
    // This loop and the next test their condition at the end. A software device, which runs threads as SIMD lanes,
    // would otherwise run the body once more with every lane masked.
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

// By quadrant, the priority of the child, limited by this node's proposals for the two midpoints beside it.
// `slot` is that of the children's page.
fn evaluate_children(address: NodeAddress, slot: u32, proposed: vec4u) -> vec4u {
    let allowed = min_of_adjacent_sides(proposed);
    var priorities = vec4u(0u);
    var quadrants = bitmask(are_kept(allowed, center_step(address.level + 1u))) & quadrants_on_grid(address);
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

// Writes a new node for the next dispatch, unless `id` is NO_NODE.
fn append_node(id: u32, links: NodeLinks, priority: u32) {
    if id != NO_NODE {
        set_links(id, links);
        set_priority(id, priority);
    }
}

// Appends the children that have a priority and fit the buffer to the level that starts at `start`. Returns them as
// `pack_children` does. `neighbors` are this node's, by side.
fn append_children(address: NodeAddress, neighbors: vec4u, proposed: vec4u, start: u32) -> u32 {
    let slot = slot_of_children(address);
    let priorities = evaluate_children(address, slot, proposed);
    var mask = bitmask(are_kept(priorities, center_step(address.level + 1u)));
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

// Settles a node's priority. If it is selected, it proposes priorities for its midpoints and appends its children
// to the level that starts at `next_start`.
fn select_node(id: u32, next_start: u32) {
    let links = links_of(id);
    let address = links.address;
    let neighbor_x = result_of(links.parent_neighbor_x);
    let neighbor_y = result_of(links.parent_neighbor_y);

    // Rule 2. The parent has applied its own proposals for the two midpoints. Now its neighbours' are known too.
    let is_east = (address.coords.x & 1u) != 0u;
    let is_south = (address.coords.y & 1u) != 0u;
    let allowed_x = select(neighbor_x.proposed_priorities[EAST], neighbor_x.proposed_priorities[WEST], is_east);
    let allowed_y = select(neighbor_y.proposed_priorities[SOUTH], neighbor_y.proposed_priorities[NORTH], is_south);
    let priority = min(priority_of(id), min(allowed_x, allowed_y));

    var result = NodeResult(vec4u(0u), NO_CHILDREN, priority);
    if is_kept(priority, center_step(address.level)) {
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

// The nodes that have been appended to a level. All threads of a workgroup call this, but only one reads the counter,
// as on DirectX 12 `atomicLoad` is a read-modify-write, and those of one word take turns.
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

@compute @workgroup_size(WORKGROUP)
fn select_level(@builtin(global_invocation_id) thread: vec3u) {
    let ids = begin_level(level_range.last, thread.x % WORKGROUP, thread.x < WORKGROUP);
    if ids.start + thread.x < ids.end {
        select_node(ids.start + thread.x, ids.end);
    }
}

// Appends the root. The first TOP_LEVELS levels are small, so this one workgroup then selects them all.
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
