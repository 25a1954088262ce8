//! Reads tables of numbers from XYZ, CSV and other text files.
//!
//! A table is either a list of points that lie on a grid (`points.rs`), or a bare matrix of heights (`matrix.rs`).
//! Nothing in the file says which, so [`open`] first tries it as points, and falls back to a matrix if they fit a grid
//! badly.

mod axis;
mod headings;
mod matrix;
mod points;
mod table;

use matrix::Matrix;
use points::Points;
use table::Table;

use super::Probe;
use crate::Result;
use crate::dem::context::ReadContext;
use crate::dem::dataset::Dataset;
use crate::dem::files::{Input, text};

/// A table with more numeric columns than this is not tried as a list of points, unless it has headings for x and y.
const MAX_POINT_COLUMNS: usize = 64;

pub(super) fn matches_with_extension(probe: &Probe) -> bool {
    probe.input.extension() == "xyz" && matches(probe)
}

pub(super) fn matches(probe: &Probe) -> bool {
    Table::detect(probe.text).is_some()
}

pub(super) fn open(input: &Input, context: &ReadContext) -> Result<Dataset> {
    let no_points = || input.error("it has no lines of x, y and z");
    let table = Table::detect(&text::decode(&input.head()?)).ok_or_else(no_points)?;
    let bytes = input.bytes_with_progress(&context.options.progress)?;
    let readings = headings::readings(&table, context.options.variable.as_deref()).map_err(|it| input.error(it))?;
    let width = table.numeric_columns().len();
    let may_be_matrix = width > 3 && !readings.iter().any(|reading| reading.has_headings);

    // Keep the reading whose points fill a grid best. If every reading fails, keep the error of the first.
    let fit = |points: &Option<Result<Points>>| if let Some(Ok(points)) = points { points.fit } else { 0.0 };
    let mut best = None;
    if !may_be_matrix || width <= MAX_POINT_COLUMNS {
        for reading in readings {
            let points = Some(Points::read(&bytes, &table, reading, context));
            if best.is_none() || fit(&points) > fit(&best) {
                best = points;
            }
            if fit(&best) == 1.0 {
                break;
            }
        }
    }
    if may_be_matrix && fit(&best) <= 0.5 {
        match Matrix::read(&bytes, &table, context) {
            Ok(matrix) if matrix.looks_like_heights() => return matrix.into_dataset(input, context),
            Err(error) if width >= matrix::WIDE => return Err(error),
            _ => {}
        }
    }
    best.ok_or_else(no_points)??.into_dataset(input, context)
}
