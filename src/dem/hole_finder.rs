//! Tells the holes that data encloses from the *margins*, which are the areas of nodata that reach the grid's edge.
//!
//! Two samples without data belong to one *region* if they are neighbours in a row or in a column. The regions of each
//! block of the grid are found separately, and only those that touch the block's sides are remembered. At the end they
//! are joined from block to block. A pass that reads the grid for another purpose can therefore find the holes on its
//! way, in any order and on any number of threads.

use std::collections::HashMap;
use std::ops::Range;

use parking_lot::Mutex;

use super::Window;
use crate::naming::OptionName::FillHoles;
use crate::naming::{Note, Notes};

/// The number of samples along the sides of a block.
pub(super) const BLOCK_SIZE: [u32; 2] = [512, 512];
const NORTH: usize = 0;
const SOUTH: usize = 1;
const WEST: usize = 2;
const EAST: usize = 3;
/// The element of [`Holes::regions`] that stands for everything beyond the grid's edge.
const OUTSIDE: u32 = 0;

/// A partition of the numbers from 0 up into sets, known as a union-find structure. Each number has the index of its
/// parent, and the smallest number of a set is its root.
struct DisjointSets(Vec<u32>);

impl DisjointSets {
    fn new(count: u32) -> Self {
        Self((0..count).collect())
    }

    /// Merges the sets of two numbers.
    fn join(&mut self, numbers: [u32; 2]) {
        let [a, b] = numbers.map(|mut number| {
            while self.0[number as usize] != number {
                self.0[number as usize] = self.0[self.0[number as usize] as usize];
                number = self.0[number as usize];
            }
            number
        });
        self.0[a.max(b) as usize] = a.min(b);
    }

    /// Merges the sets of all runs that overlap in two neighbouring lines. `offsets` are added to the regions' numbers
    /// in the two lines.
    fn join_lines(&mut self, [mut one, mut other]: [&[Run]; 2], offsets: [u32; 2]) {
        while let ([a, after_a @ ..], [b, after_b @ ..]) = (one, other) {
            if a.span.start < b.span.end && b.span.start < a.span.end {
                self.join([a.region + offsets[0], b.region + offsets[1]]);
            }
            if a.span.end < b.span.end { one = after_a } else { other = after_b }
        }
    }

    /// Returns the root of each number.
    fn into_roots(mut self) -> Vec<u32> {
        for number in 0..self.0.len() {
            self.0[number] = self.0[self.0[number] as usize];
        }
        self.0
    }
}

/// Consecutive samples without data in one row or column of a block.
#[derive(Clone)]
struct Run {
    span: Range<u32>,
    /// The number of the run's region within its block.
    region: u32,
}

/// The part of a block's regions that must be remembered in order to join them with those of other blocks.
struct Outline {
    /// The runs along the block's north, south, west and east sides.
    sides: [Vec<Run>; 4],
    /// The number of regions that touch a side. These regions have the lowest numbers.
    outer_regions: u32,
    /// The number of the other regions, which are enclosed whatever the other blocks hold.
    inner_regions: u32,
}

impl Outline {
    /// Returns the outline of a block that has no data at all.
    fn without_data() -> Self {
        let sides = [0, 0, 1, 1].map(|axis| vec![Run { span: 0..BLOCK_SIZE[axis], region: 0 }]);
        Self { sides, outer_regions: 1, inner_regions: 0 }
    }
}

/// Finds the regions of the block `area`, and returns the runs of each of its rows and its outline. `values` covers
/// `window`, which encloses the block.
fn find_regions(area: Window, window: Window, values: &[f32]) -> (Vec<Vec<Run>>, Outline) {
    let mut count = 0;
    let mut rows: Vec<_> = area.rows_in(window).map(|row| runs_of(&values[row], &mut count)).collect();
    let mut sets = DisjointSets::new(count);
    rows.windows(2).for_each(|pair| sets.join_lines([&pair[0], &pair[1]], [0, 0]));
    let roots = sets.into_roots();

    // Number the regions, starting with those that touch a side.
    let (mut numbers, mut regions) = (vec![None; roots.len()], 0);
    let mut number_of = |run: &Run| {
        *numbers[roots[run.region as usize] as usize].get_or_insert_with(|| {
            regions += 1;
            regions - 1
        })
    };
    let column = |x: u32, pick: fn(&[Run]) -> Option<&Run>| {
        let run_at = |(y, row): (u32, &Vec<Run>)| {
            pick(row).filter(|run| run.span.contains(&x)).map(|run| Run { span: y..y + 1, region: run.region })
        };
        (0..).zip(&rows).filter_map(run_at).collect::<Vec<_>>()
    };
    let (west, east) = (column(0, <[Run]>::first), column(area.width - 1, <[Run]>::last));
    let mut sides = [rows[0].clone(), rows[rows.len() - 1].clone(), west, east];
    sides.iter_mut().flatten().for_each(|run| run.region = number_of(run));
    rows.iter_mut().flatten().for_each(|run| run.region = number_of(run));
    let outer_regions = sides.iter().flatten().map(|run| run.region + 1).max().unwrap_or(0);
    sides.iter_mut().for_each(merge_adjacent);
    (rows, Outline { sides, outer_regions, inner_regions: regions - outer_regions })
}

/// Returns the runs of a row. Each run is its own region, with the next number from `count`.
fn runs_of(row: &[f32], count: &mut u32) -> Vec<Run> {
    let (mut runs, mut start) = (Vec::new(), 0);
    // Most rows have no run, and this test of a whole row vectorises.
    if row.iter().fold(false, |found, value| found | value.is_nan()) {
        for part in row.chunk_by(|a, b| a.is_nan() == b.is_nan()) {
            let end = start + part.len() as u32;
            if part[0].is_nan() {
                runs.push(Run { span: start..end, region: *count });
                *count += 1;
            }
            start = end;
        }
    }
    runs
}

