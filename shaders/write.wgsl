// Hands out offsets from the top down in Hilbert order, and writes each node's own indices.
// Flags: FINEST, MORPH.

#import common/strip
#import morph

@group(1) @binding(6) var<storage, read_write> strip: array<u32>;

// The index of a spot: its sample, or with geomorphing its entry in `morphed`.
fn index_at(id: u32, place: Place, spot: vec2u) -> u32 {
    if MORPH {
        return morphed_entry(id, spot);
    }
    return index_of(place.slot, in_page(place, spot));
}

fn set_offset(node: u32, offset: u32) {
    parts[node].route_and_offset.y = offset;
}

fn write_node(id: u32) {
    let route_and_offset = parts[id].route_and_offset;
    let offset = route_and_offset.y;
    if offset == NOT_PLACED {
        return;
    }
    let place = unpack_place(selected[id].origin.xy);
    let route = route_entry(route_and_offset.x);
    let family = select(family_of(id), 0u, FINEST);
    // By step of the curve: how many own indices come before the child, and how many it has.
    let before = (vec4u(route.w) >> (5u * ALL_FOUR)) & vec4u(31u);
    var under = vec4u(0u);
    if !FINEST {
        let children = members(vec4u(family), quadrants_along_curve(place));
        under = vec4u(indices_of(children.x), indices_of(children.y), indices_of(children.z), indices_of(children.w));
        let offsets = offset + before + vec4u(0u, under.x, under.x + under.y, under.x + under.y + under.z);
        if under.x != 0u { set_offset(children.x, offsets.x); }
        if under.y != 0u { set_offset(children.y, offsets.y); }
        if under.z != 0u { set_offset(children.z, offsets.z); }
        if under.w != 0u { set_offset(children.w, offsets.w); }
    }
    if MORPH {
        morph_node(id, place, family);
    }

    // An index is linear in its spot, so three of them give all.
    let corner = index_at(id, place, orient(place, vec2u(0u)));
    let strides = vec2u(index_at(id, place, orient(place, vec2u(1u, 0u))), index_at(id, place, orient(place, vec2u(0u, 1u)))) - corner;
    var spots = route.xyz;
    var at = 0u;
    if length_of(route) == 0u {
        return;
    }
    loop {
        let skipped = sum(select(vec4u(0u), under, before <= vec4u(at)));
        strip[offset + at + skipped] = corner + dot(unpack_spot(spots.x), strides);
        spots = (spots >> vec3u(4u)) | (vec3u(spots.yz, 0u) << vec3u(28u));
        at += 1u;
        if at == length_of(route) {
            break;
        }
    }
}

@compute @workgroup_size(WORKGROUP)
fn write_level(@builtin(global_invocation_id) thread: vec3u) {
    let range = range_of(sweep.level);
    let id = range.x + thread.x;
    if id < range.y {
        write_node(id);
    }
}
