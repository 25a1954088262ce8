//! Computes shading requests: the pages in view whose parents' samples are about a pixel apart or more.
//!
//! Lighting reads the finest resident heights, however coarse the mesh is. Shading requests rank below all mesh
//! requests. They depend only on the camera, so their pages start to load before any feedback has arrived from the GPU.

use std::collections::HashMap;

use super::bounds::{box_of_page, enclosing};
use super::plan::{TOP_PRIORITY, priority_of};
use super::pool::HeightSlots;
use super::projection::{BoundingBox, BoxProjector, ProjectedBox};
use super::slots::{NO_SUCH_PAGE, ROOT_SLOT};
use crate::quadtree::{Header, PageId};
use crate::{Camera, Settings};

/// The factor by which shading scales a pixel's footprint on the ground before it chooses a mip level. A factor below 1
/// chooses samples that are closer together than a pixel. They do not alias, because `shaders/draw/heightmap.wgsl`
/// smooths the heights over three samples.
pub(crate) const MIP_BIAS_FACTOR: f64 = 0.614;
/// The lower limit on the sine of the angle between a view ray and the ground. It must match the constant in
/// `shaders/draw/mip.wgsl`.
const MIN_RAY_SINE: f32 = 0.4;
/// How far a page may lie outside a tile of a picture, in its own cells, and still affect the pixels on its border.
const TILE_MARGIN_CELLS: u32 = 4;

/// The inputs that decide a view's shading requests, apart from which pages are resident.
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

/// Returns the largest ratio, anywhere in a page, of its parent's sample spacing to the spacing that shading wants.
/// Shading reads the page if the ratio is above 1.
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

/// Returns the priority of each page that shading requests. Only the children of resident pages are considered.
pub(super) fn requests(header: &Header, slots: &HeightSlots, view: ShadingView) -> HashMap<PageId, u32> {
    let Some((picture, _)) = view.camera.reduced_picture() else { return requests_in_view(header, slots, view, 0) };
    // Shadows fall into a tile from outside it, and must not depend on the pages that earlier tiles have left behind.
    // Each tile therefore also requests the pages of the reduced picture that the shadows are made for.
    let mut requests = requests_in_view(header, slots, ShadingView { camera: picture, ..view }, TILE_MARGIN_CELLS);
    for (page, priority) in requests_in_view(header, slots, view, TILE_MARGIN_CELLS) {
        requests.entry(page).and_modify(|other| *other = priority.max(*other)).or_insert(priority);
    }
    requests
}

/// Returns the requests for the pages that are in view, or within `margin` of their own cells of it.
fn requests_in_view(header: &Header, slots: &HeightSlots, view: ShadingView, margin: u32) -> HashMap<PageId, u32> {
    let (projector, mut requests) = (BoxProjector::new(&view.camera), HashMap::new());
    let mut stack = vec![(ROOT_SLOT, TOP_PRIORITY)];
    while let Some((slot, parent_priority)) = stack.pop() {
        let Some(parent) = slots.get(slot) else { continue };
        // Use the whole parent's range of heights, because a coarse mesh may lie outside the range of a single
        // quadrant.
        let heights = parent.data.bounds.iter().map(|it| it.heights).reduce(enclosing).unwrap_or_default();
        for (quadrant, child_slot) in parent.children.into_iter().enumerate().filter(|(_, slot)| *slot != NO_SUCH_PAGE)
        {
            let id = parent.id.child(quadrant);
            let bounds = box_of_page(header, id, margin, heights, view.exaggeration);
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
