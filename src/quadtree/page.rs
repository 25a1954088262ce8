//! Defines a page, which is one tile of the pyramid with its heights and the records of its nodes, and reads nodes from
//! it.

use super::coding::{Coding, ErrorBounds, NO_DATA_WORD};
use super::finest::{FinestNode, with_neighbor_heights};
use super::pattern::{PatternByte, Side};
use super::tree::{CENTER, MIDPOINTS, Node, PAGE_CELLS, PAGE_NODES, PageId, Tree};

/// The number of extra samples that a page keeps beyond each of its sides. With them, normals and the error bounds of
/// the finest level can be computed without a neighbouring page.
pub(crate) const APRON: u32 = 2;
/// The number of samples along a side of a page, including its apron.
pub(crate) const PAGE_SIDE: u32 = PAGE_CELLS + 1 + 2 * APRON;
/// The number of records along a side of a page. The last row and column are extra, and hold only the midpoints on the
/// page's south and east border.
pub(crate) const RECORD_SIDE: u32 = PAGE_NODES + 1;

/// The data that a page stores for one node. The midpoints of the node's south and east edges are in the records of its
/// neighbours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct NodeRecord {
    /// The error bounds of the node's centre, packed by [`Coding::encode`].
    pub center: u32,
    /// The packed error bounds of the midpoint of the node's north edge.
    pub north: u32,
    /// The packed error bounds of the midpoint of the node's west edge.
    pub west: u32,
    /// The pattern byte of the node's child in each quadrant.
    pub child_patterns: [u8; 4],
}

impl NodeRecord {
    pub const NO_DATA: Self =
        Self { center: NO_DATA_WORD, north: NO_DATA_WORD, west: NO_DATA_WORD, child_patterns: [0; 4] };
}

/// The `PAGE_SIDE`² heights of a page, row by row, in the form in which the GPU holds them. [`Coding`] says which form
/// a terrain uses.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum StoredHeights {
    /// Each height as a whole number above the terrain's lowest height.
    SixteenBit(Vec<u16>),
    /// Each height as the bits of an `f32`.
    Float(Vec<u32>),
}

impl StoredHeights {
    /// Packs heights that are in the source's units, with NaN for no data.
    pub fn new(coding: Coding, values: &[f32]) -> Self {
        if coding.sixteen_bit {
            // Adding 2^23 leaves a whole number in the low bits of an `f32`. Unlike a cast, this vectorises well.
            let code = |value: f32| (value - coding.lowest + 8_388_608.0).to_bits() as u16;
            Self::SixteenBit(values.iter().map(|value| if value.is_nan() { u16::MAX } else { code(*value) }).collect())
        } else {
            Self::Float(values.iter().map(|value| if value.is_nan() { u32::MAX } else { value.to_bits() }).collect())
        }
    }

    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::SixteenBit(stored_heights) => bytemuck::cast_slice(stored_heights),
            Self::Float(stored_heights) => bytemuck::cast_slice(stored_heights),
        }
    }
}

/// One tile of the pyramid of heights, with the error bounds of its nodes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Page {
    pub stored_heights: StoredHeights,
    /// The `RECORD_SIDE`² records of the page's nodes, row by row.
    pub records: Vec<NodeRecord>,
    /// Whether the page has a child page in each quadrant. A quadrant without data has none.
    pub children: [bool; 4],
}

impl Page {
    /// Assembles a page, and fills in the records' pattern bytes.
    pub fn new(
        tree: Tree,
        id: PageId,
        stored_heights: StoredHeights,
        mut records: Vec<NodeRecord>,
        children: [bool; 4],
    ) -> Self {
        let (patterns, side) = tree.patterns(id);
        let by_byte: [[u8; 4]; 64] =
            std::array::from_fn(|byte| PatternByte(byte as u8).children().map(|child| child.0));
        for (row, bytes) in records.chunks_exact_mut(RECORD_SIDE as usize).zip(patterns.chunks_exact(side)) {
            for (record, byte) in row.iter_mut().zip(bytes) {
                record.child_patterns = by_byte[usize::from(byte.0)];
            }
        }
        Self { stored_heights, records, children }
    }

