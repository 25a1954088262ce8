//! The `tiles` baseline, which is chunked level of detail (LOD) of the kind that most game engines use. The terrain is
//! a quadtree of tiles of 33×33 samples. A tile covers the same ground as its four children, with a quarter of their
//! samples.
//!
//! A tile is split if its error is above the tolerance. More tiles are then split until neighbours differ by at most
//! one level. The finer of two neighbours is stitched to the coarser.

mod errors;

use std::sync::Arc;

use glam::{DVec2, UVec2};

use super::patch::Patch;
use crate::bench::metric::{ErrorMetric, ScreenMetric};
use crate::quadtree::pattern::Side;
use crate::quadtree::{ErrorBounds, PAGE_CELLS, PageId, PageSet, Tree};
use crate::{Camera, Settings};

/// The number of cells along a side of a tile.
const TILE_CELLS: u32 = 32;

/// The address of a tile in the quadtree of tiles. A tile has every `2^mip_level`-th sample of the grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Tile {
    mip_level: u32,
    /// The tile's column and row among the tiles of its mip level.
    coords: UVec2,
}

impl Tile {
    fn root(tree: Tree) -> Self {
        Self { mip_level: tree.levels.saturating_sub(TILE_CELLS.ilog2()), coords: UVec2::ZERO }
    }

    /// Returns the number of columns and rows of tiles that cover the grid at `mip_level`.
    fn across(tree: Tree, mip_level: u32) -> UVec2 {
        tree.last.map(|cells| cells.div_ceil(TILE_CELLS << mip_level)).into()
    }

    fn if_on_grid(self, tree: Tree) -> Option<Self> {
        self.coords.cmplt(Self::across(tree, self.mip_level)).all().then_some(self)
    }

    /// Returns the tile's row-major index among the tiles of its mip level.
    fn index(self, tree: Tree) -> usize {
        (self.coords.y * Self::across(tree, self.mip_level).x + self.coords.x) as usize
    }

    fn parent(self) -> Self {
        Self { mip_level: self.mip_level + 1, coords: self.coords / 2 }
    }

    /// Returns the tile's children that lie on the grid. The child in the quadrant `first` comes first, and the child
    /// diagonally opposite comes last.
    fn children(self, tree: Tree, first: u32) -> impl Iterator<Item = Self> {
        let child =
            move |at: u32| Self { mip_level: self.mip_level - 1, coords: 2 * self.coords + UVec2::new(at % 2, at / 2) };
        (0..if self.mip_level > 0 { 4 } else { 0 }).filter_map(move |quadrant| child(quadrant ^ first).if_on_grid(tree))
    }

    fn neighbor(self, tree: Tree, side: Side) -> Option<Self> {
        let step = [[0, -1], [-1, 0], [0, 1], [1, 0]][side];
        Self { coords: self.coords.checked_add_signed(step.into())?, ..self }.if_on_grid(tree)
    }

    /// Returns the north-west and south-east corners of the rectangle of samples that the tile's error bounds cover.
    /// The rectangle holds the tile's own samples, and those under the triangles with which finer neighbours are
    /// stitched to the tile.
    fn region(self) -> [UVec2; 2] {
        let (side, margin) = (TILE_CELLS << self.mip_level, UVec2::splat((1 << self.mip_level) / 2));
        [(self.coords * side).saturating_sub(margin), (self.coords + 1) * side + margin]
    }

    fn patch(self, tree: Tree, has_holes: bool) -> Patch {
        let first = self.coords * TILE_CELLS;
        let page = PageId { mip_level: self.mip_level, x: first.x / PAGE_CELLS, y: first.y / PAGE_CELLS };
        Patch::new(tree, page, (first % PAGE_CELLS).into(), TILE_CELLS, has_holes)
    }
}

/// The error bounds of a terrain's tiles, and the record of which tiles the most recent selection split.
pub(crate) struct Tiles {
    pages: Arc<PageSet>,
    tree: Tree,
    /// The error bounds of each tile, indexed by mip level and then by [`Tile::index`].
    bounds_by_level: Vec<Vec<ErrorBounds>>,
    /// For each tile, the `generation` of the last selection that split it, indexed by mip level and then by
    /// [`Tile::index`]. Storing that number instead of a flag means that nothing has to be cleared between frames.
    split_generations: Vec<Vec<u64>>,
    /// The number of the current selection. Each call of `select` increments it.
    generation: u64,
}

