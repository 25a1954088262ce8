//! Lists the triangles that touch the borders of the terrain that face the camera.
//!
//! The base is the block of which the terrain is the top. Its sides are drawn from this short list, so that each side
//! does not have to draw the whole strip again.

use wgpu::util::DrawIndexedIndirectArgs;
use wgpu::{BindingResource, BufferUsages};

use super::shaders::Kernel;
use crate::gpu::lod::Strip;
use crate::gpu::util::background::Background;
use crate::gpu::util::cached_group::CachedGroup;
use crate::gpu::util::layouts::{self, READ_ONLY, READ_WRITE, UNIFORM};
use crate::gpu::util::stages::{Stage, StageTimer};
use crate::{GpuTerrain, Result};

const ARGUMENTS_BYTES: u64 = size_of::<DrawIndexedIndirectArgs>() as u64;
/// The largest number of triangles that can meet at a vertex of a restricted quadtree.
const MAX_TRIANGLES_PER_VERTEX: u64 = 8;
/// The number of workgroups among which the triangles are divided when the mesh is a single strip. With this many, a
/// thread checks only about 17 positions of a strip for a 4K picture. If the mesh has several strips, each strip gets
/// one workgroup.
const WORKGROUPS: u32 = 1024;
/// The most strips that a dispatch covers along its y dimension, which has a row of workgroups for each strip. Further
/// strips continue along z.
const STRIPS_PER_SLICE: u32 = 1 << 15;

/// The border triangles of one terrain on the GPU, with the arguments of the indirect draw that draws them, and the
/// compute shader that lists them.
#[derive(Clone)]
pub(super) struct TriangleList {
    indices: wgpu::Buffer,
    arguments: wgpu::Buffer,
    kernel: Kernel,
}

impl TriangleList {
    fn new(terrain: &GpuTerrain, is_morphed: bool) -> Self {
        let layout = &terrain.header().layout;
        let triangles = MAX_TRIANGLES_PER_VERTEX * u64::from(layout.width + layout.height);
        let bytes = (12 * triangles).min(layouts::max_storage_buffer_bytes(&terrain.device));
        let buffer =
            |label, bytes, usage| layouts::buffer(&terrain.device, label, bytes, BufferUsages::STORAGE | usage);
        let bindings = [UNIFORM, READ_ONLY, READ_ONLY, READ_ONLY, READ_WRITE, READ_WRITE];
        let indices = buffer("border triangles", bytes, BufferUsages::INDEX);
        let arguments =
            buffer("draw of the border triangles", ARGUMENTS_BYTES, BufferUsages::INDIRECT | BufferUsages::COPY_DST);
        let kernel = Kernel::new(terrain, "draw/border_triangles", &[("MORPH", is_morphed)], &bindings);
        Self { indices, arguments, kernel }
    }

    pub fn draw(&self, pass: &mut wgpu::RenderPass<'_>) {
        pass.set_index_buffer(self.indices.slice(..), wgpu::IndexFormat::Uint32);
        pass.draw_indexed_indirect(&self.arguments, 0);
    }
}

/// A renderer's lists of border triangles: one for strips without geomorphing, and one for strips with it. Neither
/// takes any memory until a frame needs it.
#[derive(Default)]
pub(super) struct BorderTriangles {
    lists: [Background<TriangleList>; 2],
    group: CachedGroup,
}

impl BorderTriangles {
    /// Starts to compile the compute shader in the background, and returns whether compilation has finished.
    pub fn precompile(&mut self, terrain: &GpuTerrain, is_morphed: bool) -> bool {
        let create = move |terrain: &GpuTerrain| TriangleList::new(terrain, is_morphed);
        self.lists[usize::from(is_morphed)].start(&terrain.device, "hold the base", terrain, create)
    }

    /// Records the compute pass that lists the border triangles of `strip`, and returns the list. `camera` is the
    /// buffer that holds the frame's `CameraUniforms`.
    pub fn find(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        timer: &mut dyn StageTimer,
        terrain: &GpuTerrain,
        strip: &Strip,
        camera: BindingResource<'_>,
    ) -> Result<TriangleList> {
        self.precompile(terrain, strip.is_morphed);
        let list = &*self.lists[usize::from(strip.is_morphed)].wait()?;
        let size = wgpu::BufferSize::new(u64::from(strip.draws) * ARGUMENTS_BYTES);
        let resources = [
            camera,
            strip.morphed.as_entire_binding(),
            strip.indices.as_entire_binding(),
            BindingResource::Buffer(wgpu::BufferBinding { buffer: &strip.arguments, offset: 0, size }),
            list.arguments.as_entire_binding(),
            list.indices.as_entire_binding(),
        ];
        let group = list.kernel.bind(&terrain.device, &mut self.group, &resources)?;
        let per_strip = if strip.draws == 1 { WORKGROUPS } else { 1 };
        let workgroups = [per_strip, strip.draws.min(STRIPS_PER_SLICE), strip.draws.div_ceil(STRIPS_PER_SLICE)];
        timer.time(Stage::Base, encoder, &|encoder, timestamps| {
            encoder.clear_buffer(&list.arguments, 0, None);
            list.kernel.record(encoder, timestamps, terrain, &group, workgroups);
        })?;
        Ok(list.clone())
    }
}
