//! Scratch storage, in which the passes of a build keep their intermediate results.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use bytemuck::Pod;

use crate::Result;
use crate::quadtree::PageId;

/// A kind of intermediate result. Each is stored as one block of `f32` values per page.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum BlockKind {
    /// `PAGE_SIDE`² heights.
    Heights,
    /// The errors of the own triangles of `PAGE_NODES`² nodes, five for each.
    TriangleErrors,
    /// The heights of a finest page that its neighbours need and that their aprons lack.
    Halo,
    /// The error bounds of the centres of `PAGE_NODES`² nodes.
    CenterBounds,
}

/// Holds blocks, for several threads at once. Each block is put only once.
pub(crate) trait ScratchStorage: Sync {
    fn put(&self, kind: BlockKind, page: PageId, block: Vec<f32>) -> Result<()>;

    /// The block, or `None` if none was put.
    fn get(&self, kind: BlockKind, page: PageId) -> Result<Option<Arc<Vec<f32>>>>;

    /// Says that the block will not be asked for again.
    fn release(&self, kind: BlockKind, page: PageId);
}

type Blocks = HashMap<(BlockKind, PageId), Arc<Vec<f32>>>;

/// Scratch storage in memory.
#[derive(Default)]
pub(crate) struct MemoryScratch(Mutex<Blocks>);

impl MemoryScratch {
    fn blocks(&self) -> std::sync::MutexGuard<'_, Blocks> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl ScratchStorage for MemoryScratch {
    fn put(&self, kind: BlockKind, page: PageId, block: Vec<f32>) -> Result<()> {
        self.blocks().insert((kind, page), Arc::new(block));
        Ok(())
    }

    fn get(&self, kind: BlockKind, page: PageId) -> Result<Option<Arc<Vec<f32>>>> {
        Ok(self.blocks().get(&(kind, page)).cloned())
    }

    fn release(&self, kind: BlockKind, page: PageId) {
        self.blocks().remove(&(kind, page));
    }
}

/// Where a column or a row of a window comes from.
#[derive(Clone, Copy)]
pub(super) struct BlockCoordinate {
    /// The page's x for a column, or its y for a row.
    pub page: u32,
    /// The column or row within that page's block.
    pub index: usize,
}

/// A window that is gathered from the blocks of several pages, all of one kind and one mip level.
pub(super) struct Gather<'a, T> {
    pub kind: BlockKind,
    pub mip_level: u32,
    /// Items along a side of a block.
    pub block_side: usize,
    /// The source of each column and each row, or `None` if it is off the grid.
    pub columns: &'a [Option<BlockCoordinate>],
    pub rows: &'a [Option<BlockCoordinate>],
    /// The item off the grid.
    pub outside: T,
    /// The item where there is no block.
    pub missing: T,
}

impl<T: Pod> Gather<'_, T> {
    /// The window's items, row by row.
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
