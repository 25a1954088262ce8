//! Other ways to draw a terrain, to measure the renderer against.
//!
//! Each only decides which triangles to draw. All go through the renderer's own pipeline, shading
//! and pages, and those that adapt use its measure of pixels, so nothing else differs.

mod patch;
mod slots;
mod stream;
mod technique;
mod tiles;
mod uploaded;

pub use technique::Technique;
pub use uploaded::UploadedMesh;

use std::sync::Arc;

use patch::{Patch, Patterns};
use slots::{Slots, within_page};
use stream::StripStream;
use technique::Metric;
use tiles::Tiles;

use crate::quadtree::{PageSet, PagedNode};
use crate::{Camera, ErrorShader, GpuTerrain, Mesh, Renderer, Result, Settings};

/// How much a frame draws.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Drawn {
    /// The triangles that have an area.
    pub triangles: u64,
    pub indices: u64,
    pub draws: u64,
}

/// A technique other than the GPU's selection, ready to draw.
pub(crate) enum Baseline {
    /// A mesh that never changes.
    Fixed(UploadedMesh),
    Grid(Box<Patches>),
    Tiles(Box<Patches>, Tiles, Metric),
    Cpu(Box<CpuStrip>, Metric),
}

impl Baseline {
    /// Gives `None` for the GPU's selection.
    pub fn new(
        terrain: &GpuTerrain,
        technique: Technique,
        shader: &ErrorShader,
        settings: &Settings,
    ) -> Result<Option<Self>> {
        let Some(metric) = technique.metric(shader, settings)? else { return Ok(None) };
        let slots = Slots::new(terrain, &format!("the method `{technique}`"))?;
        let (pages, stream) = (terrain.terrain().page_set()?, StripStream::new(terrain));
        Ok(Some(match technique {
            Technique::Grid => {
                let mut patches = Box::new(Patches::new(pages.clone(), slots, stream));
                patches.set(&patch::full_grid(&pages))?;
                Self::Grid(patches)
            }
            Technique::Tiles => {
                Self::Tiles(Box::new(Patches::new(pages.clone(), slots, stream)), Tiles::new(pages), metric)
            }
            Technique::Paper(method) => {
                let mesh = Mesh::triangulate(&terrain.terrain().to_dem()?, method, settings.tolerance)?;
                Self::Fixed(UploadedMesh::new(terrain, &mesh)?)
            }
            Technique::Cpu | Technique::Hqt => {
                Self::Cpu(Box::new(CpuStrip { pages, slots, stream, indices: Vec::new() }), metric)
            }
        }))
    }

    /// In place of [`Renderer::prepare`]: does all the CPU's work for a frame, and its uploads.
    pub fn prepare(&mut self, renderer: &mut Renderer, camera: &Camera, settings: &Settings) -> Result<()> {
        let stream = match self {
            Self::Fixed(mesh) => return mesh.prepare(renderer, camera, settings),
            Self::Grid(patches) => &patches.stream,
            Self::Tiles(patches, tiles, metric) => {
                tiles.select(*metric, camera, settings);
                patches.set(&tiles.in_view(camera, settings.exaggeration))?;
                &patches.stream
            }
            Self::Cpu(strip, metric) => {
                strip.select(*metric, camera, settings)?;
                &strip.stream
            }
        };
        renderer.prepare_strip(&stream.strip, camera, settings)
    }

    /// What the prepared frame draws. A real renderer would not count, so this is no part of a frame's time.
    pub fn drawn(&self) -> Drawn {
        match self {
            Self::Fixed(mesh) => mesh.drawn,
            Self::Grid(patches) | Self::Tiles(patches, ..) => patches.drawn,
            Self::Cpu(strip, _) => strip.drawn(),
        }
    }
}

/// Draws patches in one call, each as a shared pattern of indices and the index of its first sample.
pub(crate) struct Patches {
    patterns: Patterns,
    slots: Slots,
    stream: StripStream,
    drawn: Drawn,
}

impl Patches {
    fn new(pages: Arc<PageSet>, slots: Slots, stream: StripStream) -> Self {
        Self { patterns: Patterns::new(pages), slots, stream, drawn: Drawn::default() }
    }

    fn set(&mut self, patches: &[Patch]) -> Result<()> {
        let (uploaded, mut draws) = (self.patterns.indices.len(), Vec::with_capacity(patches.len()));
        self.drawn = Drawn::default();
        for patch in patches {
            let (pattern, first_sample) = (self.patterns.of(patch), self.slots.first_index(patch.page));
            let Some(first_sample) = first_sample.filter(|_| pattern.triangles > 0) else { continue };
            draws.push([pattern.indices, 1, pattern.first, first_sample + within_page(patch.corner), 0]);
            self.drawn.triangles += u64::from(pattern.triangles);
            self.drawn.indices += u64::from(pattern.indices);
            self.drawn.draws += 1;
        }
        self.stream.write(&self.patterns.indices, uploaded, &draws)
    }
}

/// The HQuadtree's mesh, selected and stripped on the CPU and uploaded in each frame, as in the thesis.
pub(crate) struct CpuStrip {
    pages: Arc<PageSet>,
    slots: Slots,
    stream: StripStream,
    indices: Vec<u32>,
}

impl CpuStrip {
    fn select(&mut self, metric: Metric, camera: &Camera, settings: &Settings) -> Result<()> {
        // A node writes several indices in a row: from that of its corner, in steps of half its side.
        let (tree, mut latest, mut corner, mut step) = (self.pages.header.tree, None, 0, 0);
        self.indices.clear();
        metric.select(&self.pages, camera, settings).strip(|&PagedNode { node, .. }, spot| {
            if latest.replace(node) != Some(node) {
                let [first, beside] = [[0, 0], [1, 0]].map(|spot| within_page(tree.in_page(node, spot)));
                (corner, step) =
                    (self.slots.first_index(tree.page_of(node)).unwrap_or_default() + first, beside - first);
            }
            self.indices.push(corner + step * within_page(spot));
        });
        self.stream.write(&self.indices, 0, &[[self.indices.len() as u32, 1, 0, 0, 0]])
    }

    fn drawn(&self) -> Drawn {
        let samples: Vec<_> = self.indices.iter().map(|index| self.slots.sample(*index)).collect();
        let triangles = samples.array_windows().filter(|[a, b, c]| a != b && b != c && c != a).count();
        Drawn { triangles: triangles as u64, indices: samples.len() as u64, draws: 1 }
    }
}
