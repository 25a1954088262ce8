//! Formats the rows of a comparison as JSON objects, as CSV, or as an aligned table for the terminal.

use hqterrain::bench::Trial;
use serde::Serialize;

use crate::common::json::{self, shortest};

/// The results of one method at one tolerance. Errors are in metres. `docs/papers.md` describes the keys.
#[derive(Serialize)]
pub struct Row {
    pub method: &'static str,
    max_error: f64,
    /// The tolerance, `max_error`, as a percentage of the terrain's height range.
    percent: f64,
    pub true_error: f64,
    rms_error: f64,
    pub triangles: usize,
    vertices: usize,
    fictitious: usize,
    indices: Option<usize>,
    t_junctions: usize,
    time_ms: f64,
}

impl Row {
    /// Creates the row for one method at one tolerance. `height_range` is the terrain's height range, in metres.
    pub fn new(trial: &Trial, height_range: f64) -> Self {
        let percent = if height_range > 0.0 { 100.0 * f64::from(trial.max_error) / height_range } else { 0.0 };
        Self {
            method: trial.method.name(),
            max_error: shortest(trial.max_error),
            percent: (percent * 1e4).round() / 1e4,
            true_error: shortest(trial.true_error as f32),
            rms_error: shortest(trial.rms_error as f32),
            triangles: trial.mesh.triangles().len(),
            vertices: trial.mesh.positions().len(),
            fictitious: trial.fictitious.len(),
            indices: trial.mesh.strip().map(<[u32]>::len),
            t_junctions: trial.t_junctions,
            time_ms: trial.time.as_micros() as f64 / 1e3,
        }
    }

    /// Returns the column name and the text of each cell, in the order of the JSON's keys. `decimal` formats the
    /// numbers that are not counts.
    fn cells(&self, decimal: fn(f64) -> String) -> [(&'static str, String); 11] {
        [
            ("method", self.method.to_owned()),
            ("max_error", decimal(self.max_error)),
            ("percent", decimal(self.percent)),
            ("true_error", decimal(self.true_error)),
            ("rms_error", decimal(self.rms_error)),
            ("triangles", self.triangles.to_string()),
            ("vertices", self.vertices.to_string()),
            ("fictitious", self.fictitious.to_string()),
            ("indices", json::to_string(&self.indices)),
            ("t_junctions", self.t_junctions.to_string()),
            ("time_ms", decimal(self.time_ms)),
        ]
    }
}

/// Returns the cells of each line of the table: first a header with the columns' names, and then the rows.
fn lines(rows: &[Row], decimal: fn(f64) -> String) -> Vec<[String; 11]> {
    let header = rows.first().map(|row| row.cells(decimal).map(|(name, _)| name.to_owned()));
    header.into_iter().chain(rows.iter().map(|row| row.cells(decimal).map(|(_, text)| text))).collect()
}

/// Formats the rows as comma-separated values, with the same digits as the JSON.
pub fn csv(rows: &[Row]) -> String {
    let lines = lines(rows, |number| json::to_string(&number));
    lines.iter().map(|cells| cells.join(",")).collect::<Vec<_>>().join("\n")
}

/// Formats the rows as a table with aligned columns, and rounds the numbers to three decimals.
pub fn aligned(rows: &[Row]) -> String {
    let lines = lines(rows, |number| if number.is_finite() { format!("{number:.3}") } else { "null".into() });
    let pad = |(column, cell): (usize, &String)| {
        let width = lines.iter().map(|line| line[column].len()).max().unwrap_or(0);
        if column == 0 { format!("{cell:width$}") } else { format!("  {cell:>width$}") }
    };
    lines.iter().map(|cells| cells.iter().enumerate().map(pad).collect()).collect::<Vec<String>>().join("\n")
}
