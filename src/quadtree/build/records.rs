//! The third pass of a build: nests the error bounds from the finest level up, and finishes the pages.
//!
//! ```text
//!   +-------+-------+
//!   |   | c | c |   |      A midpoint (m) merges the bounds of the four children beside it (c), and the errors of the
//!   +---A---m---B---+      two triangles that it splits. A centre (A) merges the bounds of its four midpoints, and the
//!   |   | c | c |   |      error of its own two triangles.
//!   +-------+-------+
//! ```

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::measure::TriangleErrors;
use super::neighbor_heights::NeighborHeights;
use super::scratch::{BlockCoordinate, BlockKind, Gather};
use super::{Job, Sink};
use crate::Result;
use crate::quadtree::finest::{FinestNode, four_center_bounds, with_neighbor_heights};
use crate::quadtree::pattern::{EAST, NORTH, SOUTH, WEST};
use crate::quadtree::{
    APRON, Coding, ErrorBounds, Header, Node, NodeRecord, PAGE_NODES, PAGE_SIDE, Page, PageId, RECORD_SIDE,
    StoredHeights,
};

const NODES: usize = PAGE_NODES as usize;
/// The side of a *window*, which is a square array with an item for each node of a page and for one ring of nodes
/// around the page. The ring is needed because a midpoint on the page's border also belongs to a node of the next page.
const OWN_SIDE: usize = NODES + 2;
/// The side of the window that has an item for each child of a page's nodes, and for one ring of children around them.
const CHILD_SIDE: usize = 2 * NODES + 2;

/// Finishes every page in which some vertex has data within its bounds, passes each to `sink`, and returns their
/// number. `with_data` lists, for each mip level, the pages that have heights.
pub(super) fn nest(job: &Job<'_>, header: &Header, with_data: &[BTreeSet<PageId>], sink: &Sink<'_>) -> Result<u64> {
    let (done, expected) = (AtomicU64::new(0), with_data.iter().map(|pages| pages.len() as u64).sum());
    let (mut below, mut count) = (BTreeSet::new(), 0);
    for (mip_level, pages) in with_data.iter().enumerate() {
        // A page without heights of its own is needed too if vertices of a neighbouring page depend on one of its
        // vertices. Above mip level 0, the pages around those with heights are therefore tried as well.
        let candidates = if mip_level == 0 { pages.clone() } else { with_neighbors(job, pages) };
        let finish = |id: &PageId| {
            job.progress.report("Nesting errors", done.fetch_add(1, Ordering::Relaxed) + 1, expected);
            let children = std::array::from_fn(|quadrant| mip_level > 0 && below.contains(&id.child(quadrant)));
            let Some(page) = finish_page(job, header.coding, *id, children)? else { return Ok(None) };
            sink(header, *id, page).map(|()| Some(*id))
        };
        let finished =
            candidates.par_iter().filter_map(|id| finish(id).transpose()).collect::<Result<BTreeSet<_>>>()?;
        for kind in [BlockKind::TriangleErrors, BlockKind::Halo] {
            pages.iter().for_each(|id| job.scratch.release(kind, *id));
        }
        below.iter().for_each(|id| job.scratch.release(BlockKind::CenterBounds, *id));
        count += finished.len() as u64;
        below = finished;
    }
    Ok(count)
}

/// Returns the given pages together with the eight pages around each, as far as those are on the grid.
fn with_neighbors(job: &Job<'_>, pages: &BTreeSet<PageId>) -> BTreeSet<PageId> {
    let around = |page: &PageId| {
        let page = *page;
        (0..9).map(move |at| PageId {
            x: (page.x + at % 3).wrapping_sub(1),
            y: (page.y + at / 3).wrapping_sub(1),
            ..page
        })
    };
    pages.iter().flat_map(around).filter(|page| job.tree.contains_page(*page)).collect()
}

