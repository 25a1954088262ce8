//! The pages that shading wants: those whose parents' samples are about a pixel apart, or more.
//!
//! Lighting reads the finest heights on the device, whatever the mesh. These pages rank below all that
//! a mesh needs. They follow from the camera alone, so they are on their way before any readback, and
//! most of what the mesh will need is among them.

use std::collections::HashMap;

use glam::{DMat4, DVec3, DVec4, Vec4Swizzles};

use super::pool::{PAGE_ABSENT, PagePool, ROOT_SLOT};
use crate::Camera;
use crate::quadtree::{ErrorBounds, Header, Node, PAGE_CELLS, PAGE_NODES, Page, PageId, PagedNode};

/// Steps of priority for each doubling, as for a mesh, and the highest priority.
const OCTAVE: f64 = 1024.0;
const TOP_PRIORITY: u32 = u16::MAX as u32;
/// How `shaders/draw/relief.wgsl` chooses its page: its `SHARPNESS`, and the least steepness of a ray
/// that its `footprint` counts.
const SHARPNESS: f64 = 0.62;
const MIN_STEEPNESS: f64 = 0.4;

/// What a picture is of.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct ShadingView {
    pub camera: Camera,
    pub exaggeration: f32,
}

/// The least and the greatest height under a page, in metres.
pub(super) fn height_range(header: &Header, id: PageId, page: &Page) -> [f32; 2] {
    let Header { tree, coding, .. } = *header;
    let cell = |at: u32| [id.x * PAGE_NODES + at % PAGE_NODES, id.y * PAGE_NODES + at / PAGE_NODES];
    let nodes = (0..PAGE_NODES.pow(2)).map(|at| Node { level: tree.level_of(id.mip_level), cell: cell(at) });
    let all = nodes
        .map(|node| PagedNode { tree, coding, page, node }.center())
        .fold(ErrorBounds::NOTHING, ErrorBounds::merge);
    [all.low(), all.high()].map(|value| header.layout.meters(value.clamp(coding.lowest, coding.highest)))
}

/// The priority of each wanted page whose parent is resident. `ranges` are by slot.
pub(super) fn wants(
    header: &Header,
    pool: &PagePool,
    ranges: &[[f32; 2]],
    shading_view: ShadingView,
) -> HashMap<PageId, u32> {
    let Header { layout, tree, .. } = header;
    let (screen_projection, eye) = (shading_view.camera.screen_projection(), DVec3::from(shading_view.camera.eye()));
    let (sides, depth) = (
        DMat4::transpose(&screen_projection.frustum_planes).to_cols_array_2d().map(DVec4::from),
        screen_projection.to_screen.row(2),
    );
    let mut wants = HashMap::new();
    let mut waiting = vec![(ROOT_SLOT, TOP_PRIORITY)];
    while let Some((slot, most)) = waiting.pop() {
        let Some(parent) = pool.resident(slot) else { continue };
        let [low, high] = ranges[slot as usize].map(|height| f64::from(height * shading_view.exaggeration));
        let spacing = (layout.cell_size[0] * layout.cell_size[1]).sqrt() * f64::from(1 << parent.id.mip_level);
        for (quadrant, link) in parent.children.into_iter().enumerate().filter(|(_, link)| *link != PAGE_ABSENT) {
            let id = parent.id.child(quadrant);
            let point = |at: [u32; 2], z: f64| {
                let [column, row] = tree.sample_of_page(id, at);
                let ground = [column, tree.last[1] - row].map(f64::from);
                DVec3::new(ground[0] * layout.cell_size[0], ground[1] * layout.cell_size[1], z) - eye
            };
            let (least, greatest) = (point([0, PAGE_CELLS], low), point([PAGE_CELLS, 0], high));
            // The greatest value of a linear function over the box.
            let peak = |plane: DVec4| (plane.xyz() * least).max(plane.xyz() * greatest).element_sum() + plane.w;
            let distance = least.max(-greatest).max(DVec3::ZERO).length();
            let least_depth = (-peak(-depth)).max(distance * screen_projection.min_depth_per_distance).abs();
            let has_rays_from_eye = screen_projection.min_depth_per_distance > 0.0;
            let steepness =
                if has_rays_from_eye { (least.z.abs().max(greatest.z.abs()) / distance).min(1.0) } else { 1.0 };
            let footprint = least_depth / screen_projection.pixels_per_radian / steepness.max(MIN_STEEPNESS).sqrt();
            let coarseness = spacing / (SHARPNESS * footprint);
            if coarseness > 1.0 && sides.into_iter().all(|side| peak(side) >= 0.0) {
                let priority = ((OCTAVE * coarseness.log2()) as u32).clamp(1, most);
                wants.insert(id, priority);
                waiting.push((link, priority));
            }
        }
    }
    wants
}
