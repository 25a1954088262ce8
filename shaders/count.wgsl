// Finds each selected node's route, and counts indices and triangles from the bottom up.
// Flags: FINEST, PAGED.

#import common/strip
#import common/triangles

// A bit for each of the shape's own triangles that is not drawn. `edges` and `children` are bits
// in the orientation of a Down node.
fn dropped_triangles(place: Place, edges: u32, children: u32, may_drop: bool) -> u32 {
    let gaps = gaps_of(place);
    var dropped = 0u;
    var bit = 1u;
    for (var half = select(8u, 0u, may_drop || gaps.holes != 0u); half < 8u; half += 1u) {
        let is_split = ((edges >> (half / 2u)) & 1u) != 0u;
        let step = (half + 7u) / 2u % 4u;
        if ((children >> step) & 1u) == 0u && (is_split || half % 2u == 1u) {
            let start = orient(place, ring(half - u32(!is_split)));
            dropped |= select(bit, 0u, is_drawn(gaps, start, orient(place, ring(half + 1u)), CENTRE));
            bit <<= 1u;
        }
    }
    return dropped;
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
    let place = unpack_place(selected[id].place);
    if !is_kept(selected[id].priority, centre_step(place.level)) {
        parts[id] = Part(0u, 0u, 0u, NOT_PLACED);
        return;
    }
    let priorities = edge_priorities(id, place);
    let pattern = pattern_of(place);
    let edges = sum(vec4u(are_kept(priorities, edge_step(place.level))) << (ALL_FOUR ^ vec4u(pattern)));

    var indices = vec4u(0u);
    var triangles = 0u;
    if !FINEST {
        let ids = members(vec4u(selected[id].family), quadrants_along_curve(place));
        indices = indices_under(ids);
        triangles = parts[ids.x].triangles + parts[ids.y].triangles + parts[ids.z].triangles + parts[ids.w].triangles;
        if PAGED {
            report_need(place, priorities);
        }
    }
    let children = bits_of(indices != vec4u(0u));

    let sides = borders(place);
    let on_border = any(sides.zw) || all(sides.xy);
    let enters_open_side = (place.pattern_byte >> 4u) == pattern;
    let leaves_open_side = ((place.pattern_byte >> 2u) & 3u) == pattern;
    let shape = edges | (children << 4u) | (bits_of(vec4(enters_open_side, leaves_open_side, on_border, false)) << 8u);
    let entry = route_entry(shape).x + dropped_triangles(place, edges, children, any(folds(place)));
    let route = route_entry(entry);
    parts[id] = Part(entry, sum(indices) + length_of(route), triangles + (route.w >> 25u), NOT_PLACED);
}

@compute @workgroup_size(WORKGROUP)
fn count_level(@builtin(global_invocation_id) thread: vec3u) {
    let range = range_of(sweep.level);
    let id = range.x + thread.x;
    if id < range.y {
        count_node(id);
    }
}
