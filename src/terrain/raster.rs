//! Converts a terrain back into a plain grid, whose heights are read from the terrain's finest pages.

use std::sync::Arc;

use super::Terrain;
use crate::dem::{Raster, Window};
use crate::quadtree::{PAGE_CELLS, PageId};
use crate::store::Demand;
use crate::{Dem, Result};

/// The mip level whose pages are read to find out where the terrain has data. It has 1/64 as many pages as the finest
/// level.
const COVERAGE_MIP_LEVEL: u32 = 3;

struct PageRaster {
    terrain: Terrain,
    coverage: Vec<Window>,
}

impl Terrain {
    /// Returns the grid that the terrain was built from. The grid reads its heights from the terrain on demand.
    pub fn to_dem(&self) -> Result<Dem> {
        let tree = self.header().tree;
        let mip_level = COVERAGE_MIP_LEVEL.min(tree.root_page().mip_level);
        let mut coverage = Vec::new();
        self.walk(mip_level, |id, _| {
            let ([x, y], [right, bottom]) = (id.origin(), tree.sample_of_page(id, [PAGE_CELLS; 2]));
            if id.mip_level == mip_level {
                coverage.push(Window { x, y, width: right - x + 1, height: bottom - y + 1 });
            }
        })?;
        let raster = Arc::new(PageRaster { terrain: self.clone(), coverage });
        // The grid gets only the notes on the source. Warnings about the `.hqt` file itself, such as that it is
        // truncated, are left out.
        let notes = self.store().map_or(self.notes.list(), |store| &store.notes);
        Ok(Dem { layout: self.layout().clone(), raster, notes: notes.to_vec().into() })
    }
}

impl Raster for PageRaster {
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
        let header = self.terrain.header();
        // `spans` returns each page that the window crosses along an axis, with the range of the window's samples in
        // that page. The last page also supplies the grid's last sample.
        let spans = |axis: usize, first: u32, length: u32| {
            let last_page = header.tree.pages_across(0)[axis] - 1;
            let end = first + length;
            let pages = (first / PAGE_CELLS).min(last_page)..=(end.saturating_sub(1) / PAGE_CELLS).min(last_page);
            pages.map(move |page| {
                let span_end = if page == last_page { end } else { end.min((page + 1) * PAGE_CELLS) };
                (page, first.max(page * PAGE_CELLS)..span_end)
            })
        };
        for (y, rows) in spans(1, window.y, window.height) {
            for (x, columns) in spans(0, window.x, window.width) {
                let page = self.terrain.find_page(PageId { mip_level: 0, x, y }, Demand::Bulk)?;
                for row in rows.clone() {
                    let start = (row - window.y) as usize * window.width as usize + (columns.start - window.x) as usize;
                    for (value, column) in values[start..].iter_mut().zip(columns.clone()) {
                        let at = [column - x * PAGE_CELLS, row - y * PAGE_CELLS];
                        *value = page.as_ref().map_or(f32::NAN, |page| page.value(header.coding, at));
                    }
                }
            }
        }
        Ok(())
    }

    fn coverage(&self) -> Option<Vec<Window>> {
        Some(self.coverage.clone())
    }
}
