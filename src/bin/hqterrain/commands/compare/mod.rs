//! `hqterrain compare`: runs the triangulation methods over a range of tolerances, and tabulates their meshes.

mod panels;
mod table;

use std::path::{Path, PathBuf};

use hqterrain::bench::Comparison;
use hqterrain::{Method, write_atomically};
use serde::Serialize;

use super::chart::{Axis, Chart, Series, save_charts};
use super::distinct;
use super::output_checks::check_output;
use crate::common::source::Source;
use crate::common::{CliResult, Failure, json, report};
use panels::{panel, save_panels};
use table::Row;

#[derive(clap::Args)]
// If the user writes `--csv TERRAIN`, the flag takes the terrain as its output file, and the terrain is then missing.
// clap is told to accept that, because `check_outputs` explains the mistake better.
#[command(mut_arg("terrain", |terrain| terrain.required_unless_present("csv")))]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    /// The tolerances, each in metres or as a percentage of the height range
    #[arg(long, value_name = "M|P%,...", value_delimiter = ',', allow_hyphen_values = true)]
    #[arg(value_parser = Tolerance::parse, default_value = "1%,3%,6%,8%,11%,15%")]
    max_error: Vec<Tolerance>,
    /// The methods to compare, out of hqt, rqt, nrqt, qbt and bitree [default: all]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    method: Vec<Method>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Write the rows to a CSV file; without a file name, print them as CSV instead of the table
    #[arg(long, value_name = "FILE.csv")]
    csv: Option<Option<PathBuf>>,
    /// Draw a chart of the number of triangles against the measured error
    #[arg(long, value_name = "FILE.svg")]
    chart: Option<PathBuf>,
    /// Draw each method's mesh at the largest tolerance, side by side
    #[arg(long, value_name = "FILE.svg")]
    meshes: Option<PathBuf>,
}

/// One value of `--max-error`: a distance in metres, or a percentage of the terrain's height range.
#[derive(Clone, Copy)]
enum Tolerance {
    Meters(f32),
    Percent(f32),
}

impl Tolerance {
    fn parse(text: &str) -> Result<Self, &'static str> {
        let number = |digits: &str| {
            let number = digits.trim().parse::<f32>().ok().filter(|number| number.is_finite() && *number >= 0.0);
            number.map(f32::abs).ok_or("it must be 0 or more, in metres (5) or as a percentage (2%)")
        };
        match text.trim().strip_suffix('%') {
            Some(digits) => number(digits).map(Self::Percent),
            None => number(text).map(Self::Meters),
        }
    }

    fn meters(self, height_range: f64) -> f32 {
        match self {
            Self::Meters(meters) => meters,
            Self::Percent(percent) => (f64::from(percent) * height_range / 100.0) as f32,
        }
    }
}

/// The results of a comparison, as `--json` prints them.
#[derive(Serialize)]
struct Results {
    width: u32,
    height: u32,
    /// The difference between the terrain's highest and lowest samples, in metres.
    height_range: f64,
    hquadtree_bytes: usize,
    rows: Vec<Row>,
}

pub fn run(arguments: &Arguments) -> CliResult {
    check_outputs(arguments)?;
    let dem = arguments.source.dem()?;
    let comparison = Comparison::new(&dem)?;
    let tolerances: Vec<f32> = arguments.max_error.iter().map(|each| each.meters(comparison.height_range)).collect();
    let largest = tolerances.iter().copied().fold(0.0, f32::max);
    let methods =
        if arguments.method.is_empty() { Method::ALL.to_vec() } else { distinct(arguments.method.iter().copied()) };
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    comparison.run_all(&tolerances, &methods, report::progress_bar(), |trial| {
        rows.push(Row::new(&trial, comparison.height_range));
        if arguments.meshes.is_some() && trial.max_error == largest && panels.len() < methods.len() {
            panels.push(panel(&trial, dem.layout()));
        }
    })?;

    if let Some(Some(path)) = &arguments.csv {
        write_atomically(path, |file| writeln!(file, "{}", table::csv(&rows)))?;
    }
    if let Some(path) = &arguments.chart {
        save_chart(path, &rows)?;
    }
    if let Some(path) = &arguments.meshes {
        save_panels(path, &panels, dem.layout(), largest)?;
    }
    if arguments.json {
        json::print(&Results {
            width: dem.layout().width,
            height: dem.layout().height,
            height_range: comparison.height_range,
            hquadtree_bytes: comparison.hquadtree_bytes,
            rows,
        })
    } else if arguments.csv == Some(None) {
        report::print(table::csv(&rows))
    } else {
        report::print(table::aligned(&rows))
    }
}

/// Checks that the output flags agree with each other and that their files can be written, before any long work.
fn check_outputs(Arguments { source, json, csv, chart, meshes, .. }: &Arguments) -> CliResult {
    if let (Some(Some(path)), []) = (csv, &source.terrain[..]) {
        return Err(Failure::Usage(format!("--csv takes {} for its file, so name the terrain first", path.display())));
    }
    if *json && *csv == Some(None) {
        return Err(Failure::Usage("--json takes the standard output, so --csv needs a file".into()));
    }
    if chart.is_some() && chart == meshes {
        return Err(Failure::Usage("--chart and --meshes name the same file".into()));
    }
    csv.iter().flatten().try_for_each(|path| check_output(path, "csv", &source.terrain))?;
    chart.iter().chain(meshes).try_for_each(|path| check_output(path, "svg", &source.terrain))
}

fn save_chart(path: &Path, rows: &[Row]) -> CliResult {
    let chart = Chart {
        title: "Triangles against error",
        x: Axis::Logarithmic("measured largest error (m)"),
        y: Axis::Logarithmic("triangles"),
        series: Series::grouped(rows.iter().map(|row| (row.method, [row.true_error, row.triangles as f64]))),
    };
    save_charts(path, &[chart])
}
