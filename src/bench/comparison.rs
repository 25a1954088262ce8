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

/// A terrain in memory, so that no method's time includes reading it.
pub struct Comparison {
    dem: Dem,
    heights: Vec<f32>,
    /// From the lowest sample to the highest, in metres.
    pub height_range: f64,
    /// The size of the HQuadtree's pages: heights, errors, bounds and patterns.
    pub hquadtree_bytes: usize,
}

/// One method's mesh, and what was measured on it.
pub struct Trial {
    /// What made the mesh.
    pub method: Method,
    /// The tolerance that was asked for, in metres.
    pub max_error: f32,
    /// The mesh, with its triangle strip.
    pub mesh: Mesh,
    /// The indices of the fictitious points: the vertices whose heights are interpolated to close a T-junction.
    pub fictitious: Vec<u32>,
    /// The largest vertical distance from a sample under the mesh, in metres.
    pub true_error: f64,
    /// The root mean square of those distances, in metres.
    pub rms_error: f64,
    /// The number of vertices that lie inside an edge.
    pub t_junctions: usize,
    /// The time from the heights to the mesh and its strip, including all that the method precomputes.
    pub time: Duration,
}

impl Comparison {
    /// Reads the whole terrain.
    pub fn new(dem: &Dem) -> Result<Self> {
        check_size(&dem.layout)?;
        let window = Window { x: 0, y: 0, width: dem.layout.width, height: dem.layout.height };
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

    /// Runs each method at each tolerance, in metres. Only one mesh is in memory at a time.
    pub fn run_all(
        &self,
        tolerances: &[f32],
        methods: &[Method],
        progress: Progress,
        mut on_trial: impl FnMut(Trial),
    ) -> Result<()> {
        let runs = tolerances.iter().flat_map(|max_error| methods.iter().map(move |method| (*method, *max_error)));
        runs.zip(0..).try_for_each(|((method, max_error), done)| {
            progress.report("Triangulating", done, (tolerances.len() * methods.len()) as u64);
            self.run(method, max_error).map(&mut on_trial)
        })
    }

    /// Runs one method with a tolerance in metres, and measures its mesh.
    pub fn run(&self, method: Method, max_error: f32) -> Result<Trial> {
        let start = Instant::now();
        let Triangulation { mesh, fictitious } = triangulate(&self.dem, method, max_error)?;
        let time = start.elapsed();

        // A sample on an edge is under several triangles, and counts once in the mean.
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
        Ok(Trial {
            method,
            max_error,
            t_junctions: mesh.t_junctions().len(),
            mesh,
            fictitious,
            true_error,
            rms_error,
            time,
        })
    }
}
