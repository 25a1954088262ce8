//! The implicit quadtree: finds levels, nodes and pages by index arithmetic. `shaders/lod/tree.wgsl` does the same on
//! the GPU.
//!
//! ```text
//!   local vertices
//!   0,0  1,0  2,0      A local vertex is one of a node's nine vertices, counted in half sides east and south
//!   0,1  1,1  2,1      of its north-west corner. A cell is the square between four neighbouring samples.
//!   0,2  1,2  2,2
//! ```
//!
//! The heights form a mip pyramid of point samples, which is cut into pages of [`PAGE_CELLS`]² cells. A page holds
//! 32×32 nodes of one level, and each node is 4×4 of the page's cells. A child of such a node is 2×2 cells, so the page
//! has the child's nine vertices too. The pages of mip level 0 therefore serve the two finest levels.

use super::pattern::{PatternByte, Quadrant};

/// The number of cells along a side of a page.
pub(crate) const PAGE_CELLS: u32 = 128;
/// The number of nodes along a side of a page. Each node is four of the page's cells wide.
pub(crate) const PAGE_NODES: u32 = PAGE_CELLS / 4;

/// The shape of the quadtree over a grid. The grid is embedded in the north-west of the smallest square of 2^k + 1
/// samples that holds it. Coordinates beyond the grid are clamped to its last column and row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tree {
    /// The column and row of the south-east sample.
    pub last: [u32; 2],
    /// The number of levels of nodes, at least 2. The root is level 0.
    pub levels: u32,
}

/// A node of the quadtree: a square, which is drawn as a fan of triangles around its centre.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Node {
    pub level: u32,
    /// The node's column and row among the nodes of its level.
    pub coords: [u32; 2],
}

/// The address of a page, which is a tile of the pyramid. A page holds every `2^mip_level`-th sample of the grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct PageId {
    pub mip_level: u32,
    pub x: u32,
    pub y: u32,
}

impl Tree {
    /// Returns the tree over a grid of at least 2×2 samples.
    pub fn new(width: u32, height: u32) -> Self {
        let last = [width - 1, height - 1];
        Self { last, levels: last[0].max(last[1]).next_power_of_two().ilog2().max(2) }
    }

    /// Returns half the side of a node of `level`, in cells.
    pub fn half_side(self, level: u32) -> u32 {
        1 << (self.levels - 1 - level)
    }

    /// Returns the grid's column and row of a node's local vertex, clamped to the grid.
    pub fn sample(self, node: Node, local_vertex: [u32; 2]) -> [u32; 2] {
        let half = self.half_side(node.level);
        [0, 1].map(|axis| ((2 * node.coords[axis] + local_vertex[axis]) * half).min(self.last[axis]))
    }

    /// Returns whether some of the node's area lies on the grid.
    pub fn contains(self, node: Node) -> bool {
        let [x, y] = self.sample(node, [0, 0]);
        x < self.last[0] && y < self.last[1]
    }

    /// Returns, for each side of the node, whether that side lies on or beyond the grid's border.
    pub fn on_border(self, node: Node) -> [bool; 4] {
        let [x, y] = self.sample(node, [2, 2]);
        [node.coords[1] == 0, node.coords[0] == 0, y == self.last[1], x == self.last[0]]
    }

    /// Returns, for each axis, whether the grid ends at or before the node's centre, so that clamping collapses the
    /// node's far half.
    #[inline(always)]
    pub fn collapsed_axes(self, node: Node) -> [bool; 2] {
        let center = self.sample(node, CENTER);
        [0, 1].map(|axis| center[axis] == self.last[axis])
    }

    /// Returns whether the node is of the finest level, whose errors are not stored.
    pub fn is_finest(self, node: Node) -> bool {
        node.level + 1 == self.levels
    }

    /// Returns the page that holds the root node.
    pub fn root_page(self) -> PageId {
        PageId { mip_level: self.levels - 2, x: 0, y: 0 }
    }

    /// Returns the level of the nodes whose records are in the pages of `mip_level`.
    pub fn level_of(self, mip_level: u32) -> u32 {
        self.levels - 2 - mip_level
    }

    /// Returns the page that holds the node. The two finest levels share their pages.
    pub fn page_of(self, node: Node) -> PageId {
        let nodes = if self.is_finest(node) { 2 * PAGE_NODES } else { PAGE_NODES };
        PageId {
            mip_level: (self.levels - 2).saturating_sub(node.level),
            x: node.coords[0] / nodes,
            y: node.coords[1] / nodes,
        }
    }

