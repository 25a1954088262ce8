//! Reads a bare matrix of heights, as NumPy, MATLAB, R and spreadsheets save it: one row per line, starting in the
//! north.
//!
//! The rows and columns may have labels. Labels that are evenly spaced numbers are used as the grid's coordinates.

use super::headings::axis_named;
use super::table::{self, Table};
use crate::Result;
use crate::dem::binary::SampleType;
use crate::dem::context::ReadContext;
use crate::dem::dataset::{Dataset, Header, Values};
use crate::dem::files::text::{self, CommaUsage, excerpt, number};
use crate::dem::files::{Bytes, Input};
use crate::dem::georeference::GeoTransform;
use crate::dem::memory;

/// A table with at least this many columns is taken as a matrix, unless its lines form a grid of points. A narrower
/// table is a matrix only if its values also look like heights.
pub(super) const WIDE: usize = 16;
/// The maximum number of lines above a matrix, enough for a title and headings. A file with more is assumed to be in
/// some other format.
const MAX_TITLE_LINES: usize = 2;

pub(super) struct Matrix {
    /// The rows of values, which all have the same length. An empty field is NaN.
    rows: Vec<Vec<f64>>,
    /// The number of lines before the first row, not counting comments and blank lines.
    titles: usize,
    /// The text in the top-left field, if that field is not a number.
    corner: Option<String>,
    commas: CommaUsage,
}

/// Returns the first value and the step between values, if there are at least three and they are evenly spaced.
fn spacing(values: &[f64]) -> Option<(f64, f64)> {
    let (first, last) = (*values.first()?, *values.last().filter(|_| values.len() > 2)?);
    let step = (last - first) / (values.len() - 1) as f64;
    let is_in_step = |(index, value): (usize, &f64)| (value - first - index as f64 * step).abs() < 0.05 * step.abs();
    values.iter().enumerate().all(is_in_step).then_some((first, step))
}

/// Returns whether the values count up by one from 0 or 1, as the default labels of pandas and R do.
fn is_index(values: &[f64]) -> bool {
    matches!(spacing(values), Some((0.0 | 1.0, 1.0)))
}

impl Matrix {
    pub fn read(bytes: &Bytes, table: &Table, context: &ReadContext) -> Result<Self> {
        let mut matrix = Self { rows: Vec::new(), titles: 0, corner: None, commas: CommaUsage::Absent };
        let is_line_end = |byte| b"\r\n".contains(&byte);
        text::for_each_chunk(bytes, &context.options.progress, is_line_end, |chunk, first_line| {
            memory::require(bytes.path(), size_of::<f64>() as u64 * chunk.len() as u64, "its rows")?;
            let lines = chunk.split(['\n', '\r']).map(|line| line.trim_matches([' ', '\x1a']));
            for line in lines.filter(|line| !line.is_empty() && !table::is_comment(line)) {
                let failed = |cause: String| {
                    let line_number = text::line_at(first_line, chunk, text::offset_in(chunk, line));
                    bytes.error(format!("line {line_number}: {cause}"))
                };
                let fields: Vec<_> = table::fields(line, table.separator).collect();
                let is_text = |field: &str| !field.is_empty() && number(field).is_none();
                if matrix.rows.is_empty() {
                    let is_title = fields.iter().filter(|field| number(field).is_some()).count() < 3
                        && (fields.len() < 3 || fields.iter().any(|field| is_text(field)));
                    if table::is_blank(line) || is_title {
                        matrix.titles += usize::from(!table::is_blank(line));
                        continue;
                    }
                    matrix.corner = is_text(fields[0]).then(|| excerpt(fields[0]));
                } else if let Some(corner) = matrix.corner.as_ref().filter(|_| number(fields[0]).is_some())
                    && spacing(&matrix.rows[0][1..]).is_none()
                {
                    // Text in the top-left field is allowed only if every row starts with a name, or if the first row
                    // holds labels. Here neither is true.
                    return Err(bytes.error(format!("its first value, `{corner}`, is not a number")));
                }
                let mut row = Vec::with_capacity(fields.len());
                for (column, field) in fields.into_iter().enumerate() {
                    let is_empty = field.is_empty() || (column == 0 && matrix.corner.is_some());
                    let value = number(field).or(is_empty.then_some(f64::NAN));
                    row.push(value.ok_or_else(|| failed(format!("`{}` is not a number", excerpt(field))))?);
                    matrix.commas = matrix.commas.max(CommaUsage::of(field));
                }
                match &mut matrix.rows[..] {
                    // R omits the corner field, so its row of labels is one field shorter than the others.
                    [labels] if labels.len() + 1 == row.len() && spacing(labels).is_some() => {
                        labels.insert(0, f64::NAN)
                    }
                    [first, ..] if table::is_blank(line) => row.resize(first.len(), f64::NAN),
                    [first, ..] if first.len() != row.len() => {
                        let (found, width) = (row.len(), first.len());
                        return Err(failed(format!(
                            "it is truncated or uneven, with {found} values in a matrix of {width} columns"
                        )));
                    }
                    _ => {}
                }
                matrix.rows.push(row);
            }
            Ok(())
        })?;
        if matrix.titles > MAX_TITLE_LINES || matrix.rows.is_empty() {
            return Err(bytes.error("it has rows of numbers, under a header of no known format"));
        }
        matrix.trim(table.separator.is_some());
        if matrix.rows.len() < 2 {
            return Err(bytes.error("it is truncated, or has only one row of numbers"));
        }
        Ok(matrix)
    }

