//! What a frame's selection came to. `shaders/common/selection.wgsl` explains the fields.

use std::fmt;

use super::buffers::Capacity;
use super::fan::HORIZON_BYTES;
use super::priority::{BIN_WIDTH, BINS, RANKS_PER_BIN, Scale};
use crate::dem::MAX_SIDE;
use crate::gpu::error_shader::LOOP_TURNS;
use crate::gpu::layouts::shared_struct;

/// One for each level of the deepest tree, and one for the level after it.
pub(crate) const LEVEL_SLOTS: u32 = MAX_SIDE.ilog2() + 1;
/// A row of totals, and a row for each step of refinement.
pub(crate) const HISTOGRAM_ROWS: u32 = 1 + 2 * LEVEL_SLOTS;

/// The parts of the state buffer: the outcome, the histogram, the horizon, and four words of needs for each slot.
pub(super) const OUTCOME_BYTES: u64 = <Outcome as encase::ShaderSize>::SHADER_SIZE.get();
pub(super) const HISTOGRAM_ROW_BYTES: u64 = 4 * BINS as u64;
pub(super) const HORIZON_OFFSET: u64 = OUTCOME_BYTES + HISTOGRAM_ROWS as u64 * HISTOGRAM_ROW_BYTES;
pub(crate) const NEEDS_OFFSET: u64 = HORIZON_OFFSET + HORIZON_BYTES;

shared_struct! {
    /// A cache line a level, so that one level's atomics do not slow the reads of another's.
    pub(crate) struct Level {
        start: u32,
        #[shader(size(60))]
        asked: u32,
    }
}

shared_struct! {
    pub(crate) struct Findings {
        asked: u32,
        orphans: u32,
        coarsest: u32,
        not_a_number: u32,
    }
}

shared_struct! {
    pub(crate) struct Outcome {
        index_count: u32,
        instance_count: u32,
        first_index: u32,
        base_vertex: u32,
        first_instance: u32,
        triangles: u32,
        cut: u32,
        morph_floor: u32,
        lacked_room: u32,
        lacked_page: u32,
        indices_needed: u32,
        ran_out_of_turns: u32,
        findings: Findings,
        #[shader(align(64))]
        levels: [Level; LEVEL_SLOTS as usize],
    }
}

/// What a frame's mesh came to.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The triangles that have an area.
    pub triangles: u32,
    /// The length of the strip, with the indices of degenerate triangles.
    pub indices: u32,
    /// The tolerance that the mesh keeps: the one asked for, or more if there is a shortfall.
    pub tolerance: f32,
    /// Why the mesh is coarser than asked, if it is. It is whole even then.
    pub shortfall: Option<Shortfall>,
    /// How many nodes selection visited at each level, from the root down.
    pub nodes_by_level: Vec<u32>,
}

/// Why a mesh is coarser than asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shortfall {
    /// It would exceed [`Settings::max_triangles`](crate::Settings::max_triangles).
    TriangleBudget,
    /// It would exceed [`Settings::capacity`](crate::Settings::capacity), or the device's largest buffer.
    BufferFull,
    /// Pages that it needs are still on their way, or cannot be read. See [`GpuTerrain::paging`](crate::GpuTerrain::paging).
    PagesMissing,
    /// The pages that it needs exceed [`GpuOptions::memory`](crate::GpuOptions::memory), or what the device can hold.
    MemoryFull,
    /// The error shader's loops were stopped, so its answers cannot be trusted.
    LoopLimit,
}

impl fmt::Display for Shortfall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TriangleBudget => f.write_str("the triangle budget is spent"),
            Self::BufferFull => f.write_str("the mesh's buffers are full"),
            Self::PagesMissing => f.write_str("pages of the terrain have not arrived"),
            Self::MemoryFull => f.write_str("the view does not fit the terrain's GPU memory (--gpu-memory)"),
            Self::LoopLimit => write!(f, "the error shader's loops take more than {LOOP_TURNS} turns in one call"),
        }
    }
}

impl Report {
    /// Whether the mesh keeps the tolerance that was asked for.
    pub fn tolerance_met(&self) -> bool {
        self.shortfall.is_none()
    }

    /// Puts missing pages down to a lack of room, if there is one.
    pub(super) fn blaming_memory(self, is_out_of_room: bool) -> Self {
        let is_cause = is_out_of_room && self.shortfall == Some(Shortfall::PagesMissing);
        Self { shortfall: if is_cause { Some(Shortfall::MemoryFull) } else { self.shortfall }, ..self }
    }
}

impl Outcome {
    pub(super) fn from_bytes(bytes: &[u8]) -> Self {
        encase::StorageBuffer::new(bytes).create().expect("the whole outcome was copied")
    }

    /// The highest priority that the triangle budget has left out, in part or whole.
    pub(super) fn over_budget(&self) -> u32 {
        self.cut / RANKS_PER_BIN * BIN_WIDTH
    }

    /// Whether nodes were left out that the budget would have kept.
    pub(super) fn needs_more_nodes(&self) -> bool {
        self.lacked_room > self.over_budget()
    }

    pub(super) fn report(&self, scale: Scale, levels: u32, capacity: Capacity) -> Report {
        // Of equal priorities, the last is the cause.
        let left_out = [
            (self.lacked_page, Shortfall::PagesMissing),
            (if self.indices_needed > 0 { u32::MAX } else { self.lacked_room }, Shortfall::BufferFull),
            (if self.cut > 0 { self.over_budget() + scale.band } else { 0 }, Shortfall::TriangleBudget),
            (if self.ran_out_of_turns > 0 { u32::MAX } else { 0 }, Shortfall::LoopLimit),
        ];
        let worst = left_out.into_iter().filter(|(priority, _)| *priority > 0).max_by_key(|(priority, _)| *priority);
        let visited = |level: &Level| level.asked.min(capacity.nodes.saturating_sub(level.start));
        Report {
            triangles: self.triangles,
            indices: self.index_count,
            tolerance: worst.map_or(0.0, |(priority, _)| scale.error_of(priority)).max(scale.tolerance),
            shortfall: worst.map(|(_, cause)| cause),
            nodes_by_level: self.levels[..levels as usize].iter().map(visited).collect(),
        }
    }
}
