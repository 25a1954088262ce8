//! Rectangles of a page's samples, as regular strips: what `grid` and `tiles` draw.
//!
//! A side that faces a coarser patch is stitched: each odd vertex on it slides onto an even one.
//!
//! ```text
//!   0---1---2        0-------2
//!   | / | / |   ►    | \   / |       The north side. Two triangles change,
//!   +---+---+        +---+---+       and one collapses.
//! ```

use std::collections::HashMap;
use std::sync::Arc;

use super::slots::within_page;
use crate::Mesh;
use crate::mesh::GridVertex;
use crate::quadtree::pattern::{EAST, NORTH, SOUTH, WEST};
use crate::quadtree::tree::twice_area;
use crate::quadtree::{PAGE_CELLS, PageId, PageSet, Tree};

/// A strip turns back after this many cells, so that the row above is still in the vertex cache.
const BAND_CELLS: u32 = 32;

/// A column and a row, from a patch's north-west sample.
pub(super) type Spot = [u32; 2];

/// A rectangle of a page's cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Patch {
    pub page: PageId,
    /// Its north-west sample, in the page.
    pub corner: [u32; 2],
    /// Its cells across and down. The grid's border may cut the last ones short.
    pub cells: [u32; 2],
    /// By side, whether it faces a coarser patch.
    pub stitched: [bool; 4],
    /// Whether some of its samples may lack data.
    pub has_holes: bool,
}

impl Patch {
    /// The part of a square of `side` cells that lies on the grid.
    pub fn new(tree: Tree, page: PageId, corner: [u32; 2], side: u32, has_holes: bool) -> Self {
        let first = tree.sample_of_page(page, corner);
        let cells = [0, 1].map(|axis| (tree.last[axis] - first[axis]).div_ceil(1 << page.mip_level).min(side));
        Self { page, corner, cells, stitched: [false; 4], has_holes }
    }

    /// The cells that the strip runs over. Stitching needs an even number; one beyond the grid has no area.
    pub fn even_cells(&self) -> [u32; 2] {
        self.cells.map(|cells| cells.next_multiple_of(2))
    }

    /// Where a vertex goes under stitching.
    pub fn slide(&self, [x, y]: Spot) -> Spot {
        let [east, south] = self.even_cells();
        match (x % 2 == 1, y % 2 == 1) {
            (true, _) if y == 0 && self.stitched[NORTH] => [x - 1, y],
            (true, _) if y == south && self.stitched[SOUTH] => [x + 1, y],
            (_, true) if x == 0 && self.stitched[WEST] => [x, y - 1],
            (_, true) if x == east && self.stitched[EAST] => [x, y + 1],
            _ => [x, y],
        }
    }

    fn in_page(&self, [x, y]: Spot) -> [u32; 2] {
        [self.corner[0] + x, self.corner[1] + y]
    }

    /// The grid's column and row of a vertex.
    pub fn sample(&self, tree: Tree, spot: Spot) -> [u32; 2] {
        tree.sample_of_page(self.page, self.in_page(spot))
    }

    /// Whether a triangle is left with an area by stitching and by the grid's border.
    fn has_area(&self, triangle: [Spot; 3]) -> bool {
        twice_area(triangle.map(|[x, y]| [x.min(self.cells[0]), y.min(self.cells[1])])) != 0
    }

    /// One strip over the triangles with data at all corners. Its even triangles are counter-clockwise.
    fn strip(&self, pages: &PageSet) -> Vec<Spot> {
        let Some(page) = pages.pages.get(&self.page) else { return Vec::new() };
        let has_data = |spot: &Spot| !self.has_holes || !page.value(pages.header.coding, self.in_page(*spot)).is_nan();
        let ([across, down], mut strip) = (self.even_cells(), Vec::new());
        for west in (0..across).step_by(BAND_CELLS as usize) {
            for y in 0..down {
                let columns = west..=across.min(west + BAND_CELLS);
                let row: Vec<Spot> = columns.flat_map(|x| [[x, y], [x, y + 1]]).map(|spot| self.slide(spot)).collect();
                let mut is_running = false;
                for (at, triangle @ &[first, second, third]) in row.array_windows().enumerate() {
                    if !triangle.iter().all(has_data) {
                        is_running = false;
                        continue;
                    }
                    if !std::mem::replace(&mut is_running, true) {
                        strip.extend(strip.last().map(|last| [*last, first]).into_iter().flatten());
                        strip.extend((strip.len() % 2 != at % 2).then_some(first));
                        strip.extend([first, second]);
                    }
                    strip.push(third);
                }
            }
        }
        strip
    }
}

