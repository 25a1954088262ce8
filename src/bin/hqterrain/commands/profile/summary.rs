//! A profile's figures: as JSON, and as Markdown to read or to paste into a bug report.

use crate::common::gpu::Gpu;
use hqterrain::GpuTerrain;
use hqterrain::bench::{Sample, Spread};
use serde_json::{Map, Value, json};

use super::{Arguments, Run};
use crate::common::detail::shortest;

/// Something that is measured in each frame.
pub struct Measure {
    /// Its name in JSON and CSV.
    pub key: &'static str,
    title: &'static str,
    pub of: fn(&Sample) -> f64,
}

pub const MEASURES: [Measure; 11] = [
    Measure { key: "selection_ms", title: "selection (ms)", of: |sample| sample.times.selection_ms },
    Measure { key: "strip_ms", title: "strip (ms)", of: |sample| sample.times.strip_ms },
    Measure { key: "compute_ms", title: "compute (ms)", of: |sample| sample.times.compute_ms() },
    Measure { key: "raster_ms", title: "raster (ms)", of: |sample| sample.times.raster_ms },
    Measure { key: "frame_ms", title: "frame (ms)", of: |sample| sample.frame_ms },
    Measure { key: "cpu_ms", title: "CPU (ms)", of: |sample| sample.cpu_ms },
    Measure { key: "triangles", title: "triangles", of: |sample| sample.triangles as f64 },
    Measure { key: "indices", title: "indices", of: |sample| sample.indices as f64 },
    Measure { key: "draws", title: "draws", of: |sample| sample.draws as f64 },
    Measure { key: "upload_bytes", title: "uploaded (bytes)", of: |sample| sample.upload_bytes as f64 },
    Measure { key: "dispatches", title: "dispatches", of: |sample| sample.dispatches as f64 },
];

impl Measure {
    /// A time to the nanosecond, or a count.
    pub fn json(&self, value: f64) -> Value {
        if self.key.ends_with("_ms") { json!((value * 1e6).round() / 1e6) } else { json!(value as u64) }
    }

    fn cell(&self, run: &Run) -> String {
        let Spread { median, p95, max } = run.spread(self.of);
        let decimals = if self.key.ends_with("_ms") && max > 0.0 { 2 + usize::from(median < 1.0) } else { 0 };
        if median == max && decimals == 0 {
            return median.to_string();
        }
        format!("{median:.decimals$} ({p95:.decimals$}, {max:.decimals$})")
    }
}

impl Run {
    fn spread(&self, measure: fn(&Sample) -> f64) -> Spread {
        Spread::of(self.samples.iter().map(measure))
    }

    fn total(&self, measure: fn(&Sample) -> f64) -> f64 {
        self.samples.iter().map(measure).sum()
    }

    fn compute_per_raster(&self) -> f64 {
        self.total(|sample| sample.times.compute_ms()) / self.total(|sample| sample.times.raster_ms).max(1e-9)
    }

    fn indices_per_triangle(&self) -> f64 {
        self.total(|sample| sample.indices as f64) / self.total(|sample| sample.triangles as f64).max(1.0)
    }

    fn timer(&self) -> String {
        let [first, last] = [0, self.samples.len() - 1].map(|frame| self.samples[frame].times.clock);
        if first == last { first.to_string() } else { format!("{first}, then {last}") }
    }

    fn frames_short(&self) -> usize {
        self.samples.iter().filter(|sample| sample.shortfall.is_some()).count()
    }

    fn json(&self) -> Map<String, Value> {
        let spread = |measure: &Measure| {
            let Spread { median, p95, max } = self.spread(measure.of);
            (measure.key, json!({ "median": measure.json(median), "p95": measure.json(p95), "max": measure.json(max) }))
        };
        let mean_upload = self.total(|sample| sample.upload_bytes as f64) / self.samples.len() as f64;
        let figures = [
            ("method", json!(self.case.technique.to_string())),
            ("error_shader", json!(self.case.shader.name())),
            ("tolerance", json!(shortest(self.case.settings.tolerance))),
            ("tolerance_met", json!(self.frames_short() == 0)),
            ("occlusion", json!(self.case.settings.occlusion)),
            ("timer", json!(self.timer())),
            ("dispatches", json!(self.spread(|sample| sample.dispatches as f64).max as u64)),
            ("upload_bytes_per_frame", json!(mean_upload.ceil() as u64)),
            ("compute_per_raster", json!(self.compute_per_raster())),
            ("indices_per_triangle", json!(self.indices_per_triangle())),
        ];
        let spreads = MEASURES.iter().filter(|measure| measure.key != "dispatches").map(spread);
        figures.into_iter().chain(spreads).map(|(key, value)| (key.to_owned(), value)).collect()
    }
}

