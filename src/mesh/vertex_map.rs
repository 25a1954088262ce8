//! A map from the grid's samples to the indices of a mesh's vertices, so that triangles share their vertices.

use std::collections::HashMap;

use super::GridVertex;
use crate::Layout;

/// The number of samples in the largest grid that gets a dense table, with a slot for every sample. The system maps
/// zeroed memory lazily, so a coarse mesh pays only for the parts that it writes to.
const MAX_TABLE_SAMPLES: u64 = 1 << 27;

/// The side, in samples, of the square block that each entry of the sparse map covers.
const BLOCK_SIDE: u32 = 4;

/// A map from samples to vertex indices. Each sample's slot holds the index plus one, or 0 if the sample has no vertex
/// yet.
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

    /// Returns the index of a vertex in `positions`. If its sample has no vertex yet, the position is appended first.
    #[inline]
    pub fn get_or_insert(&mut self, vertex: GridVertex, layout: &Layout, positions: &mut Vec<[f32; 3]>) -> u32 {
        let GridVertex { column, row, .. } = vertex;
        let slot = match self {
            Self::Dense { width, slots } => &mut slots[row as usize * *width + column as usize],
            Self::Sparse(blocks) => {
                let block = blocks.entry([column / BLOCK_SIDE, row / BLOCK_SIDE]).or_default();
                &mut block[(row % BLOCK_SIDE * BLOCK_SIDE + column % BLOCK_SIDE) as usize]
            }
        };
        if *slot == 0 {
            positions.push(vertex.position(layout));
            *slot = positions.len() as u32;
        }
        *slot - 1
    }
}
