//! A sparse, regular subset of the samples of a grid, from which previews are made.

use super::Window;

/// The samples of a grid at the crossings of some columns and some rows. Neither list is empty, and both may be in any
/// order.
pub(crate) struct Lattice {
    pub columns: Vec<u32>,
    pub rows: Vec<u32>,
    /// The distance between neighbouring columns or rows, in samples.
    pub spacing: f64,
}

impl Lattice {
    /// Returns the lattice with each column and row replaced by `to(axis, index)`. The axis is 0 for columns and 1 for
    /// rows.
    pub(super) fn map(&self, to: impl Fn(usize, u32) -> u32) -> Self {
        let along = |axis, lines: &[u32]| lines.iter().map(|at| to(axis, *at)).collect();
        Self { columns: along(0, &self.columns), rows: along(1, &self.rows), spacing: self.spacing }
    }

    /// Returns the smallest window that contains all the lattice's points.
    pub(super) fn bounds(&self) -> Window {
        let [(x, width), (y, height)] = [&self.columns, &self.rows].map(|lines| {
            let first = lines.iter().copied().min().unwrap_or(0);
            (first, lines.iter().map(|at| at - first + 1).max().unwrap_or(0))
        });
        Window { x, y, width, height }
    }

    /// Clips a lattice whose columns and rows are ascending to `area`. Returns the clipped lattice, relative to `area`,
    /// and the window that it occupies in this lattice's array of points. Returns `None` if no point is inside.
    pub(super) fn inside(&self, area: Window) -> Option<(Self, Window)> {
        let span = |lines: &[u32], first: u32, length: u32| {
            lines.partition_point(|at| *at < first)..lines.partition_point(|at| *at < first + length)
        };
        let (columns, rows) = (span(&self.columns, area.x, area.width), span(&self.rows, area.y, area.height));
        let [x, y, width, height] = [columns.start, rows.start, columns.len(), rows.len()].map(|it| it as u32);
        let part = Self { columns: self.columns[columns].into(), rows: self.rows[rows].into(), spacing: self.spacing };
        (width > 0 && height > 0)
            .then(|| (part.map(|axis, at| at - [area.x, area.y][axis]), Window { x, y, width, height }))
    }
}
