//! The second pass: each finest page reports how far it is from the triangles of all nodes above it.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::scratch::Stage;
use super::triangles::{self, Deviations, Samples};
use super::{Job, tips};
use crate::Result;
use crate::quadtree::{APRON, Node, PAGE_CELLS, PAGE_NODES, PAGE_SIDE, PageId};

/// A page whose subtree is being measured.
struct Open<'a> {
    id: PageId,
    values: Arc<Vec<f32>>,
    deviations: Mutex<Vec<Deviations>>,
    parent: Option<&'a Open<'a>>,
}

struct Walk<'a> {
    job: &'a Job<'a>,
    pages: &'a [BTreeSet<PageId>],
    done: AtomicU64,
}

/// Puts the deviations of each of `pages`, which are listed by shift, and the rims of the finest.
pub(super) fn measure(job: &Job<'_>, pages: &[BTreeSet<PageId>]) -> Result<()> {
    Walk { job, pages, done: AtomicU64::new(0) }.visit(job.tree.root_page(), None)
}

impl Walk<'_> {
    fn visit(&self, id: PageId, parent: Option<&Open<'_>>) -> Result<()> {
        let Some(values) = self.job.scratch.get(Stage::Heights, id)? else { return Ok(()) };
        let open = Open { id, values, deviations: Mutex::new(vec![[0.0; 5]; PAGE_NODES.pow(2) as usize]), parent };
        if id.mip_level > 0 {
            (0..4).into_par_iter().try_for_each(|quadrant| self.visit(id.child(quadrant), Some(&open)))?;
        } else {
            let samples = Samples { origin: id.origin(), values: &open.values };
            std::iter::successors(Some(&open), |page| page.parent).for_each(|page| self.report(&samples, page));
            self.job.scratch.put(Stage::Rim, id, tips::rim(&open.values))?;
            let done = self.done.fetch_add(1, Ordering::Relaxed) + 1;
            self.job.progress.report("Measuring errors", done, self.pages[0].len() as u64);
        }
        let deviations = open.deviations.into_inner().unwrap_or_else(PoisonError::into_inner);
        self.job.scratch.put(Stage::Deviations, id, deviations.into_flattened())
    }

    /// Raises the deviations of those nodes of `page` that lie over the samples.
    fn report(&self, samples: &Samples<'_>, page: &Open<'_>) {
        let tree = self.job.tree;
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
                let node = Node { level, cell: [column, row] };
                found.push((y * PAGE_NODES + x, triangles::measure(tree, node, value, samples)));
            }
        }
        let mut deviations = page.deviations.lock().unwrap_or_else(PoisonError::into_inner);
        for (at, new) in found {
            let old = &mut deviations[at as usize];
            *old = std::array::from_fn(|triangle| crate::quadtree::finest::larger(old[triangle], new[triangle]));
        }
    }
}
