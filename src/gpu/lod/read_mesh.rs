//! Reads back the strip that the GPU wrote, and converts it to a mesh on the CPU.

use super::{LodSelector, Strip};
use crate::gpu::paging::pool;
use crate::gpu::util::readback;
use crate::mesh::GridVertex;
use crate::platform::with_reads;
use crate::quadtree::{PAGE_CELLS, PageId};
use crate::{Error, GpuTerrain, Mesh, Result};

/// One frame's strip on the GPU, together with the page that each slot of the pool held in that frame. The pages are
/// needed to decode the strip's indices.
pub(crate) struct SelectedStrip {
    terrain: GpuTerrain,
    strip: Strip,
    page_ids: Vec<Option<PageId>>,
}

impl LodSelector {
    /// Returns the strip of the most recently submitted frame. Read it before the next frame overwrites its buffers.
    pub fn selected_strip(&self) -> SelectedStrip {
        let pool = self.terrain.pool();
        let page_ids = (0..self.terrain.bindings.slots).map(|slot| Some(pool.resident(slot)?.id)).collect();
        SelectedStrip { terrain: self.terrain.clone(), strip: self.strip(), page_ids }
    }
}

impl SelectedStrip {
    /// Copies the strip to new GPU buffers, so that it can still be read after later frames. Does not wait for the
    /// device.
    #[cfg(feature = "bench")]
    pub fn into_copy(mut self) -> Self {
        let GpuTerrain { device, queue, .. } = &self.terrain;
        let mut encoder = readback::encoder(device, "copy of the strip");
        for buffer in [&mut self.strip.indices, &mut self.strip.arguments, &mut self.strip.morphed] {
            let usage = wgpu::BufferUsages::COPY_SRC | wgpu::BufferUsages::COPY_DST;
            let copy = crate::gpu::util::layouts::buffer(device, "copy of the strip", buffer.size(), usage);
            encoder.copy_buffer_to_buffer(buffer, 0, &copy, 0, None);
            *buffer = copy;
        }
        queue.submit([encoder.finish()]);
        self
    }

    /// Reads back the strip, and returns it as a mesh. With geomorphing, the vertices have their morphed heights.
    pub async fn mesh(&self) -> Result<Mesh> {
        Ok(Mesh::from_strip(&self.terrain.header().layout, self.vertices().await?))
    }

    /// Reads back the strip, and returns the vertex for each of its indices, in order.
    pub async fn vertices(&self) -> Result<impl Iterator<Item = GridVertex> + use<>> {
        let (GpuTerrain { device, queue, .. }, strip) = (&self.terrain, &self.strip);
        let read = |buffer, words| readback::read_now(device, queue, readback::encoder(device, "strip"), buffer, words);
        let stray = || Error::Gpu("the device wrote an index that names no sample".into());
        let length = read(&strip.arguments, 1).await?[0];
        if length == 0 {
            return Err(Error::Invalid("no mesh has been selected yet: prepare a frame and submit it first".into()));
        }
        let mut indices = read(&strip.indices, length.into()).await?;
        let mut offsets = Vec::new();
        if strip.is_morphed {
            let entries = indices.iter().max().map_or(0, |last| u64::from(*last) + 1);
            let morphed = read(&strip.morphed, 2 * entries).await?;
            offsets.extend(indices.iter().map(|entry| f32::from_bits(morphed[2 * *entry as usize + 1])));
            indices.iter_mut().for_each(|entry| *entry = morphed[2 * *entry as usize]);
        }

        let mut pages = vec![None; self.page_ids.len()];
        for &index in &indices {
            let (slot, at) = pool::decode_index(index);
            if at[0].max(at[1]) > PAGE_CELLS {
                return Err(stray());
            }
            let entry = pages.get_mut(slot as usize).ok_or_else(stray)?;
            if entry.is_none() {
                let id = self.page_ids[slot as usize].ok_or_else(stray)?;
                *entry = Some((id, with_reads(|| self.terrain.terrain().page(id)).await?));
            }
        }
        let header = self.terrain.header().clone();
        Ok(indices.into_iter().enumerate().filter_map(move |(number, index)| {
            let (slot, at) = pool::decode_index(index);
            let (id, page) = pages[slot as usize].as_ref()?;
            let [column, row] = header.tree.sample_of_page(*id, at);
            let value = page.value(header.coding, at) + offsets.get(number).unwrap_or(&0.0);
            Some(GridVertex { column, row, z: header.layout.meters(value) })
        }))
    }
}
