//! The files of a profile, which hold every frame: CSV, a trace, and a chart.

use std::path::PathBuf;

use hqterrain::bench::FrameStats;
use hqterrain::write_atomically;

use super::metrics;
use super::run::Run;
use super::trace::Trace;
use crate::commands::chart::{Axis, Chart, Series};
use crate::commands::output_checks::check_output;
use crate::common::{CliResult, json};

#[derive(clap::Args)]
pub struct Files {
    /// Write a row for each frame
    #[arg(long, value_name = "FILE.csv")]
    csv: Option<PathBuf>,
    /// Write a trace for Perfetto or chrome://tracing
    #[arg(long, value_name = "FILE.json")]
    trace: Option<PathBuf>,
    /// Draw the times against the frames
    #[arg(long, value_name = "FILE.svg")]
    chart: Option<PathBuf>,
}

impl Files {
    /// Finds what would stop [`save`](Self::save) or overwrite an input, before any long work.
    pub fn check<'a>(&self, inputs: impl Iterator<Item = &'a PathBuf> + Clone) -> CliResult {
        let wanted = [(&self.csv, "csv"), (&self.trace, "json"), (&self.chart, "svg")];
        wanted.into_iter().try_for_each(|(path, extension)| {
            path.iter().try_for_each(|path| check_output(path, extension, inputs.clone()))
        })
    }

    /// Writes the files that were asked for. `adapter` is the chart's title.
    pub fn save(&self, runs: &[Run], adapter: &str) -> CliResult {
        if let Some(path) = &self.csv {
            write_atomically(path, |file| csv(runs).try_for_each(|line| writeln!(file, "{line}")))?;
        }
        if let Some(path) = &self.trace {
            write_atomically(path, |file| writeln!(file, "{}", json::to_string(&Trace::new(runs))))?;
        }
        self.chart.as_ref().map_or(Ok(()), |path| chart(runs, adapter).save(path))
    }
}

fn csv(runs: &[Run]) -> impl Iterator<Item = String> {
    let keys = metrics::ALL.map(|metric| metric.key).join(",");
    let rows = runs.iter().flat_map(|Run { case, frames }| {
        let (shader, tolerance) = (case.shader.name(), case.settings.tolerance);
        let needs_quotes = shader.contains([',', '"', '\n', '\r']);
        let shader = if needs_quotes { format!("\"{}\"", shader.replace('"', "\"\"")) } else { shader.to_owned() };
        frames.iter().enumerate().map(move |(frame, stats)| {
            let values = metrics::ALL.map(|metric| json::to_string(&metric.number((metric.of)(stats)))).join(",");
            let (clock, is_met) = (stats.times.clock, stats.shortfall.is_none());
            format!("{},{shader},{tolerance},{frame},{clock},{is_met},{values}", case.technique)
        })
    });
    [format!("method,error_shader,tolerance,frame,timer,tolerance_met,{keys}")].into_iter().chain(rows)
}

/// A chart of the stages' times if there is one run, or else of each run's frame time.
fn chart<'a>(runs: &[Run], title: &'a str) -> Chart<'a> {
    let series = |name: &str, run: &Run, metric: fn(&FrameStats) -> f64| Series {
        name: name.to_owned(),
        points: (0u32..).zip(&run.frames).map(|(frame, stats)| [frame.into(), metric(stats)]).collect(),
    };
    let (y, series) = match runs {
        [run] => {
            let times =
                metrics::ALL.iter().filter_map(|metric| Some(series(metric.key.strip_suffix("_ms")?, run, metric.of)));
            (Axis::Linear("time (ms)"), times.collect())
        }
        _ => {
            let frame_times = runs.iter().map(|run| series(&run.case.name, run, |stats| stats.frame_ms));
            (Axis::Logarithmic("frame time (ms)"), frame_times.collect())
        }
    };
    Chart { title, x: Axis::Linear("frame"), y, series }
}
