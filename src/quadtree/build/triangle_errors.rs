//! The second pass of a build: measures the samples of each finest page against the triangles of the nodes over them,
//! which are in that page and in its ancestors.
//!
//! The pass walks the pyramid depth first, so that only the pages being measured and their ancestors are in memory.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::Mutex;
use rayon::prelude::*;

use super::measure::{Samples, TriangleErrors, measure_node};
use super::scratch::BlockKind;
use super::{Job, neighbor_heights};
use crate::Result;
use crate::quadtree::{APRON, Node, PAGE_CELLS, PAGE_NODES, PAGE_SIDE, PageId, Tree};

/// A page whose descendants are being measured, with the largest errors that have been found so far for its nodes.
struct OpenPage<'a> {
    id: PageId,
    values: Arc<Vec<f32>>,
    errors: Mutex<Vec<TriangleErrors>>,
    parent: Option<&'a OpenPage<'a>>,
}

/// Measures and stores the triangle errors of all `pages`, which are listed by mip level.
///
/// It also stores the *halo* of each finest page. The halo is one line of heights along each of the page's sides, just
/// too far inside the page to be in the neighbouring page's apron. The third pass needs these heights for that
/// neighbour's error bounds, as [`neighbor_heights`] explains.
pub(super) fn measure_all(job: &Job<'_>, pages: &[BTreeSet<PageId>]) -> Result<()> {
    let (done, total) = (AtomicU64::new(0), pages[0].len() as u64);
    let report = || job.progress.report("Measuring errors", done.fetch_add(1, Ordering::Relaxed) + 1, total);
    visit(job, job.tree.root_page(), None, &report)
}

/// Measures a page and its descendants, and calls `report` after each finest page.
fn visit(job: &Job<'_>, id: PageId, parent: Option<&OpenPage<'_>>, report: &(impl Fn() + Sync)) -> Result<()> {
    let Some(values) = job.scratch.get(BlockKind::Heights, id)? else { return Ok(()) };
    let errors = Mutex::new(vec![TriangleErrors::default(); PAGE_NODES.pow(2) as usize]);
    let open = OpenPage { id, values, errors, parent };
    if id.mip_level > 0 {
        (0..4).into_par_iter().try_for_each(|quadrant| visit(job, id.child(quadrant), Some(&open), report))?;
    } else {
        let samples = Samples { origin: id.origin(), values: &open.values };
        std::iter::successors(Some(&open), |page| page.parent).for_each(|page| raise_errors(job.tree, &samples, page));
        job.scratch.put(BlockKind::Halo, id, neighbor_heights::halo(&open.values))?;
        report();
    }
    job.scratch.put(BlockKind::TriangleErrors, id, bytemuck::cast_vec(open.errors.into_inner()))
}

/// Measures the nodes of `page` that lie over `samples`, and raises each node's errors to the measured values.
fn raise_errors(tree: Tree, samples: &Samples<'_>, page: &OpenPage<'_>) {
    let level = tree.level_of(page.id.mip_level);
    let side = 2 * tree.half_side(level);
    let [columns, rows] = [0, 1].map(|axis| {
        samples.origin[axis] / side..(samples.origin[axis] + PAGE_CELLS).min(tree.last[axis]).div_ceil(side)
    });
    let mut found = Vec::with_capacity(columns.len() * rows.len());
    for row in rows {
        for column in columns.clone() {
            let [x, y] = [column % PAGE_NODES, row % PAGE_NODES];
            let corner = &page.values[((4 * y + APRON) * PAGE_SIDE + 4 * x + APRON) as usize..];
            let value = |[east, south]: [u32; 2]| corner[2 * (south * PAGE_SIDE + east) as usize];
            let node = Node { level, coords: [column, row] };
            found.push((y * PAGE_NODES + x, measure_node(tree, node, value, samples)));
        }
    }
    let mut errors = page.errors.lock();
    for (at, new) in found {
        let old = &mut errors[at as usize];
        *old = old.max(new);
    }
}
