// Selects nodes from the top down under the restriction rule, a thread to a node.
// `src/quadtree/reference.rs` is the CPU's twin. Flags: FINEST, CHILDREN_FINEST.
//
// A node judges its north and west midpoints, and its children's centres. It lists the children that
// are asked for without waiting to hear its neighbours' offers; in the next dispatch each child looks
// at those two offers, and drops out if the restriction rule forbids it. So each vertex is judged
// once, by one thread, and a level takes one dispatch.
//
// The hot loops test at their ends. A software device runs a loop's body once more otherwise.

#import common/judge
#import common/selection

struct Workgroups {
    x: atomic<u32>,
    y: u32,
    z: u32,
}

// By level, the arguments of its dispatches. Odd and even levels have a buffer each, as a dispatch
// cannot write to the one that it came from.
@group(2) @binding(1) var<storage, read_write> workgroups: array<Workgroups>;

// Makes room for `count` nodes in the level that starts at `start`, and gives the first.
fn allocate(level: u32, start: u32, count: u32) -> u32 {
    let before = atomicAdd(&state.outcome.levels[level].asked, count);
    let needed = (vec2u(before, before + count) + WORKGROUP - 1u) / WORKGROUP;
    if needed.y > needed.x && start + before < request.node_capacity {
        atomicMax(&workgroups[level].x, min(needed.y, MOST_WORKGROUPS));
        if before == 0u {
            workgroups[level].y = 1u;
            workgroups[level].z = 1u;
        }
    }
    return start + before;
}

fn make_offers(place: Place, priority: u32) -> vec4u {
    var offers = vec4u(priority);
    // The south and east midpoints are the neighbours' to judge, unless there are none.
    var sides = 3u | bits_of(borders(place));
    loop {
        let side = firstTrailingBit(sides);
        let asked = judge(place, midpoint(side), edge_summary(place, side, FINEST));
        offers = select(offers, vec4u(min(priority, asked)), ALL_FOUR == vec4u(side));
        sides &= sides - 1u;
        if sides == 0u {
            break;
        }
    }
    return offers;
}

// By quadrant, the priority of the child as far as this node knows.
fn judge_children(place: Place, slot: u32, offers: vec4u) -> vec4u {
    let allowed = least_beside(offers);
    var priorities = vec4u(0u);
    var quadrants = bits_of(are_kept(allowed, centre_step(place.level + 1u))) & quadrants_on_grid(place);
    if quadrants == 0u || slot >= PAGE_MISSING {
        return priorities;
    }
    loop {
        let quadrant = firstTrailingBit(quadrants);
        let child = child_of(place, quadrant, slot, 0u);
        let asked = judge(child, CENTRE, centre_summary(child, CHILDREN_FINEST));
        priorities = select(priorities, min(allowed, vec4u(asked)), ALL_FOUR == vec4u(quadrant));
        quadrants &= quadrants - 1u;
        if quadrants == 0u {
            break;
        }
    }
    return priorities;
}

fn list_child(id: u32, place: Place, uncles: vec2u, siblings: u32, priority: u32) {
    if id != NO_NODE {
        selected[id].origin = vec4u(pack_place(place), (uncles << vec2u(4u)) | vec2u(siblings, 0u));
        selected[id].verdict.w = priority;
    }
}

// Lists the children that are asked for and fit, from `start` on, and gives their family.
fn list_children(place: Place, across: vec4u, offers: vec4u, start: u32) -> u32 {
    let slot = slot_below(place);
    let priorities = judge_children(place, slot, offers);
    var mask = bits_of(are_kept(priorities, centre_step(place.level + 1u)));
    if mask == 0u {
        return 0u;
    }
    let first = allocate(place.level + 1u, start, countOneBits(mask));
    let fits = members(vec4u((first << 4u) | mask), ALL_FOUR) < vec4u(request.node_capacity);
    if !all(fits) {
        let lost = select(priorities, vec4u(0u), fits);
        atomicMax(&state.outcome.lacked_room, max(max(lost.x, lost.y), max(lost.z, lost.w)));
        mask &= bits_of(fits);
    }

    let patterns = records[record_of(place, vec2u(0u))].child_patterns;
    let family = (first << 4u) | mask;
    let ids = members(vec4u(family), ALL_FOUR);
    list_child(ids.x, child_of(place, 0u, slot, patterns & 0xffu), across.yx, mask, priorities.x);
    list_child(ids.y, child_of(place, 1u, slot, (patterns >> 8u) & 0xffu), across.wx, mask, priorities.y);
    list_child(ids.z, child_of(place, 2u, slot, (patterns >> 16u) & 0xffu), across.yz, mask, priorities.z);
    list_child(ids.w, child_of(place, 3u, slot, patterns >> 24u), across.wz, mask, priorities.w);
    return family;
}

// `next_start` is where the next level's nodes go.
fn select_node(id: u32, next_start: u32) {
    let origin = selected[id].origin;
    let place = unpack_place(origin.xy);
    let uncle_beside = selected[origin.z >> 4u].verdict;
    let uncle_over = selected[origin.w >> 4u].verdict;
    // The restriction rule: a node needs the two midpoints beside it, so its uncles must offer them.
    let is_far = (place.cell & vec2u(1u)) != vec2u(0u);
    let beside = offers_of(uncle_beside);
    let over = offers_of(uncle_over);
    let priority = min(selected[id].verdict.w, min(select(beside.w, beside.y, is_far.x), select(over.z, over.x, is_far.y)));

    var offers = vec4u(0u);
    var family = 0u;
    if is_kept(priority, centre_step(place.level)) {
        offers = make_offers(place, priority);
        if !FINEST {
            family = list_children(place, neighbours_of(id, origin, vec2u(uncle_beside.z, uncle_over.z)), offers, next_start);
        }
    }
    selected[id].verdict = vec4u(pack_offers(offers), family, priority);
    if ran_out_of_turns {
        atomicStore(&state.outcome.ran_out_of_turns, 1u);
    }
}

@compute @workgroup_size(WORKGROUP)
fn select_level(@builtin(global_invocation_id) thread: vec3u) {
    let range = range_of(sweep.level);
    if thread.x == 0u {
        state.outcome.levels[sweep.level + 1u].start = range.y;
    }
    if range.x + thread.x < range.y {
        select_node(range.x + thread.x, range.y);
    }
}

// Plants the root. The levels near it are small, so this one workgroup then does them all.
@compute @workgroup_size(TOP_WORKGROUP)
fn select_top(@builtin(local_invocation_index) thread: u32) {
    if thread == 0u {
        selected[OFF_GRID].verdict = vec4u(pack_offers(vec4u(TOP_PRIORITY)), 0u, 0u);
        state.outcome.levels[0].start = ROOT;
        list_child(allocate(0u, ROOT, 1u), Place(vec2u(0u), 0u, ROOT_SLOT, ROOT_PATTERN_BYTE), vec2u(OFF_GRID), 1u, TOP_PRIORITY);
    }
    for (var level = 0u; level < top_levels(); level += 1u) {
        storageBarrier();
        let range = range_of(level);
        if thread == 0u {
            state.outcome.levels[level + 1u].start = range.y;
        }
        for (var id = range.x + thread; id < range.y; id += TOP_WORKGROUP) {
            select_node(id, range.y);
        }
    }
}
