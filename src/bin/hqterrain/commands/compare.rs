//! `hqterrain compare`: the triangulation methods over a sweep of tolerances.

use std::io::Write;
use std::path::{Path, PathBuf};

use hqterrain::bench::{Comparison, Trial};
use hqterrain::write_atomically;
use hqterrain::{Layout, Method};
use serde_json::{Map, Value, json};

use super::chart::{Axis, Chart, Series, dots, save_svg, text};
use super::export::check_output;
use crate::common::source::Source;
use crate::common::{Failure, Outcome, report};

#[derive(clap::Args)]
// `--csv TERRAIN` takes the terrain for its file, which is best said of that flag.
#[command(mut_arg("terrain", |terrain| terrain.required_unless_present("csv")))]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    /// The tolerances, each in metres or as a percentage of the height range
    #[arg(long, value_name = "M|P%,...", value_delimiter = ',', allow_hyphen_values = true)]
    #[arg(value_parser = Tolerance::parse, default_value = "1%,3%,6%,8%,11%,15%")]
    max_error: Vec<Tolerance>,
    /// The methods, out of hqt, rqt, nrqt, qbt and bitree [default: all]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    method: Vec<Method>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Write the rows as comma-separated values; with no file, print them in place of the table
    #[arg(long, value_name = "FILE.csv")]
    csv: Option<Option<PathBuf>>,
    /// Draw triangles against measured error
    #[arg(long, value_name = "FILE.svg")]
    chart: Option<PathBuf>,
    /// Draw the meshes of the largest tolerance side by side
    #[arg(long, value_name = "FILE.svg")]
    meshes: Option<PathBuf>,
}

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

/// A row's values by column name, in the order in which they are printed.
type Row = Map<String, Value>;

pub fn run(arguments: &Arguments) -> Outcome {
    check_outputs(arguments)?;
    let dem = arguments.source.dem()?;
    let comparison = Comparison::new(&dem)?;
    let tolerances: Vec<f32> = arguments.max_error.iter().map(|each| each.meters(comparison.height_range)).collect();
    let largest = tolerances.iter().copied().fold(0.0, f32::max);
    let mut methods = Vec::new();
    for &method in if arguments.method.is_empty() { Method::ALL } else { &arguments.method } {
        if !methods.contains(&method) {
            methods.push(method);
        }
    }

    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    comparison.sweep(&tolerances, &methods, report::progress_bar(), |trial| {
        rows.push(row(&trial, comparison.height_range));
        if arguments.meshes.is_some() && trial.max_error == largest && panels.len() < methods.len() {
            panels.push(panel(&trial, dem.layout()));
        }
    })?;

    if let Some(Some(path)) = &arguments.csv {
        write_atomically(path, |file| writeln!(file, "{}", table(&rows, true)))?;
    }
    if let Some(path) = &arguments.chart {
        save_chart(path, &methods, &rows)?;
    }
    if let Some(path) = &arguments.meshes {
        save_panels(path, &panels, dem.layout(), largest)?;
    }
    if arguments.json {
        report::print(json!({
            "width": dem.layout().width,
            "height": dem.layout().height,
            "height_range": comparison.height_range,
            "hquadtree_bytes": comparison.hquadtree_bytes,
            "rows": rows,
        }))
    } else {
        report::print(table(&rows, arguments.csv == Some(None)))
    }
}

