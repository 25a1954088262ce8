//! The horizon pages, from which ambient occlusion comes. `shaders/draw/page_coding.wgsl` says what they hold.
//!
//! Each slot of the page pool has one. It depends only on the heights, so it is computed once, after its page arrives.

use wgpu::{BindingResource, BufferUsages, TextureFormat, TextureUsages, TextureViewDimension};

use super::shaders::{HORIZON_SIDE, HORIZON_WORKGROUP, Kernel};
use crate::gpu::util::stages::{Stage, StageTimer, submit_alone};
use crate::gpu::util::{layouts, uploads, with_error_scope};
use crate::{Error, GpuTerrain, Result};

/// The horizon pages of one terrain.
struct Atlas {
    terrain: wgpu::BindGroup,
    view: wgpu::TextureView,
    /// The slots that a dispatch fills.
    slots: wgpu::Buffer,
    kernel: Kernel,
    /// The page pool's generation when the atlas was last brought up to date.
    generation: u64,
}

impl Atlas {
    fn new(terrain: &GpuTerrain) -> Result<Self> {
        let (device, slots) = (&terrain.device, terrain.bindings.slots);
        let (format, dimension) = (TextureFormat::Rgba8Unorm, TextureViewDimension::D2);
        let too_large =
            || Error::Gpu(format!("the device allows no texture for the ambient occlusion of {slots} pages"));
        let size = layouts::atlas_size(device, slots, HORIZON_SIDE).ok_or_else(too_large)?;
        let usage = TextureUsages::STORAGE_BINDING | TextureUsages::TEXTURE_BINDING;
        let bindings = [layouts::READ_ONLY, layouts::storage_texture(format, dimension)];
        Ok(Self {
            terrain: terrain.bindings.group.clone(),
            view: layouts::view(&layouts::texture(device, "horizon pages", size, format, usage, 1), dimension),
            slots: layouts::buffer(
                device,
                "new slots",
                4 * u64::from(slots),
                BufferUsages::STORAGE | BufferUsages::COPY_DST,
            ),
            kernel: Kernel::new(terrain, "draw/horizon_pages", &[], &bindings),
            generation: 0,
        })
    }
}

/// A renderer's horizon pages. They take no memory until a frame has ambient occlusion.
#[derive(Default)]
pub(super) struct HorizonPages(Option<Atlas>);

impl HorizonPages {
    pub fn atlas(&self) -> Option<&wgpu::TextureView> {
        self.0.as_ref().map(|atlas| &atlas.view)
    }

    /// Computes the horizons of the pages that have arrived since the last call.
    pub fn update(&mut self, timer: &mut dyn StageTimer, terrain: &GpuTerrain) -> Result<()> {
        let atlas = match self.0.take().filter(|atlas| atlas.terrain == terrain.bindings.group) {
            Some(atlas) => atlas,
            None => with_error_scope(&terrain.device, "hold the horizon pages", || Atlas::new(terrain))?,
        };
        let atlas = self.0.insert(atlas);
        // The pool stays locked until the submission, so that no other view evicts one of these pages before it.
        let pool = terrain.pool();
        let slots = pool.slots_filled_since(atlas.generation);
        if !slots.is_empty() {
            uploads::write_buffer(&terrain.queue, &atlas.slots, 0, bytemuck::cast_slice(&slots));
            let resources = [atlas.slots.as_entire_binding(), BindingResource::TextureView(&atlas.view)];
            let workgroups = [HORIZON_SIDE.pow(2).div_ceil(HORIZON_WORKGROUP), 1, slots.len() as u32];
            submit_alone(&terrain.device, &terrain.queue, timer, Stage::HorizonPages, &|encoder, timestamps| {
                atlas.kernel.record(encoder, timestamps, terrain, &resources, workgroups);
            })?;
        }
        atlas.generation = pool.generation;
        Ok(())
    }
}
