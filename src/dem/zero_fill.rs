//! Warns the user about zeros in a grid that probably mean nodata.

use super::context::ReadContext;
use crate::naming::Note;
use crate::naming::OptionName::NodataZero;

/// Adds a note if areas of 0 end in a cliff, as they do where a GIS has filled a rim or a column with 0. A real coast
/// slopes down to its zeros instead. The zeros remain heights, because the two cases cannot be told apart for certain.
///
/// Each of `blocks` is some rows of values and their width. `meters` is the size of the values' unit, in metres.
pub(super) fn note_zeros_beside_high_ground<'a>(
    blocks: impl Iterator<Item = (&'a [f32], usize)>,
    meters: f64,
    context: &ReadContext,
) {
    const LINES_PER_AXIS: usize = 64;
    const MIN_CLIFF_METERS: f64 = 30.0;
    let (mut lines, mut edges, mut cliffs) = (0, 0, 0);
    let mut follow = |line: Vec<f32>| {
        lines += 1;
        if !line.contains(&0.0) {
            return;
        }
        // A sea that was flattened to 0 has a small drop at its coast too, so a cliff must have a minimum height.
        let highest = line.iter().fold(0.0, |highest: f32, value| highest.max(value.abs()));
        let min_cliff = (highest / 20.0).max((MIN_CLIFF_METERS / meters) as f32);
        for [edge, ground, further] in
            line.windows(3).flat_map(|run| [[0, 1, 2], [2, 1, 0]].map(|it| it.map(|at| run[at])))
        {
            if edge == 0.0 && ground != 0.0 && ground.is_finite() {
                edges += 1;
                cliffs += usize::from(ground.abs() >= min_cliff.max(5.0 * (further - ground).abs()));
            }
        }
    };
    for (values, width) in blocks {
        let rows = values.chunks_exact(width);
        rows.clone().step_by(rows.len().div_ceil(LINES_PER_AXIS)).for_each(|row| follow(row.to_vec()));
        for x in (0..width).step_by(width.div_ceil(LINES_PER_AXIS)) {
            follow(values[x..].iter().step_by(width).copied().collect());
        }
    }
    if cliffs >= 3 && (2 * cliffs >= edges || 3 * cliffs >= lines) {
        let hint = "samples of exactly 0 lie beside high ground; if they are nodata, give ";
        context.note(Note::new(hint, NodataZero, ""));
    }
}
