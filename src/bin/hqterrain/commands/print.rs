//! Checks the base of a 3D print and reports its size, for `mesh --solid`.

use std::path::Path;

use hqterrain::{Layout, PrintDimensions, Solid};
use serde::Serialize;

use super::mesh_stats::MeshStats;
use crate::common::print::{describe, rounded, vertical_scale, warnings};
use crate::common::{CliResult, Failure, json, report};

/// Fails if `--base-elevation` is not below the terrain's lowest sample. The library's own check is not enough, because
/// it sees only the mesh, which may leave out that sample.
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

/// The statistics and dimensions of a solid, as `--json` prints them. `docs/meshes.md` describes the keys.
#[derive(Serialize)]
struct PrintStats<'a> {
    #[serde(flatten)]
    mesh: &'a MeshStats,
    print_size: [f64; 3],
    #[serde(rename = "millimetres_per_metre")]
    millimeters_per_meter: f64,
    base_elevation: f64,
}

/// Reports that the file `output` was written, and the size of the print. Warns if the print's dimensions are unlikely
/// to be what the user meant.
pub fn report(mesh: &MeshStats, dimensions: &PrintDimensions, output: &Path, as_json: bool) -> CliResult {
    let PrintDimensions { size, millimeters_per_meter, base_elevation, .. } = *dimensions;
    warnings(dimensions).for_each(|warning| report::print_message(format_args!("warning: {warning}")));
    if as_json {
        let print_size = size.map(json::shortest);
        return json::print(&PrintStats { mesh, print_size, millimeters_per_meter, base_elevation });
    }
    mesh.print(output, false)?;
    report::print_message(describe(dimensions));
    Ok(())
}
