//! Estimates the error bounds of a page's four children from the page itself, so that they can be requested before they
//! are read. It also turns such bounds into bounding boxes.

use glam::{DVec2, DVec3, UVec2};

use super::projection::BoundingBox;
use crate::quadtree::{ErrorBounds, Header, Node, PAGE_CELLS, PAGE_NODES, Page, PageId, PagedNode};

/// The error and the range of heights of one quadrant of a page, in real metres.
#[derive(Clone, Copy, Default)]
pub(super) struct QuadrantBounds {
    /// The geometric error that determines whether the quadrant's child page is needed. Selection requests the child
    /// page once this error exceeds the tolerance.
    pub error: f32,
    /// The lowest and the highest height. The first is greater than the second if the quadrant has no data.
    pub heights: [f32; 2],
}

/// Returns the bounds of each of a page's four quadrants.
pub(super) fn quadrant_bounds(header: &Header, id: PageId, page: &Page) -> [QuadrantBounds; 4] {
    let Header { tree, coding, layout, .. } = header;
    let level = tree.level_of(id.mip_level);
    // At the edge of a hole, the error is at least the node's diagonal, as in `describe_vertex` in
    // `shaders/lod/priority.wgsl`.
    let hole_error = (DVec2::from(layout.cell_size).length() * f64::from(4 << id.mip_level) / layout.z_scale) as f32;
    let mut bounds = [ErrorBounds::EMPTY; 4];
    for [column, row] in (0..PAGE_NODES.pow(2)).map(|at| [at % PAGE_NODES, at / PAGE_NODES]) {
        let node = Node { level, coords: [id.x * PAGE_NODES + column, id.y * PAGE_NODES + row] };
        let node = PagedNode { tree: *tree, coding: *coding, page, node };
        let center = node.center_bounds();
        let error_at = |side| match node.midpoint_bounds(side) {
            midpoint if midpoint.has_holes() && midpoint.has_data() => midpoint.error().max(hole_error),
            midpoint => midpoint.error(),
        };
        // A child node is only selected if the midpoints of two adjacent sides are, so take the lesser error of the
        // best such pair. A page of mip level 0 gets an error of 0, because it has no child pages to request.
        let child_error =
            if id.mip_level == 0 { 0.0 } else { error_at(0).max(error_at(2)).min(error_at(1).max(error_at(3))) };
        let quadrant = &mut bounds[(column / (PAGE_NODES / 2) + 2 * (row / (PAGE_NODES / 2))) as usize];
        *quadrant = quadrant.merge(ErrorBounds::new(child_error, center.low(), center.high(), false));
    }
    bounds.map(|bounds| QuadrantBounds {
        error: bounds.error() * layout.z_scale as f32,
        heights: [bounds.low(), bounds.high()].map(|value| layout.meters(value.clamp(coding.lowest, coding.highest))),
    })
}

/// Returns the range that encloses two ranges of heights.
pub(super) fn enclosing([low, high]: [f32; 2], [other_low, other_high]: [f32; 2]) -> [f32; 2] {
    [low.min(other_low), high.max(other_high)]
}

/// Returns the bounding box of a rectangle of the grid, from its first column and row to its last. The rectangle is
/// clamped to the grid. `heights` are the lowest and the highest, in real metres.
pub(super) fn box_over(
    header: &Header,
    [first, last]: [DVec2; 2],
    heights: [f32; 2],
    exaggeration: f32,
) -> BoundingBox {
    let last_sample = UVec2::from(header.tree.last).as_dvec2();
    let [first, last] = [first, last].map(|at| at.clamp(DVec2::ZERO, last_sample));
    let point = |column: f64, row: f64, height: f32| {
        let ground = DVec2::new(column, last_sample.y - row) * DVec2::from(header.layout.cell_size);
        DVec3::from((ground, f64::from(height * exaggeration)))
    };
    let (min, max) = (point(first.x, last.y, heights[0]), point(last.x, first.y, heights[1].max(heights[0])));
    BoundingBox { center: 0.5 * (min + max), half_extent: (0.5 * (max - min)).as_vec3a() }
}

/// Returns the bounding box of a page, widened on each side by `margin` of the page's own cells.
pub(super) fn box_of_page(
    header: &Header,
    id: PageId,
    margin: u32,
    heights: [f32; 2],
    exaggeration: f32,
) -> BoundingBox {
    let (origin, spacing) = (UVec2::from(id.origin()).as_dvec2(), f64::from(1 << id.mip_level));
    let cells = [origin - f64::from(margin) * spacing, origin + f64::from(PAGE_CELLS + margin) * spacing];
    box_over(header, cells, heights, exaggeration)
}
