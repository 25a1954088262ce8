//! Fills the horizon pages, from which ambient occlusion is computed. `shaders/draw/page_coding.wgsl` describes their
//! contents.
//!
//! Each slot of the page pool has a horizon page. A horizon page depends only on the heights, so it is computed once,
//! after its page of heights arrives. All the views of a terrain share the horizon pages, in the way that `slopes.rs`
//! describes for slope pages.

use wgpu::{BindingResource, BufferUsages, TextureFormat, TextureUsages, TextureViewDimension};

use super::shaders::{HORIZON_SIDE, HORIZON_WORKGROUP, Kernel};
use crate::gpu::util::background::Background;
use crate::gpu::util::cached_group::CachedGroup;
use crate::gpu::util::stages::{Stage, StageTimer, submit_alone};
use crate::gpu::util::{layouts, uploads, with_error_scope};
use crate::{Error, GpuTerrain, Result};

const FORMAT: TextureFormat = TextureFormat::Rgba8Unorm;

fn create_atlas(terrain: &GpuTerrain) -> Result<wgpu::TextureView> {
    let (device, slots) = (&terrain.device, terrain.bindings.slots);
    let too_large = || Error::Gpu(format!("the device allows no texture for the ambient occlusion of {slots} pages"));
    let size = layouts::atlas_size(device, slots, HORIZON_SIDE).ok_or_else(too_large)?;
    let usage = TextureUsages::STORAGE_BINDING | TextureUsages::TEXTURE_BINDING;
    Ok(layouts::texture(device, "horizon pages", size, FORMAT, usage, 1))
}

/// The compute shader that fills the horizon pages of one terrain, and its input buffer.
struct Writer {
    /// The list of the slots whose horizon pages the next dispatch fills.
    slots: wgpu::Buffer,
    kernel: Kernel,
    group: CachedGroup,
}

impl Writer {
    fn new(terrain: &GpuTerrain) -> Self {
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST;
        let slots = layouts::buffer(&terrain.device, "new slots", 4 * u64::from(terrain.bindings.slots), usage);
        let bindings = [layouts::READ_ONLY, layouts::storage_texture(FORMAT, TextureViewDimension::D2)];
        Self {
            slots,
            kernel: Kernel::new(terrain, "draw/horizon_pages", &[], &bindings),
            group: CachedGroup::default(),
        }
    }
}

/// Fills the terrain's horizon pages on behalf of one view. They take no memory until a frame has ambient occlusion.
#[derive(Default)]
pub(super) struct HorizonPages {
    writer: Background<Writer>,
    atlas: Option<wgpu::TextureView>,
}

impl HorizonPages {
    pub fn atlas(&self) -> Option<&wgpu::TextureView> {
        self.atlas.as_ref()
    }

    /// Starts to compile the shader in the background, if [`update`](Self::update) would run it. Returns whether
    /// `update` can now run without waiting for the compiler.
    pub fn precompile(&mut self, terrain: &GpuTerrain, is_needed: bool) -> bool {
        !(is_needed || terrain.pool().horizons.is_some()) || self.start(terrain)
    }

    fn start(&mut self, terrain: &GpuTerrain) -> bool {
        self.writer.start(&terrain.device, "compute horizons", terrain, Writer::new)
    }

    /// Computes the horizon pages that are missing for resident pages. Does nothing unless this frame needs horizon
    /// pages (`is_needed`), or an earlier frame of any view did.
    pub fn update(&mut self, timer: &mut dyn StageTimer, terrain: &GpuTerrain, is_needed: bool) -> Result<()> {
        // The pool stays locked until the pass is submitted, so that no other view can evict one of these pages in the
        // meantime.
        let mut pool = terrain.pool();
        if is_needed && pool.horizons.is_none() {
            let atlas = with_error_scope(&terrain.device, "hold the horizon pages", || create_atlas(terrain))?;
            pool.horizons = Some((atlas, 0));
        }
        let Some((atlas, generation)) = pool.horizons.clone() else { return Ok(()) };
        self.atlas = Some(atlas.clone());
        self.start(terrain);
        let writer = self.writer.wait()?;
        let slots = pool.slots_filled_since(generation);
        if !slots.is_empty() {
            uploads::write_buffer(&terrain.queue, &writer.slots, 0, bytemuck::cast_slice(&slots));
            let resources = [writer.slots.as_entire_binding(), BindingResource::TextureView(&atlas)];
            let group = writer.kernel.bind(&terrain.device, &mut writer.group, &resources)?;
            let workgroups = [HORIZON_SIDE.pow(2).div_ceil(HORIZON_WORKGROUP), 1, slots.len() as u32];
            submit_alone(&terrain.device, &terrain.queue, timer, Stage::HorizonPages, &|encoder, timestamps| {
                writer.kernel.record(encoder, timestamps, terrain, &group, workgroups);
            })?;
        }
        pool.horizons = Some((atlas, pool.generation));
        Ok(())
    }
}