/// Nests the bounds of a page's nodes, and returns the finished page. It also stores the bounds of the nodes' centres,
/// for the level above. Returns `None` if no vertex of the page has data within its bounds.
///
/// The function uses three kinds of coordinates, which all count east and south:
///
/// - A *node* (x, y) counts from the page's first node. The loops, `north` and `west` use these coordinates.
/// - A *point* counts half sides of a node from the page's north-west corner. `around` and `value` take points.
/// - An *item* of a window counts from the ring around the page, so node (x, y) is item (x + 1, y + 1). `errors_of`
///   takes items.
///
/// ```text
///   The points of node (x, y)               The items of node (x, y) and of the nodes that share n and w
///
///            2x   2x + 1                                   +----------------+
///   2y       +-----n-----+                                 |   (x + 1, y)   |
///            |           |                  +--------------+-------n--------+
///   2y + 1   w     c     |                  |  (x, y + 1)  w (x + 1, y + 1) |
///            |           |                  +--------------+----------------+
///            +-----------+
/// ```
fn finish_page(job: &Job<'_>, coding: Coding, id: PageId, children: [bool; 4]) -> Result<Option<Page>> {
    let values = job.scratch.get(BlockKind::Heights, id)?;
    let values = values.unwrap_or_else(|| vec![f32::NAN; PAGE_SIDE.pow(2) as usize].into());
    job.scratch.release(BlockKind::Heights, id);
    let first = [id.x, id.y].map(|at| at * PAGE_NODES);
    let zero = TriangleErrors::default();
    let triangle_errors = read_window(job, BlockKind::TriangleErrors, id.mip_level, first, OWN_SIDE, zero, zero)?;
    let child_bounds = if id.mip_level == 0 {
        finest_center_bounds(job, id, &values, &NeighborHeights::gather(job, id, &values)?)
    } else {
        let (first_child, outside, missing) = (first.map(|at| 2 * at), ErrorBounds::EMPTY, ErrorBounds::VOID);
        read_window(job, BlockKind::CenterBounds, id.mip_level - 1, first_child, CHILD_SIDE, outside, missing)?
    };

    // `around` merges the bounds of the four children that meet at a point. A child is half a node's side wide and the
    // window starts one child before the page, so the child north-west of point (x, y) is item (x, y).
    let around = |x: usize, y: usize| {
        let at = y * CHILD_SIDE + x;
        child_bounds[at]
            .merge(child_bounds[at + 1])
            .merge(child_bounds[at + CHILD_SIDE].merge(child_bounds[at + CHILD_SIDE + 1]))
    };
    let errors_of = |x: usize, y: usize| &triangle_errors[y * OWN_SIDE + x];
    // `north` returns the bounds of the north midpoint of node (x, y). They include the four children around the
    // midpoint, the error of this node's north triangle, and that of the south triangle of the node to the north.
    let north = |x, y| {
        around(2 * x + 1, 2 * y)
            .with_error(errors_of(x + 1, y + 1).midpoints[NORTH])
            .with_error(errors_of(x + 1, y).midpoints[SOUTH])
    };
    // `west` does the same for the west midpoint, which the node shares with the node to the west.
    let west = |x, y| {
        around(2 * x, 2 * y + 1)
            .with_error(errors_of(x + 1, y + 1).midpoints[WEST])
            .with_error(errors_of(x, y + 1).midpoints[EAST])
    };
    // `value` returns the height at a point. Half a node's side is two of the page's cells.
    let value = |x: usize, y: usize| values[(2 * y + APRON as usize) * PAGE_SIDE as usize + 2 * x + APRON as usize];

    let side = 2 * job.tree.half_side(job.tree.level_of(id.mip_level));
    let [columns, rows] =
        [0, 1].map(|axis| (job.tree.last[axis].div_ceil(side) - first[axis]).min(PAGE_NODES) as usize);
    let mut records = vec![NodeRecord::NO_DATA; RECORD_SIDE.pow(2) as usize];
    let mut centers = vec![ErrorBounds::EMPTY; NODES * NODES];
    // Visit one extra row and column, whose records hold the midpoints on the south and east sides of the last nodes.
    for y in 0..=rows {
        for x in 0..=columns {
            let record = &mut records[y * RECORD_SIDE as usize + x];
            // A midpoint's bounds are merged into the centres of the nodes on both sides of it.
            let mut raise = |column: usize, row: usize, edge: ErrorBounds| {
                if column < columns && row < rows {
                    centers[row * NODES + column] = centers[row * NODES + column].merge(edge);
                }
            };
            if x < columns {
                let edge = north(x, y);
                record.north = coding.encode(edge, value(2 * x + 1, 2 * y));
                raise(x, y, edge);
                raise(x, y.wrapping_sub(1), edge);
            }
            if y < rows {
                let edge = west(x, y);
                record.west = coding.encode(edge, value(2 * x, 2 * y + 1));
                raise(x, y, edge);
                raise(x.wrapping_sub(1), y, edge);
            }
        }
    }
    for y in 0..rows {
        for x in 0..columns {
            let center = &mut centers[y * NODES + x];
            *center = center.with_error(errors_of(x + 1, y + 1).center);
            records[y * RECORD_SIDE as usize + x].center = coding.encode(*center, value(2 * x + 1, 2 * y + 1));
        }
    }
    if !centers.iter().any(|center| center.has_data()) {
        return Ok(None);
    }
    job.scratch.put(BlockKind::CenterBounds, id, bytemuck::cast_vec(centers))?;
    Ok(Some(Page::new(job.tree, id, StoredHeights::new(coding, &values), records, children)))
}

