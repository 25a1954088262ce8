//! Writes the optional output files of a profile: a CSV file and a trace, which hold every frame, and a chart.

use std::path::PathBuf;

use hqterrain::write_atomically;

use super::quality::{self, Quality};
use super::run::Run;
use super::trace::Trace;
use super::{charts, metrics};
use crate::commands::chart::save_charts;
use crate::commands::markup::csv_text;
use crate::commands::output_checks::check_output;
use crate::common::look::shading_name;
use crate::common::{CliResult, json};

#[derive(clap::Args)]
pub struct Files {
    /// Write a CSV file with a row for each frame
    #[arg(long, value_name = "FILE.csv")]
    csv: Option<PathBuf>,
    /// Write a trace for Perfetto or chrome://tracing
    #[arg(long, value_name = "FILE.json")]
    trace: Option<PathBuf>,
    /// Draw a chart of the time of each frame, or with --measure, of the true error and the time against the triangles
    #[arg(long, value_name = "FILE.svg")]
    chart: Option<PathBuf>,
}

impl Files {
    /// Checks, before any long work, that [`save`](Self::save) can write its files and would not overwrite any of the
    /// `inputs`.
    pub fn check<'a>(&self, inputs: impl Iterator<Item = &'a PathBuf> + Clone) -> CliResult {
        self.csv.iter().try_for_each(|path| check_output(path, "csv", inputs.clone()))?;
        self.trace.iter().try_for_each(|path| check_output(path, "json", inputs.clone()))?;
        self.chart.iter().try_for_each(|path| check_output(path, "svg", inputs.clone()))
    }

    /// Writes the files that the user asked for. The name of the `adapter` becomes the chart's title.
    pub fn save(&self, runs: &[Run], adapter: &str) -> CliResult {
        if let Some(path) = &self.csv {
            write_atomically(path, |file| csv(runs).try_for_each(|line| writeln!(file, "{line}")))?;
        }
        if let Some(path) = &self.trace {
            write_atomically(path, |file| writeln!(file, "{}", json::to_string(&Trace::new(runs))))?;
        }
        self.chart.as_ref().map_or(Ok(()), |path| save_charts(path, &charts::of(runs, adapter)))
    }
}

/// Returns the lines of the CSV file: a header, and then a row for each frame of each case. Add any new column at the
/// end, because users' scripts find the columns by position.
fn csv(runs: &[Run]) -> impl Iterator<Item = String> {
    let mut header = vec!["method", "error_shader", "tolerance", "frame", "timer", "tolerance_met"];
    header.extend(metrics::ALL.map(|metric| metric.key));
    header.extend(["max_triangles", "parameters"]);
    if !runs[0].quality.is_empty() {
        header.extend(quality::METRICS.map(|metric| metric.key));
    }
    header.push("shading");
    let rows = runs.iter().flat_map(|run| (0..run.frames.len()).map(move |frame| csv_row(run, frame)));
    [header.join(",")].into_iter().chain(rows)
}

fn csv_row(Run { case, frames, quality }: &Run, frame: usize) -> String {
    let stats = &frames[frame];
    let mut cells = vec![
        case.technique.to_string(),
        csv_text(case.shader.name()),
        case.settings.tolerance.to_string(),
        frame.to_string(),
        stats.times.clock.to_string(),
        stats.shortfall.is_none().to_string(),
    ];
    cells.extend(metrics::ALL.map(|metric| json::to_string(&metric.number((metric.of)(stats)))));
    cells.push(case.settings.max_triangles.map(|budget| budget.to_string()).unwrap_or_default());
    let parameters: Vec<_> = case.shader.parameters().iter().map(|it| format!("{}={}", it.name, it.value)).collect();
    cells.push(parameters.join(" "));
    if let Some(quality) = quality.get(frame..=frame).and_then(Quality::of) {
        cells.extend(quality::METRICS.map(|metric| json::to_string(&(metric.of)(&quality))));
    }
    cells.push(shading_name(stats.shading).to_owned());
    cells.join(",")
}
