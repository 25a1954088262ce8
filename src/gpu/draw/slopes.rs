//! Fills the terrain's slope pages. `shaders/draw/page_coding.wgsl` describes their contents.
//!
//! Slope pages are part of the page pool, and all the views of a terrain share them. Once any view has needed them,
//! every view fills the slope pages of the pages that it uploads. This is necessary because another view's frame that
//! is prepared but not yet submitted will read those pages too.

use std::ops::RangeInclusive;

use wgpu::BufferUsages;

use super::shaders::compose;
use crate::gpu::paging::pool::SLOPE_FORMAT;
use crate::gpu::util::background::Background;
use crate::gpu::util::stages::{Stage, StageTimer, submit_alone};
use crate::gpu::util::{layouts, shaders, uploads};
use crate::{Coloring, GpuTerrain, Result, Settings};

/// The range of exaggerations for which the 8 bits of a slope page are precise enough.
const EXAGGERATIONS: RangeInclusive<f32> = 0.4..=2.0;

/// Returns whether slope pages are precise enough for these settings. Contours and colouring by slope would show the
/// rounding to 8 bits.
pub(super) fn suffice_for(settings: &Settings) -> bool {
    let look = &settings.look;
    EXAGGERATIONS.contains(&settings.exaggeration) && look.contours.is_none() && look.coloring != Coloring::Slope
}

/// The render pipeline that fills the slope pages of one terrain, and its inputs.
struct Writer {
    pipeline: wgpu::RenderPipeline,
    /// The list of the slots whose slope pages the next pass fills.
    slots: wgpu::Buffer,
    group: wgpu::BindGroup,
}

impl Writer {
    fn new(terrain: &GpuTerrain, atlas: &wgpu::Texture) -> Self {
        let (device, label) = (&terrain.device, "draw/slope_pages");
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST;
        let slots = layouts::buffer(device, "new slots", 4 * u64::from(terrain.bindings.slots), usage);
        let size = layouts::uniform_buffer::<glam::UVec2>(device, "size of the slope pages' atlas");
        uploads::write_buffer(&terrain.queue, &size, 0, bytemuck::bytes_of(&[atlas.width(), atlas.height()]));
        let layout =
            layouts::group_layout(device, label, wgpu::ShaderStages::VERTEX, &[layouts::READ_ONLY, layouts::UNIFORM]);
        let module = &shaders::module(device, label, compose(label, &terrain.shader_flags()));
        let groups = layouts::pipeline_layout(device, label, [&terrain.bindings.layout, &layout]);
        let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            primitive: wgpu::PrimitiveState { topology: wgpu::PrimitiveTopology::TriangleStrip, ..Default::default() },
            ..shaders::render_descriptor(label, &groups, module, &[Some(SLOPE_FORMAT.into())])
        });
        let group = layouts::group(device, label, &layout, &[slots.as_entire_binding(), size.as_entire_binding()]);
        Self { pipeline, slots, group }
    }
}

/// Fills the terrain's slope pages on behalf of one view. Nothing is compiled until some view needs slope pages.
#[derive(Default)]
pub(super) struct SlopePages(Background<Writer>);

impl SlopePages {
    /// Starts to compile the pipeline in the background, if [`update`](Self::update) would run it. Returns whether
    /// `update` can now run without waiting for the compiler.
    pub fn precompile(&mut self, terrain: &GpuTerrain, is_needed: bool) -> bool {
        let Some(atlas) = &terrain.bindings.slopes else { return true };
        !(is_needed || terrain.pool().slopes_generation.is_some()) || self.start(terrain, atlas)
    }

    fn start(&mut self, terrain: &GpuTerrain, atlas: &wgpu::TextureView) -> bool {
        let atlas = atlas.texture().clone();
        self.0.start(&terrain.device, "compute slopes", terrain, move |terrain| Writer::new(terrain, &atlas))
    }

    /// Computes the slope pages that are missing for resident pages. Does nothing unless this frame needs slope pages
    /// (`is_needed`), or an earlier frame of any view did.
    pub fn update(&mut self, timer: &mut dyn StageTimer, terrain: &GpuTerrain, is_needed: bool) -> Result<()> {
        // The pool stays locked until the pass is submitted, so that no other view can evict one of these pages in the
        // meantime.
        let mut pool = terrain.pool();
        let Some(generation) = pool.slopes_generation.or(is_needed.then_some(0)) else { return Ok(()) };
        let slots = pool.slots_filled_since(generation);
        if let Some(view) = &terrain.bindings.slopes
            && !slots.is_empty()
        {
            self.start(terrain, view);
            let writer = &*self.0.wait()?;
            uploads::write_buffer(&terrain.queue, &writer.slots, 0, bytemuck::cast_slice(&slots));
            let ops = wgpu::Operations { load: wgpu::LoadOp::Load, store: wgpu::StoreOp::Store };
            let atlas = [Some(wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops })];
            submit_alone(&terrain.device, &terrain.queue, timer, Stage::SlopePages, &|encoder, timestamps| {
                let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                    label: Some("slope pages"),
                    color_attachments: &atlas,
                    timestamp_writes: timestamps.map(Into::into),
                    ..Default::default()
                });
                pass.set_pipeline(&writer.pipeline);
                pass.set_bind_group(0, &terrain.bindings.group, &[]);
                pass.set_bind_group(1, &writer.group, &[]);
                pass.draw(0..4, 0..slots.len() as u32);
            })?;
        }
        pool.slopes_generation = Some(pool.generation);
        Ok(())
    }
}
