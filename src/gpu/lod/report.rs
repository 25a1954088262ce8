//! What a host learns of a frame's mesh.

use std::fmt;

use crate::naming::OptionName::GpuMemory;
use crate::wgsl::MAX_LOOP_ITERATIONS;

/// The size of a frame's mesh, and whether it meets the tolerance.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The triangles that have an area.
    pub triangles: u32,
    /// The length of the strip, with the indices of degenerate triangles.
    pub indices: u32,
    /// The tolerance that the mesh meets: the one asked for, or more if there is a shortfall.
    pub tolerance: f32,
    /// Why the mesh is coarser than asked, if it is. It is free of cracks even then.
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
    /// Pages that it needs are still on their way, or cannot be read. See
    /// [`GpuTerrain::paging`](crate::GpuTerrain::paging).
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
            Self::MemoryFull => write!(f, "the view does not fit the terrain's GPU memory ({GpuMemory})"),
            Self::LoopLimit => {
                write!(f, "the error shader's loops take more than {MAX_LOOP_ITERATIONS} iterations in one call")
            }
        }
    }
}

impl Report {
    /// Whether the mesh meets the tolerance that was asked for.
    pub fn tolerance_met(&self) -> bool {
        self.shortfall.is_none()
    }

    /// Turns [`Shortfall::PagesMissing`] into [`Shortfall::MemoryFull`] if the page pool has no room for them.
    pub(super) fn with_memory_cause(self, is_pool_full: bool) -> Self {
        let is_cause = is_pool_full && self.shortfall == Some(Shortfall::PagesMissing);
        Self { shortfall: if is_cause { Some(Shortfall::MemoryFull) } else { self.shortfall }, ..self }
    }
}
