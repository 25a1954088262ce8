//! Where the passes of a build keep their results.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use bytemuck::Pod;

use crate::Result;
use crate::quadtree::PageId;

/// A kind of intermediate result. Each is a block of `f32` a page.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Stage {
    /// `PAGE_SIDE`² values.
    Heights,
    /// `PAGE_NODES`² × 5 errors of the nodes' own triangles.
    Deviations,
    /// What the neighbours of a finest page need of its values.
    Rim,
    /// `PAGE_NODES`² summaries of the nodes' centres.
    Centers,
}

/// A store of blocks, used from several threads at once. A block is put once.
pub(crate) trait Scratch: Sync {
    fn put(&self, stage: Stage, page: PageId, block: Vec<f32>) -> Result<()>;

    /// The block, or `None` if none was put.
    fn get(&self, stage: Stage, page: PageId) -> Result<Option<Arc<Vec<f32>>>>;

    /// Says that the block will not be asked for again.
    fn release(&self, stage: Stage, page: PageId);
}

type Blocks = HashMap<(Stage, PageId), Arc<Vec<f32>>>;

/// A scratch in memory.
#[derive(Default)]
pub(crate) struct MemoryScratch(Mutex<Blocks>);

impl MemoryScratch {
    fn blocks(&self) -> std::sync::MutexGuard<'_, Blocks> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Scratch for MemoryScratch {
    fn put(&self, stage: Stage, page: PageId, block: Vec<f32>) -> Result<()> {
        self.blocks().insert((stage, page), Arc::new(block));
        Ok(())
    }

    fn get(&self, stage: Stage, page: PageId) -> Result<Option<Arc<Vec<f32>>>> {
        Ok(self.blocks().get(&(stage, page)).cloned())
    }

    fn release(&self, stage: Stage, page: PageId) {
        self.blocks().remove(&(stage, page));
    }
}

/// Where a column or a row of a window comes from: a page's number along that axis, and a place in
/// that page's block. `None` is off the grid.
pub(super) type Origin = Option<(u32, usize)>;

/// A window across the blocks of one stage and shift.
pub(super) struct Gather<'a, T> {
    pub stage: Stage,
    pub mip_level: u32,
    /// Items along a side of a block.
    pub block_side: usize,
    pub columns: &'a [Origin],
    pub rows: &'a [Origin],
    /// The item off the grid.
    pub outside: T,
    /// The item where there is no block.
    pub missing: T,
}

impl<T: Pod> Gather<'_, T> {
    /// The window's items, row by row.
    pub fn read(&self, scratch: &dyn Scratch) -> Result<Vec<T>> {
        let same_page = |a: &Origin, b: &Origin| a.map(|(page, _)| page) == b.map(|(page, _)| page);
        let width = self.columns.len();
        let mut items = vec![self.outside; width * self.rows.len()];
        let mut top = 0;
        for rows in self.rows.chunk_by(same_page) {
            let mut left = 0;
            for columns in self.columns.chunk_by(same_page) {
                if let (Some((x, _)), Some((y, _))) = (columns[0], rows[0]) {
                    let block = scratch.get(self.stage, PageId { mip_level: self.mip_level, x, y })?;
                    for (down, (_, row)) in rows.iter().flatten().enumerate() {
                        let target = &mut items[(top + down) * width + left..][..columns.len()];
                        let Some(block) = &block else {
                            target.fill(self.missing);
                            continue;
                        };
                        let source = &bytemuck::cast_slice::<f32, T>(block)[row * self.block_side..];
                        for (item, (_, column)) in target.iter_mut().zip(columns.iter().flatten()) {
                            *item = source[*column];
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
