//! Formats a profile's report in Markdown, for the user to read or to paste into an issue.

use hqterrain::program::Percentiles;
use hqterrain::{Layout, redact_url};

use super::Arguments;
use super::metrics::{self, Metric};
use super::quality::{self, Quality};
use super::results::Results;
use super::run::Run;
use crate::commands::markup::{markdown_code, markdown_text};
use crate::common::look::shading_name;
use crate::common::significant;

/// The most cases that get a column each. With more, the table would be too wide to read, so each case gets a row.
const MAX_COLUMNS: usize = 16;

/// Returns the whole report: a list that describes the machine, the terrain and any warnings, and a table of the cases.
pub fn report(results: &Results<'_>) -> String {
    let Results { arguments, gpu, terrain, path, runs } = results;
    let Arguments { frames, warm_up, viewpoint, measure, .. } = arguments;
    let Layout { width, height, .. } = *terrain.terrain().layout();
    let mebibytes = terrain.memory() as f64 / f64::from(1 << 20);
    let per_sample = terrain.memory() as f64 / (f64::from(width) * f64::from(height));
    let ([columns, rows], path) = (viewpoint.size, markdown_text(path));
    let words: Vec<_> =
        std::env::args_os().skip(1).map(|word| redact_url(&word.to_string_lossy()).into_owned()).collect();
    let kind = if gpu.is_software() { ", emulated on the CPU" } else { "" };
    let mut lines = vec![
        format!("- Command: {}", markdown_code(&format!("hqterrain {}", words.join(" ")))),
        format!("- Version: {}, on {}", env!("CARGO_PKG_VERSION"), crate::common::report::system()),
        format!("- Adapter: {}{kind}", markdown_text(&gpu.name())),
        format!("- Driver: {}", markdown_text(&gpu.driver())),
        format!("- Terrain: {width}x{height} samples, {mebibytes:.1} MiB on the GPU, {per_sample:.2} bytes per sample"),
        format!("- Frames: {frames} of {columns}x{rows}, path {path}, after {warm_up} to warm up"),
    ];
    lines.extend(results.warnings().map(|warning| format!("- Warning: {}", markdown_text(&warning))));
    let is_summary = runs.len() > MAX_COLUMNS || (*measure && runs.len() > 1);
    if is_summary {
        lines.push("- Triangles and times are the medians of the frames".into());
    }
    lines.push(String::new());
    lines.extend(table(if is_summary { row_for_each_case(runs) } else { column_for_each_case(runs) }));
    lines.join("\n")
}

/// Returns the cells of the summary table, which has a row for each case and only the main figures. Counts and times
/// are medians.
fn row_for_each_case(runs: &[Run]) -> Vec<Vec<String>> {
    let medians = [metrics::TRIANGLES, metrics::COMPUTE_MS, metrics::RASTER_MS, metrics::FRAME_MS];
    let quality = if runs[0].quality.is_empty() { &[][..] } else { &quality::METRICS };
    let titles = medians.iter().map(|metric| metric.title).chain(quality.iter().map(|metric| metric.title));
    let row = |run: &Run| {
        let median = |metric: &Metric| match run.percentiles(metric).median {
            median if metric.is_time() => significant(median),
            count => count.to_string(),
        };
        let measured = quality.iter().map(|metric| quality_cell(run, metric));
        [markdown_text(&run.case.name)].into_iter().chain(medians.iter().map(median)).chain(measured).collect()
    };
    let header = ["case"].into_iter().chain(titles).map(str::to_owned).collect();
    [header].into_iter().chain(runs.iter().map(row)).collect()
}

fn quality_cell(run: &Run, metric: &Metric<Quality>) -> String {
    Quality::of(&run.quality).map(|quality| significant((metric.of)(&quality))).unwrap_or_default()
}

/// Returns the cells of the full table, which has a column for each case and a row for each figure.
fn column_for_each_case(runs: &[Run]) -> Vec<Vec<String>> {
    let row = |title: &str, cell: &dyn Fn(&Run) -> String| -> Vec<String> {
        [title.to_owned()].into_iter().chain(runs.iter().map(cell)).collect()
    };
    let mut rows = vec![
        row("median (p95, max)", &|run| markdown_text(&run.case.name)),
        row("tolerance", &|run| format!("{} {}", markdown_text(run.case.shader.name()), run.case.settings.tolerance)),
        row("shading", &|run| shading_name(run.shading()).to_owned()),
        row("timer", &Run::timer),
    ];
    let metric_row =
        |prefix: &str, metric: &Metric| row(&[prefix, metric.title].concat(), &|run| percentiles_cell(run, metric));
    for metric in
        metrics::ALL.iter().filter(|metric| metrics::RASTER_STAGES.iter().all(|stage| stage.key != metric.key))
    {
        rows.push(metric_row("", metric));
        if metric.key == metrics::RASTER_MS.key {
            rows.extend(metrics::RASTER_STAGES.iter().map(|stage| metric_row("· ", stage)));
        }
    }
    rows.push(row("compute / raster", &|run| format!("{:.2}", run.compute_per_raster())));
    rows.push(row("indices / triangle", &|run| format!("{:.2}", run.indices_per_triangle())));
    if let [first, _, ..] = runs {
        let total = |run: &Run| run.total(&metrics::FRAME_MS);
        rows.push(row("frame / first's", &|run| format!("{:.2}", total(run) / total(first))));
    }
    if !runs[0].quality.is_empty() {
        rows.extend(quality::METRICS.iter().map(|metric| row(metric.title, &|run| quality_cell(run, metric))));
    }
    rows
}

/// Formats a metric of a run as "median (p95, max)". A count whose median equals its maximum is shown as one number.
fn percentiles_cell(run: &Run, metric: &Metric) -> String {
    let Percentiles { median, p95, max } = run.percentiles(metric);
    let decimals = if metric.is_time() && max > 0.0 { 2 + usize::from(median < 1.0) } else { 0 };
    if median == max && decimals == 0 {
        return median.to_string();
    }
    format!("{median:.decimals$} ({p95:.decimals$}, {max:.decimals$})")
}

/// Formats cells as the lines of a Markdown table, with the first row as its header. The columns are aligned, so that
/// the table can also be read as plain text.
fn table(mut rows: Vec<Vec<String>>) -> Vec<String> {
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
