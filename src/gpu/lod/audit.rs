//! Looks for mistakes in an error shader by running it on every vertex. See `shaders/lod/audit.wgsl`.

use super::buffers::Levels;
use super::counters::{AuditCounters, FrameCounters};
use super::passes::{DispatchSize, Variant};
use super::pipelines::Dispatch;
use super::{LodSelector, Shortfall};
use crate::gpu::util::readback;
use crate::platform::block_on;
use crate::quadtree::PAGE_NODES;
use crate::{Camera, Error, GpuTerrain, Result, Settings};

/// What [`Renderer::audit_error_shader`](crate::Renderer::audit_error_shader) found.
///
/// It covers the vertices of all pages on the device, except the edge midpoints of the finest level.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Audit {
    /// The vertices that the error shader asks for.
    pub requested: u32,
    /// How many of those need a vertex that it rejects. They never appear in a mesh.
    pub orphans: u32,
    /// The coarsest level at which it rejects such a vertex.
    pub coarsest_level: Option<u32>,
    /// The vertices for which it returns NaN.
    pub not_a_number: u32,
}

impl LodSelector {
    /// Runs the error shader on every vertex, and waits for it.
    pub fn audit(&mut self, camera: &Camera, settings: &Settings) -> Result<Audit> {
        let GpuTerrain { device, bindings, .. } = self.terrain.clone();
        // What is occluded depends on the size of a bounding box, which is no fault of the shader.
        let settings = &Settings { occlusion: false, ..settings.clone() };
        settings.check()?;
        self.plan(camera, settings)?;
        let pipeline =
            self.pipelines.get(&self.shader, Variant::new(&self.terrain, self.coherence, settings).audit())?;
        let size = DispatchSize::Fixed([PAGE_NODES / 8, PAGE_NODES / 8, bindings.slots]);

        let mut encoder = readback::encoder(&device, "audit");
        self.record_selection(&mut encoder, None);
        self.record_pass(&mut encoder, "audit", &[Dispatch { pipeline, levels: Levels::Single(0), size }], None);
        let FrameCounters { audit, hit_loop_limit, .. } = block_on(self.finish(encoder))?;
        if hit_loop_limit > 0 {
            return Err(Error::Shader(format!("{}: {}", self.shader.name(), Shortfall::LoopLimit)));
        }
        let AuditCounters { requested, orphans, coarsest, not_a_number } = audit;
        Ok(Audit { requested, orphans, coarsest_level: (orphans > 0).then(|| 31 - coarsest), not_a_number })
    }
}
