//! Computes the error bounds of the finest level's vertices from the heights, on demand.
//!
//! The finest level has three quarters of all nodes, and each of them has only nine samples, so its bounds are not
//! worth storing. `shaders/lod/error_bounds.wgsl` computes the same bounds on the GPU.
//!
//! ```text
//!           n            Adding the midpoint m moves the triangles on both sides of it, which reach to the node's
//!         /   \          centre c and to its neighbour's centre n. The range of heights of m therefore includes
//!       +---m---+        both centres, and the range of c includes the centres of all four neighbours. Without these
//!       | \   / |        *neighbour heights*, frustum culling could drop a vertex whose triangles are in view.
//!       |   c   |
//! ```

use glam::{BVec4A, Mat4, Vec4};

use super::coding::ErrorBounds;
use super::pattern::Side;
use super::tree::{EDGE_ENDS, MIDPOINTS, Node, Tree};

/// The heights of a node of the finest level, from which its error bounds are computed. Those bounds lack the neighbour
/// heights, which the caller must add with [`with_neighbor_heights`].
pub(crate) struct FinestNode {
    /// The node's nine heights by row and column, with NaN for no data.
    values: [[f32; 3]; 3],
    /// For each axis, whether the grid's border collapses the node's far half. See [`Tree::collapsed_axes`].
    collapsed: [bool; 2],
    diagonal: [[u32; 2]; 2],
}

/// Returns the larger of two numbers, or `so_far` if `other` is NaN. Unlike `f32::max`, it compiles to one instruction.
#[inline(always)]
pub(crate) fn fast_max(so_far: f32, other: f32) -> f32 {
    if other > so_far { other } else { so_far }
}

/// Applies [`fast_max`] to each of four lanes.
#[inline(always)]
pub(crate) fn fast_max4(so_far: Vec4, other: Vec4) -> Vec4 {
    Vec4::select(other.cmpgt(so_far), other, so_far)
}

/// Returns error bounds that have the given error and the range of `values`, in which NaN stands for no data.
#[inline(always)]
fn bounds_of<const N: usize>(error: f32, values: [f32; N]) -> ErrorBounds {
    let low = -values.iter().fold(f32::NEG_INFINITY, |max, value| fast_max(max, -value));
    let high = values.iter().fold(f32::NEG_INFINITY, |max, value| fast_max(max, *value));
    ErrorBounds::new(error, low, high, values.iter().sum::<f32>().is_nan())
}

/// Extends the range of heights of `bounds` to include `neighbors`. Bounds without data are returned unchanged.
#[inline(always)]
pub(crate) fn with_neighbor_heights<const N: usize>(bounds: ErrorBounds, neighbors: [f32; N]) -> ErrorBounds {
    let neighbors = bounds_of(0.0, neighbors);
    if bounds.has_data() {
        bounds.merge(ErrorBounds::new(0.0, neighbors.low(), neighbors.high(), false))
    } else {
        bounds
    }
}

impl FinestNode {
    #[inline(always)]
    pub fn new(tree: Tree, node: Node, values: [[f32; 3]; 3]) -> Self {
        Self { values, collapsed: tree.collapsed_axes(node), diagonal: node.diagonal() }
    }

    #[inline(always)]
    fn at(&self, [x, y]: [u32; 2]) -> f32 {
        self.values[y as usize][x as usize]
    }

    /// Returns the vertical distance of a local vertex from the line between two others. The distance is 0 if any of
    /// the three has no data, or if clamping has collapsed the line.
    #[inline(always)]
    fn line_error(&self, middle: [u32; 2], [from, to]: [[u32; 2]; 2], collapsed: bool) -> f32 {
        if collapsed { 0.0 } else { fast_max(0.0, (self.at(middle) - 0.5 * (self.at(from) + self.at(to))).abs()) }
    }

    #[inline(always)]
    fn edge_error(&self, side: Side) -> f32 {
        self.line_error(MIDPOINTS[side], EDGE_ENDS[side], self.collapsed[side % 2])
    }

    /// Returns the error bounds of the midpoint of `side`.
    pub fn midpoint_bounds(&self, side: Side) -> ErrorBounds {
        let [from, to] = EDGE_ENDS[side];
        bounds_of(self.edge_error(side), [self.at(from), self.at(MIDPOINTS[side]), self.at(to)])
    }

    /// Returns the error bounds of the centre, which include the bounds of the four midpoints.
    #[inline(always)]
    pub fn center_bounds(&self) -> ErrorBounds {
        let own = self.line_error([1, 1], self.diagonal, self.collapsed[0] || self.collapsed[1]);
        let error = (0..4).fold(own, |max, side| fast_max(max, self.edge_error(side)));
        bounds_of::<9>(error, bytemuck::cast(self.values))
    }
}

/// Computes [`FinestNode::center_bounds`] for four nodes in a row at once, with one SIMD lane for each. The nodes start
/// at `first`, and none of them may be collapsed. Each of the three `rows` has the nine samples that the four nodes
/// span.
#[inline(always)]
pub(crate) fn four_center_bounds(first: Node, rows: [&[f32]; 3]) -> [ErrorBounds; 4] {
    let lanes = |row: &[f32], x: usize| Vec4::new(row[x], row[x + 2], row[x + 4], row[x + 6]);
    let [nw, n, ne] = [lanes(rows[0], 0), lanes(rows[0], 1), lanes(rows[0], 2)];
    let [w, c, e] = [lanes(rows[1], 0), lanes(rows[1], 1), lanes(rows[1], 2)];
    let [sw, s, se] = [lanes(rows[2], 0), lanes(rows[2], 1), lanes(rows[2], 2)];
    let from_north_west = first.diagonal()[0] == [0, 0];
    let diagonal = Vec4::select(
        BVec4A::new(from_north_west, !from_north_west, from_north_west, !from_north_west),
        nw + se,
        ne + sw,
    );

    let mut error = Vec4::ZERO;
    for (middle, ends) in [(c, diagonal), (n, nw + ne), (w, nw + sw), (s, sw + se), (e, ne + se)] {
        error = fast_max4(error, (middle - 0.5 * ends).abs());
    }
    let (mut negated_low, mut high, mut sum) = (Vec4::NEG_INFINITY, Vec4::NEG_INFINITY, Vec4::ZERO);
    for value in [nw, n, ne, w, c, e, sw, s, se] {
        (negated_low, high, sum) = (fast_max4(negated_low, -value), fast_max4(high, value), sum + value);
    }
    let holes = Vec4::select(sum.is_nan_mask(), Vec4::ONE, Vec4::ZERO);
    bytemuck::cast(Mat4::from_cols(error, negated_low, high, holes).transpose())
}
