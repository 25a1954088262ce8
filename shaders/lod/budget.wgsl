// Enforces the triangle budget. It uses nothing from earlier frames, so the mesh does not flicker.
//
// After each level is selected, `build_histogram` adds the triangles that the level's vertices cost to a histogram by
// priority. The budget is spent on vertices in order of their *rank*, which combines priority and level (see
// `budget_rank` in `state.wgsl`). `raise_cutoff` finds the *cutoff*, which is the rank at and below which vertices no
// longer fit. The cutoff only ever rises, and it prunes the levels that are still to be selected.
//
// Injected by `src/gpu/lod/constants.rs`: the constants BINS, BIN_WIDTH, MORPH_BAND, RANKS_PER_BIN, TOP_WORKGROUP and
// WORKGROUP.
// Injected by `src/gpu/lod/passes.rs`: the flag HAS_HOLES.

#import lod/nodes

const BINS_PER_THREAD = BINS / TOP_WORKGROUP;

// The two reasons for which some of a node's triangles are not drawn: corners without data, and clamping to the grid's
// border.
struct DropMask {
    // A mask with bit `x + 3 y` set for each local vertex without data.
    holes: u32,
    // The largest local coordinate along each axis. It is 2, or 1 if clamping has collapsed the node's far half.
    max_local_vertex: vec2u,
}

fn drop_mask_of(address: NodeAddress) -> DropMask {
    var holes = 0u;
    if HAS_HOLES {
        for (var number = 0u; number < 9u; number += 1u) {
            holes |= u32(is_hole(stored_height_of(address, numbered_local_vertex(number)))) << number;
        }
    }
    return DropMask(holes, 2u - vec2u(collapsed_axes(address)));
}

// Returns whether the triangle of three local vertices is drawn, which needs data at its corners and a non-zero area.
fn is_drawn(mask: DropMask, a: vec2u, b: vec2u, c: vec2u) -> bool {
    let corners = (1u << local_vertex_number(a)) | (1u << local_vertex_number(b)) | (1u << local_vertex_number(c));
    let first = vec2i(min(b, mask.max_local_vertex)) - vec2i(min(a, mask.max_local_vertex));
    let second = vec2i(min(c, mask.max_local_vertex)) - vec2i(min(a, mask.max_local_vertex));
    return (mask.holes & corners) == 0u && first.x * second.y != first.y * second.x;
}

// Adds the triangles that a vertex costs to the histogram, unless the vertex is already below the cutoff.
fn add_cost(priority: u32, stage: u32, triangles: i32) {
    if triangles != 0 && is_kept(priority, stage) {
        atomicAdd(&state.histogram[0][bin_of(priority)], triangles);
        atomicAdd(&state.histogram[1u + stage][bin_of(priority)], triangles);
    }
}

// Adds the costs of the centres and midpoints of the dispatch's levels to the histogram, with a thread for each node.
@compute @workgroup_size(WORKGROUP)
fn build_histogram(@builtin(global_invocation_id) thread: vec3u) {
    let id = ids_of_level(level_range.first).start + thread.x;
    if id >= ids_of_level(level_range.last).end {
        return;
    }
    let links = links_of(id);
    let result = result_of(id);
    let address = links.address;
    let mask = drop_mask_of(address);
    let midpoints = midpoint_priorities(id, links, result);

    // Adding the centre splits two triangles into four. Adding a midpoint splits one of those four into two.
    let end = diagonal_end(address);
    let halves = i32(is_drawn(mask, end, 2u - end, vec2u(end.x, 2u)))
        + i32(is_drawn(mask, end, 2u - end, vec2u(2u - end.x, 0u)));
    var center_cost = select(-halves, 0, id == ROOT);
    for (var side = 0u; side < 4u; side += 1u) {
        let first = perimeter_vertex(2u * side);
        let last = perimeter_vertex(2u * side + 2u);
        let quarter = i32(is_drawn(mask, first, last, CENTER));
        let eighths = i32(is_drawn(mask, first, midpoint(side), CENTER))
            + i32(is_drawn(mask, midpoint(side), last, CENTER));
        add_cost(midpoints[side], midpoint_stage(address.level), eighths - quarter);
        center_cost += quarter;
    }
    add_cost(result.priority, center_stage(address.level), center_cost);
}

var<workgroup> chunk_costs: array<i32, TOP_WORKGROUP>;
// The histogram bin that holds the current cutoff. Only thread 0, which later writes the cutoff, reads it from the
// buffer. The other threads get the bin from this variable.
var<workgroup> cutoff_bin: u32;

// Returns the number of triangles that the vertices of a bin add, or 0 if the bin is below the cutoff.
fn cost_of(bin: u32) -> i32 {
    return select(0, atomicLoad(&state.histogram[0][bin]), bin >= cutoff_bin);
}

// Raises the cutoff until the vertices above it fit the budget. Each thread sums the costs of one chunk of bins, and
// thread 0 then does the rest.
@compute @workgroup_size(TOP_WORKGROUP)
fn raise_cutoff(@builtin(local_invocation_index) thread: u32) {
    if thread == 0u {
        cutoff_bin = state.counters.budget_cutoff / RANKS_PER_BIN;
    }
    workgroupBarrier();
    var cost = 0;
    for (var bin = thread * BINS_PER_THREAD; bin < (thread + 1u) * BINS_PER_THREAD; bin += 1u) {
        cost += cost_of(bin);
    }
    chunk_costs[thread] = cost;
    workgroupBarrier();
    if thread != 0u {
        return;
    }

    // Spend the budget on whole chunks of bins, from the highest priority down. Spend the remainder on the bins of the
    // first chunk that does not fit. In the first bin that does not fit, spend the rest on the stages of refinement,
    // from coarse to fine.
    var left = i32(uniforms.max_triangles);
    var chunk = TOP_WORKGROUP;
    for (; chunk > 0u && chunk_costs[chunk - 1u] <= left; chunk -= 1u) {
        left -= chunk_costs[chunk - 1u];
    }
    if chunk == 0u {
        return;
    }
    var bin = chunk * BINS_PER_THREAD - 1u;
    for (; cost_of(bin) <= left; bin -= 1u) {
        left -= cost_of(bin);
    }
    var stage = 0u;
    var spent = 0;
    for (; spent + atomicLoad(&state.histogram[1u + stage][bin]) <= left; stage += 1u) {
        spent += atomicLoad(&state.histogram[1u + stage][bin]);
    }
    atomicStore(&state.histogram[0][bin], spent);
    state.counters.budget_cutoff = budget_rank(bin, stage);
    // Set the priority at which vertices start to morph, which is normally the cutoff's. If much of the mesh has a
    // single priority, use 0 instead, because most vertices would otherwise stay at their coarse heights.
    let would_flatten = spent > i32(uniforms.max_triangles / 8u) || bin + MORPH_BAND / BIN_WIDTH >= BINS;
    state.counters.morph_floor = select(bin * BIN_WIDTH, 0u, would_flatten);
}