/// Merges the runs of a side that follow each other without a gap, to save memory.
fn merge_adjacent(side: &mut Vec<Run>) {
    side.dedup_by(|next, run| {
        let is_adjacent = run.span.end == next.span.start;
        if is_adjacent {
            run.span.end = next.span.end;
        }
        is_adjacent
    });
    side.shrink_to_fit();
}

/// Collects the regions of a grid's blocks while the grid is read. A block that is never added has no data.
pub(crate) struct HoleFinder {
    size: [u32; 2],
    outlines: Mutex<HashMap<[u32; 2], Outline>>,
}

impl HoleFinder {
    /// Creates a finder for a grid of `size` samples.
    pub fn new(size: [u32; 2]) -> Self {
        Self { size, outlines: Mutex::default() }
    }

    /// Adds every block that lies wholly inside `window`, whose samples are `values`.
    pub fn add(&self, window: Window, values: &[f32]) {
        for block in window.blocks(BLOCK_SIZE) {
            let area = Window::of_block(block, BLOCK_SIZE, self.size);
            if area.intersection(window) == Some(area) {
                let outline = find_regions(area, window, values).1;
                self.outlines.lock().insert(block, outline);
            }
        }
    }

    /// Joins the regions of all blocks.
    pub fn finish(self) -> Holes {
        let (outlines, without_data) = (self.outlines.into_inner(), Outline::without_data());
        let [columns, rows] = [0, 1].map(|axis| self.size[axis].div_ceil(BLOCK_SIZE[axis]) as usize);
        let mut blocks = vec![&without_data; columns * rows];
        outlines.iter().for_each(|([x, y], outline)| blocks[*y as usize * columns + *x as usize] = outline);
        let mut starts = vec![OUTSIDE + 1];
        blocks.iter().for_each(|outline| starts.push(starts[starts.len() - 1] + outline.outer_regions));

        let mut sets = DisjointSets::new(starts[blocks.len()]);
        for (at, outline) in blocks.iter().enumerate() {
            let (x, y) = (at % columns, at / columns);
            let is_edge = [y == 0, y == rows - 1, x == 0, x == columns - 1];
            for side in [NORTH, SOUTH, WEST, EAST].into_iter().filter(|side| is_edge[*side]) {
                outline.sides[side].iter().for_each(|run| sets.join([starts[at] + run.region, OUTSIDE]));
            }
            for (side, opposite, next) in [(EAST, WEST, at + 1), (SOUTH, NORTH, at + columns)] {
                if !is_edge[side] {
                    sets.join_lines([&outline.sides[side], &blocks[next].sides[opposite]], [starts[at], starts[next]]);
                }
            }
        }
        let regions = sets.into_roots();

        let has_hole = |at: &usize| {
            let outer = &regions[starts[*at] as usize..starts[at + 1] as usize];
            blocks[*at].inner_regions > 0 || outer.iter().any(|root| *root != OUTSIDE)
        };
        let with_holes = (0..blocks.len()).filter(has_hole).map(|at| [(at % columns) as u32, (at / columns) as u32]);
        let outer_holes = (0..).zip(&regions).filter(|(number, root)| *number == **root && **root != OUTSIDE).count();
        let inner_holes: u64 = outlines.values().map(|outline| u64::from(outline.inner_regions)).sum();
        Holes { count: outer_holes as u64 + inner_holes, blocks: with_holes.collect(), columns, starts, regions }
    }
}

/// The enclosed holes of a grid.
pub(crate) struct Holes {
    /// The number of enclosed holes.
    pub count: u64,
    /// The column and row of each block that has a part of an enclosed hole, row by row.
    pub blocks: Vec<[u32; 2]>,
    /// The number of blocks in a row.
    columns: usize,
    /// For each block, the index in `regions` of the first region that touches the block's sides.
    starts: Vec<u32>,
    /// For each region that touches its block's sides, the region of the whole grid that it is part of.
    regions: Vec<u32>,
}

impl Holes {
    /// Sets the samples of `filled` that lie in a margin back to NaN. Both `original` and `filled` cover the block
    /// `area`.
    pub fn reopen_margins(&self, area: Window, original: &[f32], filled: &mut [f32]) {
        let at = (area.y / BLOCK_SIZE[1]) as usize * self.columns + (area.x / BLOCK_SIZE[0]) as usize;
        let outer = &self.regions[self.starts[at] as usize..self.starts[at + 1] as usize];
        for (runs, row) in find_regions(area, area, original).0.iter().zip(filled.chunks_mut(area.width as usize)) {
            for run in runs.iter().filter(|run| outer.get(run.region as usize) == Some(&OUTSIDE)) {
                row[run.span.start as usize..run.span.end as usize].fill(f32::NAN);
            }
        }
    }
}

/// Returns the note that tells the user of `count` enclosed holes, or `None` if there are none.
pub(crate) fn note_on_holes(count: u64) -> Option<Note> {
    match count {
        0 => None,
        1 => Some(Note::new("the heights have 1 enclosed hole; ", FillHoles, " fills it")),
        _ => Some(Note::new(format!("the heights have {count} enclosed holes; "), FillHoles, " fills them")),
    }
}

/// Returns `notes` with the note on `count` enclosed holes in place of any earlier note on holes, which a grid has if
/// it comes from an `.hqt` file.
pub(crate) fn with_note_on_holes(notes: &Notes, count: u64) -> Vec<Note> {
    notes.list().iter().filter(|note| !note.names(FillHoles)).cloned().chain(note_on_holes(count)).collect()
}