    /// Returns the column and row of a local vertex among the samples of the node's page.
    pub fn in_page(self, node: Node, local_vertex: [u32; 2]) -> [u32; 2] {
        let half = if self.is_finest(node) { 1 } else { 2 };
        [0, 1].map(|axis| (2 * half * node.coords[axis]) % PAGE_CELLS + half * local_vertex[axis])
    }

    /// Returns the number of pages of `mip_level` across and down the grid.
    pub fn pages_across(self, mip_level: u32) -> [u32; 2] {
        self.last.map(|cells| cells.div_ceil(PAGE_CELLS << mip_level))
    }

    /// Returns whether some of the page's area lies on the grid.
    pub fn contains_page(self, page: PageId) -> bool {
        page.mip_level <= self.root_page().mip_level && {
            let [across, down] = self.pages_across(page.mip_level);
            page.x < across && page.y < down
        }
    }

    /// Returns the grid's column and row of the sample in column and row `at` of a page, clamped to the grid.
    pub fn sample_of_page(self, page: PageId, at: [u32; 2]) -> [u32; 2] {
        let origin = page.origin();
        [0, 1].map(|axis| (origin[axis] + (at[axis] << page.mip_level)).min(self.last[axis]))
    }

    /// Returns the pattern bytes of the nodes whose records are in the page, row by row, and the length of a row. A row
    /// has `PAGE_NODES` nodes, except on the top levels, which have fewer.
    pub fn patterns(self, page: PageId) -> (Vec<PatternByte>, usize) {
        let level = self.level_of(page.mip_level);
        let depth = level.min(PAGE_NODES.ilog2());
        let mut bytes = vec![PatternByte::locate(level - depth, page.x, page.y).0];
        for side in (0..depth).map(|above| 1 << above) {
            let mut finer = vec![PatternByte::ROOT; 4 * side * side];
            for (at, byte) in bytes.iter().enumerate() {
                for (quadrant, child) in byte.children().into_iter().enumerate() {
                    finer[(2 * (at / side) + quadrant / 2) * 2 * side + 2 * (at % side) + quadrant % 2] = child;
                }
            }
            bytes = finer;
        }
        (bytes, 1 << depth)
    }
}

impl Node {
    pub const ROOT: Self = Self { level: 0, coords: [0, 0] };

    pub fn child(self, quadrant: Quadrant) -> Self {
        let [column, row] = self.coords;
        Self { level: self.level + 1, coords: [2 * column + quadrant as u32 % 2, 2 * row + quadrant as u32 / 2] }
    }

    /// Returns the local vertices at the ends of the diagonal that the node's centre splits. It is the diagonal that
    /// touches the parent's centre.
    pub fn diagonal(self) -> [[u32; 2]; 2] {
        if (self.coords[0] + self.coords[1]).is_multiple_of(2) { [[0, 0], [2, 2]] } else { [[2, 0], [0, 2]] }
    }
}

/// A node's centre, as a local vertex.
pub(crate) const CENTER: [u32; 2] = [1, 1];
/// The local vertex at the midpoint of each side of a node.
pub(crate) const MIDPOINTS: [[u32; 2]; 4] = [[1, 0], [0, 1], [1, 2], [2, 1]];
/// The local vertices at the two ends of each side of a node, in counter-clockwise order as seen from above.
pub(crate) const EDGE_ENDS: [[[u32; 2]; 2]; 4] =
    [[[2, 0], [0, 0]], [[0, 0], [0, 2]], [[0, 2], [2, 2]], [[2, 2], [2, 0]]];

/// Returns twice the signed area of a triangle whose corners are columns and rows of the grid. Rows count southwards,
/// and the area is positive if the triangle is counter-clockwise as seen from above.
pub(crate) fn twice_area(corners: [[u32; 2]; 3]) -> i64 {
    let [a, b, c] = corners.map(|corner| corner.map(i64::from));
    (b[1] - a[1]) * (c[0] - a[0]) - (b[0] - a[0]) * (c[1] - a[1])
}

impl PageId {
    /// Returns the grid's column and row of the page's north-west sample.
    pub fn origin(self) -> [u32; 2] {
        [self.x, self.y].map(|at| (at * PAGE_CELLS) << self.mip_level)
    }

    pub fn parent(self) -> Self {
        Self { mip_level: self.mip_level + 1, x: self.x / 2, y: self.y / 2 }
    }

    /// Returns which quadrant of the parent page this page covers.
    pub fn quadrant(self) -> Quadrant {
        (self.x % 2 + 2 * (self.y % 2)) as usize
    }

    /// Returns the child page that covers a quadrant at twice the resolution. `mip_level` must be above 0.
    pub fn child(self, quadrant: Quadrant) -> Self {
        Self { mip_level: self.mip_level - 1, x: 2 * self.x + quadrant as u32 % 2, y: 2 * self.y + quadrant as u32 / 2 }
    }
}
