// Keeps a triangle budget within the frame, with no memory of earlier ones, so nothing flickers.
//
// After each level, `tally` adds what its vertices cost to a histogram by priority, and `raise_cut`
// finds the lowest rank that fits. The cut only rises, and prunes the levels still to come.

#import common/selection

const BINS_PER_THREAD = BINS / TOP_WORKGROUP;

// What keeps a node's triangles from being drawn: corners without data, and flattening by the grid's border.
struct Gaps {
    // Bit `x + 3 y` is set for each spot without data.
    holes: u32,
    // By axis, the spot to which clamping takes spot 2.
    last_spot: vec2u,
}

fn gaps_of(place: Place) -> Gaps {
    var holes = 0u;
    if HAS_HOLES {
        for (var number = 0u; number < 9u; number += 1u) {
            holes |= u32(is_hole(texel_of(place, vec2u(number % 3u, number / 3u)))) << number;
        }
    }
    return Gaps(holes, 2u - vec2u(folds(place)));
}

fn is_drawn(gaps: Gaps, a: vec2u, b: vec2u, c: vec2u) -> bool {
    let corners = (1u << spot_number(a)) | (1u << spot_number(b)) | (1u << spot_number(c));
    let first = vec2i(min(b, gaps.last_spot)) - vec2i(min(a, gaps.last_spot));
    let second = vec2i(min(c, gaps.last_spot)) - vec2i(min(a, gaps.last_spot));
    return (gaps.holes & corners) == 0u && first.x * second.y != first.y * second.x;
}

fn add_cost(priority: u32, step: u32, triangles: i32) {
    if triangles != 0 && is_kept(priority, step) {
        atomicAdd(&state.histogram[0][bin_of(priority)], triangles);
        atomicAdd(&state.histogram[1u + step][bin_of(priority)], triangles);
    }
}

@compute @workgroup_size(WORKGROUP)
fn tally(@builtin(global_invocation_id) thread: vec3u) {
    let id = range_of(sweep.first_level).x + thread.x;
    if id >= range_of(sweep.level).y {
        return;
    }
    let node = selected[id];
    let place = unpack_place(node.origin.xy);
    let gaps = gaps_of(place);
    let edges = edge_priorities(id, node);

    // The centre turns two triangles into four, and each midpoint one of those into two.
    let end = diagonal_end(place);
    let halves = i32(is_drawn(gaps, end, 2u - end, vec2u(end.x, 2u))) + i32(is_drawn(gaps, end, 2u - end, vec2u(2u - end.x, 0u)));
    var centre_cost = select(-halves, 0, id == ROOT);
    for (var side = 0u; side < 4u; side += 1u) {
        let ends = vec4u(ring(2u * side), ring(2u * side + 2u));
        let quarter = i32(is_drawn(gaps, ends.xy, ends.zw, CENTRE));
        let eighths = i32(is_drawn(gaps, ends.xy, midpoint(side), CENTRE)) + i32(is_drawn(gaps, midpoint(side), ends.zw, CENTRE));
        add_cost(edges[side], edge_step(place.level), eighths - quarter);
        centre_cost += quarter;
    }
    add_cost(node.verdict.w, centre_step(place.level), centre_cost);
}

var<workgroup> chunk_costs: array<i32, TOP_WORKGROUP>;

// What the vertices of a bin cost, if they are above the cut.
fn cost_of(bin: u32) -> i32 {
    return select(0, atomicLoad(&state.histogram[0][bin]), bin >= state.outcome.cut / RANKS_PER_BIN);
}

@compute @workgroup_size(TOP_WORKGROUP)
fn raise_cut(@builtin(local_invocation_index) thread: u32) {
    var cost = 0;
    for (var bin = thread * BINS_PER_THREAD; bin < (thread + 1u) * BINS_PER_THREAD; bin += 1u) {
        cost += cost_of(bin);
    }
    chunk_costs[thread] = cost;
    workgroupBarrier();
    storageBarrier();
    if thread != 0u {
        return;
    }

    // Spend the budget on chunks of bins, then on the bins of the chunk that is too dear, and so on.
    var left = i32(request.max_triangles);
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
    var step = 0u;
    var spent = 0;
    for (; spent + atomicLoad(&state.histogram[1u + step][bin]) <= left; step += 1u) {
        spent += atomicLoad(&state.histogram[1u + step][bin]);
    }
    atomicStore(&state.histogram[0][bin], spent);
    state.outcome.cut = rank(bin, step);
    // Where much of the mesh has one priority, morphing by priority would flatten it.
    state.outcome.morph_floor = select(bin * BIN_WIDTH, 0u, spent > i32(request.max_triangles / 8u) || bin + MORPH_BAND / BIN_WIDTH >= BINS);
}