/// Finds what is wrong with the outputs before any long work.
fn check_outputs(Arguments { source, json, csv, chart, meshes, .. }: &Arguments) -> Outcome {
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

fn row(trial @ &Trial { method, max_error, .. }: &Trial, height_range: f64) -> Row {
    // The shortest decimal that stands for the f32, so that a tolerance of 0.1 reads 0.1.
    let short = |value: f64| json!((value as f32).to_string().parse::<f64>().ok());
    let percent = if height_range > 0.0 { 100.0 * f64::from(max_error) / height_range } else { 0.0 };
    let columns = [
        ("method", json!(method.name())),
        ("max_error", short(max_error.into())),
        ("percent", json!((percent * 1e4).round() / 1e4)),
        ("true_error", short(trial.true_error)),
        ("rms_error", short(trial.rms_error)),
        ("triangles", json!(trial.mesh.triangles().len())),
        ("vertices", json!(trial.mesh.positions().len())),
        ("fictitious", json!(trial.fictitious.len())),
        ("indices", json!(trial.mesh.strip().map(<[u32]>::len))),
        ("t_junctions", json!(trial.t_junctions)),
        ("time_ms", json!(trial.time.as_micros() as f64 / 1e3)),
    ];
    columns.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

/// The rows under their columns' names: as CSV, or rounded and aligned for reading.
fn table(rows: &[Row], csv: bool) -> String {
    let cell = |value: &Value| match value.as_f64() {
        Some(number) if value.is_f64() && !csv => format!("{number:.3}"),
        _ => value.as_str().map_or_else(|| value.to_string(), str::to_owned),
    };
    let names = rows.first().map(|row| row.keys().cloned().collect());
    let lines: Vec<Vec<String>> =
        names.into_iter().chain(rows.iter().map(|row| row.values().map(cell).collect())).collect();
    let aligned = |(column, cell): (usize, &String)| {
        let width = lines.iter().map(|line| line[column].len()).max().unwrap_or(0);
        if column == 0 { format!("{cell:width$}") } else { format!("  {cell:>width$}") }
    };
    let line =
        |cells: &Vec<String>| if csv { cells.join(",") } else { cells.iter().enumerate().map(aligned).collect() };
    lines.iter().map(line).collect::<Vec<_>>().join("\n")
}

fn save_chart(path: &Path, methods: &[Method], rows: &[Row]) -> Outcome {
    let series = |method: &Method| {
        let point = |row: &Row| ["true_error", "triangles"].map(|name| row[name].as_f64().unwrap_or(f64::NAN));
        let mut points: Vec<_> = rows.iter().filter(|row| row["method"] == method.name()).map(point).collect();
        points.sort_by(|one, other| one[0].total_cmp(&other[0]));
        Series { name: method.to_string(), points }
    };
    let chart = Chart {
        title: "Triangles against error",
        x: Axis::Logarithmic("measured largest error (m)"),
        y: Axis::Logarithmic("triangles"),
        series: methods.iter().map(series).collect(),
    };
    chart.save(path)
}

/// The longer side of a mesh's picture, and the room around it, in pixels.
const PANEL: f64 = 300.0;
const MARGIN: f64 = 12.0;
const CAPTION: f64 = 24.0;

/// The width and height of a mesh's picture, in pixels.
fn panel_size(layout: &Layout) -> [f64; 2] {
    let extent = layout.extent();
    extent.map(|meters| PANEL * meters / extent[0].max(extent[1]))
}

/// A mesh from above with its fictitious points, under its caption.
fn panel(trial: &Trial, layout: &Layout) -> String {
    let ([width, height], extent) = (panel_size(layout), layout.extent());
    let point = |vertex: u32| {
        let [x, y, _] = trial.mesh.positions()[vertex as usize].map(f64::from);
        // Whole hundredths of a pixel are shorter to write than decimals.
        format!("{:.0},{:.0}", 100.0 * width * x / extent[0], (100.0 * height * (1.0 - y / extent[1])).max(0.0))
    };
    // Viewers refuse very long attributes, so a path holds a limited number of shapes.
    let paths = |shapes: Vec<String>| -> String {
        shapes.chunks(10_000).map(|chunk| format!("<path d=\"{}\"/>\n", chunk.concat())).collect()
    };
    let triangles = trial.mesh.triangles();
    let outlines = paths(triangles.iter().map(|triangle| format!("M{}z", triangle.map(point).join(" "))).collect());
    let fictitious = paths(trial.fictitious.iter().map(|&vertex| dots([point(vertex)])).collect());
    let caption = text([PANEL / 2.0, -8.0], "middle", &format!("{}: {} triangles", trial.method, triangles.len()));
    let (left, pen) = ((PANEL - width) / 2.0, (1500.0 / (triangles.len() as f64).sqrt()).min(50.0));
    format!(
        r##"{caption}<g transform="translate({left:.1}) scale(0.01)" fill="none" stroke-width="{pen:.1}">
<g stroke="#333" stroke-linejoin="round">{outlines}</g>
<g stroke="#d55e00" stroke-linecap="round" stroke-width="{:.1}">{fictitious}</g></g>"##,
        8.0 * pen
    )
}

fn save_panels(path: &Path, panels: &[String], layout: &Layout, max_error: f32) -> Outcome {
    let size = [MARGIN + panels.len() as f64 * (PANEL + MARGIN), panel_size(layout)[1] + 2.0 * CAPTION + MARGIN];
    let place = |(number, panel)| {
        format!(r#"<g transform="translate({} {CAPTION})">{panel}</g>"#, MARGIN + number as f64 * (PANEL + MARGIN))
    };
    let note = format!("Within {max_error} m. Dots are fictitious points.");
    let note = text([size[0] / 2.0, size[1] - MARGIN], "middle", &note);
    save_svg(path, size, &panels.iter().enumerate().map(place).chain([note]).collect::<Vec<_>>())
}
