//! The unrestricted quadtree (Valle 2009, section 1.2.3), which is also the first half of the quadtree-bitree
//! triangulation. The [parent module](super) has the full reference.
//!
//! A square splits while its two triangles do not fit. A leaf that has finer neighbours is drawn
//! as a fan from its centre to all their vertices, and splits too if that fan does not fit.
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

/// A square is identified by its centre. Single cells have none, and never split.
pub(super) struct Unrestricted<'a> {
    lattice: &'a Lattice<'a>,
    /// Whether a point is a corner of some leaf. For a square's centre: whether the square is split.
    corners: PointTable<bool>,
    /// By level from the finest, the leaves whose fans are new or have changed.
    unchecked: Vec<Vec<IVec2>>,
    is_unchecked: PointTable<bool>,
}

impl<'a> Unrestricted<'a> {
    /// Selects the squares by their own two triangles.
    pub fn select(lattice: &'a Lattice<'a>) -> Self {
        let (corners, is_unchecked) = (lattice.table(false), lattice.table(false));
        let unchecked = vec![Vec::new(); lattice.side.ilog2() as usize];
        let mut tree = Self { lattice, corners, unchecked, is_unchecked };
        tree.evaluate(lattice.root());
        tree
    }

    /// The corners of the leaves, except those of the root.
    pub fn into_corners(self) -> PointTable<bool> {
        self.corners
    }

    /// Splits the leaves whose fans do not fit, and triangulates all leaves.
    pub fn into_fans(mut self) -> Triangulation {
        let lattice = self.lattice;
        // Small leaves go first, so that a large one is not checked again for each of its neighbours.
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

    /// Whether a finer neighbour has a vertex in the middle of one of the leaf's sides.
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

    /// Emits the triangles of the square between its parent's centre, `inner`, and the opposite corner, `outer`. Leaves
    /// without fans of their own follow each other as one fan around that centre.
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
