//! The errors of the finest level. It has three quarters of all nodes, and each has only nine
//! samples, so its errors come from the heights when they are needed.
//! `shaders/common/summary.wgsl` does the same on the GPU.
//!
//! ```text
//!           t            A midpoint m bends the triangles on both sides of it, which reach to the
//!         /   \          centres c and t. So its bounds take in those two, and the bounds of c take
//!       +---m---+        in the centres of all four neighbours: the node's *tips*. Without them,
//!       | \   / |        ground between the samples could be in view while the bounds are not.
//!       |   c   |
//! ```

use glam::{BVec4A, Mat4, Vec4};

use super::coding::ErrorBounds;
use super::pattern::Side;
use super::tree::{ENDS, MIDPOINTS, Node, Tree};

/// A node of the finest level. Its summaries are still to go through [`with_tips`].
pub(crate) struct FinestNode {
    /// By row and column, with NaN for no data.
    values: [[f32; 3]; 3],
    /// By axis, whether the grid ends at the node's middle, so that clamping has folded it.
    folded: [bool; 2],
    diagonal: [[u32; 2]; 2],
}

/// The larger number, or `so_far` if `other` is NaN. It is one instruction, unlike `f32::max`.
#[inline(always)]
pub(crate) fn larger(so_far: f32, other: f32) -> f32 {
    if other > so_far { other } else { so_far }
}

/// [`larger`] in four lanes.
#[inline(always)]
pub(crate) fn larger4(so_far: Vec4, other: Vec4) -> Vec4 {
    Vec4::select(other.cmpgt(so_far), other, so_far)
}

#[inline(always)]
fn summarize<const N: usize>(error: f32, values: [f32; N]) -> ErrorBounds {
    let low = -values.iter().fold(f32::NEG_INFINITY, |most, value| larger(most, -value));
    let high = values.iter().fold(f32::NEG_INFINITY, |most, value| larger(most, *value));
    ErrorBounds::new(error, low, high, values.iter().sum::<f32>().is_nan())
}

/// The summary with bounds that take in some more values, unless it has no data.
#[inline(always)]
pub(crate) fn with_tips<const N: usize>(bounds: ErrorBounds, tips: [f32; N]) -> ErrorBounds {
    let tips = summarize(0.0, tips);
    if bounds.has_data() { bounds.merge(ErrorBounds::new(0.0, tips.low(), tips.high(), false)) } else { bounds }
}

impl FinestNode {
    #[inline(always)]
    pub fn new(tree: Tree, node: Node, values: [[f32; 3]; 3]) -> Self {
        Self { values, folded: Self::folds(tree, node), diagonal: node.diagonal() }
    }

    #[inline(always)]
    pub fn folds(tree: Tree, node: Node) -> [bool; 2] {
        [0, 1].map(|axis| 2 * node.cell[axis] + 1 >= tree.last[axis])
    }

    #[inline(always)]
    fn at(&self, [x, y]: [u32; 2]) -> f32 {
        self.values[y as usize][x as usize]
    }

    #[inline(always)]
    fn deviation(&self, middle: [u32; 2], [from, to]: [[u32; 2]; 2], folded: bool) -> f32 {
        if folded { 0.0 } else { larger(0.0, (self.at(middle) - 0.5 * (self.at(from) + self.at(to))).abs()) }
    }

    #[inline(always)]
    fn edge_error(&self, side: Side) -> f32 {
        self.deviation(MIDPOINTS[side], ENDS[side], self.folded[side % 2])
    }

    pub fn edge(&self, side: Side) -> ErrorBounds {
        let [from, to] = ENDS[side];
        summarize(self.edge_error(side), [self.at(from), self.at(MIDPOINTS[side]), self.at(to)])
    }

    #[inline(always)]
    pub fn center(&self) -> ErrorBounds {
        let own = self.deviation([1, 1], self.diagonal, self.folded[0] || self.folded[1]);
        let error = (0..4).fold(own, |most, side| larger(most, self.edge_error(side)));
        summarize::<9>(error, bytemuck::cast(self.values))
    }
}

/// [`FinestNode::center`] of four nodes in a row from `first` on, none of them folded, a lane to each.
/// `rows` have their nine samples each.
#[inline(always)]
pub(crate) fn four_centers(first: Node, rows: [&[f32]; 3]) -> [ErrorBounds; 4] {
    let lanes = |row: &[f32], x: usize| Vec4::new(row[x], row[x + 2], row[x + 4], row[x + 6]);
    let [nw, n, ne] = [lanes(rows[0], 0), lanes(rows[0], 1), lanes(rows[0], 2)];
    let [w, c, e] = [lanes(rows[1], 0), lanes(rows[1], 1), lanes(rows[1], 2)];
    let [sw, s, se] = [lanes(rows[2], 0), lanes(rows[2], 1), lanes(rows[2], 2)];
    let falls = first.diagonal()[0] == [0, 0];
    let diagonal = Vec4::select(BVec4A::new(falls, !falls, falls, !falls), nw + se, ne + sw);

    let mut error = Vec4::ZERO;
    for (middle, ends) in [(c, diagonal), (n, nw + ne), (w, nw + sw), (s, sw + se), (e, ne + se)] {
        error = larger4(error, (middle - 0.5 * ends).abs());
    }
    let (mut below, mut above, mut sum) = (Vec4::NEG_INFINITY, Vec4::NEG_INFINITY, Vec4::ZERO);
    for value in [nw, n, ne, w, c, e, sw, s, se] {
        (below, above, sum) = (larger4(below, -value), larger4(above, value), sum + value);
    }
    let holes = Vec4::select(sum.is_nan_mask(), Vec4::ONE, Vec4::ZERO);
    bytemuck::cast(Mat4::from_cols(error, below, above, holes).transpose())
}
