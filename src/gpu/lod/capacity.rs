//! Chooses the sizes of a frame's node and index buffers, from the settings and the device's limits.

use super::constants::{MAX_WORKGROUPS, WORKGROUP};
use crate::gpu::util::layouts;
use crate::quadtree::strip_template::MAX_TEMPLATE_INDICES;
use crate::{GpuTerrain, Settings};

/// The sizes in bytes of the WGSL structs `PackedNode`, `PackedSegment`, `MorphedVertex` and `DispatchArguments`.
pub(super) const NODE_BYTES: u64 = 32;
pub(super) const SEGMENT_BYTES: u64 = 16;
pub(super) const MORPHED_BYTES: u64 = 8;
pub(super) const DISPATCH_ARGUMENTS_BYTES: u64 = 12;

/// The number of nodes and indices that a frame's buffers can hold, and whether there is room for geomorphed vertices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Capacity {
    pub nodes: u32,
    pub indices: u32,
    pub morph: bool,
}

impl Capacity {
    /// The smallest capacity. It holds the root and the two sentinel nodes that stand in for missing neighbours.
    pub const MIN: Self = Self { nodes: 3, indices: 3 * MAX_TEMPLATE_INDICES, morph: false };

    /// Returns the capacity that the settings ask for. Their number of triangles is converted at 4 triangles per node,
    /// although a mesh has 4 to 6. The index buffer has room for the longest strip template at every node, so that the
    /// strip always fits.
    pub fn new(terrain: &GpuTerrain, settings: &Settings) -> Self {
        let max = Self::max(terrain, settings.geomorph);
        let budget = settings.max_triangles.map_or(0, |budget| budget.min(1 << 28).next_power_of_two());
        let nodes = (settings.capacity.max(budget) / 4)
            .min(max.indices / MAX_TEMPLATE_INDICES)
            .clamp(Self::MIN.nodes, max.nodes);
        // Under a triangle budget, selection appends many nodes that it later drops. Make room for them in the node
        // buffer, but not in the index buffer.
        let appended = if budget / 4 <= nodes { 2 * budget } else { 0 };
        Self { nodes: nodes.max(appended).min(max.nodes), indices: nodes * MAX_TEMPLATE_INDICES, morph: max.morph }
    }

    /// Returns the largest capacity that the terrain can use and the device can hold. The strip of that many nodes may
    /// be too long for the index buffer.
    pub fn max(terrain: &GpuTerrain, morph: bool) -> Self {
        let tree = terrain.header().tree;
        let of_level =
            |level| tree.last.iter().map(|cells| u64::from(cells.div_ceil(2 * tree.half_side(level)))).product::<u64>();
        let in_tree = (0..tree.levels).map(of_level).sum::<u64>() + 2;
        let bytes = layouts::max_storage_buffer_bytes(&terrain.device);
        let on_device = bytes / if morph { 9 * MORPHED_BYTES } else { NODE_BYTES };
        // With geomorphing, the strip's indices refer to nine morphed vertices per node, and every index must be below
        // the device's limit.
        let addressable = (MAX_WORKGROUPS * WORKGROUP).min(if morph { terrain.index_limit() / 9 } else { u32::MAX });
        let nodes = in_tree.min(on_device).min(addressable.into()) as u32;
        Self { nodes, indices: u64::from(nodes * MAX_TEMPLATE_INDICES).min(bytes / 4) as u32, morph }
    }
}
