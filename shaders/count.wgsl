// Finds each selected node's route, and counts indices and triangles from the bottom up.
// Flags: FINEST, PAGED.

#import common/strip

// The key of a node's shape, in the orientation of a Down node. See `src/quadtree/route/shape.rs`.
fn shape_key(place: Place, edges: vec4<bool>, children: vec4<bool>) -> u32 {
    let pattern = pattern_of(place);
    let sides = borders(place);
    let folded = select(folds(place), folds(place).yx, (pattern & 1u) != 0u);
    let turned_or_touches = select(any(sides.zw) || all(sides.xy), (pattern & 2u) != 0u, any(folded));
    let enters_open_side = (place.pattern_byte >> 4u) == pattern;
    let leaves_open_side = ((place.pattern_byte >> 2u) & 3u) == pattern;
    return sum(vec4u(edges) << (ALL_FOUR ^ vec4u(pattern)))
        | (bits_of(children) << 4u)
        | (bits_of(vec4(enters_open_side, leaves_open_side, turned_or_touches, folded.x)) << 8u)
        | (u32(folded.y) << 12u)
        | ((pattern & 1u) << 13u);
}

// The entry in `routes` for a shape, and for the holes at the spots that decide its route.
fn find_route(place: Place, shape: u32) -> u32 {
    let choice = route_entry(shape);
    var entry = choice.x;
    if HAS_HOLES {
        var bit = 1u;
        for (var spots = choice.y; spots != 0u; spots &= spots - 1u) {
            let number = firstTrailingBit(spots);
            entry += bit * u32(is_hole(texel_of(place, orient(place, vec2u(number % 3u, number / 3u)))));
            bit <<= 1u;
        }
    }
    return entry;
}

// Tells the loader how much the node needs the page of its children, whether it is there or not.
fn report_need(place: Place, edges: vec4u) {
    let on_grid = ((vec4u(quadrants_on_grid(place)) >> ALL_FOUR) & vec4u(1u)) != vec4u(0u);
    let allowed = select(vec4u(0u), least_beside(edges), on_grid);
    let need = max(max(allowed.x, allowed.y), max(allowed.z, allowed.w));
    let slot = slot_below(place);
    if slot == place.slot || slot == PAGE_ABSENT || !is_kept(need, centre_step(place.level + 1u)) {
        return;
    }
    let entry = 4u * place.slot + quadrant_in_page(place);
    // Most nodes of a page find a greater need there already, and so do not contend for it.
    if need > atomicLoad(&state.needs[entry]) {
        atomicMax(&state.needs[entry], need);
        if slot == PAGE_MISSING {
            atomicMax(&state.outcome.lacked_page, need);
        }
    }
}

fn count_node(id: u32) {
    let node = selected[id];
    let place = unpack_place(node.origin.xy);
    let priorities = edge_priorities(id, node);

    var indices = vec4u(0u);
    var triangles = 0u;
    if !FINEST {
        let ids = members(vec4u(node.verdict.z), quadrants_along_curve(place));
        let first = vec4u(parts[ids.x].counts, parts[ids.y].counts);
        let last = vec4u(parts[ids.z].counts, parts[ids.w].counts);
        indices = vec4u(first.xz, last.xz);
        triangles = sum(vec4u(first.yw, last.yw));
        if PAGED {
            report_need(place, priorities);
        }
    }
    let entry = find_route(place, shape_key(place, are_kept(priorities, edge_step(place.level)), indices != vec4u(0u)));
    let route = route_entry(entry);
    let counts = vec2u(sum(indices) + length_of(route), triangles + (route.w >> 25u));
    parts[id] = Part(select(vec2u(0u), counts, is_kept(node.verdict.w, centre_step(place.level))), vec2u(entry, NOT_PLACED));
}

@compute @workgroup_size(WORKGROUP)
fn count_level(@builtin(global_invocation_id) thread: vec3u) {
    let range = range_of(sweep.level);
    let id = range.x + thread.x;
    if id < range.y {
        count_node(id);
    }
}
