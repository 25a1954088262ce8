// Counts and writes the strip's indices for the levels near the root, after `count.wgsl` and before `write.wgsl`. These
// levels are small, so a single workgroup counts them, sets the arguments of the indirect draw, and then writes their
// indices.
//
// Injected by `src/gpu/lod/constants.rs`: the constants TOP_LEVELS and TOP_WORKGROUP.

#import lod/count
#import lod/write

// Sets the draw arguments from the root's counts, writes the strip's first index, and gives the root its offset.
fn start_strip() {
    // The strip starts with one extra index, the root's north-west corner, which leads to the root's entry edge.
    let counts = counts_of(ROOT);
    state.counters.index_count = counts.indices + 1u;
    state.counters.instance_count = 1u;
    state.counters.triangles = counts.triangles;
    strip[0] = index_at(ROOT, address_of(ROOT), vec2u(0u));
    set_offset(ROOT, 1u);
}

@compute @workgroup_size(TOP_WORKGROUP)
fn strip_top(@builtin(local_invocation_index) thread: u32) {
    clear_requests_made(thread);
    // Count one level in each iteration, from the bottom up. If the strip turns out too long for the index buffer, an
    // extra iteration counts the root again without its children. That is rare, because the buffer normally has room
    // for the longest strip template at every node. It is smaller only if the device limits its size, or if a triangle
    // budget keeps the strip short anyway.
    for (var iteration = 0u; iteration <= TOP_LEVELS; iteration += 1u) {
        var ids = ids_of_level(TOP_LEVELS - min(iteration + 1u, TOP_LEVELS));
        if iteration == TOP_LEVELS {
            ids.end = ROOT;
            if thread == 0u && index_count_of(ROOT) >= uniforms.index_capacity {
                state.counters.indices_needed = index_count_of(ROOT) + 1u;
                remove_children(ROOT);
                ids.end = ROOT + 1u;
            }
        }
        for (var id = ids.start + thread; id < ids.end; id += TOP_WORKGROUP) {
            count_node(id);
        }
        storageBarrier();
    }
    if thread == 0u {
        start_strip();
    }
    for (var level = 0u; level < TOP_LEVELS; level += 1u) {
        storageBarrier();
        let ids = ids_of_level(level);
        for (var id = ids.start + thread; id < ids.end; id += TOP_WORKGROUP) {
            write_node(id);
        }
    }
}
