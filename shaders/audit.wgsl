// For `shader check`: asks the error function about the vertices of every resident page, and counts
// those that it wants while it refuses one that they depend on. Selection never reaches those.

#import common/judge

// Stored bounds are rounded outward one by one, so a child's may stick out of its parent's a little.
// That is no fault of the function, so the parent is given both.
fn refuses(place: Place, spot: vec2u, summary: Summary, child: Node) -> bool {
    var parent = describe(place, spot, summary);
    parent.bounds_min = min(parent.bounds_min, child.bounds_min);
    parent.bounds_max = max(parent.bounds_max, child.bounds_max);
    parent.error = max(parent.error, child.error);
    parent.real_error = max(parent.real_error, child.real_error);
    return priority_of(parent) == 0u;
}

// Judges the midpoints of a node against its centre, and its children against the midpoints.
fn audit_node(place: Place) {
    let slot = slot_below(place);
    let children = select(0u, quadrants_on_grid(place), slot < PAGE_MISSING);
    var asked = 0u;
    var orphans = 0u;
    // The south and east midpoints are the neighbours' north and west ones.
    for (var turns = 3u | (children << 2u); turns != 0u; turns &= turns - 1u) {
        let turn = firstTrailingBit(turns);
        let is_child = turn >= 2u;
        var node: Node;
        var summary: Summary;
        if is_child {
            let child = child_of(place, turn - 2u, slot, 0u);
            summary = centre_summary(child, is_finest(child));
            node = describe(child, CENTRE, summary);
        } else {
            summary = stored_edge(place, turn);
            node = describe(place, midpoint(turn), summary);
        }
        if !summary.has_data {
            continue;
        }
        let priority = priority_of(node);
        if (bitcast<u32>(last_answer) & 0x7fffffffu) > 0x7f800000u {
            atomicAdd(&state.outcome.findings.not_a_number, 1u);
        }
        // A priority of 1 is within rounding of the tolerance.
        if priority <= 1u {
            continue;
        }
        var is_orphan = false;
        if is_child {
            for (var axis = 0u; axis < 2u; axis += 1u) {
                let side = 1u - axis + 2u * (((turn - 2u) >> axis) & 1u);
                is_orphan = refuses(place, midpoint(side), stored_edge(place, side), node) || is_orphan;
            }
        } else if place.level > 0u {
            is_orphan = refuses(place, CENTRE, stored_centre(place), node);
        }
        asked += 1u;
        orphans += u32(is_orphan);
    }
    if asked > 0u {
        atomicAdd(&state.outcome.findings.asked, asked);
    }
    if orphans > 0u {
        atomicAdd(&state.outcome.findings.orphans, orphans);
        atomicMax(&state.outcome.findings.coarsest, 31u - place.level);
    }
    if ran_out_of_turns {
        atomicStore(&state.outcome.ran_out_of_turns, 1u);
    }
}

// A thread for each node that has a record, and z for its page's slot.
@compute @workgroup_size(8, 8)
fn audit(@builtin(global_invocation_id) thread: vec3u) {
    let key = pages[thread.z].key;
    if key == NO_PAGE_KEY {
        return;
    }
    let shift = shift_of(key);
    let cell = (sample_of(key, vec2u(0u)) >> vec2u(shift + 2u)) + thread.xy;
    let place = Place(cell, terrain.levels - 2u - shift, thread.z, 0u);
    if all(unclamped_sample(place, vec2u(0u)) < terrain.last) {
        audit_node(place);
    }
}
