//! Shading requests: the pages in view whose parents' samples are about a pixel apart, or more.
//!
//! Lighting reads the finest resident heights, whatever the mesh. These requests rank below all mesh requests. They
//! follow from the camera alone, so their pages are loading before any feedback has arrived, and most of the pages that
//! the mesh will request are among them.

use std::collections::HashMap;

use glam::{DMat4, DVec3, DVec4, Vec4Swizzles};

use super::pool::{NO_SUCH_PAGE, PagePool, ROOT_SLOT};
use crate::Camera;
use crate::quadtree::{ErrorBounds, Header, Node, PAGE_CELLS, PAGE_NODES, Page, PageId, PagedNode};

/// Steps of priority per doubling, as for a mesh.
const STEPS_PER_OCTAVE: f64 = 1024.0;
const TOP_PRIORITY: u32 = u16::MAX as u32;
/// A mip bias, as a factor on a pixel's footprint. The filter spans three samples, so they can be closer than a pixel.
pub(crate) const MIP_BIAS_FACTOR: f64 = 0.62;
/// The limit on the sine of a view ray's angle to the ground, as in `shaders/draw/mip.wgsl`.
const MIN_RAY_SINE: f64 = 0.4;

/// All that decides a view's shading requests.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct ShadingView {
    pub camera: Camera,
    pub exaggeration: f32,
}

/// The lowest and the highest height under a page, in metres.
pub(super) fn height_range(header: &Header, id: PageId, page: &Page) -> [f32; 2] {
    let Header { tree, coding, .. } = *header;
    let coords = |at: u32| [id.x * PAGE_NODES + at % PAGE_NODES, id.y * PAGE_NODES + at / PAGE_NODES];
    let nodes = (0..PAGE_NODES.pow(2)).map(|at| Node { level: tree.level_of(id.mip_level), coords: coords(at) });
    let all = nodes
        .map(|node| PagedNode { tree, coding, page, node }.center_bounds())
        .fold(ErrorBounds::EMPTY, ErrorBounds::merge);
    [all.low(), all.high()].map(|value| header.layout.meters(value.clamp(coding.lowest, coding.highest)))
}

/// The priority of each page that shading requests and whose parent is resident. `height_ranges` are by slot.
pub(super) fn requests(
    header: &Header,
    pool: &PagePool,
    height_ranges: &[[f32; 2]],
    shading_view: ShadingView,
) -> HashMap<PageId, u32> {
    let Header { layout, tree, .. } = header;
    let (screen_projection, eye) = (shading_view.camera.screen_projection(), DVec3::from(shading_view.camera.eye()));
    let (frustum_planes, depth_plane) = (
        DMat4::transpose(&screen_projection.frustum_planes).to_cols_array_2d().map(DVec4::from),
        screen_projection.to_screen.row(2),
    );
    let mut requests = HashMap::new();
    let mut stack = vec![(ROOT_SLOT, TOP_PRIORITY)];
    while let Some((slot, parent_priority)) = stack.pop() {
        let Some(parent) = pool.resident(slot) else { continue };
        let [low, high] = height_ranges[slot as usize].map(|height| f64::from(height * shading_view.exaggeration));
        let spacing = (layout.cell_size[0] * layout.cell_size[1]).sqrt() * f64::from(1 << parent.id.mip_level);
        for (quadrant, child_slot) in
            parent.children.into_iter().enumerate().filter(|(_, child_slot)| *child_slot != NO_SUCH_PAGE)
        {
            let id = parent.id.child(quadrant);
            let point = |at: [u32; 2], z: f64| {
                let [column, row] = tree.sample_of_page(id, at);
                let ground = [column, tree.last[1] - row].map(f64::from);
                DVec3::new(ground[0] * layout.cell_size[0], ground[1] * layout.cell_size[1], z) - eye
            };
            let (box_min, box_max) = (point([0, PAGE_CELLS], low), point([PAGE_CELLS, 0], high));
            // The maximum of a plane's equation over the page's bounding box.
            let max_over_box =
                |plane: DVec4| (plane.xyz() * box_min).max(plane.xyz() * box_max).element_sum() + plane.w;
            let distance = box_min.max(-box_max).max(DVec3::ZERO).length();
            let min_depth =
                (-max_over_box(-depth_plane)).max(distance * screen_projection.min_depth_per_distance).abs();
            let is_perspective = screen_projection.min_depth_per_distance > 0.0;
            let ray_sine =
                if is_perspective { (box_min.z.abs().max(box_max.z.abs()) / distance).min(1.0) } else { 1.0 };
            let footprint = min_depth / screen_projection.pixels_per_radian / ray_sine.max(MIN_RAY_SINE).sqrt();
            let coarseness = spacing / (MIP_BIAS_FACTOR * footprint);
            if coarseness > 1.0 && frustum_planes.into_iter().all(|plane| max_over_box(plane) >= 0.0) {
                let priority = ((STEPS_PER_OCTAVE * coarseness.log2()) as u32).clamp(1, parent_priority);
                requests.insert(id, priority);
                stack.push((child_slot, priority));
            }
        }
    }
    requests
}
