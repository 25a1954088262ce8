//! Looks for mistakes in an error shader by running it on every resident vertex, with `shaders/lod/audit.wgsl`.

use super::LodSelector;
use super::buffers::Levels;
use super::counters::AuditCounters;
use super::passes::DispatchSize;
use super::pipelines::Dispatch;
use crate::gpu::util::readback;
use crate::platform::block_on;
use crate::quadtree::PAGE_NODES;
use crate::{Camera, GpuTerrain, Result, Settings};

/// The findings of [`Renderer::audit_error_shader`](crate::Renderer::audit_error_shader).
///
/// An audit covers the vertices of all pages that are on the device, except the edge midpoints of the finest level.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Audit {
    /// The number of vertices that the error shader asks for, by returning more than the tolerance.
    pub requested: u32,
    /// The number of requested vertices that depend on a vertex which the error shader rejects. Such orphans never
    /// appear in a mesh.
    pub orphans: u32,
    /// The coarsest quadtree level at which the error shader rejects a vertex that an orphan depends on, or `None` if
    /// there are no orphans.
    pub coarsest_level: Option<u32>,
    /// The number of vertices for which the error shader returns NaN.
    pub not_a_number: u32,
}

impl LodSelector {
    /// Runs the error shader on every vertex of the resident pages, and waits for the findings.
    pub fn audit(&mut self, camera: &Camera, settings: &Settings) -> Result<Audit> {
        let GpuTerrain { device, bindings, .. } = self.terrain.clone();
        // Turn off occlusion culling, because it could produce orphans that are no fault of the shader: whether a
        // vertex counts as hidden depends on the size of its bounding box.
        let settings = &Settings { occlusion: false, ..settings.clone() };
        settings.check()?;
        self.plan(camera, settings)?;
        let pipeline = self.pipelines.get(&self.shader, self.variant(camera, settings).audit())?;
        let size = DispatchSize::Fixed([PAGE_NODES / 8, PAGE_NODES / 8, bindings.slots]);

        let mut encoder = readback::encoder(&device, "audit");
        self.record_selection(&mut encoder, None);
        self.record_pass(&mut encoder, "audit", &[Dispatch { pipeline, levels: Levels::Single(0), size }], None);
        let counters = block_on(self.finish(encoder))?;
        self.check_loop_limit(&counters)?;
        let AuditCounters { requested, orphans, coarsest, not_a_number } = counters.audit;
        Ok(Audit { requested, orphans, coarsest_level: (orphans > 0).then(|| 31 - coarsest), not_a_number })
    }
}
