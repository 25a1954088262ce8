//! Lists the times and counts that a profile records for each frame, with their names in the reports.

use hqterrain::bench::FrameStats;
use serde::Serialize;

/// A quantity that a profile reports, such as a time or a count. `T` is the record that it is read from.
pub struct Metric<T = FrameStats> {
    /// The metric's name in CSV and JSON. The name of a time ends in `_ms`.
    pub key: &'static str,
    /// The metric's name in the Markdown table.
    pub title: &'static str,
    /// The function that reads the metric's value from a record.
    pub of: fn(&T) -> f64,
}

impl<T> Metric<T> {
    pub const fn new(key: &'static str, title: &'static str, of: fn(&T) -> f64) -> Self {
        Self { key, title, of }
    }

    pub fn is_time(&self) -> bool {
        self.key.ends_with("_ms")
    }

    /// Converts a value of this metric to the form in which JSON and CSV write it.
    pub fn number(&self, value: f64) -> Number {
        if self.is_time() { Number::Milliseconds((value * 1e6).round() / 1e6) } else { Number::Count(value as u64) }
    }
}

/// A metric's value for JSON or CSV: a time that is rounded to the nanosecond, or a count, which is written without a
/// decimal point.
#[derive(Clone, Copy, Serialize)]
#[serde(untagged)]
pub enum Number {
    Milliseconds(f64),
    Count(u64),
}

pub const SELECTION_MS: Metric = Metric::new("selection_ms", "selection (ms)", |frame| frame.times.selection_ms);
pub const STRIP_MS: Metric = Metric::new("strip_ms", "strip (ms)", |frame| frame.times.strip_ms);
pub const COMPUTE_MS: Metric = Metric::new("compute_ms", "compute (ms)", |frame| frame.times.compute_ms());
pub const RASTER_MS: Metric = Metric::new("raster_ms", "raster (ms)", |frame| frame.times.raster_ms);
pub const PAGES_MS: Metric = Metric::new("pages_ms", "page preparation (ms)", |frame| frame.times.pages_ms);
pub const SHADOWS_MS: Metric = Metric::new("shadows_ms", "shadows (ms)", |frame| frame.times.shadows_ms);
pub const BASE_MS: Metric = Metric::new("base_ms", "base (ms)", |frame| frame.times.base_ms);
pub const DEPTH_MS: Metric = Metric::new("depth_ms", "depth (ms)", |frame| frame.times.depth_ms);
pub const SHADING_MS: Metric = Metric::new("shading_ms", "shading (ms)", |frame| frame.times.shading_ms);
pub const FRAME_MS: Metric = Metric::new("frame_ms", "frame (ms)", |frame| frame.frame_ms);
pub const CPU_MS: Metric = Metric::new("cpu_ms", "CPU (ms)", |frame| frame.cpu_ms);
pub const TRIANGLES: Metric = Metric::new("triangles", "triangles", |frame| frame.triangles as f64);
pub const INDICES: Metric = Metric::new("indices", "indices", |frame| frame.indices as f64);
pub const DRAWS: Metric = Metric::new("draws", "draws", |frame| frame.draws as f64);
pub const UPLOAD_BYTES: Metric = Metric::new("upload_bytes", "uploaded (bytes)", |frame| frame.upload_bytes as f64);
pub const DISPATCHES: Metric = Metric::new("dispatches", "dispatches", |frame| frame.dispatches as f64);

/// The stages whose sum is [`RASTER_MS`].
pub const RASTER_STAGES: [Metric; 5] = [PAGES_MS, SHADOWS_MS, BASE_MS, DEPTH_MS, SHADING_MS];

/// All metrics of a frame, in the order of the CSV's columns and the JSON's keys. Any change to this list would break
/// users' scripts, which find the columns by position. Even appending a metric would move the CSV's later columns.
pub const ALL: [Metric; 16] = [
    SELECTION_MS,
    STRIP_MS,
    COMPUTE_MS,
    RASTER_MS,
    FRAME_MS,
    CPU_MS,
    TRIANGLES,
    INDICES,
    DRAWS,
    UPLOAD_BYTES,
    DISPATCHES,
    PAGES_MS,
    SHADOWS_MS,
    BASE_MS,
    DEPTH_MS,
    SHADING_MS,
];
