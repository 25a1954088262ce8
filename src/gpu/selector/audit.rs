//! Looks for the vertices that an error shader asks for in vain. See `shaders/audit.wgsl`.

use super::buffers::Sweep;
use super::passes::{Dispatch, Size, Variant};
use super::report::{Findings, Outcome};
use crate::gpu::device::guarded;
use crate::gpu::readback;
use crate::quadtree::PAGE_NODES;
use crate::{Camera, Error, GpuTerrain, Renderer, Result, Settings, Shortfall};

/// What an error shader says of the vertices of all resident pages, the finest midpoints apart.
#[derive(Clone, Copy, Debug)]
pub struct Audit {
    /// How many it asks for.
    pub asked: u32,
    /// How many of those have a parent that it refuses.
    pub orphans: u32,
    /// The coarsest level of such a parent.
    pub coarsest_level: Option<u32>,
    /// For how many it gives NaN.
    pub not_a_number: u32,
}

/// Runs the renderer's error shader on every vertex, and waits for it.
pub fn audit(renderer: &mut Renderer, camera: &Camera, settings: &Settings) -> Result<Audit> {
    let selector = &mut renderer.selector;
    let GpuTerrain { device, bindings, .. } = selector.terrain.clone();
    guarded(&device, "check the error shader", || {
        // What is hidden depends on the size of the bounds, which is no fault of the function.
        let settings = &Settings { occlusion: false, ..settings.clone() };
        settings.check()?;
        selector.plan(camera, settings)?;
        let pass = Variant::new(&selector.terrain, settings).audit();
        let pipeline = selector.pipelines.get(&device, &selector.shader, pass)?;
        let size = Size::Fixed([PAGE_NODES / 8, PAGE_NODES / 8, bindings.slots]);

        let mut encoder = readback::encoder(&device, "audit");
        selector.record_selection(&mut encoder, None);
        selector.record_pass(&mut encoder, "audit", &[Dispatch { pipeline, sweep: Sweep::Level(0), size }], None);
        let Outcome { findings: found, ran_out_of_turns, .. } = selector.finish(encoder)?;
        if ran_out_of_turns > 0 {
            return Err(Error::Shader(format!("{}: {}", selector.shader.name(), Shortfall::LoopLimit)));
        }
        let Findings { asked, orphans, not_a_number, .. } = found;
        Ok(Audit { asked, orphans, coarsest_level: (orphans > 0).then(|| 31 - found.coarsest), not_a_number })
    })
}
