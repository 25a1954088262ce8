//! Makes a coarse preview of a large grid, which is shown while the grid's quadtree is being built.
//!
//! The preview has the same extent as the grid, so a position in metres means the same in both. Each kind of raster
//! finds the preview's values in its own way. For example, a GeoTIFF uses its overviews, and an uncompressed array
//! reads some of its rows.

use std::sync::Arc;

use super::lattice::Lattice;
use super::{Dem, Georeference, Layout, MemoryRaster};
use crate::Result;

/// The maximum number of cells along a side of a preview.
const MAX_CELLS: u32 = 1024;
/// The maximum number of samples that are decoded for a preview. Decoding this many takes a fraction of a second.
pub(super) const MAX_DECODED_SAMPLES: u64 = 1 << 26;

impl Dem {
    /// Returns a coarse grid of the same extent, with at most 1025 samples along a side. Returns `None` if its heights
    /// cannot be read quickly.
    pub(crate) fn preview(&self) -> Result<Option<Self>> {
        let cells = self.layout.size().map(|samples| samples.saturating_sub(1));
        if cells.contains(&0) {
            return Ok(None);
        }
        let longest = cells[0].max(cells[1]);
        // Some rasters must read whole rows, so a very wide grid gets fewer rows to keep the work bounded.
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
