//! What `mesh --solid` does for a 3D print: it chooses the detail, checks the base, and reports the size.

use std::ops::RangeInclusive;
use std::path::Path;

use hqterrain::{Layout, Mesh, PrintDimensions, Solid};
use serde::Serialize;

use super::mesh_stats::MeshStats;
use crate::common::{CliResult, Failure, json, report};

/// How far a print may be from the terrain, in millimetres. It is about the layer height of a fine printer.
const PRINT_TOLERANCE: f64 = 0.05;
/// The longer sides that printers make, in millimetres.
const USUAL_SIZES: RangeInclusive<f32> = 5.0..=2000.0;
/// A common layer height, in millimetres. Less relief does not show, and a thinner base has holes.
const LAYER_HEIGHT: f32 = 0.2;

/// The print's millimetres for each real metre of height, if the data reaches the grid's edges.
fn vertical_scale(solid: Solid, exaggeration: f32, layout: &Layout) -> f64 {
    let [east, north] = layout.extent();
    f64::from(solid.print_size) / east.max(north) * f64::from(exaggeration)
}

/// [`PRINT_TOLERANCE`] in real metres.
fn tolerance_at(vertical_scale: f64) -> f32 {
    ((PRINT_TOLERANCE / vertical_scale) as f32).min(f32::MAX)
}

/// The vertical error in real metres that a print of the whole grid may have.
pub fn tolerance_for_grid(solid: Solid, exaggeration: f32, layout: &Layout) -> f32 {
    tolerance_at(vertical_scale(solid, exaggeration, layout))
}

/// The vertical error in real metres that a print of this mesh may have, if that is less than the one it was `made_to`.
pub fn tolerance_for_mesh(mut solid: Solid, exaggeration: f32, mesh: &Mesh, made_to: f32) -> Option<f32> {
    const ROUNDING: f32 = 1e-6;
    // The base plays no part in the scale, and is checked against the final mesh.
    solid.base_elevation = None;
    let scale = solid.dimensions(mesh, exaggeration).ok()?.millimeters_per_meter;
    Some(tolerance_at(scale * f64::from(exaggeration))).filter(|needed| *needed < made_to * (1.0 - ROUNDING))
}

/// Refuses a base that is not below the terrain. The library knows only the mesh, which may miss the lowest sample.
pub fn check_base(
    solid: Solid,
    exaggeration: f32,
    layout: &Layout,
    lowest_ground: impl FnOnce() -> CliResult<f64>,
) -> CliResult {
    let Some(base) = solid.base_elevation else { return Ok(()) };
    let lowest = lowest_ground()?;
    if base >= lowest {
        let thickness = Solid::default().base_thickness;
        let usual = lowest - f64::from(thickness) / vertical_scale(solid, exaggeration, layout);
        return Err(Failure::Usage(format!(
            "--base-elevation {base} is not below the lowest ground, which is at {} m; \
             {} would leave {thickness} mm under that",
            lowest as f32,
            rounded(usual)
        )));
    }
    Ok(())
}

/// What `--json` prints for a solid. `docs/meshes.md` describes the keys.
#[derive(Serialize)]
struct PrintStats<'a> {
    #[serde(flatten)]
    mesh: &'a MeshStats,
    print_size: [f64; 3],
    #[serde(rename = "millimetres_per_metre")]
    millimeters_per_meter: f64,
    base_elevation: f64,
}

/// Reports that `output` was written, with the print's size, and warns of one that cannot be meant.
pub fn report(mesh: &MeshStats, dimensions: &PrintDimensions, output: &Path, as_json: bool) -> CliResult {
    let PrintDimensions { size, millimeters_per_meter, base_elevation, .. } = *dimensions;
    warnings(dimensions).for_each(|warning| report::print_message(format_args!("warning: {warning}")));
    if as_json {
        let print_size = size.map(json::shortest);
        return json::print(&PrintStats { mesh, print_size, millimeters_per_meter, base_elevation });
    }
    mesh.print(output, false)?;
    let [east, north, up] = size.map(|millimeters| rounded(millimeters.into()));
    let (scale, base) = (rounded(1000.0 / millimeters_per_meter), rounded(base_elevation));
    report::print_message(format_args!(
        "the print is {east} x {north} x {up} mm, at 1:{scale}, with its base at {base} m"
    ));
    Ok(())
}

fn warnings(
    &PrintDimensions { size: [east, north, up], base_thickness, .. }: &PrintDimensions,
) -> impl Iterator<Item = String> {
    let (side, relief) = (east.max(north), up - base_thickness);
    let [long, tall, high, thick] = [side, up, relief, base_thickness].map(length);
    let remedy = if relief > base_thickness {
        "--cell-size and --z-scale give the terrain its true shape, and --exaggeration another"
    } else {
        "most of that is its base, which --base-thickness or --base-elevation sets"
    };
    let all = [
        (!USUAL_SIZES.contains(&side), format!("the print is {long} long; --print-size is in millimetres")),
        (up > side, format!("the print is {tall} tall, but only {long} long; {remedy}")),
        (relief < LAYER_HEIGHT, format!("the print is flat, with {high} of relief; --exaggeration raises it")),
        (base_thickness < LAYER_HEIGHT, format!("the print is only {thick} thick under its lowest point")),
    ];
    all.into_iter().filter_map(|(applies, warning)| applies.then_some(warning))
}

/// A length in millimetres, or from a metre on in metres, with its unit.
fn length(millimeters: f32) -> String {
    let (value, unit) = if millimeters < 1000.0 { (millimeters, "mm") } else { (millimeters / 1000.0, "m") };
    format!("{} {unit}", rounded(value.into()))
}

/// To three significant digits below 10, to a tenth below 1000, and to a whole number from there on.
fn rounded(number: f64) -> f64 {
    let text = match number.abs() {
        ..10.0 => format!("{number:.2e}"),
        ..1000.0 => format!("{number:.1}"),
        _ => format!("{number:.0}"),
    };
    text.parse().unwrap_or(number)
}
