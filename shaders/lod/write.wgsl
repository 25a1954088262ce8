// Writes the strip's indices. This is the down-sweep of the prefix sum that `count.wgsl` began. From the root down,
// each node gives its children their offsets in Hilbert order, and writes its own indices into the gaps between them:
//
//     offset
//       | own | child 0 | own | child 1 | own | child 2 | own | child 3 | own |
//
// Injected by `src/gpu/lod/constants.rs`: the constant WORKGROUP.
// Injected by `src/gpu/lod/passes.rs`: the flags FINEST and MORPH.

#import lod/strip
#import lod/geomorph

// The index buffer.
@group(1) @binding(6) var<storage, read_write> strip: array<u32>;

// Returns the strip index for a local vertex. The index refers to a sample of a page, or with geomorphing to an entry
// of `morphed`.
fn index_at(id: u32, address: NodeAddress, local_vertex: vec2u) -> u32 {
    if MORPH {
        return morphed_entry(id, local_vertex);
    }
    return index_of(address.slot, in_page(address, local_vertex));
}

// Gives a child its offset in the strip. A child without indices keeps NO_OFFSET, so its whole subtree is skipped.
fn place_child(id: u32, indices: u32, offset: u32) {
    if indices != 0u {
        set_offset(id, offset);
    }
}

// Gives a node's children their offsets, and writes the node's own indices. The node's parent must have been written.
fn write_node(id: u32) {
    let placement = placement_of(id);
    if placement.offset == NO_OFFSET {
        return;
    }
    let address = address_of(id);
    let own = load_template(placement.template_entry);
    let children = select(children_of(id), NO_CHILDREN, FINEST);

    // The number of indices in each child's subtree, in curve order.
    var counts = vec4u(0u);
    if !FINEST {
        let ids = children_along_curve(address, children);
        counts = vec4u(index_count_of(ids[0]), index_count_of(ids[1]), index_count_of(ids[2]), index_count_of(ids[3]));
        let prefix_sum = vec4u(0u, counts[0], counts[0] + counts[1], counts[0] + counts[1] + counts[2]);
        let offsets = placement.offset + own.indices_before_child + prefix_sum;
        place_child(ids[0], counts[0], offsets[0]);
        place_child(ids[1], counts[1], offsets[1]);
        place_child(ids[2], counts[2], offsets[2]);
        place_child(ids[3], counts[3], offsets[3]);
    }
    if MORPH {
        morph_node(id, address, children);
    }

    // An index is linear in the template's local vertex: index = corner + dot(local_vertex, strides).
    let corner = index_at(id, address, orient(address, vec2u(0u)));
    let strides = vec2u(
        index_at(id, address, orient(address, vec2u(1u, 0u))),
        index_at(id, address, orient(address, vec2u(0u, 1u))),
    ) - corner;
    var remaining = own.local_vertices;
    var written = 0u;
    if own.indices == 0u {
        return;
    }
    loop {
        let of_children = sum(select(vec4u(0u), counts, own.indices_before_child <= vec4u(written)));
        strip[placement.offset + written + of_children] = corner + dot(unpack_local_vertex(remaining.x), strides);
        // Move on to the template's next local vertex, by shifting the three words right by four bits as one number.
        remaining = (remaining >> vec3u(4u)) | (vec3u(remaining.yz, 0u) << vec3u(28u));
        written += 1u;
        if written == own.indices {
            break;
        }
    }
}

// Writes one level, with a thread for each node.
@compute @workgroup_size(WORKGROUP)
fn write_level(@builtin(global_invocation_id) thread: vec3u) {
    let ids = ids_of_level(level_range.last);
    let id = ids.start + thread.x;
    if id < ids.end {
        write_node(id);
    }
}