/// Reads a square window of `side` × `side` items from the scratch storage, with one item for each node. The window
/// starts one node north and west of the node `first`. [`Gather`] explains `outside` and `missing`.
fn read_window<T: bytemuck::Pod>(
    job: &Job<'_>,
    kind: BlockKind,
    mip_level: u32,
    first: [u32; 2],
    side: usize,
    outside: T,
    missing: T,
) -> Result<Vec<T>> {
    let coordinates = |axis: usize| -> Vec<Option<BlockCoordinate>> {
        let nodes = job.tree.last[axis].div_ceil(4 << mip_level);
        let node_at = |at: u32| (first[axis] + at).checked_sub(1).filter(|node| *node < nodes);
        let coordinate = |node: u32| BlockCoordinate { page: node / PAGE_NODES, index: (node % PAGE_NODES) as usize };
        (0..side as u32).map(|at| node_at(at).map(coordinate)).collect()
    };
    Gather { kind, mip_level, block_side: NODES, columns: &coordinates(0), rows: &coordinates(1), outside, missing }
        .read(job.scratch)
}

/// Returns the error bounds of the centres of the finest nodes in a page and its apron.
fn finest_center_bounds(job: &Job<'_>, id: PageId, values: &[f32], neighbors: &NeighborHeights) -> Vec<ErrorBounds> {
    let first = [id.x, id.y].map(|at| 2 * at * PAGE_NODES);
    let on_grid = |axis: usize| {
        usize::from(first[axis] == 0)..((job.tree.last[axis].div_ceil(2) + 1 - first[axis]) as usize).min(CHILD_SIDE)
    };
    let mut centers = vec![ErrorBounds::EMPTY; CHILD_SIDE * CHILD_SIDE];
    for y in on_grid(1) {
        let rows = [0, 1, 2].map(|down| &values[(2 * y + down) * PAGE_SIDE as usize..][..PAGE_SIDE as usize]);
        let node =
            |x: usize| Node { level: job.tree.levels - 1, coords: [first[0] + x as u32 - 1, first[1] + y as u32 - 1] };
        let (row, mut x) = (&mut centers[y * CHILD_SIDE..], on_grid(0).start);
        while x < on_grid(0).end {
            if x + 4 <= on_grid(0).end && !job.tree.collapsed_axes(node(x + 3)).contains(&true) {
                row[x..x + 4].copy_from_slice(&four_center_bounds(node(x), rows.map(|row| &row[2 * x..2 * x + 9])));
                x += 4;
            } else {
                row[x] =
                    FinestNode::new(job.tree, node(x), rows.map(|row| [row[2 * x], row[2 * x + 1], row[2 * x + 2]]))
                        .center_bounds();
                x += 1;
            }
        }
        on_grid(0).for_each(|x| row[x] = with_neighbor_heights(row[x], neighbors.of(x, y)));
    }
    centers
}
