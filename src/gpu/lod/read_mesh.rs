//! Reads back the strip that the device wrote, as a mesh on the CPU.

use super::{LodSelector, Report};
use crate::gpu::paging::pool;
use crate::gpu::util::readback;
use crate::mesh::GridVertex;
use crate::platform::with_reads;
use crate::quadtree::PAGE_CELLS;
use crate::{Error, GpuTerrain, Mesh, Result};

impl LodSelector {
    /// The mesh of the last frame, which the report is of.
    pub async fn read_mesh(&self, report: &Report) -> Result<Mesh> {
        Ok(Mesh::from_strip(&self.terrain.header().layout, self.read_strip(report.indices).await?))
    }

    /// The vertices that the first `length` indices of the last frame's strip name.
    pub async fn read_strip(&self, length: u32) -> Result<impl Iterator<Item = GridVertex>> {
        let GpuTerrain { device, queue, .. } = &self.terrain;
        let read = |buffer, words| readback::read_now(device, queue, readback::encoder(device, "strip"), buffer, words);
        let stray = || Error::Gpu("the device wrote an index that names no sample".into());
        let (strip, mut offsets) = (self.strip(), Vec::new());
        let mut indices = read(&strip.indices, length.into()).await?;
        if strip.is_morphed {
            let entries = indices.iter().max().map_or(0, |last| u64::from(*last) + 1);
            let morphed = read(&strip.morphed, 2 * entries).await?;
            offsets.extend(indices.iter().map(|entry| f32::from_bits(morphed[2 * *entry as usize + 1])));
            indices.iter_mut().for_each(|entry| *entry = morphed[2 * *entry as usize]);
        }

        let mut pages = vec![None; self.terrain.bindings.slots as usize];
        for &index in &indices {
            let (slot, at) = pool::decode_index(index);
            let entry = pages.get_mut(slot as usize).filter(|_| at[0].max(at[1]) <= PAGE_CELLS).ok_or_else(stray)?;
            if entry.is_none() {
                let id = self.terrain.pool().resident(slot).ok_or_else(stray)?.id;
                *entry = Some((id, with_reads(|| self.terrain.terrain().page(id)).await?));
            }
        }
        let header = self.terrain.header();
        Ok(indices.into_iter().enumerate().filter_map(move |(number, index)| {
            let (slot, at) = pool::decode_index(index);
            let (id, page) = pages[slot as usize].as_ref()?;
            let [column, row] = header.tree.sample_of_page(*id, at);
            let value = page.value(header.coding, at) + offsets.get(number).unwrap_or(&0.0);
            Some(GridVertex { column, row, z: header.layout.meters(value) })
        }))
    }
}