    /// Returns the size of a page in bytes, which is the same on the GPU and in memory.
    pub fn size_in_bytes(coding: Coding) -> u64 {
        let record_bytes = u64::from(RECORD_SIDE.pow(2)) * size_of::<NodeRecord>() as u64;
        u64::from(PAGE_SIDE.pow(2)) * coding.height_bytes() + record_bytes
    }

    /// Returns the height in a column and row of the page, in the source's units, or NaN for no data. Coordinates wrap
    /// around, so column or row -1, which is in the apron, is passed as `u32::MAX`.
    #[inline]
    pub fn value(&self, coding: Coding, [x, y]: [u32; 2]) -> f32 {
        let at = (y.wrapping_add(APRON) * PAGE_SIDE + x.wrapping_add(APRON)) as usize;
        match &self.stored_heights {
            StoredHeights::SixteenBit(stored_heights) if coding.has_holes && stored_heights[at] == u16::MAX => f32::NAN,
            StoredHeights::SixteenBit(stored_heights) => coding.lowest + f32::from(stored_heights[at]),
            StoredHeights::Float(stored_heights) => f32::from_bits(stored_heights[at]),
        }
    }
}

/// A node together with the page that holds it.
#[derive(Clone, Copy)]
pub(crate) struct PagedNode<'a> {
    pub tree: Tree,
    pub coding: Coding,
    pub page: &'a Page,
    pub node: Node,
}

impl PagedNode<'_> {
    /// Returns the height of a local vertex, in the source's units, or NaN for no data.
    #[inline]
    pub fn value(&self, local_vertex: [u32; 2]) -> f32 {
        self.page.value(self.coding, self.tree.in_page(self.node, local_vertex))
    }

    /// Returns the record of the node that is `east` and `south` nodes away from this one.
    fn record(&self, east: u32, south: u32) -> &NodeRecord {
        let [column, row] = self.node.coords.map(|at| at % PAGE_NODES);
        &self.page.records[((row + south) * RECORD_SIDE + column + east) as usize]
    }

    fn finest(&self) -> FinestNode {
        FinestNode::new(self.tree, self.node, [0, 1, 2].map(|y| [0, 1, 2].map(|x| self.value([x, y]))))
    }

    /// Returns the height at the centre of the neighbouring node across `side`. This node must be of the finest level.
    fn neighbor_height(&self, side: Side) -> f32 {
        let [center, midpoint] =
            [CENTER, MIDPOINTS[side]].map(|local_vertex| self.tree.in_page(self.node, local_vertex));
        self.page.value(self.coding, [0, 1].map(|axis| (2 * midpoint[axis]).wrapping_sub(center[axis])))
    }

    /// Returns the error bounds of the node's centre.
    pub fn center_bounds(&self) -> ErrorBounds {
        if self.tree.is_finest(self.node) {
            return with_neighbor_heights(
                self.finest().center_bounds(),
                [0, 1, 2, 3].map(|side| self.neighbor_height(side)),
            );
        }
        self.coding.decode(self.record(0, 0).center, self.value(CENTER))
    }

    /// Returns the error bounds of the midpoint of `side`.
    pub fn midpoint_bounds(&self, side: Side) -> ErrorBounds {
        if self.tree.is_finest(self.node) {
            return with_neighbor_heights(
                self.finest().midpoint_bounds(side),
                [self.value(CENTER), self.neighbor_height(side)],
            );
        }
        let [x, y] = MIDPOINTS[side];
        let record = self.record(x / 2, y / 2);
        self.coding.decode(if side.is_multiple_of(2) { record.north } else { record.west }, self.value([x, y]))
    }

    /// Returns the pattern byte of the child in each quadrant. The node must not be of the finest level.
    pub fn child_patterns(&self) -> [PatternByte; 4] {
        self.record(0, 0).child_patterns.map(PatternByte)
    }
}
