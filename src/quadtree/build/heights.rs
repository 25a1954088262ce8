//! The first pass of a build: reads the grid, and makes the mip pyramid of its heights. A page takes every second
//! sample of its children without filtering, so a vertex has the same height at every mip level.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::Job;
use super::scratch::{BlockCoordinate, BlockKind, Gather};
use crate::Result;
use crate::dem::hole_finder::HoleFinder;
use crate::dem::{Raster, Window};
use crate::quadtree::finest::fast_max;
use crate::quadtree::{APRON, PAGE_CELLS, PAGE_SIDE, PageId};

/// The source is read in square blocks, with this many pages along a side.
const BLOCK_PAGES: u32 = 4;
const SIDE: usize = PAGE_SIDE as usize;

/// The statistics that the first pass gathers about the heights, in the source's units.
#[derive(Clone, Copy)]
pub(super) struct HeightStatistics {
    pub lowest: f32,
    pub highest: f32,
    pub whole_numbers: bool,
    /// The number of samples that have data.
    pub with_data: u64,
    /// Whether any triangle of the full-resolution mesh has data at all three corners.
    pub has_triangle: bool,
}

impl HeightStatistics {
    const EMPTY: Self = Self {
        lowest: f32::INFINITY,
        highest: f32::NEG_INFINITY,
        whole_numbers: true,
        with_data: 0,
        has_triangle: false,
    };

    fn merge(self, other: Self) -> Self {
        Self {
            lowest: self.lowest.min(other.lowest),
            highest: self.highest.max(other.highest),
            whole_numbers: self.whole_numbers && other.whole_numbers,
            with_data: self.with_data + other.with_data,
            has_triangle: self.has_triangle || other.has_triangle,
        }
    }

    /// Returns the statistics of a page of mip level 0. The page's last column and row are shared with its neighbours,
    /// so they are counted here only at the grid's border.
    fn of_page(job: &Job<'_>, page: PageId, values: &[f32]) -> Self {
        let remaining_cells = [0, 1].map(|axis| job.tree.last[axis] - page.origin()[axis]);
        let [columns, rows] =
            remaining_cells.map(|cells| if cells <= PAGE_CELLS { cells + 1 } else { PAGE_CELLS } as usize);
        let row = |y: usize| &values[(y + APRON as usize) * SIDE + APRON as usize..];

        // Keep one accumulator for each column, so that the loop vectorises.
        let (mut negated_low, mut high) = ([f32::NEG_INFINITY; SIDE], [f32::NEG_INFINITY; SIDE]);
        let (mut fraction, mut count) = ([0.0f32; SIDE], [0u32; SIDE]);
        for y in 0..rows {
            for (x, value) in row(y)[..columns.min(SIDE)].iter().enumerate() {
                negated_low[x] = fast_max(negated_low[x], -value);
                high[x] = fast_max(high[x], *value);
                // Find how far the height is from a whole number. Adding and subtracting 2^23 rounds an `f32` to a
                // whole number.
                fraction[x] = fast_max(fraction[x], (value.abs() + 8_388_608.0 - 8_388_608.0 - value.abs()).abs());
                count[x] += u32::from(!value.is_nan());
            }
        }
        let max_of = |lanes: [f32; SIDE]| lanes.into_iter().fold(f32::NEG_INFINITY, fast_max);

        let [across, down] = remaining_cells.map(|cells| cells.min(PAGE_CELLS) as usize);
        let has_triangle = (0..down).any(|y| {
            (0..across).any(|x| {
                // The diagonal that splits a cell runs through the centre of the cell's node, so its direction
                // alternates.
                let flip = (x + y) % 2;
                let has = |east: usize, south: usize| !row(y + south)[x + east].is_nan();
                has(flip, 0) && has(1 - flip, 1) && (has(1 - flip, 0) || has(flip, 1))
            })
        });
        Self {
            lowest: -max_of(negated_low),
            highest: max_of(high),
            whole_numbers: max_of(fraction) == 0.0,
            with_data: count.into_iter().map(u64::from).sum(),
            has_triangle,
        }
    }
}

/// The result of the first pass. The heights themselves are in the scratch storage.
pub(super) struct Pyramid {
    /// For each mip level, the pages that have data. A finest page counts even if its only data is in its apron, and a
    /// coarser page counts if any of its children does.
    pub pages: Vec<BTreeSet<PageId>>,
    pub statistics: HeightStatistics,
    /// The number of holes that data encloses.
    pub holes: u64,
}

