//! The JSON object that `profile --json` prints. `docs/profiling.md` describes the keys.

use std::collections::BTreeMap;

use hqterrain::program::Percentiles;
use serde::{Serialize, Serializer};

use super::metrics::{self, Number};
use super::quality::Quality;
use super::results::Results;
use super::run::Run;
use crate::common::json::shortest;
use crate::common::look::shading_name;

#[derive(Serialize)]
pub struct ProfileJson<'a> {
    version: &'static str,
    system: String,
    adapter: String,
    driver: String,
    software: bool,
    width: u32,
    height: u32,
    gpu_bytes: u64,
    size: [u32; 2],
    path: &'a str,
    frames: u32,
    /// A copy of the first run, whose keys appear at the top level. That is convenient for the usual profile, which has
    /// only one case.
    #[serde(flatten)]
    first_run: RunJson<'a>,
    runs: Vec<RunJson<'a>>,
}

#[derive(Serialize)]
struct RunJson<'a> {
    method: &'static str,
    error_shader: &'a str,
    tolerance: f64,
    tolerance_met: bool,
    frames_at_tolerance: usize,
    occlusion: bool,
    timer: String,
    /// The largest number of compute dispatches in any frame.
    dispatches: u64,
    /// The mean number of bytes that a frame uploads, rounded up.
    upload_bytes_per_frame: u64,
    compute_per_raster: f64,
    indices_per_triangle: f64,
    #[serde(flatten, serialize_with = "serialize_percentiles")]
    percentiles: &'a Run,
    max_triangles: Option<u32>,
    parameters: BTreeMap<&'a str, f64>,
    shading: &'static str,
    #[serde(flatten)]
    quality: Option<Quality>,
}

#[derive(Serialize)]
struct PercentilesJson {
    median: Number,
    p95: Number,
    max: Number,
}

/// Writes the percentiles of each metric of a run under the metric's key. The number of compute dispatches is left out,
/// because the JSON reports only its maximum.
fn serialize_percentiles<S: Serializer>(run: &Run, serializer: S) -> Result<S::Ok, S::Error> {
    let metrics = metrics::ALL.iter().filter(|metric| metric.key != metrics::DISPATCHES.key);
    serializer.collect_map(metrics.map(|metric| {
        let Percentiles { median, p95, max } = run.percentiles(metric);
        let [median, p95, max] = [median, p95, max].map(|value| metric.number(value));
        (metric.key, PercentilesJson { median, p95, max })
    }))
}

impl<'a> ProfileJson<'a> {
    pub fn new(Results { arguments, gpu, terrain, path, runs }: &'a Results<'_>) -> Self {
        let layout = terrain.terrain().layout();
        Self {
            version: env!("CARGO_PKG_VERSION"),
            system: crate::common::report::system(),
            adapter: gpu.name(),
            driver: gpu.driver(),
            software: gpu.is_software(),
            width: layout.width,
            height: layout.height,
            gpu_bytes: terrain.memory(),
            size: arguments.viewpoint.size,
            path,
            frames: arguments.frames,
            first_run: RunJson::new(&runs[0]),
            runs: runs.iter().map(RunJson::new).collect(),
        }
    }
}

impl<'a> RunJson<'a> {
    fn new(run: &'a Run) -> Self {
        Self {
            method: run.case.technique.name(),
            error_shader: run.case.shader.name(),
            tolerance: shortest(run.case.settings.tolerance),
            tolerance_met: run.frames_with_shortfall() == 0,
            frames_at_tolerance: run.frames.len() - run.frames_with_shortfall(),
            occlusion: run.case.settings.occlusion,
            timer: run.timer(),
            dispatches: run.percentiles(&metrics::DISPATCHES).max as u64,
            upload_bytes_per_frame: (run.total(&metrics::UPLOAD_BYTES) / run.frames.len() as f64).ceil() as u64,
            compute_per_raster: run.compute_per_raster(),
            indices_per_triangle: run.indices_per_triangle(),
            percentiles: run,
            max_triangles: run.case.settings.max_triangles,
            parameters: run.case.shader.parameters().iter().map(|it| (&*it.name, shortest(it.value))).collect(),
            shading: shading_name(run.shading()),
            quality: Quality::of(&run.quality),
        }
    }
}
