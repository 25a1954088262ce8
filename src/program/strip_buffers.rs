//! Uploads a triangle strip that the CPU has built, into GPU buffers that grow as needed. The baselines and
//! `UploadedMesh` draw from these buffers.

use bytemuck::{Pod, Zeroable};
use wgpu::BufferUsages;
use wgpu::util::DrawIndexedIndirectArgs;

use crate::gpu::lod::Strip;
use crate::gpu::util::{layouts, uploads, with_error_scope};
use crate::{Error, GpuTerrain, Result};

/// The numbers of triangles, indices and draws in one frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct DrawCounts {
    /// The number of triangles, not counting degenerate triangles.
    pub triangles: u64,
    pub indices: u64,
    pub draws: u64,
}

/// A vertex that lies directly above or below a sample. The layout matches `shaders/common/morphed.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct MorphedVertex {
    /// The sample's vertex index, which is the index that a strip without geomorphing would hold.
    pub index: u32,
    /// The vertical offset that is added to the sample's value, in the source's units.
    pub offset: f32,
}

/// The buffers of a strip that the CPU has built. The renderer draws them in place of the buffers that the GPU's
/// selection writes.
pub(crate) struct StripBuffers {
    terrain: GpuTerrain,
    pub strip: Strip,
    /// Whether the shader's `vertex_index` includes the base vertex of an indirect draw. If not, draws with a base
    /// vertex are issued as direct draws. DirectX 12 includes the base vertex only with wgpu's validation of indirect
    /// calls, which would slow down every other method.
    pub has_indirect_base_vertex: bool,
}

impl StripBuffers {
    pub fn new(terrain: &GpuTerrain) -> Self {
        // The buffers are storage buffers too, because the wireframe's vertex shader reads the indices and the draw
        // arguments itself.
        let shared = BufferUsages::STORAGE | BufferUsages::COPY_DST;
        let buffer = |label, usage| layouts::buffer(&terrain.device, label, 32, usage | shared);
        let strip = Strip {
            indices: buffer("uploaded strip", BufferUsages::INDEX),
            arguments: buffer("uploaded draws", BufferUsages::INDIRECT),
            draws: 0,
            direct_draws: None,
            morphed: buffer("uploaded vertices", BufferUsages::empty()),
            is_morphed: false,
            refined_for: None,
        };
        let has_indirect_base_vertex = terrain.device.adapter_info().backend != wgpu::Backend::Dx12;
        Self { terrain: terrain.clone(), strip, has_indirect_base_vertex }
    }

    /// Uploads the indices and the draw arguments. The first `unchanged` indices are skipped, because the device
    /// already has them.
    pub fn write(&mut self, indices: &[u32], unchanged: usize, draws: &[DrawIndexedIndirectArgs]) -> Result<()> {
        self.strip.draws = draws.len() as u32;
        let must_be_direct = !self.has_indirect_base_vertex && draws.iter().any(|draw| draw.base_vertex != 0);
        self.strip.direct_draws = must_be_direct.then(|| draws.into());
        upload(&self.terrain, &mut self.strip.indices, "uploaded strip", indices, unchanged)?;
        upload(&self.terrain, &mut self.strip.arguments, "uploaded draws", bytemuck::cast_slice(draws), 0)
    }

    /// Uploads a strip that is drawn whole, by one draw.
    pub fn write_single_draw(&mut self, indices: &[u32]) -> Result<()> {
        let index_count = indices.len() as u32;
        self.write(indices, 0, &[DrawIndexedIndirectArgs { index_count, instance_count: 1, ..Default::default() }])
    }

    /// Uploads a list of vertices. From then on, the strip's indices refer to entries of this list instead of to
    /// samples.
    pub fn write_vertices(&mut self, vertices: &[MorphedVertex]) -> Result<()> {
        let (count, limit) = (vertices.len(), self.terrain.index_limit());
        if count > limit as usize {
            return Err(Error::Gpu(format!("the mesh has {count} vertices, but the device can index only {limit}")));
        }
        self.strip.is_morphed = true;
        upload(&self.terrain, &mut self.strip.morphed, "uploaded vertices", bytemuck::cast_slice(vertices), 0)
    }
}

/// Writes `words` to the buffer, skipping the first `unchanged` words. If the buffer is too small, it is replaced by a
/// larger buffer, and all words are written.
fn upload(
    terrain: &GpuTerrain,
    buffer: &mut wgpu::Buffer,
    label: &str,
    words: &[u32],
    mut unchanged: usize,
) -> Result<()> {
    let (bytes, max_bytes) = (size_of_val(words) as u64, layouts::max_storage_buffer_bytes(&terrain.device));
    if bytes > max_bytes {
        let (needed, allowed) = (bytes.div_ceil(1 << 20), max_bytes >> 20);
        return Err(Error::Gpu(format!(
            "the mesh needs a buffer of {needed} MiB, but the device allows {allowed} MiB"
        )));
    }
    if bytes > buffer.size() {
        let larger =
            || Ok(layouts::buffer(&terrain.device, label, bytes.next_power_of_two().min(max_bytes), buffer.usage()));
        (*buffer, unchanged) = (with_error_scope(&terrain.device, "hold the mesh", larger)?, 0);
    }
    if unchanged < words.len() {
        uploads::write_buffer(&terrain.queue, buffer, 4 * unchanged as u64, bytemuck::cast_slice(&words[unchanged..]));
    }
    Ok(())
}
