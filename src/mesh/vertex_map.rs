//! A map from the grid's samples to the indices of a mesh's vertices, so that triangles share their vertices.

use std::collections::HashMap;

use crate::Layout;

/// The largest grid that gets a dense table, with a slot for every sample. The system maps zeroed memory lazily, so a
/// coarse mesh pays only for the parts that it writes to.
const MAX_TABLE_SAMPLES: u64 = 1 << 27;

/// On a larger grid, each entry of the hash map has the slots of a square of samples with this side.
const BLOCK_SIDE: u32 = 4;

/// A slot holds its vertex's index plus one, or 0 while it has none.
pub(super) enum VertexMap {
    Dense { width: usize, slots: Vec<u32> },
    Sparse(HashMap<[u32; 2], [u32; (BLOCK_SIDE * BLOCK_SIDE) as usize]>),
}

impl VertexMap {
    pub fn new(layout: &Layout) -> Self {
        match u64::from(layout.width) * u64::from(layout.height) {
            samples @ ..=MAX_TABLE_SAMPLES => {
                Self::Dense { width: layout.width as usize, slots: vec![0; samples as usize] }
            }
            _ => Self::Sparse(HashMap::new()),
        }
    }

    /// The index of the sample's vertex. If it has none yet, it gets `next`.
    #[inline]
    pub fn get_or_insert(&mut self, column: u32, row: u32, next: u32) -> u32 {
        let slot = match self {
            Self::Dense { width, slots } => &mut slots[row as usize * *width + column as usize],
            Self::Sparse(blocks) => {
                let block = blocks.entry([column / BLOCK_SIDE, row / BLOCK_SIDE]).or_default();
                &mut block[(row % BLOCK_SIDE * BLOCK_SIDE + column % BLOCK_SIDE) as usize]
            }
        };
        if *slot == 0 {
            *slot = next + 1;
        }
        *slot - 1
    }
}
