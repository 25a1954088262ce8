//! Chooses the detail of a 3D print and describes its size, for `mesh --solid` and for the viewer.

use std::ops::RangeInclusive;

use hqterrain::{Layout, Mesh, PrintDimensions, Solid};

use super::IS_WEB;
use super::naming::{BASE_THICKNESS, CELL_SIZE, EXAGGERATION, PRINT_SIZE, Z_SCALE};

/// The largest vertical error that a print may have, in millimetres. It is about the layer height of a fine printer.
const PRINT_TOLERANCE: f64 = 0.05;
/// The range of lengths that 3D printers can make, in millimetres. A print whose longer side is outside it gets a
/// warning.
const USUAL_SIZES: RangeInclusive<f32> = 5.0..=2000.0;
/// The usual thickness of one layer of a 3D print, in millimetres. Lower relief does not show in the print, and a
/// thinner base is printed with gaps.
const LAYER_HEIGHT: f32 = 0.2;

/// Returns how many millimetres of the print stand for one real metre of height. It assumes that the data reaches the
/// grid's edges, so that the print covers the whole grid.
pub fn vertical_scale(solid: Solid, exaggeration: f32, layout: &Layout) -> f64 {
    let [east, north] = layout.extent();
    f64::from(solid.print_size) / east.max(north) * f64::from(exaggeration)
}

/// Converts [`PRINT_TOLERANCE`] from millimetres of the print to real metres.
fn tolerance_at(vertical_scale: f64) -> f32 {
    ((PRINT_TOLERANCE / vertical_scale) as f32).min(f32::MAX)
}

/// Returns the vertical error that a print of the whole grid may have, in real metres.
pub fn tolerance_for_grid(solid: Solid, exaggeration: f32, layout: &Layout) -> f32 {
    tolerance_at(vertical_scale(solid, exaggeration, layout))
}

/// Returns the vertical error that a print of this mesh may have, in real metres, or `None` if `made_to`, the mesh's
/// tolerance, is small enough already. A smaller tolerance is needed if the data covers only part of the grid, because
/// that part is enlarged to the print's full size.
pub fn tolerance_for_mesh(mut solid: Solid, exaggeration: f32, mesh: &Mesh, made_to: f32) -> Option<f32> {
    const ROUNDING: f32 = 1e-6;
    // The elevation of the base is left out, because it does not affect the print's scale. That elevation is checked
    // later, against the final mesh.
    solid.base_elevation = None;
    let scale = solid.dimensions(mesh, exaggeration).ok()?.millimeters_per_meter;
    Some(tolerance_at(scale * f64::from(exaggeration))).filter(|needed| *needed < made_to * (1.0 - ROUNDING))
}

/// Describes a print's size, its scale and the height of its base, as a sentence without a capital or a full stop.
pub fn describe(&PrintDimensions { size, millimeters_per_meter, base_elevation, .. }: &PrintDimensions) -> String {
    let [east, north, up] = size.map(|millimeters| rounded(millimeters.into()));
    let (scale, base) = (rounded(1000.0 / millimeters_per_meter), rounded(base_elevation));
    format!("the print is {east} x {north} x {up} mm, at 1:{scale}, with its base at {base} m")
}

/// Returns warnings about a print whose dimensions are unlikely to be what the user meant.
pub fn warnings(
    &PrintDimensions { size: [east, north, up], base_thickness, .. }: &PrintDimensions,
) -> impl Iterator<Item = String> {
    let (side, relief) = (east.max(north), up - base_thickness);
    let [long, tall, high, thick] = [side, up, relief, base_thickness].map(length);
    let remedy = if relief > base_thickness {
        format!("{CELL_SIZE} and {Z_SCALE} give the terrain its true shape, and {EXAGGERATION} another")
    } else {
        // The web page does not suggest `--base-elevation`, because neither the panel nor a link can set it.
        let alternative = if IS_WEB { "" } else { " or --base-elevation" };
        format!("most of that is its base, which {BASE_THICKNESS}{alternative} sets")
    };
    let all = [
        (!USUAL_SIZES.contains(&side), format!("the print is {long} long; {PRINT_SIZE} is in millimetres")),
        (up > side, format!("the print is {tall} tall, but only {long} long; {remedy}")),
        (relief < LAYER_HEIGHT, format!("the print is flat, with {high} of relief; {EXAGGERATION} raises it")),
        (base_thickness < LAYER_HEIGHT, format!("the print is only {thick} thick under its lowest point")),
    ];
    all.into_iter().filter_map(|(applies, warning)| applies.then_some(warning))
}

/// Formats a length with its unit: in millimetres below one metre, and in metres from there on.
fn length(millimeters: f32) -> String {
    let (value, unit) = if millimeters < 1000.0 { (millimeters, "mm") } else { (millimeters / 1000.0, "m") };
    format!("{} {unit}", rounded(value.into()))
}

/// Rounds a number for display: to three significant digits below 10, to a tenth below 1000, and to a whole number from
/// there on.
pub fn rounded(number: f64) -> f64 {
    let text = match number.abs() {
        ..10.0 => format!("{number:.2e}"),
        ..1000.0 => format!("{number:.1}"),
        _ => format!("{number:.0}"),
    };
    text.parse().unwrap_or(number)
}
