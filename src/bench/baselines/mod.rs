//! The baselines: other ways to draw a terrain, which the renderer is measured against.
//!
//! A baseline only decides which triangles to draw. All baselines use the renderer's own pipelines, shading and pages,
//! and those with view-dependent level of detail (LOD) also use its screen-space error. A comparison therefore shows
//! only the effect of the choice of triangles.

mod cpu_strip;
mod patch;
mod patch_batch;
mod technique;
mod tiles;

pub use technique::Technique;

use cpu_strip::CpuStrip;
use patch_batch::PatchBatch;
use tiles::Tiles;

use super::metric::ErrorMetric;
use crate::gpu::lod::Strip;
use crate::program::UploadedMesh;
use crate::program::page_slots::PageSlots;
use crate::program::strip_buffers::{DrawCounts, StripBuffers};
use crate::{Camera, ErrorShader, GpuTerrain, Mesh, Result, Settings};

/// A baseline with all that it has precomputed. It takes the place of the GPU's LOD selection in a profiled frame.
pub(crate) enum Baseline {
    /// A mesh from one of the papers' methods, which is built once and does not depend on the camera.
    Fixed(UploadedMesh, Box<Mesh>),
    /// The whole grid at full resolution, with a patch for each of the finest pages.
    Grid(Box<PatchBatch>),
    /// Chunked LOD, with a patch for each tile that is selected and in view.
    Tiles(Box<PatchBatch>, Tiles, ErrorMetric),
    /// The HQuadtree's own strip, built on the CPU in every frame.
    Cpu(Box<CpuStrip>, ErrorMetric),
}

impl Baseline {
    /// Creates the baseline for `technique`, and does its precomputation. Returns `None` if the technique is the GPU's
    /// own selection, which needs no baseline.
    pub fn new(
        terrain: &GpuTerrain,
        technique: Technique,
        shader: &ErrorShader,
        settings: &Settings,
    ) -> Result<Option<Self>> {
        let Some(metric) = technique.metric(shader, settings)? else { return Ok(None) };
        let slots = PageSlots::new(terrain, &format!("the method `{technique}`"))?;
        let (pages, buffers) = (terrain.terrain().page_set()?, StripBuffers::new(terrain));
        Ok(Some(match technique {
            Technique::Grid => {
                let mut patches = Box::new(PatchBatch::new(pages.clone(), slots, buffers));
                patches.set(&patch::full_grid(&pages))?;
                Self::Grid(patches)
            }
            Technique::Tiles => {
                Self::Tiles(Box::new(PatchBatch::new(pages.clone(), slots, buffers)), Tiles::new(pages), metric)
            }
            Technique::Paper(method) => {
                let mesh = Mesh::triangulate(&terrain.terrain().to_dem()?, method, settings.tolerance)?;
                Self::Fixed(UploadedMesh::new(terrain, &mesh)?, Box::new(mesh))
            }
            Technique::Cpu | Technique::Hqt => Self::Cpu(Box::new(CpuStrip::new(pages, slots, buffers)), metric),
        }))
    }

    /// Chooses a frame's triangles on the CPU, uploads them, and returns the strip to draw. The profiler calls this in
    /// place of [`Renderer::select`](crate::Renderer::select).
    pub fn select(&mut self, camera: &Camera, settings: &Settings) -> Result<Strip> {
        let is_vertical = matches!(self, Self::Tiles(.., ErrorMetric::Vertical) | Self::Cpu(_, ErrorMetric::Vertical));
        let buffers = match self {
            Self::Fixed(mesh, _) => return Ok(mesh.strip.clone()),
            Self::Grid(patches) => &patches.buffers,
            Self::Tiles(patches, tiles, metric) => {
                tiles.select(*metric, camera, settings);
                patches.set(&tiles.in_view(camera, settings.exaggeration))?;
                &patches.buffers
            }
            Self::Cpu(strip, metric) => {
                strip.select(*metric, camera, settings)?;
                &strip.buffers
            }
        };
        Ok(Strip { refined_for: (!is_vertical).then(|| camera.eye()), ..buffers.strip.clone() })
    }

    /// Returns the mesh of the last frame. `camera` and `settings` must be those of that frame. For `tiles`, the mesh
    /// includes the tiles that were culled.
    pub fn mesh(&self, camera: &Camera, settings: &Settings) -> Mesh {
        match self {
            Self::Fixed(_, mesh) => Mesh::clone(mesh),
            Self::Grid(patches) => patch::mesh_of(&patches.pages, &patch::full_grid(&patches.pages)),
            Self::Tiles(patches, tiles, _) => patch::mesh_of(&patches.pages, &tiles.all()),
            Self::Cpu(strip, metric) => Mesh::from_selection(&metric.select(&strip.pages, camera, settings)),
        }
    }

    /// Returns the numbers of triangles, indices and draws in the prepared frame. The profiler does not time this call,
    /// because a real renderer would not count its triangles.
    pub fn counts(&self) -> DrawCounts {
        match self {
            Self::Fixed(mesh, _) => mesh.counts,
            Self::Grid(patches) | Self::Tiles(patches, ..) => patches.counts,
            Self::Cpu(strip, _) => strip.counts(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::picture::OffscreenTarget;
    use crate::gpu::util::readback;
    use crate::gpu::util::stages::Untimed;
    use crate::gpu::util::test_device::TestDevice;
    use crate::{Renderer, Terrain};

    #[test]
    fn direct_draws_give_the_picture_of_indirect_ones() {
        let TestDevice { device, queue, .. } = &TestDevice::open().unwrap();
        let terrain = Terrain::open(&["synthetic:257"], &Default::default()).unwrap();
        let (camera, settings) = (Camera::overview(&terrain, [96, 64]).unwrap(), Settings::default());
        let terrain = GpuTerrain::new(device, queue, &terrain, &Default::default()).unwrap();
        let target = OffscreenTarget::new(device, camera.size(), 1).unwrap();
        let mut renderer = Renderer::new(&terrain, target.target).unwrap();
        let [direct, indirect] = [false, true].map(|is_indirect| {
            let mut tiles = Baseline::new(&terrain, Technique::Tiles, &Default::default(), &settings).unwrap().unwrap();
            let Baseline::Tiles(patches, ..) = &mut tiles else { unreachable!() };
            patches.buffers.has_indirect_base_vertex = is_indirect;
            let (strip, mut encoder) = (tiles.select(&camera, &settings).unwrap(), readback::encoder(device, "test"));
            assert_eq!(strip.direct_draws.is_none(), is_indirect);
            renderer.prepare_strip(Some(&mut encoder), &mut Untimed, &strip, &camera, &settings).unwrap();
            renderer.draw_to_texture(&mut encoder, &target.texture, None).unwrap();
            target.finish(device, queue, encoder).unwrap().rgba
        });
        assert!(direct.chunks(4).filter(|pixel| pixel[3] > 0).count() > 500);
        assert!(direct == indirect || device.adapter_info().backend == wgpu::Backend::Dx12);
    }
}
