//! The files of a profile, which hold every frame: CSV, a trace, and a chart.

use std::io::Write;
use std::path::PathBuf;

use hqterrain::bench::Sample;
use hqterrain::write_atomically;
use serde_json::{Value, json};

use super::Run;
use super::summary::MEASURES;
use crate::commands::chart::{Axis, Chart, Series};
use crate::commands::export::check_output;
use crate::common::Outcome;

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
    /// Finds what would stop [`save`](Self::save) or lose an input, before any long work.
    pub fn check<'a>(&self, inputs: impl Iterator<Item = &'a PathBuf> + Clone) -> Outcome {
        let wanted = [(&self.csv, "csv"), (&self.trace, "json"), (&self.chart, "svg")];
        wanted
            .into_iter()
            .try_for_each(|(path, ending)| path.iter().try_for_each(|path| check_output(path, ending, inputs.clone())))
    }

    pub fn save(&self, runs: &[Run], adapter: &str) -> Outcome {
        if let Some(path) = &self.csv {
            write_atomically(path, |file| csv(runs).try_for_each(|line| writeln!(file, "{line}")))?;
        }
        if let Some(path) = &self.trace {
            write_atomically(path, |file| writeln!(file, "{}", trace(runs)))?;
        }
        self.chart.as_ref().map_or(Ok(()), |path| chart(runs, adapter).save(path))
    }
}

fn csv(runs: &[Run]) -> impl Iterator<Item = String> {
    let keys = MEASURES.map(|measure| measure.key).join(",");
    let rows = runs.iter().flat_map(|Run { case, samples }| {
        let (shader, tolerance) = (case.shader.name(), case.settings.tolerance);
        let needs_quotes = shader.contains([',', '"', '\n', '\r']);
        let shader = if needs_quotes { format!("\"{}\"", shader.replace('"', "\"\"")) } else { shader.to_owned() };
        samples.iter().enumerate().map(move |(frame, sample)| {
            let values = MEASURES.map(|measure| measure.json((measure.of)(sample)).to_string()).join(",");
            let (clock, is_met) = (sample.times.clock, sample.shortfall.is_none());
            format!("{},{shader},{tolerance},{frame},{clock},{is_met},{values}", case.technique)
        })
    });
    [format!("method,error_shader,tolerance,frame,timer,tolerance_met,{keys}")].into_iter().chain(rows)
}

/// Chrome's trace events, in microseconds: a process for each run, with a track for the CPU and one for the GPU.
///
/// The device's clock is not the CPU's, so its stages are set end to end from the submission on.
fn trace(runs: &[Run]) -> Value {
    let (origin, mut events) = (runs[0].samples[0].start, Vec::new());
    for (process, Run { case, samples }) in (1..).zip(runs) {
        let [cpu, gpu] = [1, 2].map(|track| 100 * process + track);
        for (kind, track, name) in
            [("process_name", cpu, &*case.name), ("thread_name", cpu, "CPU"), ("thread_name", gpu, "GPU")]
        {
            events.push(json!({ "ph": "M", "name": kind, "pid": process, "tid": track, "args": { "name": name } }));
        }
        for (frame, Sample { start, times, frame_ms, cpu_ms, triangles, .. }) in samples.iter().enumerate() {
            // Whole microseconds, so that rounding makes no two slices overlap.
            let micros = |ms: f64| (ms * 1e3) as u64;
            let start = start.duration_since(origin).as_micros() as u64;
            let mut slice = |name: &str, track: u32, start: u64, ms: f64| {
                let args = json!({ "frame": frame });
                let event = json!({ "ph": "X", "name": name, "pid": process, "tid": track, "ts": start, "dur": micros(ms), "args": args });
                events.extend((ms > 0.0).then_some(event));
                start + micros(ms)
            };
            slice("frame", cpu, start, *frame_ms);
            let submitted = slice("prepare and record", cpu, start, *cpu_ms);
            let stages = [("selection", times.selection_ms), ("strip", times.strip_ms), ("raster", times.raster_ms)];
            stages.into_iter().fold(submitted, |start, (name, ms)| slice(name, gpu, start, ms));
            events.push(
                json!({ "ph": "C", "name": "mesh", "pid": process, "ts": start, "args": { "triangles": triangles } }),
            );
        }
    }
    json!({ "displayTimeUnit": "ms", "traceEvents": events })
}

/// One run's stages, or the whole frames of several.
fn chart<'a>(runs: &[Run], title: &'a str) -> Chart<'a> {
    let series = |name: &str, run: &Run, measure: fn(&Sample) -> f64| Series {
        name: name.to_owned(),
        points: (0u32..).zip(&run.samples).map(|(frame, sample)| [frame.into(), measure(sample)]).collect(),
    };
    let (y, series) = match runs {
        [run] => {
            let times =
                MEASURES.iter().filter_map(|measure| Some(series(measure.key.strip_suffix("_ms")?, run, measure.of)));
            (Axis::Linear("time (ms)"), times.collect())
        }
        _ => {
            let frames = runs.iter().map(|run| series(&run.case.name, run, |sample| sample.frame_ms));
            (Axis::Logarithmic("frame time (ms)"), frames.collect())
        }
    };
    Chart { title, x: Axis::Linear("frame"), y, series }
}
