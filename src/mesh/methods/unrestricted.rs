//! Triangulates with the unrestricted quadtree (Valle 2009, section 1.2.3), which is also the first stage of the
//! quadtree-bitree triangulation. The [parent module](super) has the full reference.
//!
//! A square is split if its two triangles exceed the allowed error. A leaf that has finer neighbours is drawn as a fan
//! from its centre to all their vertices on its edges, and is split too if that fan exceeds the error.
//!
//! ```text
//! +-------+---+---+
//! | \   / | \ | / |
//! |   o---+---+---+
//! | /   \ | / | \ |
//! +-------+---+---+
//! ```

use glam::IVec2;

use super::Triangulation;
use super::lattice::{Lattice, MeshBuilder, PointTable, diamond, half_side, halves, parent, rotated, sides};

/// An unrestricted quadtree. Its squares are identified by their centres. A single cell has no centre, and is never
/// split.
pub(super) struct Unrestricted<'a> {
    lattice: &'a Lattice<'a>,
    /// For each point, whether it is a corner of some leaf. For a square's centre, this means that the square is split.
    corners: PointTable<bool>,
    /// The leaves whose fans are new or have changed, and so must be tested. There is one list for each level, with the
    /// finest first.
    unchecked: Vec<Vec<IVec2>>,
    is_unchecked: PointTable<bool>,
}

impl<'a> Unrestricted<'a> {
    /// Builds the quadtree by splitting each square whose two triangles exceed the allowed error. Fans are not tested
    /// yet.
    pub fn select(lattice: &'a Lattice<'a>) -> Self {
        let (corners, is_unchecked) = (lattice.table(false), lattice.table(false));
        let unchecked = vec![Vec::new(); lattice.side.ilog2() as usize];
        let mut tree = Self { lattice, corners, unchecked, is_unchecked };
        tree.evaluate(lattice.root());
        tree
    }

    /// Returns a table that marks the corners of all leaves, except the four corners of the root.
    pub fn into_corners(self) -> PointTable<bool> {
        self.corners
    }

    /// Splits leaves until the fan of triangles around each leaf's centre is within the allowed error, and returns the
    /// mesh of all leaves.
    pub fn into_fans(mut self) -> Triangulation {
        let lattice = self.lattice;
        // Test small leaves first, so that a large leaf is not tested again after each split of a neighbour.
        while let Some(leaf) = self.unchecked.iter_mut().find_map(Vec::pop) {
            self.is_unchecked[leaf] = false;
            if !self.corners[leaf] && self.has_fan(leaf) {
                let mut fits = true;
                self.fan(leaf, &mut |triangle| fits = fits && lattice.fits_at_true_heights(triangle));
                if !fits {
                    self.split(leaf);
                }
            }
        }
        let mut builder = MeshBuilder::new(lattice);
        let mut add = |triangle: [IVec2; 3]| builder.add(triangle.map(|point| lattice.corner(point)), [false; 3]);
        self.emit_subtree(IVec2::splat(lattice.side), IVec2::ZERO, &mut add);
        builder.finish()
    }

    fn evaluate(&mut self, center: IVec2) {
        if halves(diamond(center)).into_iter().all(|half| self.lattice.fits_at_true_heights(half)) {
            self.check_later(center);
        } else {
            self.split(center);
        }
    }

    fn check_later(&mut self, leaf: IVec2) {
        if !self.corners[leaf] && !std::mem::replace(&mut self.is_unchecked[leaf], true) {
            self.unchecked[half_side(leaf).ilog2() as usize].push(leaf);
        }
    }

    fn split(&mut self, center: IVec2) {
        if std::mem::replace(&mut self.corners[center], true) {
            return;
        }
        for side in sides(center) {
            self.corners[center + side] = true;
            let mut neighbor = center + 2 * side;
            if !self.lattice.overlaps(neighbor) {
                continue;
            }
            while !self.corners[parent(neighbor)] {
                neighbor = parent(neighbor);
            }
            self.check_later(neighbor);
        }
        self.lattice.children(center).for_each(|child| self.evaluate(child));
    }

    /// Returns whether a leaf must be drawn as a fan, because a finer neighbour has a vertex in the middle of one of
    /// its sides.
    fn has_fan(&self, leaf: IVec2) -> bool {
        sides(leaf).into_iter().any(|side| self.corners[leaf + side])
    }

    fn fan(&self, leaf: IVec2, emit: &mut impl FnMut([IVec2; 3])) {
        let corners = diamond(leaf);
        (0..4).for_each(|side| self.fan_to_edge(leaf, corners[side], corners[(side + 1) % 4], emit));
    }

    fn fan_to_edge(&self, center: IVec2, from: IVec2, to: IVec2, emit: &mut impl FnMut([IVec2; 3])) {
        let middle = (from + to) / 2;
        if !self.lattice.has_area([center, from, to]) {
            return;
        }
        if (to - from).abs().max_element() > 1 && self.corners[middle] {
            self.fan_to_edge(center, from, middle, emit);
            self.fan_to_edge(center, middle, to, emit);
        } else {
            emit([center, from, to]);
        }
    }

    /// Emits the triangles of the square whose opposite corners are `inner`, which is its parent's centre, and `outer`.
    /// Sibling leaves without fans of their own are emitted so that together they form one fan around `inner`.
    fn emit_subtree(&self, inner: IVec2, outer: IVec2, emit: &mut impl FnMut([IVec2; 3])) {
        if inner.min(outer).cmpge(self.lattice.last).any() {
            return;
        }
        let (center, across) = ((inner + outer) / 2, rotated(outer - inner));
        let [right, left] = [-across, across].map(|across| (inner + outer + across) / 2);
        let is_cell = across.x.abs() == 1;
        if !is_cell && self.corners[center] {
            [inner, right, outer, left].into_iter().for_each(|corner| self.emit_subtree(center, corner, emit));
        } else if !is_cell && self.has_fan(center) {
            self.fan(center, emit);
        } else {
            emit([inner, right, outer]);
            emit([inner, outer, left]);
        }
    }
}
