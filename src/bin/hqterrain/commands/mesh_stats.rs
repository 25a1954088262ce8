//! The statistics and warnings that `render`, `mesh` and `shader check` print about the mesh that they made.

use std::path::Path;

use hqterrain::{Measured, Mesh, Report};
use serde::Serialize;

use super::measured::{LACKS_FINEST_DATA, MeasuredError};
use crate::common::detail::shortfall_message;
use crate::common::json::{self, shortest};
use crate::common::{CliResult, report};

/// The size of a mesh, and whether it meets the tolerance. `docs/commands.md` describes the keys.
#[derive(Serialize)]
pub struct MeshStats {
    triangles: usize,
    indices: usize,
    tolerance: f64,
    tolerance_asked: f64,
    tolerance_met: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    measured: Option<MeasuredError>,
    #[serde(skip_serializing_if = "Option::is_none")]
    frames: Option<u32>,
}

impl MeshStats {
    /// Creates the statistics of a mesh that the GPU selected, from the GPU's report.
    pub fn from_report(report: &Report, tolerance_asked: f32) -> Self {
        Self {
            triangles: report.triangles as usize,
            indices: report.indices as usize,
            tolerance: shortest(report.tolerance),
            tolerance_asked: shortest(tolerance_asked),
            tolerance_met: report.tolerance_met(),
            measured: None,
            frames: None,
        }
    }

    /// Creates the statistics of a mesh that was made on the CPU. Such a mesh always meets its tolerance.
    pub fn from_cpu_mesh(mesh: &Mesh, tolerance: f32) -> Self {
        let (triangles, tolerance) = (mesh.triangles().len(), shortest(tolerance));
        let indices = mesh.strip().map_or(3 * triangles, <[u32]>::len);
        Self {
            triangles,
            indices,
            tolerance,
            tolerance_asked: tolerance,
            tolerance_met: true,
            measured: None,
            frames: None,
        }
    }

    /// Adds the results of `--measure` for each frame, if there are any. Prints a warning if a measurement did not use
    /// every sample.
    pub fn with_measured(self, frames: &[Measured]) -> Self {
        if frames.iter().any(|measured| !measured.has_finest_data) {
            report::print_message(format_args!("warning: {LACKS_FINEST_DATA}"));
        }
        Self { measured: (!frames.is_empty()).then(|| MeasuredError::of_frames(frames.iter())), ..self }
    }

    /// Marks these statistics as the worst of a film with this number of frames, if there is one.
    pub fn with_frames(self, frames: Option<u32>) -> Self {
        Self { frames, ..self }
    }

    /// Reports that the file `output` was written, either as JSON on standard output or as text on standard error.
    pub fn print(&self, output: &Path, as_json: bool) -> CliResult {
        if as_json {
            return json::print(self);
        }
        let frames = match self.frames {
            None => String::new(),
            Some(1) => "1 frame of ".into(),
            Some(frames) => format!("{frames} frames of up to "),
        };
        report::print_message(format_args!("wrote {}: {frames}{} triangles", output.display(), self.triangles));
        if let Some(measured) = &self.measured {
            report::print_message(format_args!("measured error: {measured}"));
        }
        Ok(())
    }
}

/// Prints a warning if the mesh is coarser than the tolerance that was asked for.
pub fn warn_of_shortfall(mesh_report: &Report, tolerance_asked: f32) {
    if let Some(message) = shortfall_message(mesh_report, tolerance_asked) {
        report::print_message(format_args!("warning: {message}"));
    }
}
