//! Runs the triangulation methods on one terrain, and measures their meshes against every sample.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::dem::{MemoryRaster, Window};
use crate::mesh::cover::{Corner, all_samples_under};
use crate::mesh::methods::{Triangulation, check_size, triangulate};
use crate::mesh::{Mesh, Method};
use crate::quadtree::PageSet;
use crate::quadtree::strip_template::StripTemplates;
use crate::{Dem, Progress, Result};

/// Compares triangulation methods on one terrain. The terrain is held in memory, so that no method's time includes
/// reading it.
pub struct Comparison {
    dem: Dem,
    heights: Vec<f32>,
    /// The difference between the highest and the lowest sample, in metres.
    pub height_range: f64,
    /// The size in bytes of the HQuadtree's pages for this terrain, with their heights, error bounds and Hilbert
    /// patterns.
    pub hquadtree_bytes: usize,
}

/// The result of running one triangulation method at one tolerance: the mesh, and the measurements of it.
pub struct Trial {
    /// The triangulation method that made the mesh.
    pub method: Method,
    /// The tolerance that was asked for, in metres.
    pub max_error: f32,
    /// The mesh, with its triangle strip.
    pub mesh: Mesh,
    /// The indices of the fictitious points: the vertices whose heights are interpolated to close a T-junction.
    pub fictitious: Vec<u32>,
    /// The largest vertical distance between the mesh and any sample under it, in metres.
    pub true_error: f64,
    /// The root mean square of the vertical distances between the mesh and the samples under it, in metres.
    pub rms_error: f64,
    /// The number of T-junctions, which are vertices that lie inside an edge of another triangle.
    pub t_junctions: usize,
    /// The time that the method took to turn the heights into the mesh and its strip, including all its precomputation.
    pub time: Duration,
}

impl Comparison {
    /// Reads the whole terrain into memory, and builds its pages once to measure their size.
    pub fn new(dem: &Dem) -> Result<Self> {
        check_size(&dem.layout)?;
        let window = Window::whole([dem.layout.width, dem.layout.height]);
        let mut values = vec![0.0; window.len()];
        dem.raster.read(window, &mut values)?;
        let mut dem = dem.clone();
        dem.raster = Arc::new(MemoryRaster::new(window.width, values));

        let PageSet { header, pages } = PageSet::build(&dem, &Progress::default())?;
        let hquadtree_bytes =
            pages.values().map(|page| page.stored_heights.bytes().len() + size_of_val(&*page.records)).sum();
        // The strip templates are computed once per process. Do that now, so that no trial's time includes it.
        StripTemplates::table(header.coding.has_holes);
        let height_range = header.statistics.max - header.statistics.min;
        Ok(Self { heights: dem.heights()?, dem, height_range, hquadtree_bytes })
    }

    /// Runs each method at each of the `tolerances`, which are in metres, and passes each result to `on_trial`. Only
    /// one mesh is in memory at a time.
    pub fn run_all(
        &self,
        tolerances: &[f32],
        methods: &[Method],
        progress: Progress,
        mut on_trial: impl FnMut(Trial),
    ) -> Result<()> {
        let runs = tolerances.iter().flat_map(|max_error| methods.iter().map(move |method| (*method, *max_error)));
        for (done, (method, max_error)) in (0..).zip(runs) {
            progress.report("Triangulating", done, (tolerances.len() * methods.len()) as u64);
            on_trial(self.run(method, max_error)?);
        }
        Ok(())
    }

    /// Runs one method with a tolerance in metres, and measures its mesh.
    pub fn run(&self, method: Method, max_error: f32) -> Result<Trial> {
        let start = Instant::now();
        let Triangulation { mesh, fictitious } = triangulate(&self.dem, method, max_error)?;
        let time = start.elapsed();

        // A sample on an edge lies under several triangles, but must count only once in the mean.
        let mut seen = vec![false; self.heights.len()];
        let (mut true_error, mut squares, mut samples) = (0.0, 0.0, 0u64);
        for triangle in &mesh.triangles {
            let corner = |vertex| Corner { at: mesh.sample_of(vertex), z: mesh.positions[vertex as usize][2] };
            all_samples_under(triangle.map(corner), mesh.layout.width, |sample, drawn| {
                let error = (drawn - f64::from(self.heights[sample])).abs();
                true_error = error.max(true_error);
                if !std::mem::replace(&mut seen[sample], true) {
                    (squares, samples) = (squares + error * error, samples + 1);
                }
                true
            });
        }
        let rms_error = (squares / samples.max(1) as f64).sqrt();
        let t_junctions = mesh.t_junctions().len();
        Ok(Trial { method, max_error, mesh, fictitious, true_error, rms_error, t_junctions, time })
    }
}
