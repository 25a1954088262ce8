//! Any mesh of a terrain, drawn in place of the live strip.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use super::Drawn;
use super::slots::{Slots, within_page};
use super::stream::StripStream;
use crate::gpu::lod::Strip;
use crate::quadtree::{PAGE_CELLS, PageId};
use crate::{Camera, Error, GpuTerrain, Mesh, Renderer, Result, Settings};

/// A mesh on the device. Each vertex is a sample and an offset from its height, as under geomorphing,
/// so fictitious points keep their place.
#[derive(Clone)]
pub struct UploadedMesh {
    strip: Strip,
    pub(super) drawn: Drawn,
}

impl UploadedMesh {
    /// Uploads a mesh of this terrain, whose pages must all be resident.
    pub fn new(terrain: &GpuTerrain, mesh: &Mesh) -> Result<Self> {
        let (header, slots) = (terrain.header(), Slots::new(terrain, "drawing a mesh from the CPU")?);
        let (layout, stranger) = (&header.layout, || Error::Invalid("the mesh is not one of this terrain".into()));
        if [mesh.layout.width, mesh.layout.height] != [layout.width, layout.height] {
            return Err(stranger());
        }
        let (mut pages, mut vertices) = (HashMap::new(), Vec::with_capacity(mesh.positions.len()));
        for (number, &[.., z]) in (0..).zip(&mesh.positions) {
            let sample = mesh.sample_of(number).as_uvec2().to_array();
            let [x, y] = [0, 1].map(|axis| sample[axis].min(header.tree.last[axis] - 1) / PAGE_CELLS);
            let (id, at) = (PageId { mip_level: 0, x, y }, [sample[0] - x * PAGE_CELLS, sample[1] - y * PAGE_CELLS]);
            let index = slots.first_index(id).ok_or_else(stranger)? + within_page(at);
            let page = match pages.entry(id) {
                Entry::Occupied(page) => page.into_mut(),
                Entry::Vacant(place) => place.insert(terrain.terrain().page(id)?),
            };
            // The shader takes a hole for the lowest value.
            let value = page.value(header.coding, at).max(header.coding.lowest);
            let offset = f64::from(z - layout.meters(value)) / layout.z_scale;
            vertices.push([index, (offset as f32).to_bits()]);
        }

        let indices = mesh.strip.clone().unwrap_or_else(|| crate::mesh::strip::through(&mesh.triangles));
        let mut stream = StripStream::new(terrain);
        stream.write_vertices(&vertices)?;
        stream.write(&indices, 0, &[[indices.len() as u32, 1, 0, 0, 0]])?;
        let drawn = Drawn { triangles: mesh.triangles.len() as u64, indices: indices.len() as u64, draws: 1 };
        Ok(Self { strip: stream.strip, drawn })
    }

    /// In place of [`Renderer::prepare`]: the renderer's next `draw` draws this mesh. The renderer's
    /// terrain must be the one that it was uploaded for.
    pub fn prepare(&self, renderer: &mut Renderer, camera: &Camera, settings: &Settings) -> Result<()> {
        renderer.prepare_strip(&self.strip, camera, settings)
    }
}
