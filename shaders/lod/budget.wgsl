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

// The triangles that one vertex adds to the mesh, and the entry of the histogram in which they are counted.
struct Cost {
    // The entry's number is stage × BINS + bin.
    entry: u32,
    triangles: i32,
}

// Returns a vertex's cost, which has no triangles if the vertex is already below the cutoff.
fn cost_of_vertex(priority: u32, stage: u32, triangles: i32) -> Cost {
    return Cost(stage * BINS + bin_of(priority), select(0, triangles, is_kept(priority, stage)));
}

// Returns the costs of a node's four midpoints, followed by the cost of its centre.
fn costs_of_node(id: u32) -> array<Cost, 5> {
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
    var costs: array<Cost, 5>;
    for (var side = 0u; side < 4u; side += 1u) {
        let first = perimeter_vertex(2u * side);
        let last = perimeter_vertex(2u * side + 2u);
        let quarter = i32(is_drawn(mask, first, last, CENTER));
        let eighths = i32(is_drawn(mask, first, midpoint(side), CENTER))
            + i32(is_drawn(mask, midpoint(side), last, CENTER));
        costs[side] = cost_of_vertex(midpoints[side], midpoint_stage(address.level), eighths - quarter);
        center_cost += quarter;
    }
    costs[4] = cost_of_vertex(result.priority, center_stage(address.level), center_cost);
    return costs;
}

fn add_to_histogram(cost: Cost) {
    if cost.triangles != 0 {
        atomicAdd(&state.histogram[1u + cost.entry / BINS][cost.entry % BINS], cost.triangles);
    }
}

// A workgroup's running sum for one entry of the histogram. Neighbouring nodes have similar priorities, so a workgroup
// adds up most of its costs here, and then needs only one atomic operation on the buffer for each entry.
struct SharedCost {
    entry: atomic<u32>,
    triangles: atomic<i32>,
}

var<workgroup> shared_costs: array<SharedCost, WORKGROUP>;

// Returns the element of `shared_costs` that can hold a cost. Entries whose bins are far apart compete for an element.
fn shared_index(cost: Cost) -> u32 {
    return (2u * cost.entry + cost.entry / BINS) % WORKGROUP;
}

// Adds the costs of the centres and midpoints of the dispatch's levels to the histogram, with a thread for each node.
@compute @workgroup_size(WORKGROUP)
fn build_histogram(@builtin(global_invocation_id) thread: vec3u, @builtin(local_invocation_index) local: u32) {
    let id = ids_of_level(level_range.first).start + thread.x;
    var costs: array<Cost, 5>;
    if id < ids_of_level(level_range.last).end {
        costs = costs_of_node(id);
    }

    // Each cost claims its element of `shared_costs` for its entry. The last claim wins.
    atomicStore(&shared_costs[local].triangles, 0);
    for (var vertex = 0u; vertex < 5u; vertex += 1u) {
        if costs[vertex].triangles != 0 {
            atomicStore(&shared_costs[shared_index(costs[vertex])].entry, costs[vertex].entry);
        }
    }
    workgroupBarrier();
    for (var vertex = 0u; vertex < 5u; vertex += 1u) {
        let cost = costs[vertex];
        if cost.triangles != 0 && atomicLoad(&shared_costs[shared_index(cost)].entry) == cost.entry {
            atomicAdd(&shared_costs[shared_index(cost)].triangles, cost.triangles);
        } else {
            add_to_histogram(cost);
        }
    }
    workgroupBarrier();
    add_to_histogram(Cost(atomicLoad(&shared_costs[local].entry), atomicLoad(&shared_costs[local].triangles)));
}

// The sums of the scan over the chunks of bins. Each round reads one half of this array and writes the other.
var<workgroup> chunk_sums: array<array<i32, TOP_WORKGROUP>, 2>;
// The first chunk that does not fit the budget, or TOP_WORKGROUP if all of them fit.
var<workgroup> first_chunk_over: atomic<u32>;
// The histogram bin that holds the current cutoff. Only thread 0 reads it from the buffer, before any thread can write
// the new cutoff there.
var<workgroup> cutoff_bin: u32;

// Adds a bin's costs in the dispatch's levels to the bin's total, and returns the new total. A bin below the cutoff
// costs nothing.
fn update_total(bin: u32) -> i32 {
    var total = 0;
    if bin >= cutoff_bin {
        total = atomicLoad(&state.histogram[0][bin]);
        for (var stage = center_stage(level_range.first); stage <= midpoint_stage(level_range.last); stage += 1u) {
            total += atomicLoad(&state.histogram[1u + stage][bin]);
        }
    }
    atomicStore(&state.histogram[0][bin], total);
    return total;
}

// Sets the cutoff within the chunk of bins that starts at `top_bin`, which costs more than the `triangles` that are
// left. They are spent on whole bins from the highest priority down, and in the first bin that does not fit, on the
// stages of refinement from coarse to fine.
fn cut_chunk(top_bin: u32, triangles: i32) {
    var left = triangles;
    var bin = top_bin;
    for (; atomicLoad(&state.histogram[0][bin]) <= left; bin -= 1u) {
        left -= atomicLoad(&state.histogram[0][bin]);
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

// Raises the cutoff until the vertices above it fit the budget. Each thread takes one chunk of bins, and chunk 0 has
// the highest priorities. A parallel prefix sum finds the first chunk that does not fit, whose thread then sets the
// cutoff.
@compute @workgroup_size(TOP_WORKGROUP)
fn raise_cutoff(@builtin(local_invocation_index) chunk: u32) {
    if chunk == 0u {
        cutoff_bin = state.counters.budget_cutoff / RANKS_PER_BIN;
        atomicStore(&first_chunk_over, TOP_WORKGROUP);
    }
    workgroupBarrier();
    let top_bin = BINS - 1u - chunk * BINS_PER_THREAD;
    var own_cost = 0;
    for (var number = 0u; number < BINS_PER_THREAD; number += 1u) {
        own_cost += update_total(top_bin - number);
    }

    var sum = own_cost;
    for (var round = 0u; (1u << round) < TOP_WORKGROUP; round += 1u) {
        chunk_sums[round % 2u][chunk] = sum;
        workgroupBarrier();
        if chunk >= (1u << round) {
            sum += chunk_sums[round % 2u][chunk - (1u << round)];
        }
    }
    let budget = i32(uniforms.max_triangles);
    if sum > budget {
        atomicMin(&first_chunk_over, chunk);
    }
    workgroupBarrier();
    if chunk == atomicLoad(&first_chunk_over) {
        cut_chunk(top_bin, budget - (sum - own_cost));
    }
}
