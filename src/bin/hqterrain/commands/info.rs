//! `hqterrain info`: describes a terrain.

use hqterrain::program::survey;
use hqterrain::{Layout, Statistics, Texture};
use serde::Serialize;

use crate::common::source::{Source, print_note_on_holes};
use crate::common::{CliResult, json, report};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    source: Source,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// The description of a terrain, as `--json` prints it. Lengths are in metres.
#[derive(Serialize)]
struct Info<'a> {
    width: u32,
    height: u32,
    cell_size: [f64; 2],
    extent: [f64; 2],
    /// The lowest height. If no sample has data, both `min` and `max` are NaN, which prints as `null`.
    min: f64,
    max: f64,
    /// The number of samples without data.
    nodata: u64,
    crs: Option<&'a str>,
    origin_lon_lat: Option<[f64; 2]>,
    /// The width and height of an `.hqt` file's imagery, in pixels.
    texture_size: Option<[u32; 2]>,
}

pub fn run(arguments: &Arguments) -> CliResult {
    if let Some(terrain) = arguments.source.built_terrain()? {
        return describe(terrain.layout(), terrain.statistics(), terrain.texture().map(Texture::size), arguments.json);
    }
    let dem = arguments.source.unbuilt_dem()?;
    let (statistics, holes) = survey(&dem, &report::progress_bar())?;
    print_note_on_holes(&dem, holes);
    describe(dem.layout(), statistics, None, arguments.json)
}

/// Prints a terrain's size, scale, height range and location.
fn describe(layout: &Layout, statistics: Statistics, texture_size: Option<[u32; 2]>, as_json: bool) -> CliResult {
    let Statistics { min, max, nodata, .. } = statistics;
    let origin = layout.lon_lat(0.0, 0.0);
    if as_json {
        return json::print(&Info {
            width: layout.width,
            height: layout.height,
            cell_size: layout.cell_size,
            extent: layout.extent(),
            min,
            max,
            nodata,
            crs: layout.crs(),
            origin_lon_lat: origin,
            texture_size,
        });
    }
    let meters = |[east, north]: [f64; 2]| format!("{} x {} m", rounded(east), rounded(north));
    let percent = 100.0 * nodata as f64 / (f64::from(layout.width) * f64::from(layout.height));
    let mut rows = vec![
        ("Samples", format!("{} x {}", layout.width, layout.height)),
        ("Cell size", meters(layout.cell_size)),
        ("Extent", meters(layout.extent())),
        ("Heights", if min.is_nan() { "none".into() } else { format!("{} to {} m", rounded(min), rounded(max)) }),
        ("No data", if nodata == 0 { "none".into() } else { format!("{nodata} samples ({percent:.2}%)") }),
        ("CRS", layout.crs().unwrap_or("none").into()),
    ];
    rows.extend(
        origin.map(|[longitude, latitude]| ("Origin", format!("longitude {longitude:.6}, latitude {latitude:.6}"))),
    );
    rows.extend(
        texture_size.map(|[width, height]| ("Imagery", format!("{width} x {height} pixels across the terrain"))),
    );
    report::print(rows.iter().map(|(name, value)| format!("{name:10} {value}")).collect::<Vec<_>>().join("\n"))
}

/// Rounds a number to six significant digits, but keeps all digits before the decimal point.
fn rounded(value: f64) -> f64 {
    let decimals = (5.0 - value.abs().log10().floor()).clamp(0.0, 20.0) as usize;
    format!("{value:.decimals$}").parse().unwrap_or(value)
}
