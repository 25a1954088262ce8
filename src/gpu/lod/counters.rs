//! The layout of selection's state buffer, and the counters that are read back from it to make a `Report`. The fields
//! are documented in `shaders/lod/state.wgsl`.

use super::capacity::Capacity;
use super::constants::{DEPTH_SLICES, HISTOGRAM_ROWS, LEVEL_TABLE_LEN, SECTORS};
use super::priority::{BIN_WIDTH, BINS, PriorityScale, RANKS_PER_BIN};
use super::report::{Report, Shortfall};
use crate::gpu::util::layouts::shared_struct;

// The state buffer holds, in order: the counters, the triangle budget's histogram, the skyline map, and four words of
// page requests for each slot of the page pool.
pub(super) const COUNTERS_BYTES: u64 = <FrameCounters as encase::ShaderSize>::SHADER_SIZE.get();
pub(super) const HISTOGRAM_ROW_BYTES: u64 = 4 * BINS as u64;
pub(super) const SKYLINE_OFFSET: u64 = COUNTERS_BYTES + HISTOGRAM_ROWS as u64 * HISTOGRAM_ROW_BYTES;
/// The size of the skyline map in bytes. Each depth slice has an `f32` for each sector, and as many again for its mip
/// levels.
const SKYLINE_BYTES: u64 = 4 * 2 * (SECTORS * DEPTH_SLICES) as u64;
pub(super) const MESH_REQUESTS_OFFSET: u64 = SKYLINE_OFFSET + SKYLINE_BYTES;

shared_struct! {
    pub(crate) struct LevelCounter {
        start: u32,
        #[shader(size(60))]
        requested: u32,
    }
}

shared_struct! {
    pub(crate) struct AuditCounters {
        requested: u32,
        orphans: u32,
        coarsest: u32,
        not_a_number: u32,
    }
}

shared_struct! {
    pub(crate) struct FrameCounters {
        index_count: u32,
        instance_count: u32,
        first_index: u32,
        base_vertex: u32,
        first_instance: u32,
        triangles: u32,
        budget_cutoff: u32,
        morph_floor: u32,
        overflow_priority: u32,
        missing_page_priority: u32,
        indices_needed: u32,
        hit_loop_limit: u32,
        audit: AuditCounters,
        #[shader(align(64))]
        levels: [LevelCounter; LEVEL_TABLE_LEN as usize],
    }
}

impl FrameCounters {
    pub(super) fn from_bytes(bytes: &[u8]) -> Self {
        encase::StorageBuffer::new(bytes).create().expect("all counters were copied")
    }

    /// Returns the highest priority that any vertex which the triangle budget left out can have.
    pub(super) fn over_budget(&self) -> u32 {
        self.budget_cutoff / RANKS_PER_BIN * BIN_WIDTH
    }

    /// Returns whether the node buffer overflowed and lost nodes that the triangle budget would have kept.
    pub(super) fn needs_more_nodes(&self) -> bool {
        self.overflow_priority > self.over_budget()
    }

    pub(super) fn report(&self, scale: PriorityScale, levels: u32, capacity: Capacity) -> Report {
        // Pair each possible cause of a shortfall with the highest priority that it left out of the mesh, and report
        // the cause with the highest. In a tie, the later entry wins.
        let left_out = [
            (self.missing_page_priority, Shortfall::PagesMissing),
            (if self.indices_needed > 0 { u32::MAX } else { self.overflow_priority }, Shortfall::BufferFull),
            (if self.budget_cutoff > 0 { self.over_budget() + scale.band } else { 0 }, Shortfall::TriangleBudget),
            (if self.hit_loop_limit > 0 { u32::MAX } else { 0 }, Shortfall::LoopLimit),
        ];
        let worst = left_out.into_iter().filter(|(priority, _)| *priority > 0).max_by_key(|(priority, _)| *priority);
        let visited = |level: &LevelCounter| level.requested.min(capacity.nodes.saturating_sub(level.start));
        Report {
            triangles: self.triangles,
            indices: self.index_count,
            tolerance: worst.map_or(0.0, |(priority, _)| scale.error_of(priority)).max(scale.tolerance),
            shortfall: worst.map(|(_, cause)| cause),
            nodes_by_level: self.levels[..levels as usize].iter().map(visited).collect(),
        }
    }
}