impl Tiles {
    /// Computes the error bounds of all tiles, on all cores. No tile is split yet.
    pub(super) fn new(pages: Arc<PageSet>) -> Self {
        let bounds_by_level = errors::bounds_by_level(&pages);
        let split_generations = bounds_by_level.iter().map(|level| vec![0; level.len()]).collect();
        Self { tree: pages.header.tree, pages, bounds_by_level, split_generations, generation: 1 }
    }

    fn bounds(&self, tile: Tile) -> ErrorBounds {
        self.bounds_by_level[tile.mip_level as usize][tile.index(self.tree)]
    }

    fn is_split(&self, tile: Tile) -> bool {
        self.split_generations[tile.mip_level as usize][tile.index(self.tree)] == self.generation
    }

    /// Returns the tile's screen-space error in pixels, or `None` if the tile is outside the view frustum.
    fn screen_error(&self, screen: &ScreenMetric<'_>, tile: Tile) -> Option<f32> {
        screen.of_region(tile.region(), self.bounds(tile), 1 << tile.mip_level)
    }

    /// Splits the tiles whose error is above the tolerance, from the root down.
    pub(super) fn select(&mut self, metric: ErrorMetric, camera: &Camera, settings: &Settings) {
        let pages = self.pages.clone();
        let screen = ScreenMetric::new(&pages.header, camera, settings.exaggeration);
        self.generation += 1;
        let mut stack = vec![Tile::root(self.tree)];
        while let Some(tile) = stack.pop() {
            let bounds = self.bounds(tile);
            let error = match metric {
                _ if tile.mip_level == 0 || !bounds.has_data() => continue,
                ErrorMetric::Screen => self.screen_error(&screen, tile).unwrap_or(0.0),
                ErrorMetric::Vertical if bounds.has_holes() => f32::INFINITY,
                ErrorMetric::Vertical => bounds.error() * pages.header.layout.z_scale as f32,
            };
            if error > settings.tolerance {
                self.split(tile);
                stack.extend(tile.children(self.tree, 0));
            }
        }
    }

    /// Splits a tile. Also splits any neighbouring tile that would otherwise be two levels coarser than the new
    /// children.
    fn split(&mut self, tile: Tile) {
        let tree = self.tree;
        let split_generation = &mut self.split_generations[tile.mip_level as usize][tile.index(tree)];
        if std::mem::replace(split_generation, self.generation) != self.generation && tile != Tile::root(tree) {
            let around = (0..4).filter_map(|side| tile.neighbor(tree, side));
            around.chain([tile]).for_each(|each| self.split(each.parent()));
        }
    }

    /// Returns the patches of the selected tiles that pass frustum culling. They are ordered from front to back, so
    /// that the depth test saves shading.
    pub(super) fn in_view(&self, camera: &Camera, exaggeration: f32) -> Vec<Patch> {
        let header = &self.pages.header;
        let screen = ScreenMetric::new(header, camera, exaggeration);
        let cells = DVec2::from_slice(&camera.eye()) / DVec2::from(header.layout.cell_size);
        let eye = DVec2::new(cells.x, f64::from(self.tree.last[1]) - cells.y);
        self.leaves(eye, |tile| self.screen_error(&screen, tile).is_some())
    }

    /// Returns the patches of all selected tiles, including those that are out of view.
    pub(super) fn all(&self) -> Vec<Patch> {
        self.leaves(DVec2::ZERO, |_| true)
    }

    /// Returns the patches of the tiles that are not split, from front to back as seen from `eye`, which is a column
    /// and a row of the grid. A tile is skipped with all its descendants if it has no data or `is_wanted` rejects it.
    fn leaves(&self, eye: DVec2, is_wanted: impl Fn(Tile) -> bool) -> Vec<Patch> {
        let (mut patches, mut stack) = (Vec::new(), vec![Tile::root(self.tree)]);
        while let Some(tile) = stack.pop() {
            let bounds = self.bounds(tile);
            if !bounds.has_data() || !is_wanted(tile) {
                continue;
            }
            if self.is_split(tile) {
                let center = (tile.coords.as_dvec2() + 0.5) * f64::from(TILE_CELLS << tile.mip_level);
                stack.extend(tile.children(self.tree, eye.cmplt(center).bitmask()));
            } else {
                let is_coarser =
                    |side| tile.neighbor(self.tree, side).is_some_and(|other| !self.is_split(other.parent()));
                let patch = tile.patch(self.tree, bounds.has_holes());
                patches.push(Patch { stitched: std::array::from_fn(is_coarser), ..patch });
            }
        }
        patches
    }
}
