//! Scratch storage, in which the passes of a build keep their intermediate results.

use std::collections::HashMap;
use std::sync::Arc;

use bytemuck::Pod;
use parking_lot::Mutex;

use crate::Result;
use crate::quadtree::PageId;

/// A kind of intermediate result. Each is stored as one block of `f32` values per page.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum BlockKind {
    /// The `PAGE_SIDE`² heights of a page.
    Heights,
    /// The errors of the triangles of a page's `PAGE_NODES`² nodes, before nesting. Each node has five.
    TriangleErrors,
    /// The heights of a finest page that the neighbouring pages need, but that lie beyond their aprons.
    Halo,
    /// The error bounds of the centres of a page's `PAGE_NODES`² nodes.
    CenterBounds,
}

/// A store of blocks of intermediate results, which several threads use at once. Each block is put only once.
pub(crate) trait ScratchStorage: Sync {
    fn put(&self, kind: BlockKind, page: PageId, block: Vec<f32>) -> Result<()>;

    /// Returns a block, or `None` if it was never put.
    fn get(&self, kind: BlockKind, page: PageId) -> Result<Option<Arc<Vec<f32>>>>;

    /// Declares that a block will not be read again, so that its space can be freed.
    fn release(&self, kind: BlockKind, page: PageId);
}

type Blocks = HashMap<(BlockKind, PageId), Arc<Vec<f32>>>;

/// Scratch storage in memory.
#[derive(Default)]
pub(crate) struct MemoryScratch(Mutex<Blocks>);

impl ScratchStorage for MemoryScratch {
    fn put(&self, kind: BlockKind, page: PageId, block: Vec<f32>) -> Result<()> {
        self.0.lock().insert((kind, page), Arc::new(block));
        Ok(())
    }

    fn get(&self, kind: BlockKind, page: PageId) -> Result<Option<Arc<Vec<f32>>>> {
        Ok(self.0.lock().get(&(kind, page)).cloned())
    }

    fn release(&self, kind: BlockKind, page: PageId) {
        self.0.lock().remove(&(kind, page));
    }
}

/// The source of one column or row of a [`Gather`]: a page, and a position in that page's block.
#[derive(Clone, Copy)]
pub(super) struct BlockCoordinate {
    /// The page's x for a column, or its y for a row.
    pub page: u32,
    /// The column or row within that page's block.
    pub index: usize,
}

/// Describes a rectangular window that is assembled from the blocks of several pages, all of one kind and one mip
/// level.
pub(super) struct Gather<'a, T> {
    pub kind: BlockKind,
    pub mip_level: u32,
    /// The number of items along a side of a block.
    pub block_side: usize,
    /// The source of each column, or `None` for a column that is off the grid.
    pub columns: &'a [Option<BlockCoordinate>],
    /// The source of each row, or `None` for a row that is off the grid.
    pub rows: &'a [Option<BlockCoordinate>],
    /// The item that fills the parts of the window that are off the grid.
    pub outside: T,
    /// The item that fills the parts of the window whose pages have no block.
    pub missing: T,
}

impl<T: Pod> Gather<'_, T> {
    /// Reads the window's items from the scratch storage, and returns them row by row.
    pub fn read(&self, scratch: &dyn ScratchStorage) -> Result<Vec<T>> {
        let same_page =
            |a: &Option<BlockCoordinate>, b: &Option<BlockCoordinate>| a.map(|at| at.page) == b.map(|at| at.page);
        let width = self.columns.len();
        let mut items = vec![self.outside; width * self.rows.len()];
        let mut top = 0;
        for rows in self.rows.chunk_by(same_page) {
            let mut left = 0;
            for columns in self.columns.chunk_by(same_page) {
                if let (Some(first_column), Some(first_row)) = (columns[0], rows[0]) {
                    let (x, y) = (first_column.page, first_row.page);
                    let block = scratch.get(self.kind, PageId { mip_level: self.mip_level, x, y })?;
                    for (down, row) in rows.iter().flatten().enumerate() {
                        let target = &mut items[(top + down) * width + left..][..columns.len()];
                        let Some(block) = &block else {
                            target.fill(self.missing);
                            continue;
                        };
                        let source = &bytemuck::cast_slice::<f32, T>(block)[row.index * self.block_side..];
                        for (item, column) in target.iter_mut().zip(columns.iter().flatten()) {
                            *item = source[column.index];
                        }
                    }
                }
                left += columns.len();
            }
            top += rows.len();
        }
        Ok(items)
    }
}