    fn column(&self, index: usize) -> Vec<f64> {
        self.rows.iter().filter_map(|row| row.get(index).copied()).collect()
    }

    fn remove_first_columns(&mut self, count: usize) {
        for row in &mut self.rows {
            row.drain(..count.min(row.len()));
        }
    }

    /// Removes the empty rows and columns that a spreadsheet leaves around the values.
    fn trim(&mut self, may_have_empty_fields: bool) {
        let is_empty = |values: &[f64]| may_have_empty_fields && values.iter().all(|value| value.is_nan());
        while self.rows.len() > 1 && self.rows.pop_if(|row| is_empty(row)).is_some() {}
        while self.rows[0].len() > 1 && is_empty(&self.column(self.rows[0].len() - 1)) {
            self.rows.iter_mut().for_each(|row| row.truncate(row.len() - 1));
        }
        let empty_columns = (0..self.rows[0].len() - 1).take_while(|index| is_empty(&self.column(*index))).count();
        self.remove_first_columns(empty_columns);
    }

    /// Returns whether the matrix is plausible as a grid of heights. A wide matrix always is. In a narrow one, values
    /// must change about as smoothly along the rows as down the columns, which a list of x, y and z does not.
    pub fn looks_like_heights(&self) -> bool {
        let inner = || self.rows.iter().skip(1).map(|row| row.get(1..).unwrap_or(&[]));
        let mean = |changes: &mut dyn Iterator<Item = f64>| {
            let (sum, count) =
                changes.filter(|it| it.is_finite()).fold((0.0, 0.0), |(sum, count), it| (sum + it.abs(), count + 1.0));
            sum / count
        };
        let across = mean(&mut inner().flat_map(|row| row.windows(2)).map(|pair| pair[1] - pair[0]));
        let bend = mean(&mut inner().flat_map(|row| row.windows(3)).map(|run| run[0] - 2.0 * run[1] + run[2]));
        let down = mean(&mut inner().zip(inner().skip(1)).flat_map(|(a, b)| a.iter().zip(b)).map(|(a, b)| b - a));
        let width = self.rows[0].len();
        width >= WIDE || (width > 3 && self.rows.len() <= 10 * width && (across <= 5.0 * down || bend <= 0.5 * across))
    }

    /// Removes the labels of the rows and columns, and returns the transform that they define if they are coordinates.
    /// If the corner field names the x axis, the matrix is transposed first.
    fn take_labels(&mut self, context: &ReadContext) -> Option<GeoTransform> {
        // pandas may put the name of the row labels on a line of its own.
        if self.corner.is_some() && self.rows.len() > 2 && self.rows[1].iter().all(|value| value.is_nan()) {
            self.rows.remove(1);
        } else if self.corner.as_deref().and_then(axis_named).is_some_and(|(_, axis)| axis == 0) {
            self.rows = (0..self.rows[0].len()).map(|index| self.column(index)).collect();
        }
        let (top, left) = (self.rows[0].clone(), self.column(0));
        // The first row and column are not labels if they belong to a sloping plane, whose heights are evenly spaced
        // too. A plane is recognised by its second row, which is also evenly spaced.
        let may_be_labels = top[0].is_nan() || self.rows.get(1).is_some_and(|second| spacing(second).is_none());
        let (mut transform, mut has_top, mut has_left) = (None, true, true);
        if let (true, Some((x, dx)), Some((y, dy))) = (may_be_labels, spacing(&top[1..]), spacing(&left[1..])) {
            let are_indices = is_index(&top[1..]) && is_index(&left[1..]);
            transform = (!are_indices).then(|| GeoTransform::axis_aligned([x, y], [dx, dy]));
        } else {
            // A first row or column that counts up like an index may be a ramp of heights. It is kept as heights if the
            // next row or column is a ramp too.
            let is_ramp =
                |line: &[f64]| spacing(line).is_some_and(|(first, _)| first <= (top.len().max(left.len()) + 1) as f64);
            has_top = is_index(&top) && self.rows.get(1).is_some_and(|second| !is_ramp(second));
            has_left = is_index(&left) && top.len() > 1 && (self.titles > 0 || !is_ramp(&self.column(1)));
        }
        if has_top {
            self.rows.remove(0);
            context.note("the first row is taken as the labels of the columns");
        }
        if has_left {
            self.remove_first_columns(1);
            context.note("the first column is taken as the labels of the rows");
        }
        transform
    }

    pub fn into_dataset(mut self, input: &Input, context: &ReadContext) -> Result<Dataset> {
        let transform = self.take_labels(context);
        context.note_each(self.commas.note());
        if transform.is_none() {
            let skipped = if self.titles > 0 { ", and the text above it is left out" } else { "" };
            context.note(format!("the table is taken as a matrix of heights, with its first row north{skipped}"));
        }
        let size = [self.rows[0].len(), self.rows.len()].map(|side| side as u64);
        let header = Header { transform, ..Header::new(input, size, SampleType::F64)? };
        let (path, size) = (input.path.clone(), header.size);
        Ok(Dataset::new(header, move |_, base| {
            memory::require_grid(&path, size, size_of::<f32>() as u64)?;
            let mut values = Vec::with_capacity(size[0] as usize * size[1] as usize);
            values.extend(self.rows.iter().flatten().map(|value| (value - base) as f32));
            Ok(Values::InMemory(values))
        }))
    }
}
