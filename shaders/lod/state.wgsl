// The counters and tables that the passes of a frame share, and the test of whether a vertex is in the mesh.
// `src/gpu/lod/counters.rs` has the same layout.
// Flags: COHERENT, which `src/gpu/lod/coherence.rs` explains.

#import lod/uniforms

// The part of `nodes` that one level takes. It fills a cache line, so that one level's atomics do not slow the reads of
// another's.
struct LevelCounter {
    // The id of its first node.
    start: u32,
    // How many nodes it requested. The buffer may have had room for fewer.
    @size(60) requested: atomic<u32>,
}

// What `audit.wgsl` counts.
struct AuditCounters {
    requested: atomic<u32>,
    orphans: atomic<u32>,
    // 31 minus the coarsest level with an orphan, so that a maximum from 0 finds it.
    coarsest: atomic<u32>,
    not_a_number: atomic<u32>,
}

// What the CPU may read back of a frame.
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
    // The priority at which geomorphing starts.
    morph_floor: u32,
    // The highest priority of a node that was left out because `nodes` was full.
    overflow_priority: atomic<u32>,
    // The highest priority of a node that was left out because its page is not resident.
    missing_page_priority: atomic<u32>,
    // The length of the strip, if the index buffer was too short for it.
    indices_needed: u32,
    // 1 if a loop of the error shader was stopped.
    hit_loop_limit: atomic<u32>,
    audit: AuditCounters,
    @align(64) levels: array<LevelCounter, LEVEL_TABLE_LEN>,
}

// These share one buffer, as the passes use all eight storage buffers that WebGPU promises.
struct SelectionState {
    counters: FrameCounters,
    // By bin of priority, the triangles that its vertices add. Row 0 has the totals, and row 1 + s those of step s.
    histogram: array<array<atomic<i32>, BINS>, HISTOGRAM_ROWS>,
    // The skyline map of `occlusion.wgsl`.
    skyline: array<array<f32, 2u * SECTORS>, DEPTH_SLICES>,
    // The feedback for paging: by slot and quadrant, the highest priority of a node that needs the child page.
    mesh_requests: array<atomic<u32>>,
}

// The levels that a dispatch works on, inclusive.
struct LevelRange {
    first: u32,
    last: u32,
}

#if COHERENT
@coherent
#endif
@group(1) @binding(3) var<storage, read_write> state: SelectionState;
@group(2) @binding(0) var<uniform> level_range: LevelRange;

// Refinement goes in steps: a level's centres, then its edge midpoints.
fn center_step(level: u32) -> u32 {
    return 2u * level;
}

fn midpoint_step(level: u32) -> u32 {
    return 2u * level + 1u;
}

// The histogram's bin for a priority.
fn bin_of(priority: u32) -> u32 {
    return (priority + BIN_WIDTH - 1u) / BIN_WIDTH;
}

// A triangle budget is spent from the highest rank down: by priority, and within a bin from coarse to fine. So a vertex
// always ranks below those that it needs, and any cutoff keeps the restriction rule.
fn budget_rank(bin: u32, step: u32) -> u32 {
    return bin * RANKS_PER_BIN + RANKS_PER_BIN - 1u - step;
}

// The highest priority that is left out of the mesh at this step of refinement. It is 0 unless a triangle budget has
// raised the cutoff, so a budget needs no pipelines of its own here.
fn max_dropped_priority(step: u32) -> u32 {
    // The first bin whose `budget_rank` is above the cutoff.
    let first_kept_bin = (state.counters.budget_cutoff + step + 1u) / RANKS_PER_BIN;
    return (max(first_kept_bin, 1u) - 1u) * BIN_WIDTH;
}

// Whether a vertex of this priority and step of refinement is in the mesh.
fn is_kept(priority: u32, step: u32) -> bool {
    return priority > max_dropped_priority(step);
}

fn are_kept(priorities: vec4u, step: u32) -> vec4<bool> {
    return priorities > vec4u(max_dropped_priority(step));
}
