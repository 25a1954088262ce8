//! Gathers the *neighbour heights* of the finest nodes: the heights at the centres of the four nodes beside each. The
//! coarser levels include them in their ranges of heights, for the reason that [`crate::quadtree::finest`] explains.
//!
//! The third pass also needs the bounds of the ring of finest nodes in a page's apron. The outer neighbours of those
//! nodes lie beyond the apron, in the pages beside it. In the second pass, each page therefore stores the heights that
//! the pages beside it will need from it. These heights are the page's *halo*.

use super::Job;
use super::scratch::BlockKind;
use crate::Result;
use crate::quadtree::pattern::{EAST, NORTH, SOUTH, WEST};
use crate::quadtree::{APRON, PAGE_CELLS, PAGE_SIDE, PageId};

/// The number of finest nodes along a side of a page.
const NODES: usize = PAGE_CELLS as usize / 2;
/// The number of finest nodes along a side of a page, with two more rings of nodes around it.
const SIDE: usize = NODES + 4;

/// Returns the height at the centre of a finest node. The node's column and row include the apron, so the page's own
/// first node is (1, 1).
fn center(values: &[f32], x: usize, y: usize) -> f32 {
    const { assert!(APRON == 2) };
    values[(2 * y + 1) * PAGE_SIDE as usize + 2 * x + 1]
}

/// Returns the halo of a page of mip level 0: for each side, the heights at the centres of the second row or column of
/// finest nodes, counted inwards from that side. The first row or column is already in the neighbouring page's apron.
pub(super) fn halo(values: &[f32]) -> Vec<f32> {
    let of_side = |side| {
        (1..=NODES).map(move |at| match side {
            NORTH => center(values, at, 2),
            WEST => center(values, 2, at),
            SOUTH => center(values, at, NODES - 1),
            _ => center(values, NODES - 1, at),
        })
    };
    (0..4).flat_map(of_side).collect()
}

/// The heights at the centres of the finest nodes in and around a page, with NaN where there is no data.
pub(super) struct NeighborHeights(Vec<f32>);

impl NeighborHeights {
    /// Collects the heights from the page's own `values`, and from the halos of the four pages beside it.
    pub fn gather(job: &Job<'_>, id: PageId, values: &[f32]) -> Result<Self> {
        let mut centers = vec![f32::NAN; SIDE * SIDE];
        for (y, row) in centers.chunks_exact_mut(SIDE).skip(1).take(NODES + 2).enumerate() {
            (0..NODES + 2).for_each(|x| row[x + 1] = center(values, x, y));
        }
        for (side, [x, y], first, step) in [
            (NORTH, [id.x, id.y.wrapping_sub(1)], 2, 1),
            (WEST, [id.x.wrapping_sub(1), id.y], 2 * SIDE, SIDE),
            (SOUTH, [id.x, id.y + 1], (SIDE - 1) * SIDE + 2, 1),
            (EAST, [id.x + 1, id.y], 3 * SIDE - 1, SIDE),
        ] {
            if let Some(halo) = job.scratch.get(BlockKind::Halo, PageId { x, y, ..id })? {
                let facing = &halo[(side ^ 2) * NODES..][..NODES];
                centers[first..].iter_mut().step_by(step).zip(facing).for_each(|(center, value)| *center = *value);
            }
        }
        Ok(Self(centers))
    }

    /// Returns the height at the centre of a node's neighbour on each side. The node's column and row include the
    /// apron, so the page's own first node is (1, 1).
    #[inline(always)]
    pub fn of(&self, x: usize, y: usize) -> [f32; 4] {
        let at = (y + 1) * SIDE + x + 1;
        [at - SIDE, at - 1, at + SIDE, at + 1].map(|at| self.0[at])
    }
}

#[cfg(test)]
mod tests {
    use crate::quadtree::pattern::{EAST, NORTH, SOUTH, WEST};
    use crate::quadtree::{Node, PageSet};
    use crate::{Dem, Progress};

    #[test]
    fn stored_bounds_include_neighbor_heights_across_page_borders() {
        let mut random = fastrand::Rng::with_seed(1);
        let heights = (0..300 * 270).map(|_| if random.f32() < 0.01 { f32::NAN } else { random.f32().powi(40) });
        let dem = Dem::from_heights(300, 270, [1.0; 2], heights.collect()).unwrap();
        let pages = PageSet::build(&dem, &Progress::default()).unwrap();
        let tree = pages.header.tree;
        let mut checked = 0;
        for parent in (0..75 * 68).map(|at| Node { level: tree.levels - 2, coords: [at % 75, at / 75] }) {
            for quadrant in (0..4).filter(|quadrant| tree.contains(parent.child(*quadrant))) {
                let child = pages.node(parent.child(quadrant)).unwrap().center_bounds();
                for side in [[WEST, EAST][quadrant % 2], [NORTH, SOUTH][quadrant / 2]] {
                    // A midpoint on a page's border is stored in both pages. Check the copy that belongs to the node
                    // across the side.
                    let mut across = parent;
                    across.coords[1 - side % 2] = (parent.coords[1 - side % 2] + (side & 2) as u32).wrapping_sub(1);
                    let is_on_grid = across.coords[0] < 75 && across.coords[1] < 68;
                    let (node, side) = if is_on_grid { (across, side ^ 2) } else { (parent, side) };
                    let edge = pages.node(node).unwrap().midpoint_bounds(side);
                    let encloses = edge.low() <= child.low() + 1e-6 && edge.high() >= child.high() - 1e-6;
                    assert!(encloses, "{node:?}, side {side}: {edge:?} and {child:?}");
                    checked += 1;
                }
            }
        }
        assert_eq!(checked, 2 * 150 * 135, "two sides of every finest node");
    }
}
