//! The horizon pages, from which ambient occlusion comes. `shaders/draw/page_coding.wgsl` says what they hold.
//!
//! Each slot of the page pool has one. It depends only on the heights, so it is computed once, after its page arrives.
//! All views share them, in the way that `slopes.rs` describes.

use wgpu::{BindingResource, BufferUsages, TextureFormat, TextureUsages, TextureViewDimension};

use super::shaders::{HORIZON_SIDE, HORIZON_WORKGROUP, Kernel, work_on};
use crate::gpu::util::background::Background;
use crate::gpu::util::stages::{Stage, StageTimer, submit_alone};
use crate::gpu::util::{layouts, uploads, with_error_scope};
use crate::{Error, GpuTerrain, Result};

const FORMAT: TextureFormat = TextureFormat::Rgba8Unorm;

fn create_atlas(terrain: &GpuTerrain) -> Result<wgpu::TextureView> {
    let (device, slots) = (&terrain.device, terrain.bindings.slots);
    let too_large = || Error::Gpu(format!("the device allows no texture for the ambient occlusion of {slots} pages"));
    let size = layouts::atlas_size(device, slots, HORIZON_SIDE).ok_or_else(too_large)?;
    let usage = TextureUsages::STORAGE_BINDING | TextureUsages::TEXTURE_BINDING;
    Ok(layouts::view(&layouts::texture(device, "horizon pages", size, FORMAT, usage, 1), TextureViewDimension::D2))
}

/// The pipeline and the buffer for one terrain.
struct Writer {
    /// The slots that a dispatch fills.
    slots: wgpu::Buffer,
    kernel: Kernel,
}

impl Writer {
    fn new(terrain: &GpuTerrain) -> Self {
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST;
        let slots = layouts::buffer(&terrain.device, "new slots", 4 * u64::from(terrain.bindings.slots), usage);
        let bindings = [layouts::READ_ONLY, layouts::storage_texture(FORMAT, TextureViewDimension::D2)];
        Self { slots, kernel: Kernel::new(terrain, "draw/horizon_pages", &[], &bindings) }
    }
}

/// They take no memory until a frame has ambient occlusion.
#[derive(Default)]
pub(super) struct HorizonPages {
    writer: Background<Writer>,
    atlas: Option<wgpu::TextureView>,
}

impl HorizonPages {
    pub fn atlas(&self) -> Option<&wgpu::TextureView> {
        self.atlas.as_ref()
    }

    /// Starts to compile the pass if [`update`](Self::update) would run it. Returns whether that need not wait.
    pub fn precompile(&mut self, terrain: &GpuTerrain, is_needed: bool) -> bool {
        !(is_needed || terrain.pool().horizons.is_some()) || self.start(terrain)
    }

    fn start(&mut self, terrain: &GpuTerrain) -> bool {
        self.writer.start(&terrain.device, || work_on(terrain, "compute horizons", Writer::new))
    }

    /// Computes the horizons of the pages that have none yet, if this frame or an earlier one of any view needs them.
    pub fn update(&mut self, timer: &mut dyn StageTimer, terrain: &GpuTerrain, is_needed: bool) -> Result<()> {
        // The pool stays locked until the submission, so that no other view evicts one of these pages before it.
        let mut pool = terrain.pool();
        let (atlas, generation) = match pool.horizons.clone() {
            Some(horizons) => horizons,
            None if is_needed => {
                (with_error_scope(&terrain.device, "hold the horizon pages", || create_atlas(terrain))?, 0)
            }
            None => return Ok(()),
        };
        pool.horizons = Some((atlas.clone(), generation));
        self.atlas = Some(atlas.clone());
        self.start(terrain);
        let writer = &*self.writer.wait()?;
        let slots = pool.slots_filled_since(generation);
        if !slots.is_empty() {
            uploads::write_buffer(&terrain.queue, &writer.slots, 0, bytemuck::cast_slice(&slots));
            let resources = [writer.slots.as_entire_binding(), BindingResource::TextureView(&atlas)];
            let workgroups = [HORIZON_SIDE.pow(2).div_ceil(HORIZON_WORKGROUP), 1, slots.len() as u32];
            submit_alone(&terrain.device, &terrain.queue, timer, Stage::HorizonPages, &|encoder, timestamps| {
                writer.kernel.record(encoder, timestamps, terrain, &resources, workgroups);
            })?;
        }
        pool.horizons = Some((atlas, pool.generation));
        Ok(())
    }
}
