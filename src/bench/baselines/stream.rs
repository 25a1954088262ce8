//! A strip that the CPU writes, in buffers that grow as needed.

use wgpu::BufferUsages;

use crate::gpu::lod::Strip;
use crate::gpu::util::{layouts, uploads, with_error_scope};
use crate::{Error, GpuTerrain, Result};

/// The arguments of one draw: indices, instances, first index, base vertex and first instance.
pub(super) type Draw = [u32; 5];

pub(super) struct StripStream {
    terrain: GpuTerrain,
    pub strip: Strip,
}

impl StripStream {
    pub fn new(terrain: &GpuTerrain) -> Self {
        // For a wireframe, the vertex shader reads the indices and the arguments itself.
        let shared = BufferUsages::STORAGE | BufferUsages::COPY_DST;
        let buffer = |label, usage| layouts::buffer(&terrain.device, label, 32, usage | shared);
        let strip = Strip {
            indices: buffer("uploaded strip", BufferUsages::INDEX),
            arguments: buffer("uploaded draws", BufferUsages::INDIRECT),
            draws: 0,
            morphed: buffer("uploaded vertices", BufferUsages::empty()),
            is_morphed: false,
        };
        Self { terrain: terrain.clone(), strip }
    }

    /// Sets the indices, of which the device already has the first `unchanged`, and the draws.
    pub fn write(&mut self, indices: &[u32], unchanged: usize, draws: &[Draw]) -> Result<()> {
        self.strip.draws = draws.len() as u32;
        fill(&self.terrain, &mut self.strip.indices, "uploaded strip", indices, unchanged)?;
        fill(&self.terrain, &mut self.strip.arguments, "uploaded draws", draws.as_flattened(), 0)
    }

    /// Makes the indices name these vertices: each the index of a sample, and the bits of an offset from its height.
    pub fn write_vertices(&mut self, vertices: &[[u32; 2]]) -> Result<()> {
        self.strip.is_morphed = true;
        fill(&self.terrain, &mut self.strip.morphed, "uploaded vertices", vertices.as_flattened(), 0)
    }
}

/// Writes the words to the buffer, or to a larger one in its place.
fn fill(
    terrain: &GpuTerrain,
    buffer: &mut wgpu::Buffer,
    label: &str,
    words: &[u32],
    mut unchanged: usize,
) -> Result<()> {
    let (bytes, most) = (size_of_val(words) as u64, layouts::largest_storage(&terrain.device));
    if bytes > most {
        let (needed, most) = (bytes.div_ceil(1 << 20), most >> 20);
        return Err(Error::Gpu(format!("the mesh needs a buffer of {needed} MiB, but the device allows {most} MiB")));
    }
    if bytes > buffer.size() {
        let larger =
            || Ok(layouts::buffer(&terrain.device, label, bytes.next_power_of_two().min(most), buffer.usage()));
        (*buffer, unchanged) = (with_error_scope(&terrain.device, "hold the mesh", larger)?, 0);
    }
    if unchanged < words.len() {
        uploads::write_buffer(&terrain.queue, buffer, 4 * unchanged as u64, bytemuck::cast_slice(&words[unchanged..]));
    }
    Ok(())
}