/// Reads the whole grid, and stores the heights of every page that has data.
pub(super) fn build(job: &Job<'_>, raster: &dyn Raster) -> Result<Pyramid> {
    let blocks = blocks_to_read(job, raster);
    let (done, finder) = (AtomicU64::new(0), HoleFinder::new(job.tree.last.map(|last| last + 1)));
    let read = |&[y, x]: &[u32; 2]| {
        let result = read_block(job, raster, [x, y], &finder);
        job.progress.report("Reading heights", done.fetch_add(1, Ordering::Relaxed) + 1, blocks.len() as u64);
        result
    };
    // `par_bridge` hands out the blocks in order, so that the threads read near each other and share a decoder's cache.
    let (finest, statistics): (Vec<_>, Vec<_>) = blocks.iter().par_bridge().map(read).collect::<Result<_>>()?;
    let statistics = statistics.into_iter().fold(HeightStatistics::EMPTY, HeightStatistics::merge);

    let mut pages = vec![finest.into_iter().flatten().collect::<BTreeSet<_>>()];
    for mip_level in 0..job.tree.root_page().mip_level {
        let parents: BTreeSet<_> = pages[mip_level as usize].iter().map(|page| page.parent()).collect();
        parents.par_iter().try_for_each(|page| job.scratch.put(BlockKind::Heights, *page, subsample(job, *page)?))?;
        pages.push(parents);
    }
    Ok(Pyramid { pages, statistics, holes: finder.finish().count })
}

/// Returns the row and column of each block that may have data, in its own area or in the apron of one of its pages.
fn blocks_to_read(job: &Job<'_>, raster: &dyn Raster) -> BTreeSet<[u32; 2]> {
    let [last_x, last_y] = job.tree.last;
    let whole = Window { x: 0, y: 0, width: last_x + 1, height: last_y + 1 };
    let range = |first: u32, length: u32, last: u32| {
        let block = |sample: u32| sample.min(last - 1) / (BLOCK_PAGES * PAGE_CELLS);
        block(first.saturating_sub(APRON + 1))..=block(first + length + APRON)
    };
    let mut blocks = BTreeSet::new();
    for window in raster.coverage().unwrap_or_else(|| vec![whole]) {
        for y in range(window.y, window.height, last_y) {
            blocks.extend(range(window.x, window.width, last_x).map(|x| [y, x]));
        }
    }
    blocks
}

/// Reads a block, cuts it into pages of mip level 0, and stores those that have data. Returns their ids and statistics.
/// The block is also added to `finder`, whose own blocks have the same size.
fn read_block(
    job: &Job<'_>,
    raster: &dyn Raster,
    block: [u32; 2],
    finder: &HoleFinder,
) -> Result<(Vec<PageId>, HeightStatistics)> {
    let cells = BLOCK_PAGES * PAGE_CELLS;
    let first = block.map(|at| (at * cells).saturating_sub(APRON));
    let last = [0, 1].map(|axis| ((block[axis] + 1) * cells + APRON).min(job.tree.last[axis]));
    let window = Window { x: first[0], y: first[1], width: last[0] - first[0] + 1, height: last[1] - first[1] + 1 };
    let mut source = vec![0.0; window.len()];
    raster.read(window, &mut source)?;
    finder.add(window, &source);

    let (mut pages, mut statistics) = (Vec::new(), HeightStatistics::EMPTY);
    for at in 0..BLOCK_PAGES * BLOCK_PAGES {
        let (x, y) = (block[0] * BLOCK_PAGES + at % BLOCK_PAGES, block[1] * BLOCK_PAGES + at / BLOCK_PAGES);
        let page = PageId { mip_level: 0, x, y };
        if !job.tree.contains_page(page) {
            continue;
        }
        let origin = page.origin();
        let in_window =
            |axis: usize, at: u32| ((origin[axis] + at).saturating_sub(APRON).min(last[axis]) - first[axis]) as usize;
        // Beyond the grid's border, a page repeats the nearest sample.
        let mut values = Vec::with_capacity(SIDE * SIDE);
        for y in 0..PAGE_SIDE {
            let row = &source[in_window(1, y) * window.width as usize..];
            let (start, row) = (values.len(), &row[in_window(0, 0)..=in_window(0, PAGE_SIDE - 1)]);
            values.resize(start + APRON.saturating_sub(origin[0]) as usize, row[0]);
            values.extend_from_slice(row);
            values.resize(start + SIDE, row[row.len() - 1]);
        }
        if values.iter().any(|value| !value.is_nan()) {
            statistics = statistics.merge(HeightStatistics::of_page(job, page, &values));
            job.scratch.put(BlockKind::Heights, page, values)?;
            pages.push(page);
        }
    }
    Ok((pages, statistics))
}

/// Returns the heights of a page above mip level 0, by taking every second sample of its children and of their
/// neighbours.
fn subsample(job: &Job<'_>, page: PageId) -> Result<Vec<f32>> {
    let mip_level = page.mip_level - 1;
    let coordinates = |axis: usize| -> Vec<Option<BlockCoordinate>> {
        let last = job.tree.last[axis].div_ceil(1 << mip_level);
        let coordinate = |at: u32| {
            let finer = (2 * ([page.x, page.y][axis] * PAGE_CELLS + at).saturating_sub(APRON)).min(last);
            let child = finer.min(last - 1) / PAGE_CELLS;
            Some(BlockCoordinate { page: child, index: (finer - child * PAGE_CELLS + APRON) as usize })
        };
        (0..PAGE_SIDE).map(coordinate).collect()
    };
    let (columns, rows) = (&coordinates(0), &coordinates(1));
    let (outside, missing) = (f32::NAN, f32::NAN);
    Gather { kind: BlockKind::Heights, mip_level, block_side: SIDE, columns, rows, outside, missing }.read(job.scratch)
}