/// The two triangles of a cell before stitching, counter-clockwise from above.
pub(super) fn triangles_of_cell([x, y]: Spot) -> [[Spot; 3]; 2] {
    [[[x, y], [x, y + 1], [x + 1, y]], [[x + 1, y], [x, y + 1], [x + 1, y + 1]]]
}

/// A patch for each of the finest pages.
pub(super) fn full_grid(pages: &PageSet) -> Vec<Patch> {
    let (tree, coding) = (pages.header.tree, pages.header.coding);
    let [across, down] = tree.pages_across(0);
    let patch = |id: PageId| {
        let page = pages.pages.get(&id)?;
        let mut samples = (0..=PAGE_CELLS).flat_map(|y| (0..=PAGE_CELLS).map(move |x| [x, y]));
        let has_holes = coding.has_holes && samples.any(|at| page.value(coding, at).is_nan());
        Some(Patch::new(tree, id, [0, 0], PAGE_CELLS, has_holes))
    };
    (0..down).flat_map(|y| (0..across).map(move |x| PageId { mip_level: 0, x, y })).filter_map(patch).collect()
}

/// The patches' strips, joined into one mesh.
pub(super) fn mesh_of(pages: &PageSet, patches: &[Patch]) -> Mesh {
    let header = &pages.header;
    let vertices =
        patches.iter().filter_map(|patch| Some((patch, pages.pages.get(&patch.page)?))).flat_map(|(patch, page)| {
            // Twice more of the first vertex and an even length keep the winding.
            let mut strip = patch.strip(pages);
            if let (Some(&first), Some(&last)) = (strip.first(), strip.last()) {
                strip.splice(..0, [first; 2]);
                strip.resize((strip.len() + 1).next_multiple_of(2), last);
            }
            strip.into_iter().map(move |spot| {
                let [column, row] = patch.sample(header.tree, spot);
                GridVertex { column, row, z: header.layout.meters(page.value(header.coding, patch.in_page(spot))) }
            })
        });
    Mesh::from_strip(&header.layout, vertices)
}

/// A run of [`Patterns::indices`].
#[derive(Clone, Copy)]
pub(super) struct Pattern {
    pub first: u32,
    pub indices: u32,
    /// Those that have an area.
    pub triangles: u32,
}

/// The strips of the patches met so far, as indices from a patch's first sample. Patches of one size
/// and stitching share theirs, unless they have holes.
pub(super) struct Patterns {
    pages: Arc<PageSet>,
    pub indices: Vec<u32>,
    known: HashMap<Patch, Pattern>,
}

impl Patterns {
    pub fn new(pages: Arc<PageSet>) -> Self {
        Self { pages, indices: Vec::new(), known: HashMap::new() }
    }

    pub fn of(&mut self, patch: &Patch) -> Pattern {
        let anywhere = Patch { page: self.pages.header.tree.root_page(), corner: [0, 0], ..*patch };
        *self.known.entry(if patch.has_holes { *patch } else { anywhere }).or_insert_with_key(|patch| {
            let (strip, first) = (patch.strip(&self.pages), self.indices.len() as u32);
            self.indices.extend(strip.iter().copied().map(within_page));
            let triangles = strip.array_windows().filter(|triangle| patch.has_area(**triangle)).count();
            Pattern { first, indices: strip.len() as u32, triangles: triangles as u32 }
        })
    }
}
