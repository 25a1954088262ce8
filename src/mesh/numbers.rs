//! Gives each sample that a mesh uses one vertex number.

use std::collections::HashMap;

use crate::Layout;

/// The largest grid that gets a table with a slot for every sample. The table starts as untouched
/// zero pages, so a coarse mesh pays only for those it writes to.
const MAX_TABLE_SAMPLES: u64 = 1 << 27;

/// The side of the square of samples that share an entry of the map, on a larger grid.
const BLOCK: u32 = 4;

/// A slot holds its vertex's number plus one, or 0 while it has none.
pub(super) enum SampleNumbers {
    Table { width: usize, slots: Vec<u32> },
    Map(HashMap<[u32; 2], [u32; (BLOCK * BLOCK) as usize]>),
}

impl SampleNumbers {
    pub fn new(layout: &Layout) -> Self {
        match u64::from(layout.width) * u64::from(layout.height) {
            samples @ ..=MAX_TABLE_SAMPLES => {
                Self::Table { width: layout.width as usize, slots: vec![0; samples as usize] }
            }
            _ => Self::Map(HashMap::new()),
        }
    }

    /// The sample's number. If it has none yet, it gets `next`.
    #[inline]
    pub fn get_or_insert(&mut self, column: u32, row: u32, next: u32) -> u32 {
        let slot = match self {
            Self::Table { width, slots } => &mut slots[row as usize * *width + column as usize],
            Self::Map(blocks) => {
                let block = blocks.entry([column / BLOCK, row / BLOCK]).or_default();
                &mut block[(row % BLOCK * BLOCK + column % BLOCK) as usize]
            }
        };
        if *slot == 0 {
            *slot = next + 1;
        }
        *slot - 1
    }
}
