//! Looks for the vertices that an error shader asks for in vain. See `shaders/audit.wgsl`.

use super::buffers::Sweep;
use super::passes::{Dispatch, Size, Variant};
use crate::gpu::device::guarded;
use crate::gpu::layouts::shared_struct;
use crate::gpu::readback;
use crate::quadtree::PAGE_NODES;
use crate::{Camera, Error, GpuTerrain, Renderer, Result, Settings, Shortfall};

shared_struct! {
    pub(crate) struct Findings {
        asked: u32,
        orphans: u32,
        coarsest: u32,
        not_a_number: u32,
        ran_out_of_turns: u32,
    }
}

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
    let GpuTerrain { device, queue, bindings, .. } = selector.terrain.clone();
    guarded(&device, "check the error shader", || {
        settings.check()?;
        selector.plan(camera, settings)?;
        let pass = Variant::new(&selector.terrain, settings).audit();
        let pipeline = selector.pipelines.get(&device, &selector.shader, pass)?;
        let size = Size::Fixed([PAGE_NODES / 8, PAGE_NODES / 8, bindings.slots]);

        let bytes = <Findings as encase::ShaderType>::min_size().get();
        let mut encoder = readback::encoder(&device, "audit");
        encoder.clear_buffer(&selector.buffers.state, 0, Some(bytes));
        selector.record_pass(&mut encoder, "audit", &[Dispatch { pipeline, sweep: Sweep::Level(0), size }], None);
        let words = readback::read_now(&device, &queue, encoder, &selector.buffers.state, bytes / 4)?;
        let found: Findings = encase::StorageBuffer::new(bytemuck::cast_slice::<_, u8>(&words))
            .create()
            .expect("all findings were copied");
        if found.ran_out_of_turns > 0 {
            return Err(Error::Shader(format!("{}: {}", selector.shader.name(), Shortfall::LoopLimit)));
        }
        let Findings { asked, orphans, not_a_number, .. } = found;
        Ok(Audit { asked, orphans, coarsest_level: (orphans > 0).then(|| 31 - found.coarsest), not_a_number })
    })
}
