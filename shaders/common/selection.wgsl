// The nodes that a frame has selected, level by level, and how they find their neighbours.
// Flags: BUDGET.
//
// Each vertex has a priority: the least of what the error function gives it and all that it depends
// on. So the vertices above any priority are a restricted, crack-free mesh, whatever the function.

#import common/request
#import common/tree

// A node is two vectors, each of which is read or written in one access.
struct Selected {
    // What the parent says of it.
    //   xy  Its place: see `pack_place`.
    //   zw  Its uncles: the parent's neighbours on the node's two outer sides, east or west and north
    //       or south. Below each are four bits; those of z say which of its siblings were listed.
    origin: vec4u,
    // What it comes to.
    //   xy  By side, 16 bits: the priority that it offers the midpoint. The lesser of the two offers
    //       to a midpoint is its priority, so the nodes on both sides agree by construction.
    //   z   Its family: the first child, above a mask of the quadrants that have one.
    //   w   Its priority. The parent writes this first, as far as it knows it.
    verdict: vec4u,
}

struct Level {
    start: u32,
    // How many nodes were asked for; the buffer may have had room for fewer.
    @size(60) asked: atomic<u32>,
}

// What `audit.wgsl` counts.
struct Findings {
    asked: atomic<u32>,
    orphans: atomic<u32>,
    // The coarsest level with an orphan, counted up from level 31.
    coarsest: atomic<u32>,
    not_a_number: atomic<u32>,
}

// What the CPU may read of a frame. It starts with the arguments of the draw.
struct Outcome {
    index_count: u32,
    instance_count: u32,
    first_index: u32,
    base_vertex: u32,
    first_instance: u32,
    triangles: u32,
    // Only vertices whose `rank` is above this fit the triangle budget.
    cut: u32,
    // The priority at which geomorphing starts.
    morph_floor: u32,
    // The highest priorities left out for want of room, and of a page.
    lacked_room: atomic<u32>,
    lacked_page: atomic<u32>,
    // The length of the strip, if the index buffer was too short for it.
    indices_needed: u32,
    ran_out_of_turns: atomic<u32>,
    findings: Findings,
    @align(64) levels: array<Level, LEVEL_SLOTS>,
}

struct State {
    outcome: Outcome,
    // The triangles that the vertices of each bin of priority add: in all, and then for each step.
    histogram: array<array<atomic<i32>, BINS>, HISTOGRAM_ROWS>,
    // See `common/occlusion.wgsl`.
    horizon: array<array<f32, 2u * SECTORS>, RINGS>,
    // By slot and quadrant, the highest priority that needs the page below.
    needs: array<atomic<u32>>,
}

// The levels that a dispatch works on.
struct Sweep {
    first_level: u32,
    level: u32,
}

@group(1) @binding(2) var<storage, read_write> selected: array<Selected>;
@group(1) @binding(3) var<storage, read_write> state: State;
@group(2) @binding(0) var<uniform> sweep: Sweep;

// Two stand-ins come before the root, so that a neighbour always has an offer: none, or any.
const NO_NODE = 0u;
const OFF_GRID = 1u;
const ROOT = 2u;

//   x:  31  19 18      0     y:  29     24 23   19 18   0
//        slot   column            pattern   level    row
fn pack_place(place: Place) -> vec2u {
    return place.cell | (vec2u(place.slot, place.level | (place.pattern_byte << 5u)) << vec2u(19u));
}

fn unpack_place(words: vec2u) -> Place {
    return Place(words & vec2u(0x7ffffu), (words.y >> 19u) & 31u, words.x >> 19u, words.y >> 24u);
}

fn pack_offers(offers: vec4u) -> vec2u {
    return offers.xz | (offers.yw << vec2u(16u));
}

fn offers_of(verdict: vec4u) -> vec4u {
    return (verdict.xxyy >> vec4u(0u, 16u, 0u, 16u)) & vec4u(0xffffu);
}

fn offer_of(node: u32, side: u32) -> u32 {
    return (selected[node].verdict[side / 2u] >> (16u * (side % 2u))) & 0xffffu;
}

fn family_of(node: u32) -> u32 {
    return selected[node].verdict.z;
}

// The first node of a level, and the one after its last.
fn range_of(level: u32) -> vec2u {
    let start = state.outcome.levels[level].start;
    return vec2u(start, min(start + atomicLoad(&state.outcome.levels[level].asked), request.node_capacity));
}

// The children in four quadrants of a family, with NO_NODE where there is none.
fn members(families: vec4u, quadrants: vec4u) -> vec4u {
    let bits = vec4u(1u) << quadrants;
    let ids = (families >> vec4u(4u)) + countOneBits(families & (bits - 1u));
    return select(ids, vec4u(NO_NODE), (families & bits) == vec4u(0u));
}

// By side, the node of the same level across it: a sibling, a cousin, NO_NODE or OFF_GRID.
// `cousins` are the families of its uncles.
fn neighbours_of(id: u32, origin: vec4u, cousins: vec2u) -> vec4u {
    let place = unpack_place(origin.xy);
    let quadrant = quadrant_of(place);
    let mask = origin.z & 15u;
    let siblings = ((id - countOneBits(mask & ((1u << quadrant) - 1u))) << 4u) | mask;
    let is_outer = (place.cell.yxyx & vec4u(1u)) == vec4u(0u, 0u, 1u, 1u);
    let across = members(select(vec4u(siblings), cousins.yxyx, is_outer), vec4u(quadrant) ^ vec4u(2u, 1u, 2u, 1u));
    return select(across, vec4u(OFF_GRID), borders(place));
}

// By side, the priority of its midpoint. The node's whole level must have made its offers.
fn edge_priorities(id: u32, node: Selected) -> vec4u {
    let across = neighbours_of(id, node.origin, vec2u(family_of(node.origin.z >> 4u), family_of(node.origin.w >> 4u)));
    let theirs = vec4u(offer_of(across.x, 2u), offer_of(across.y, 3u), offer_of(across.z, 0u), offer_of(across.w, 1u));
    return min(offers_of(node.verdict), theirs);
}

// Refinement goes in steps: a level's centres, then its midpoints.
fn centre_step(level: u32) -> u32 {
    return 2u * level;
}

fn edge_step(level: u32) -> u32 {
    return 2u * level + 1u;
}

fn bin_of(priority: u32) -> u32 {
    return (priority + BIN_WIDTH - 1u) / BIN_WIDTH;
}

// The order in which a triangle budget is spent: by priority, and among equals from coarse to fine.
fn rank(bin: u32, step: u32) -> u32 {
    return bin * RANKS_PER_BIN + RANKS_PER_BIN - 1u - step;
}

fn is_kept(priority: u32, step: u32) -> bool {
    if BUDGET {
        return priority != 0u && rank(bin_of(priority), step) > state.outcome.cut;
    }
    return priority != 0u;
}

fn are_kept(priorities: vec4u, step: u32) -> vec4<bool> {
    return vec4(is_kept(priorities.x, step), is_kept(priorities.y, step), is_kept(priorities.z, step), is_kept(priorities.w, step));
}

// The number of levels that one workgroup does on its own. Their children all have records.
fn top_levels() -> u32 {
    return min(TOP_LEVELS, terrain.levels - 2u);
}
