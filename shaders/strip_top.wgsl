// Where counting turns into writing: one workgroup does both for the small levels near the root,
// and sets the arguments of the draw.

#import count
#import write

fn start_strip() {
    // The first index leads to the root's gate.
    let length = indices_of(ROOT) + 1u;
    state.outcome.index_count = length;
    state.outcome.instance_count = 1u;
    state.outcome.triangles = parts[ROOT].counts.y;
    strip[0] = index_at(ROOT, unpack_place(selected[ROOT].origin.xy), vec2u(0u));
    set_offset(ROOT, 1u);
}

@compute @workgroup_size(TOP_WORKGROUP)
fn strip_top(@builtin(local_invocation_index) thread: u32) {
    // The last turn counts the root again, without its children, if the strip is too long for its
    // buffer. That has room for the longest route of every node, unless the device's limit forbids it.
    for (var turn = 0u; turn <= top_levels(); turn += 1u) {
        var range = range_of(top_levels() - min(turn + 1u, top_levels()));
        if turn == top_levels() {
            range.y = ROOT;
            if thread == 0u && indices_of(ROOT) >= request.index_capacity {
                state.outcome.indices_needed = indices_of(ROOT) + 1u;
                selected[ROOT].verdict.z = 0u;
                range.y = ROOT + 1u;
            }
        }
        for (var id = range.x + thread; id < range.y; id += TOP_WORKGROUP) {
            count_node(id);
        }
        storageBarrier();
    }
    if thread == 0u {
        start_strip();
    }
    for (var level = 0u; level < top_levels(); level += 1u) {
        storageBarrier();
        let range = range_of(level);
        for (var id = range.x + thread; id < range.y; id += TOP_WORKGROUP) {
            write_node(id);
        }
    }
}
