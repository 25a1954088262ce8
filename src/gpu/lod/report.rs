//! The report that tells a host how large a frame's mesh is, and whether it meets the tolerance.

use std::fmt;

use crate::naming::OptionName::GpuMemory;
use crate::wgsl::MAX_LOOP_ITERATIONS;

/// The size of a frame's mesh, and whether it meets the tolerance.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The number of triangles in the mesh, not counting degenerate ones.
    pub triangles: u32,
    /// The number of indices in the triangle strip, including those of degenerate triangles.
    pub indices: u32,
    /// The tolerance that the mesh meets. This is the requested tolerance, or a larger one if there is a shortfall.
    pub tolerance: f32,
    /// The reason why the mesh is coarser than requested, or `None` if it is not. The mesh has no cracks in either
    /// case.
    pub shortfall: Option<Shortfall>,
    /// The number of nodes that selection visited at each level of the quadtree, starting at the root.
    pub nodes_by_level: Vec<u32>,
}

/// The reason why a mesh is coarser than the tolerance asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shortfall {
    /// A finer mesh would exceed [`Settings::max_triangles`](crate::Settings::max_triangles).
    TriangleBudget,
    /// A finer mesh would exceed [`Settings::capacity`](crate::Settings::capacity), or the device's largest buffer.
    BufferFull,
    /// Pages that the mesh needs are still loading, or cannot be read. See
    /// [`GpuTerrain::paging`](crate::GpuTerrain::paging).
    PagesMissing,
    /// The pages that the mesh needs exceed [`GpuOptions::memory`](crate::GpuOptions::memory), or the device's limits.
    MemoryFull,
    /// The error shader's loops were stopped at the iteration limit, so its results cannot be trusted.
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
    /// Returns whether the mesh meets the requested tolerance.
    pub fn tolerance_met(&self) -> bool {
        self.shortfall.is_none()
    }

    /// Replaces [`Shortfall::PagesMissing`] with [`Shortfall::MemoryFull`] if the page pool has no room for the missing
    /// pages.
    pub(super) fn with_memory_cause(mut self, is_pool_full: bool) -> Self {
        if is_pool_full && self.shortfall == Some(Shortfall::PagesMissing) {
            self.shortfall = Some(Shortfall::MemoryFull);
        }
        self
    }
}