/// All that a profile found, and what it ran on.
pub struct Summary<'a> {
    pub arguments: &'a Arguments,
    pub gpu: &'a Gpu,
    pub terrain: &'a GpuTerrain,
    pub path: String,
    pub runs: &'a [Run],
}

impl Summary<'_> {
    fn driver(&self) -> String {
        let info = self.gpu.adapter.get_info();
        let driver = format!("{} {}", info.driver, info.driver_info).trim().to_owned();
        if driver.is_empty() { "unknown".into() } else { driver }
    }

    fn system() -> String {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        format!("{} {}, {threads} threads", std::env::consts::OS, std::env::consts::ARCH)
    }

    /// What makes the figures other than the user may think.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let of_run = |run: &Run| {
            let (name, short, frames) = (&run.case.name, run.frames_short(), run.samples.len());
            let cause = run.samples.iter().find_map(|sample| sample.shortfall)?;
            Some(format!("{name}: in {short} of {frames} frames the mesh is coarser than asked, as {cause}"))
        };
        let unoptimized =
            cfg!(debug_assertions).then(|| "this is a debug build, so its CPU times are too long".to_owned());
        self.runs.iter().filter_map(of_run).chain(unoptimized)
    }

    /// The first run's figures stand at the top level too.
    pub fn json(&self) -> Value {
        let layout = self.terrain.terrain().layout();
        let mut all = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "system": Self::system(),
            "adapter": self.gpu.name(),
            "driver": self.driver(),
            "software": self.gpu.is_software(),
            "width": layout.width,
            "height": layout.height,
            "gpu_bytes": self.terrain.memory(),
            "size": self.arguments.viewpoint.size,
            "path": self.path,
            "frames": self.arguments.frames,
        });
        self.runs[0].json().into_iter().for_each(|(key, value)| all[key] = value);
        all["runs"] = self.runs.iter().map(Run::json).collect();
        all
    }

    pub fn table(&self) -> String {
        let (layout, bytes) = (self.terrain.terrain().layout(), self.terrain.memory() as f64);
        let (Arguments { frames, warm_up, viewpoint, .. }, samples) =
            (self.arguments, f64::from(layout.width) * f64::from(layout.height));
        let words: Vec<_> = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()).collect();
        let kind = if self.gpu.is_software() { ", emulated on the CPU" } else { "" };
        let mut lines = vec![
            format!("- Command: `hqterrain {}`", words.join(" ")),
            format!("- Version: {}, on {}", env!("CARGO_PKG_VERSION"), Self::system()),
            format!("- Adapter: {}{kind}", self.gpu.name()),
            format!("- Driver: {}", self.driver()),
            format!(
                "- Terrain: {}x{} samples, {:.1} MiB on the GPU, {:.2} bytes a sample",
                layout.width,
                layout.height,
                bytes / f64::from(1 << 20),
                bytes / samples
            ),
            format!(
                "- Frames: {frames} of {}x{}, path {}, after {warm_up} to warm up",
                viewpoint.size[0], viewpoint.size[1], self.path
            ),
        ];
        lines.extend(self.warnings().map(|warning| format!("- Warning: {warning}")));

        let row = |title: &str, cell: &dyn Fn(&Run) -> String| -> Vec<String> {
            [title.to_owned()].into_iter().chain(self.runs.iter().map(cell)).collect()
        };
        let mut rows = vec![
            row("median (p95, max)", &|run| run.case.name.replace('|', "\\|")),
            row("tolerance", &|run| {
                format!("{} {}", run.case.shader.name().replace('|', "\\|"), run.case.settings.tolerance)
            }),
            row("timer", &Run::timer),
        ];
        rows.extend(MEASURES.iter().map(|measure| row(measure.title, &|run| measure.cell(run))));
        rows.push(row("compute / raster", &|run| format!("{:.2}", run.compute_per_raster())));
        rows.push(row("indices / triangle", &|run| format!("{:.2}", run.indices_per_triangle())));
        if let [first, _, ..] = self.runs {
            let total = |run: &Run| run.total(|sample| sample.frame_ms);
            rows.push(row("frame / first's", &|run| format!("{:.2}", total(run) / total(first))));
        }
        lines.push(String::new());
        lines.extend(markdown(rows));
        lines.join("\n")
    }
}

/// A table whose first row is its head, aligned so that it also reads as plain text.
fn markdown(mut rows: Vec<Vec<String>>) -> Vec<String> {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).fold(3, usize::max);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let rule = |(column, width): (usize, &usize)| "-".repeat(width - 1) + if column == 0 { "-" } else { ":" };
    rows.insert(1, widths.iter().enumerate().map(rule).collect());
    let cell = |(column, text): (usize, &String)| match (column, widths[column]) {
        (0, width) => format!("| {text:width$} |"),
        (_, width) => format!(" {text:>width$} |"),
    };
    rows.iter().map(|row| row.iter().enumerate().map(cell).collect()).collect()
}
