//! Builds the patches that the `grid` and `tiles` baselines draw. A patch is a rectangle of a page's samples,
//! triangulated as a regular strip.
//!
//! To avoid cracks, a side that faces a coarser patch is stitched: each odd vertex on that side moves onto an even
//! vertex next to it.
//!
//! ```text
//!   0---1---2        0-------2
//!   | / | / |   ►    | \   / |       The north side. Two triangles change,
//!   +---+---+        +---+---+       and one collapses.
//! ```

use crate::Mesh;
use crate::mesh::GridVertex;
use crate::quadtree::pattern::{EAST, NORTH, SOUTH, WEST};
use crate::quadtree::tree::twice_area;
use crate::quadtree::{PAGE_CELLS, PageId, PageSet, Tree};

/// The width, in cells, of the bands into which a patch is cut. The strip covers one band at a time, row by row, so
/// that the vertices of the row above are still in the vertex cache.
const BAND_CELLS: u32 = 32;

/// A vertex of a patch: its column and row, counted from the patch's north-west sample.
pub(super) type LocalVertex = [u32; 2];

/// A rectangle of a page's cells that is drawn as one regular triangle strip.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Patch {
    pub page: PageId,
    /// The column and row of the patch's north-west sample within the page.
    pub corner: [u32; 2],
    /// The patch's width and height in cells. The grid's border may cut the last column or row of cells short.
    pub cells: [u32; 2],
    /// For each side of the patch (north, west, south, east), whether it is stitched because it faces a coarser patch.
    pub stitched: [bool; 4],
    /// Whether some of the patch's samples may lack data.
    pub has_holes: bool,
}

impl Patch {
    /// Creates an unstitched patch for a square of `side` cells at `corner` in the page, cut off at the grid's border.
    pub fn new(tree: Tree, page: PageId, corner: [u32; 2], side: u32, has_holes: bool) -> Self {
        let first = tree.sample_of_page(page, corner);
        let cells = [0, 1].map(|axis| (tree.last[axis] - first[axis]).div_ceil(1 << page.mip_level).min(side));
        Self { page, corner, cells, stitched: [false; 4], has_holes }
    }

    /// Returns the patch's width and height in cells, rounded up to even numbers because stitching needs that. The
    /// strip runs over all of these cells, but an added cell lies beyond the grid and has no area.
    pub fn even_cells(&self) -> [u32; 2] {
        self.cells.map(|cells| cells.next_multiple_of(2))
    }

    /// Returns the position to which stitching moves a vertex. Only the odd vertices of a stitched side move.
    pub fn stitch(&self, [x, y]: LocalVertex) -> LocalVertex {
        let [east, south] = self.even_cells();
        match (x % 2 == 1, y % 2 == 1) {
            (true, _) if y == 0 && self.stitched[NORTH] => [x - 1, y],
            (true, _) if y == south && self.stitched[SOUTH] => [x + 1, y],
            (_, true) if x == 0 && self.stitched[WEST] => [x, y - 1],
            (_, true) if x == east && self.stitched[EAST] => [x, y + 1],
            _ => [x, y],
        }
    }

    fn in_page(&self, [x, y]: LocalVertex) -> [u32; 2] {
        [self.corner[0] + x, self.corner[1] + y]
    }

    /// Returns the column and row in the whole grid of one of the patch's vertices.
    pub fn sample(&self, tree: Tree, vertex: LocalVertex) -> [u32; 2] {
        tree.sample_of_page(self.page, self.in_page(vertex))
    }

    /// Returns whether a stitched triangle still has an area after its corners are clamped to the grid's border.
    pub fn has_area(&self, triangle: [LocalVertex; 3]) -> bool {
        twice_area(triangle.map(|[x, y]| [x.min(self.cells[0]), y.min(self.cells[1])])) != 0
    }

    /// Builds one strip over the patch's triangles that have data at all three corners. The strip's even triangles are
    /// counter-clockwise.
    pub fn strip(&self, pages: &PageSet) -> Vec<LocalVertex> {
        let Some(page) = pages.pages.get(&self.page) else { return Vec::new() };
        let has_data =
            |vertex: &LocalVertex| !self.has_holes || !page.value(pages.header.coding, self.in_page(*vertex)).is_nan();
        let ([across, down], mut strip) = (self.even_cells(), Vec::new());
        for west in (0..across).step_by(BAND_CELLS as usize) {
            for y in 0..down {
                let columns = west..=across.min(west + BAND_CELLS);
                let row: Vec<LocalVertex> =
                    columns.flat_map(|x| [[x, y], [x, y + 1]]).map(|vertex| self.stitch(vertex)).collect();
                let mut is_running = false;
                for (at, triangle @ &[first, second, third]) in row.array_windows().enumerate() {
                    if !triangle.iter().all(has_data) {
                        is_running = false;
                        continue;
                    }
                    if !std::mem::replace(&mut is_running, true) {
                        // Jump to this triangle with degenerate triangles. Add one more if that is needed to keep the
                        // winding order.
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

/// Returns the two triangles of a cell before stitching, counter-clockwise as seen from above.
pub(super) fn triangles_of_cell([x, y]: LocalVertex) -> [[LocalVertex; 3]; 2] {
    [[[x, y], [x, y + 1], [x + 1, y]], [[x + 1, y], [x, y + 1], [x + 1, y + 1]]]
}

/// Returns patches that cover the whole grid at full resolution, one for each of the finest pages.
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

/// Joins the strips of the patches into one mesh.
pub(super) fn mesh_of(pages: &PageSet, patches: &[Patch]) -> Mesh {
    let header = &pages.header;
    let vertices =
        patches.iter().filter_map(|patch| Some((patch, pages.pages.get(&patch.page)?))).flat_map(|(patch, page)| {
            // Repeating the first and last vertex joins the strips with degenerate triangles. Padding each strip to an
            // even length keeps the winding order of the next.
            let mut strip = patch.strip(pages);
            if let (Some(&first), Some(&last)) = (strip.first(), strip.last()) {
                strip.splice(..0, [first; 2]);
                strip.resize((strip.len() + 1).next_multiple_of(2), last);
            }
            strip.into_iter().map(move |vertex| {
                let [column, row] = patch.sample(header.tree, vertex);
                GridVertex { column, row, z: header.layout.meters(page.value(header.coding, patch.in_page(vertex))) }
            })
        });
    Mesh::from_strip(&header.layout, vertices)
}
