//! Shading requests: the pages in view whose parents' samples are about a pixel apart, or more.
//!
//! Lighting reads the finest resident heights, whatever the mesh. These requests rank below all mesh requests. They
//! follow from the camera alone, so their pages are loading before any feedback has arrived.

use std::collections::HashMap;

use super::bounds::{box_of_page, enclosing};
use super::plan::{TOP_PRIORITY, priority_of};
use super::pool::{NO_SUCH_PAGE, PagePool, ROOT_SLOT};
use super::projection::{BoundingBox, BoxProjector, ProjectedBox};
use crate::quadtree::{Header, PageId};
use crate::{Camera, Settings};

/// A mip bias, as a factor on a pixel's footprint. The filter spans three samples, so they can be closer than a pixel.
pub(crate) const MIP_BIAS_FACTOR: f64 = 0.62;
/// The limit on the sine of a view ray's angle to the ground, as in `shaders/draw/mip.wgsl`.
const MIN_RAY_SINE: f32 = 0.4;

/// All that decides a view's shading requests.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct ShadingView {
    pub camera: Camera,
    pub exaggeration: f32,
}

impl ShadingView {
    pub fn new(camera: &Camera, settings: &Settings) -> Self {
        Self { camera: *camera, exaggeration: settings.exaggeration }
    }
}

/// How many times as far apart as shading wants them the samples of a page's parent are, at most. Above 1, shading
/// reads the page.
pub(super) fn parent_coarseness(
    header: &Header,
    id: PageId,
    projector: &BoxProjector,
    bounds: BoundingBox,
    projected: &ProjectedBox,
) -> f32 {
    let spacing = (header.layout.cell_size[0] * header.layout.cell_size[1]).sqrt() * f64::from(2 << id.mip_level);
    let max_rise = projector.center_of(bounds).z.abs() + bounds.half_extent.z;
    let ray_sine = if projector.is_perspective() { (max_rise / projected.distance).min(1.0) } else { 1.0 };
    let footprint = projected.min_depth / projector.pixels_per_meter / ray_sine.max(MIN_RAY_SINE).sqrt();
    (spacing / MIP_BIAS_FACTOR) as f32 / footprint
}

/// The priority of each page that shading requests and whose parent is resident.
pub(super) fn requests(header: &Header, pool: &PagePool, view: ShadingView) -> HashMap<PageId, u32> {
    let (projector, mut requests) = (BoxProjector::new(&view.camera), HashMap::new());
    let mut stack = vec![(ROOT_SLOT, TOP_PRIORITY)];
    while let Some((slot, parent_priority)) = stack.pop() {
        let Some(parent) = pool.resident(slot) else { continue };
        // A coarse mesh may leave a quadrant's own range.
        let heights = parent.bounds.map(|quadrant| quadrant.heights).into_iter().reduce(enclosing).unwrap_or_default();
        for (quadrant, child_slot) in parent.children.into_iter().enumerate().filter(|(_, slot)| *slot != NO_SUCH_PAGE)
        {
            let id = parent.id.child(quadrant);
            let bounds = box_of_page(header, id, 0, heights, view.exaggeration);
            let Some(projected) = projector.project(bounds) else { continue };
            let coarseness = parent_coarseness(header, id, &projector, bounds, &projected);
            if coarseness > 1.0 {
                let priority = priority_of(coarseness).min(parent_priority);
                requests.insert(id, priority);
                stack.push((child_slot, priority));
            }
        }
    }
    requests
}
