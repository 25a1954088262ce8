//! Uploads a mesh that was built on the CPU, so that the renderer can draw it in place of the strip that the GPU
//! selects.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use super::page_slots::{PageSlots, index_in_page};
use super::strip_buffers::{DrawCounts, MorphedVertex, StripBuffers};
use crate::gpu::lod::Strip;
use crate::gpu::util::stages::Untimed;
use crate::quadtree::{PAGE_CELLS, PageId};
use crate::{Camera, Error, FrameTimer, GpuTerrain, Mesh, Renderer, Result, Settings};

/// A mesh from the CPU that has been uploaded to the device. Each vertex is stored as a sample and an offset from the
/// sample's height, as in geomorphing. The offset lets a fictitious point, whose height is interpolated to close a
/// T-junction, keep that height.
#[derive(Clone)]
pub struct UploadedMesh {
    pub(crate) strip: Strip,
    pub(crate) counts: DrawCounts,
}

impl UploadedMesh {
    /// Uploads a mesh of `terrain`. All of the terrain's pages must be resident on the device.
    pub fn new(terrain: &GpuTerrain, mesh: &Mesh) -> Result<Self> {
        let (header, slots) = (terrain.header(), PageSlots::new(terrain, "drawing a mesh from the CPU")?);
        let (layout, wrong_terrain) = (&header.layout, || Error::Invalid("the mesh is not one of this terrain".into()));
        if [mesh.layout.width, mesh.layout.height] != [layout.width, layout.height] {
            return Err(wrong_terrain());
        }
        let (mut pages, mut vertices) = (HashMap::new(), Vec::with_capacity(mesh.positions.len()));
        for (vertex, &[.., z]) in (0..).zip(&mesh.positions) {
            let sample = mesh.sample_of(vertex).as_uvec2().to_array();
            let [x, y] = [0, 1].map(|axis| sample[axis].min(header.tree.last[axis] - 1) / PAGE_CELLS);
            let (id, at) = (PageId { mip_level: 0, x, y }, [sample[0] - x * PAGE_CELLS, sample[1] - y * PAGE_CELLS]);
            let index = slots.first_index(id).ok_or_else(wrong_terrain)? + index_in_page(at);
            let page = match pages.entry(id) {
                Entry::Occupied(page) => page.into_mut(),
                Entry::Vacant(entry) => entry.insert(terrain.terrain().page(id)?),
            };
            // For a sample without data, the offset counts from the terrain's lowest value, because the shader reads
            // that value there.
            let value = page.value(header.coding, at).max(header.coding.lowest);
            let offset = f64::from(z - layout.meters(value)) / layout.z_scale;
            vertices.push(MorphedVertex { index, offset: offset as f32 });
        }

        let mut buffers = StripBuffers::new(terrain);
        buffers.write_vertices(&vertices)?;
        buffers.write_single_draw(&mesh.strip)?;
        let counts = DrawCounts { triangles: mesh.triangles.len() as u64, indices: mesh.strip.len() as u64, draws: 1 };
        Ok(Self { strip: buffers.strip, counts })
    }

    /// Starts compiling the pipelines that drawing this mesh needs, and returns whether they are ready. Call it in
    /// place of [`Renderer::precompile`].
    pub fn precompile(&self, renderer: &mut Renderer, camera: &Camera, settings: &Settings) -> bool {
        renderer.precompile_draw(self.strip.is_morphed, camera, settings)
    }

    /// Prepares a frame so that the renderer's next `draw` draws this mesh. Call it in place of [`Renderer::prepare`].
    /// The renderer's terrain must be the terrain that the mesh was uploaded for.
    pub fn prepare(
        &self,
        renderer: &mut Renderer,
        timer: Option<&mut FrameTimer>,
        encoder: &mut wgpu::CommandEncoder,
        camera: &Camera,
        settings: &Settings,
    ) -> Result<()> {
        match timer {
            Some(timer) => timer.prepare_strip(renderer, encoder, &self.strip, camera, settings),
            None => renderer.prepare_strip(Some(encoder), &mut Untimed, &self.strip, camera, settings),
        }
    }
}
