//! Reads a terrain's finest pages back as a plain grid.

use std::sync::Arc;

use super::Terrain;
use crate::dem::{Raster, Window};
use crate::quadtree::{PAGE_CELLS, PageId};
use crate::store::Demand;
use crate::{Dem, Result};

/// The mip level of the pages that are read to find where there is data. It has 1/64 as many as the finest.
const COVERAGE_MIP_LEVEL: u32 = 3;

struct PageRaster {
    terrain: Terrain,
    coverage: Vec<Window>,
}

impl Terrain {
    /// The grid that the terrain was built from. Its heights are read as they are needed.
    pub fn to_dem(&self) -> Result<Dem> {
        let tree = self.header().tree;
        let mip_level = COVERAGE_MIP_LEVEL.min(tree.root_page().mip_level);
        let mut coverage = Vec::new();
        self.walk(mip_level, |id, _| {
            let ([x, y], [right, bottom]) = (id.origin(), tree.sample_of_page(id, [PAGE_CELLS; 2]));
            coverage.extend((id.mip_level == mip_level).then(|| Window {
                x,
                y,
                width: right - x + 1,
                height: bottom - y + 1,
            }));
        })?;
        let raster = Arc::new(PageRaster { terrain: self.clone(), coverage });
        Ok(Dem {
            layout: self.layout().clone(),
            raster,
            notes: self.store().map_or(self.notes.list(), |store| &store.notes).to_vec().into(),
        })
    }
}

impl Raster for PageRaster {
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
        let header = self.terrain.header();
        // By page along an axis, the window's samples in it. The last page also has the grid's last sample.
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
