//! Triangulates with a bitree, which is a binary triangle tree (Abásolo, De Giusti and Blat, sections 2 to 4). The
//! bitree is also the second stage of the quadtree-bitree triangulation (Valle 2009, section 2.2). The [parent
//! module](super) has the full references.
//!
//! A selected point is drawn at its true height, and splits both triangles on whose long side it lies. Coarser
//! triangles may have to be split first, so that those two exist. They are split at *fictitious points*, whose height
//! is interpolated along the long side, so that the triangle across that side need not be split too.
//!
//! ```text
//! +-------+
//! | \   / |
//! |   f---s     s is selected, and needs f
//! |     \ |
//! +-------+
//! ```
//!
//! A point's height depends only on coarser points. A single pass from the coarsest level to the finest can therefore
//! test each triangle with the heights at which it is drawn.

use glam::IVec2;

use super::Triangulation;
use super::lattice::{Lattice, MeshBuilder, PointTable, diamond, halves};
use crate::mesh::cover::Corner;

pub(super) struct Bitree<'a> {
    lattice: &'a Lattice<'a>,
    /// For each point, whether it is drawn at its true height, instead of a height interpolated along the side that it
    /// splits.
    is_real: PointTable<bool>,
    /// The height at which each point is drawn, in metres.
    heights: PointTable<f32>,
    /// For each point, which of its two triangles it splits. [`side_of`] gives the index.
    splits: PointTable<[bool; 2]>,
}

/// Returns the index, 0 or 1, of the triangle with this apex among the two triangles that `point` can split.
fn side_of(point: IVec2, apex: IVec2) -> usize {
    usize::from(apex.to_array() < point.to_array())
}

impl<'a> Bitree<'a> {
    /// Builds a bitree by selecting the points that are `given`, and every point whose triangles exceed the allowed
    /// error.
    pub fn select(lattice: &'a Lattice<'a>, given: PointTable<bool>) -> Self {
        let mut tree = Self { lattice, is_real: given, heights: lattice.table(0.0), splits: lattice.table([false; 2]) };
        for corner in diamond(lattice.root()) {
            (tree.is_real[corner], tree.heights[corner]) = (true, lattice.corner(corner).z);
        }
        for half in (0..lattice.side.ilog2()).rev().map(|level| 1 << level) {
            let (step, end) = (2 * half as usize, (lattice.last + 2 * half - 1) & !(2 * half - 1));
            // Evaluate the centres of this level's squares first, and then the midpoints of their edges.
            for first in [IVec2::splat(half), IVec2::X * half, IVec2::Y * half] {
                for y in (first.y..=end.y).step_by(step) {
                    (first.x..=end.x).step_by(step).for_each(|x| tree.evaluate(IVec2::new(x, y)));
                }
            }
        }
        tree
    }

    fn corner(&self, point: IVec2) -> Corner {
        Corner { at: self.lattice.sample(point), z: self.heights[point] }
    }

    /// Returns whether the long side of the two triangles that a point splits reaches beyond the grid. Clamping then
    /// leaves the point off the middle of that side, so the point cannot be fictitious.
    fn is_displaced(&self, [from, _, to, _]: [IVec2; 4]) -> bool {
        from.max(to).cmpgt(self.lattice.last).any()
    }

    /// Decides whether a point is selected, sets its height, and splits the triangles that it needs.
    fn evaluate(&mut self, point: IVec2) {
        let (lattice, around) = (self.lattice, diamond(point));
        let (truth, between) = (lattice.corner(point).z, self.heights[around[0]].midpoint(self.heights[around[2]]));
        let displaced = self.is_displaced(around);
        // A triangle with a fictitious apex needs no test, because it lies in the plane of a larger triangle that is
        // within the allowed error.
        let fails = |triangle: [IVec2; 3]| {
            lattice.has_area(triangle) && self.is_real[triangle[0]] && !lattice.fits(triangle.map(|at| self.corner(at)))
        };
        let selected = self.is_real[point]
            || !(displaced || lattice.allows(between.into(), truth))
            || halves(around).into_iter().any(fails);
        self.is_real[point] = selected || displaced;
        self.heights[point] = if self.is_real[point] { truth } else { between };
        if selected {
            self.split_both(around);
        }
    }

    fn split_both(&mut self, around: [IVec2; 4]) {
        let lattice = self.lattice;
        halves(around).into_iter().filter(|&half| lattice.has_area(half)).for_each(|half| self.split(half));
    }

    /// Marks a triangle as split, along with the ancestors that must be split for it to exist.
    fn split(&mut self, [apex, from, to]: [IVec2; 3]) {
        let point = (from + to) / 2;
        if std::mem::replace(&mut self.splits[point][side_of(point, apex)], true) || point == self.lattice.root() {
            return;
        }
        let above = diamond(apex);
        if self.is_displaced(above) {
            self.split_both(above);
        } else {
            self.split(halves(above)[usize::from(above[3] == from || above[3] == to)]);
        }
    }

    /// Returns the mesh of the leaf triangles, in the order of the Sierpiński curve, in which each shares an edge with
    /// the one before.
    pub fn triangulation(&self) -> Triangulation {
        let mut builder = MeshBuilder::new(self.lattice);
        halves(diamond(self.lattice.root())).into_iter().for_each(|half| self.emit_subtree(half, true, &mut builder));
        builder.finish()
    }

    fn emit_subtree(&self, triangle @ [apex, from, to]: [IVec2; 3], backwards: bool, builder: &mut MeshBuilder) {
        if !self.lattice.has_area(triangle) {
            return;
        }
        let point = (from + to) / 2;
        if 2 * point == from + to && self.splits[point][side_of(point, apex)] {
            let mut children = [[point, apex, from], [point, to, apex]];
            children.rotate_left(backwards.into());
            children.into_iter().for_each(|child| self.emit_subtree(child, !backwards, builder));
        } else {
            builder.add(triangle.map(|at| self.corner(at)), triangle.map(|at| !self.is_real[at]));
        }
    }
}
