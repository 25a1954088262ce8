//! Computes the exact error bounds of every tile of the `tiles` baseline. The bounds are nested: a tile's bounds
//! include those of its children.
//!
//! Stitching changes the triangles along a tile's side, but only while the neighbour across that side is coarser. The
//! error of those triangles is therefore added to the bounds of that coarser neighbour. Adding it to the bounds of
//! their own tile would split many tiles that are never stitched.

use glam::UVec2;
use rayon::prelude::*;

use super::Tile;
use crate::bench::baselines::patch::{LocalVertex, Patch, triangles_of_cell};
use crate::mesh::cover::{Corner, all_samples_under};
use crate::quadtree::pattern::Side;
use crate::quadtree::{ErrorBounds, PAGE_CELLS, PageId, PageSet, Tree};

/// Computes the error bounds of every tile. The result is indexed by mip level, and then by [`Tile::index`].
pub(super) fn bounds_by_level(pages: &PageSet) -> Vec<Vec<ErrorBounds>> {
    let (grid, tree) = (Grid::new(pages), pages.header.tree);
    let mut levels: Vec<Vec<ErrorBounds>> = Vec::new();
    for mip_level in 0..=Tile::root(tree).mip_level {
        let across = Tile::across(tree, mip_level);
        let bounds = |index: u32| {
            let tile = Tile { mip_level, coords: UVec2::new(index % across.x, index / across.x) };
            let children = tile.children(tree, 0).map(|child| levels[child.mip_level as usize][child.index(tree)]);
            children.fold(grid.range(tile.region()).with_error(grid.error(tile)), ErrorBounds::merge)
        };
        levels.push((0..across.element_product()).into_par_iter().map(bounds).collect());
    }
    levels
}

/// A copy of all the terrain's samples, row by row. The values are in the source's units, with NaN for no data.
struct Grid {
    tree: Tree,
    width: u32,
    values: Vec<f32>,
}

impl Grid {
    fn new(pages: &PageSet) -> Self {
        let (tree, width) = (pages.header.tree, pages.header.layout.width);
        let mut values = vec![f32::NAN; width as usize * pages.header.layout.height as usize];
        values.par_chunks_mut(width as usize).enumerate().for_each(|(row, values)| {
            // A row on the border between two pages is stored in both. Try both pages, because one of them may not
            // exist.
            for y in [row.saturating_sub(1), row].map(|row| row as u32 / PAGE_CELLS) {
                for x in 0..tree.pages_across(0)[0] {
                    let Some(page) = pages.pages.get(&PageId { mip_level: 0, x, y }) else { continue };
                    for (column, value) in (0..=PAGE_CELLS).zip(&mut values[(x * PAGE_CELLS) as usize..]) {
                        *value = page.value(pages.header.coding, [column, row as u32 - y * PAGE_CELLS]);
                    }
                }
            }
        });
        Self { tree, width, values }
    }

    fn index(&self, [column, row]: [u32; 2]) -> usize {
        row as usize * self.width as usize + column as usize
    }

    /// Returns bounds that hold the range of the values in the rectangle of samples from `first` to `last`, and say
    /// whether it has holes. Their error is 0.
    fn range(&self, [first, last]: [UVec2; 2]) -> ErrorBounds {
        let last = last.min(self.tree.last.into());
        let rows =
            (first.y..=last.y).flat_map(|row| &self.values[self.index([first.x, row])..=self.index([last.x, row])]);
        let of_value =
            |value: f32| if value.is_nan() { ErrorBounds::VOID } else { ErrorBounds::new(0.0, value, value, false) };
        rows.copied().map(of_value).fold(ErrorBounds::EMPTY, ErrorBounds::merge)
    }

    /// Returns the largest error of the tile's own triangles, and of the triangles with which finer neighbours are
    /// stitched to the tile.
    fn error(&self, tile: Tile) -> f32 {
        if tile.mip_level == 0 {
            return 0.0;
        }
        let patch = tile.patch(self.tree, false);
        let cells = (0..patch.cells[1]).flat_map(|y| (0..patch.cells[0]).map(move |x| [x, y]));
        let own = cells.flat_map(triangles_of_cell).map(|triangle| self.error_under(&patch, triangle));
        let stitches = tile.children(self.tree, 0).flat_map(|child| {
            let outside =
                move |side| Some((child.neighbor(self.tree, side).filter(|other| other.parent() != tile)?, side));
            (0..4).filter_map(outside).map(|(other, side)| self.stitch_error(other, side ^ 2))
        });
        own.chain(stitches).fold(0.0, f32::max)
    }

    /// Returns the largest error of the triangles that change when one side of a tile is stitched.
    fn stitch_error(&self, tile: Tile, side: Side) -> f32 {
        let patch = Patch { stitched: std::array::from_fn(|each| each == side), ..tile.patch(self.tree, false) };
        let [across, down] = patch.even_cells();
        let cell = |along| [[along, 0], [0, along], [along, down - 1], [across - 1, along]][side];
        let triangles = (0..[across, down][side % 2]).map(cell).flat_map(triangles_of_cell);
        let changed = |triangle: [LocalVertex; 3]| {
            Some(triangle.map(|vertex| patch.stitch(vertex))).filter(|stitched| *stitched != triangle)
        };
        triangles.filter_map(changed).map(|triangle| self.error_under(&patch, triangle)).fold(0.0, f32::max)
    }

    /// Returns the largest vertical distance between the triangle and any sample with data under it, rounded up.
    fn error_under(&self, patch: &Patch, triangle: [LocalVertex; 3]) -> f32 {
        let corner = |vertex| {
            let sample = patch.sample(self.tree, vertex);
            Corner { at: UVec2::from(sample).as_ivec2(), z: self.values[self.index(sample)] }
        };
        let mut error = 0.0;
        all_samples_under(triangle.map(corner), self.width, |sample, drawn| {
            error = (drawn - f64::from(self.values[sample])).abs().max(error);
            true
        });
        if f64::from(error as f32) < error { (error as f32).next_up() } else { error as f32 }
    }
}
