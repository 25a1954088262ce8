//! A raster that is computed block by block, and kept in temporary storage.

use std::collections::HashMap;

use rayon::prelude::*;

use crate::Result;
use crate::dem::hole_finder::BLOCK_SIZE;
use crate::dem::{Raster, Window};
use crate::io::Temporary;
use crate::platform::files::scratch_folder;

/// The largest number of bytes of one raster that are kept in memory. A larger raster is kept in a temporary file.
const MAX_MEMORY_BYTES: u64 = 32 << 20;
const VALUE_BYTES: u64 = size_of::<f32>() as u64;

/// A raster that has values in some of its blocks, and no data in the others.
pub(super) struct StoredBlocks {
    size: [u32; 2],
    /// The position of each block in `storage`, in bytes, by the block's column and row.
    offsets: HashMap<[u32; 2], u64>,
    storage: Temporary,
}

impl StoredBlocks {
    /// Creates a raster of `size` samples, by calling `values_of` with the window of each of `blocks`, on all cores.
    pub fn compute(
        size: [u32; 2],
        blocks: &[[u32; 2]],
        values_of: impl Fn(Window) -> Result<Vec<f32>> + Sync,
    ) -> Result<Self> {
        let (mut offsets, mut bytes) = (HashMap::new(), 0);
        for block in blocks {
            offsets.insert(*block, bytes);
            bytes += Window::of_block(*block, BLOCK_SIZE, size).len() as u64 * VALUE_BYTES;
        }
        let storage = match bytes {
            ..=MAX_MEMORY_BYTES => Temporary::in_memory(),
            _ => Temporary::in_folder(&scratch_folder(None))?,
        };
        // `par_bridge` hands out the blocks in order, so that the threads share the blocks that a decoder has cached.
        blocks.iter().par_bridge().try_for_each(|block| {
            let values = values_of(Window::of_block(*block, BLOCK_SIZE, size))?;
            storage.write_at(offsets[block], bytemuck::cast_slice(&values))
        })?;
        Ok(Self { size, offsets, storage })
    }

    /// Returns the windows of the blocks that have values.
    pub fn areas(&self) -> impl Iterator<Item = Window> {
        self.offsets.keys().map(|block| Window::of_block(*block, BLOCK_SIZE, self.size))
    }
}

impl Raster for StoredBlocks {
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
        values.fill(f32::NAN);
        for block in window.blocks(BLOCK_SIZE) {
            let area = Window::of_block(block, BLOCK_SIZE, self.size);
            let (Some(offset), Some(part)) = (self.offsets.get(&block), area.intersection(window)) else { continue };
            // Whole rows of the block are read, because they follow each other in the storage.
            let rows = Window { y: part.y, height: part.height, ..area };
            let (skipped, mut stored) = (u64::from((part.y - area.y) * area.width), vec![0.0; rows.len()]);
            self.storage.read_at(offset + skipped * VALUE_BYTES, bytemuck::cast_slice_mut(&mut stored))?;
            for (target, source) in part.rows_in(window).zip(part.rows_in(rows)) {
                values[target].copy_from_slice(&stored[source]);
            }
        }
        Ok(())
    }

    fn coverage(&self) -> Option<Vec<Window>> {
        Some(self.areas().collect())
    }
}
