//! Triangulates with the classic restricted quadtree of Von Herzen and Barr, as Valle 2009 describes it in section
//! 1.2.2. The [parent module](super) has the full reference.
//!
//! Leaves that share an edge differ by at most one level. Each leaf is a triangle fan with two triangles along each
//! side, or only one along a side that faces a coarser leaf.
//!
//! ```text
//! +-----+-----+--+--+
//! |  \  |  /  | \|/ |
//! |   \ | /   |  o--+
//! |    \|/    | /|\ |
//! +-----o-----+--+--+
//! ```

use glam::IVec2;

use super::Triangulation;
use super::lattice::{Lattice, MeshBuilder, PointTable, half_side, parent, rotated, sides};

/// A restricted quadtree. Its squares are identified by their centres, and the smallest has 2×2 cells.
pub(super) struct Restricted<'a> {
    lattice: &'a Lattice<'a>,
    is_split: PointTable<bool>,
    /// The leaves that are still to be evaluated. This list replaces recursion, which could overflow the stack because
    /// one split can lead to the next across the whole grid.
    pending: Vec<IVec2>,
}

/// Returns the one or two triangles of a square's fan along one side. `side` is the vector from the centre to that
/// side's midpoint.
fn fan_along(center: IVec2, side: IVec2, with_midpoint: bool) -> impl Iterator<Item = [IVec2; 3]> {
    let [from, middle, to] = [side - rotated(side), side, side + rotated(side)].map(|offset| center + offset);
    let first = [center, from, if with_midpoint { middle } else { to }];
    [first].into_iter().chain(with_midpoint.then_some([center, middle, to]))
}

impl<'a> Restricted<'a> {
    pub fn select(lattice: &'a Lattice<'a>) -> Self {
        let mut tree = Self { lattice, is_split: lattice.table(false), pending: vec![lattice.root()] };
        while let Some(leaf) = tree.pending.pop() {
            tree.evaluate(leaf);
        }
        tree
    }

    /// Returns the centre of the leaf across one side of a square, if that leaf is coarser than the square.
    fn coarser_neighbor(&self, center: IVec2, side: IVec2) -> Option<IVec2> {
        let neighbor = center + 2 * side;
        self.lattice.overlaps(neighbor).then(|| parent(neighbor)).filter(|&above| !self.is_split[above])
    }

    /// Splits a square if any of the eight triangles of its full fan exceeds the allowed error. Otherwise, tests each
    /// side that faces a coarser neighbour, where the fan has only one triangle, and splits the neighbour if that
    /// triangle exceeds the error.
    fn evaluate(&mut self, center: IVec2) {
        let lattice = self.lattice;
        let fits =
            |side, with_midpoint| fan_along(center, side, with_midpoint).all(|part| lattice.fits_at_true_heights(part));
        if half_side(center) > 1 && !sides(center).into_iter().all(|side| fits(side, true)) {
            return self.split(center);
        }
        for side in sides(center) {
            if let Some(neighbor) = self.coarser_neighbor(center, side)
                && !fits(side, false)
            {
                self.split(neighbor);
            }
        }
    }

    fn split(&mut self, center: IVec2) {
        if std::mem::replace(&mut self.is_split[center], true) {
            return;
        }
        for side in sides(center) {
            if let Some(neighbor) = self.coarser_neighbor(center, side) {
                self.split(neighbor);
            }
        }
        self.pending.extend(self.lattice.children(center));
    }

    pub fn triangulation(&self) -> Triangulation {
        let mut builder = MeshBuilder::new(self.lattice);
        self.emit_subtree(self.lattice.root(), &mut builder);
        builder.finish()
    }

    fn emit_subtree(&self, center: IVec2, builder: &mut MeshBuilder) {
        if self.is_split[center] {
            return self.lattice.children(center).for_each(|child| self.emit_subtree(child, builder));
        }
        for side in sides(center) {
            fan_along(center, side, self.coarser_neighbor(center, side).is_none())
                .for_each(|triangle| builder.add(triangle.map(|point| self.lattice.corner(point)), [false; 3]));
        }
    }
}
