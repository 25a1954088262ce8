// The counters and tables that a frame's passes share, and `is_kept`, the test of whether a vertex is in the mesh.
// `src/gpu/lod/counters.rs` declares the same layout in Rust, and `src/gpu/lod/coherence.rs` explains the attribute
// that COHERENT turns on.
//
// Injected by `src/gpu/lod/constants.rs`: the constants BINS, BIN_WIDTH, DEPTH_SLICES, HISTOGRAM_ROWS, LEVEL_TABLE_LEN,
// RANKS_PER_BIN and SECTORS.
// Injected by `src/gpu/lod/passes.rs`: the flag COHERENT.

#import lod/uniforms

// The range of `nodes` that one level occupies. The struct is padded to a cache line, so that atomic operations on one
// level's counter do not slow down reads of another's.
struct LevelCounter {
    // The id of the level's first node.
    start: u32,
    // The number of nodes that were requested for the level. The buffer may have had room for fewer.
    @size(60) requested: atomic<u32>,
}

// The results of `audit.wgsl`.
struct AuditCounters {
    requested: atomic<u32>,
    orphans: atomic<u32>,
    // 31 minus the coarsest level with an orphan. It is inverted so that `atomicMax` on a cleared buffer finds that
    // level.
    coarsest: atomic<u32>,
    not_a_number: atomic<u32>,
}

// The results of a frame, which the draw uses and the CPU can read back.
struct FrameCounters {
    // The arguments of the indirect draw.
    index_count: u32,
    instance_count: u32,
    first_index: u32,
    base_vertex: u32,
    first_instance: u32,

    triangles: u32,
    // Only vertices whose `budget_rank` is above this fit the triangle budget.
    budget_cutoff: u32,
    // The priority at which a vertex starts to morph.
    morph_floor: u32,
    // The highest priority of a node that was left out because `nodes` was full.
    overflow_priority: atomic<u32>,
    // The highest priority of a node that was left out because its page is not resident.
    missing_page_priority: atomic<u32>,
    // The length that the strip would have had, if the index buffer was too short for it, or else 0.
    indices_needed: u32,
    // 1 if a loop of the error shader was stopped at the iteration limit.
    hit_loop_limit: atomic<u32>,
    audit: AuditCounters,
    @align(64) levels: array<LevelCounter, LEVEL_TABLE_LEN>,
}

// All shared state of a frame. Its parts are in one buffer, because the passes already use all eight storage buffers
// that WebGPU guarantees.
struct SelectionState {
    counters: FrameCounters,
    // The triangle budget's histogram, which counts the triangles that the vertices in each bin of priorities add. Row
    // 0 has the totals, and row 1 + s counts only the vertices of refinement stage s (see `center_stage`).
    histogram: array<array<atomic<i32>, BINS>, HISTOGRAM_ROWS>,
    // The skyline map of `occlusion.wgsl`.
    skyline: array<array<f32, 2u * SECTORS>, DEPTH_SLICES>,
    // The page requests that the CPU reads back. For each slot and quadrant, this holds the highest priority of any
    // node that needs that child page.
    mesh_requests: array<atomic<u32>>,
}

// The first and the last level that a dispatch works on.
struct LevelRange {
    first: u32,
    last: u32,
}

#if COHERENT
@coherent
#endif
@group(1) @binding(3) var<storage, read_write> state: SelectionState;
@group(2) @binding(0) var<uniform> level_range: LevelRange;

// Returns the *stage* of refinement in which a level's centres are added. Each level has two stages: first its centres,
// then its edge midpoints.
fn center_stage(level: u32) -> u32 {
    return 2u * level;
}

fn midpoint_stage(level: u32) -> u32 {
    return 2u * level + 1u;
}

// Returns the histogram's bin for a priority.
fn bin_of(priority: u32) -> u32 {
    return (priority + BIN_WIDTH - 1u) / BIN_WIDTH;
}

// Returns a vertex's rank, which is its place in the order in which the triangle budget is spent, highest first. Ranks
// are ordered by the histogram bin of the priority, and within a bin from coarse stages of refinement to fine ones. A
// vertex always ranks below the vertices that it needs, so any cutoff keeps the restriction rule.
fn budget_rank(bin: u32, stage: u32) -> u32 {
    return bin * RANKS_PER_BIN + RANKS_PER_BIN - 1u - stage;
}

// Returns the highest priority that is left out of the mesh at this stage of refinement. The result is 0 unless a
// triangle budget has raised the cutoff. Frames without a budget can therefore use the same pipelines.
fn max_dropped_priority(stage: u32) -> u32 {
    // Find the first bin whose `budget_rank` is above the cutoff.
    let first_kept_bin = (state.counters.budget_cutoff + stage + 1u) / RANKS_PER_BIN;
    return (max(first_kept_bin, 1u) - 1u) * BIN_WIDTH;
}

// Returns whether a vertex with this priority and stage of refinement is in the mesh.
fn is_kept(priority: u32, stage: u32) -> bool {
    return priority > max_dropped_priority(stage);
}

fn are_kept(priorities: vec4u, stage: u32) -> vec4<bool> {
    return priorities > vec4u(max_dropped_priority(stage));
}
