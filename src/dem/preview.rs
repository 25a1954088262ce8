//! A coarse stand-in for a large grid, to show while its quadtree is built.
//!
//! It has the grid's extent, so the two share one frame in metres. Each raster finds the values in its own way: a
//! GeoTIFF in its overviews, an uncompressed array by reading some of its rows.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Dem, Georeference, Layout, MemoryRaster, Raster, Window};
use crate::Result;

/// The most cells along a side of a preview.
const MAX_CELLS: u32 = 1024;
/// The most samples that are decoded for one, which takes a fraction of a second.
pub(super) const MAX_DECODED_SAMPLES: u64 = 1 << 26;

/// The samples in which some columns cross some rows. Neither list is empty, and both may be in any order.
pub(crate) struct Lattice {
    pub columns: Vec<u32>,
    pub rows: Vec<u32>,
    /// The distance between neighbouring columns or rows, in samples.
    pub spacing: f64,
}

impl Lattice {
    /// `to` takes an axis, which is 0 for columns, and a column or a row.
    pub(super) fn map(&self, to: impl Fn(usize, u32) -> u32) -> Self {
        let along = |axis, lines: &[u32]| lines.iter().map(|at| to(axis, *at)).collect();
        Self { columns: along(0, &self.columns), rows: along(1, &self.rows), spacing: self.spacing }
    }

    /// The smallest window around it.
    pub(super) fn bounds(&self) -> Window {
        let [(x, width), (y, height)] = [&self.columns, &self.rows].map(|lines| {
            let first = lines.iter().copied().min().unwrap_or(0);
            (first, lines.iter().map(|at| at - first + 1).max().unwrap_or(0))
        });
        Window { x, y, width, height }
    }

    /// The part of an ascending lattice that is inside `area`, relative to that, and where it lies among the points.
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

    /// Its values in a raster, of which this reads only its rows.
    pub(super) fn read_by_row(&self, raster: &dyn Raster) -> Result<Vec<f32>> {
        let Window { x, width, .. } = self.bounds();
        let mut values = vec![0.0; self.columns.len() * self.rows.len()];
        // In order, so that the threads share what a decoder has cached.
        let rows = values.chunks_mut(self.columns.len()).zip(&self.rows).par_bridge();
        rows.try_for_each_with(vec![0.0; width as usize], |row, (values, &y)| {
            raster.read(Window { x, y, width, height: 1 }, row)?;
            values.iter_mut().zip(&self.columns).for_each(|(value, column)| *value = row[(column - x) as usize]);
            Ok::<_, crate::Error>(())
        })?;
        Ok(values)
    }
}

impl Dem {
    /// A grid of the same extent with at most 1025 samples along a side, if its heights can be had quickly.
    pub(crate) fn preview(&self) -> Result<Option<Self>> {
        let cells = [self.layout.width, self.layout.height].map(|samples| samples.saturating_sub(1));
        if cells.contains(&0) {
            return Ok(None);
        }
        let longest = cells[0].max(cells[1]);
        // Where whole rows must be read, fewer of them keep the work bounded.
        let affordable = (MAX_DECODED_SAMPLES / 4 / u64::from(longest)) as u32;
        let spacing = (f64::from(longest) / f64::from(affordable.clamp(MAX_CELLS / 4, MAX_CELLS))).max(1.0);
        let coarse_cells = cells.map(|cells| (f64::from(cells) / spacing).round().max(1.0) as u32);
        let stretch = [0, 1].map(|axis| f64::from(cells[axis]) / f64::from(coarse_cells[axis]));
        let [columns, rows] = [0, 1]
            .map(|axis| (0..=coarse_cells[axis]).map(|at| (f64::from(at) * stretch[axis]).round() as u32).collect());
        let Some(values) = self.raster.preview(&Lattice { columns, rows, spacing })? else { return Ok(None) };

        let stretched = |step: [f64; 2]| [0, 1].map(|axis| step[axis] * stretch[axis]);
        let georeference = self.layout.georeference.clone();
        let layout = Layout {
            width: coarse_cells[0] + 1,
            height: coarse_cells[1] + 1,
            cell_size: stretched(self.layout.cell_size),
            georeference: georeference.map(|it| Georeference { step: stretched(it.step), ..it }),
            ..self.layout.clone()
        };
        Ok(Some(Self { raster: Arc::new(MemoryRaster::new(layout.width, values)), layout, notes: self.notes.clone() }))
    }
}
