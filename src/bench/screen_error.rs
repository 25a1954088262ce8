//! The screen-space error on the CPU, for the baselines.
//!
//! It is the twin of `screen_error` in `shaders/lod/error_helpers.wgsl`, which explains the mathematics.

use glam::{Mat3A, Mat4, UVec2, Vec2, Vec3A, Vec3Swizzles, Vec4};

use crate::Camera;
use crate::gpu::lod::{MAX_SIZE_PER_DISTANCE, OUTLINE_LEVELS, bounds_epsilon};
use crate::quadtree::reference::{Candidate, Selection};
use crate::quadtree::tree::CENTER;
use crate::quadtree::{ErrorBounds, Header, PageSet};

/// Measures errors in the pixels of one camera.
pub(crate) struct ScreenMetric<'a> {
    header: &'a Header,
    exaggeration: f32,
    eye: Vec3A,
    /// In pixels.
    half_viewport: Vec2,
    bounds_epsilon: Vec3A,
    /// Camera-relative position to (x·w, y·w, w), in pixels from the viewport's centre.
    to_screen: Mat4,
    /// The absolute values of `to_screen`, which transform the half extent of a bounding box.
    abs_to_screen: Mat3A,
    frustum_planes: Mat4,
    abs_frustum_planes: Mat4,
    min_depth_per_distance: f32,
}

impl<'a> ScreenMetric<'a> {
    pub fn new(header: &'a Header, camera: &Camera, exaggeration: f32) -> Self {
        let screen_projection = camera.screen_projection();
        let (to_screen, frustum_planes) =
            (screen_projection.to_screen.as_mat4(), screen_projection.frustum_planes.as_mat4());
        Self {
            header,
            exaggeration,
            eye: glam::DVec3::from(camera.eye()).as_vec3a(),
            half_viewport: 0.5 * UVec2::from(camera.size()).as_vec2(),
            bounds_epsilon: bounds_epsilon(header, camera, exaggeration).into(),
            to_screen,
            abs_to_screen: Mat3A::from_mat4(to_screen.abs()),
            frustum_planes,
            abs_frustum_planes: frustum_planes.abs(),
            min_depth_per_distance: screen_projection.min_depth_per_distance as f32,
        }
    }

    /// The screen-space error: the most pixels by which the ground in the picture can be off without the vertex.
    pub fn of_vertex(&self, vertex: &Candidate) -> f32 {
        let half_side = self.header.tree.half_side(vertex.node.level);
        let sample = (2 * UVec2::from(vertex.node.coords) + UVec2::from(vertex.local_vertex)) * half_side;
        let reach = UVec2::splat(if vertex.local_vertex == CENTER { 3 * half_side - 1 } else { 2 * half_side - 1 });
        self.of_region([sample.saturating_sub(reach), sample + reach], vertex.bounds, 2 * half_side).unwrap_or(0.0)
    }

    /// The screen-space error of the samples from `first` to `last` (each a column and a row), under triangles whose
    /// sides are at most `side` cells long. It is `None` if their bounding box is outside the frustum.
    #[inline]
    pub fn of_region(&self, [first, last]: [UVec2; 2], bounds: ErrorBounds, side: u32) -> Option<f32> {
        let Header { layout, tree, .. } = self.header;
        let (cell_size, z_scale) = (Vec2::from(layout.cell_size.map(|size| size as f32)), layout.z_scale as f32);
        let point = |column: u32, row: u32, value: f32| {
            let ground = UVec2::new(column.min(tree.last[0]), tree.last[1].saturating_sub(row)).as_vec2() * cell_size;
            Vec3A::new(ground.x, ground.y, (value * z_scale + layout.z_offset as f32) * self.exaggeration)
        };
        let bounds_min = point(first.x, last.y, bounds.low().max(self.header.coding.lowest)) - self.bounds_epsilon;
        let bounds_max = point(last.x, first.y, bounds.high().min(self.header.coding.highest)) + self.bounds_epsilon;
        let (center, half_extent) = (0.5 * (bounds_min + bounds_max) - self.eye, 0.5 * (bounds_max - bounds_min));

        let screen_center = Vec3A::from_vec4(self.to_screen * center.extend(1.0));
        let (low, high) =
            (screen_center - self.abs_to_screen * half_extent, screen_center + self.abs_to_screen * half_extent);
        let deepest_inside =
            self.frustum_planes * center.extend(1.0) + self.abs_frustum_planes * half_extent.extend(0.0);
        if high.z <= 0.0 || deepest_inside.cmplt(Vec4::ZERO).any() {
            return None;
        }
        let distance = (center.abs() - half_extent).max(Vec3A::ZERO).length();
        if side as f32 * cell_size.max_element() > MAX_SIZE_PER_DISTANCE as f32 * distance {
            return Some(f32::MAX);
        }
        let min_depth = low.z.max(self.min_depth_per_distance * distance).max(1e-12);
        let [per_min_depth, per_max_depth] = [min_depth, high.z.max(min_depth)].map(f32::recip);
        let first_pixel =
            (low.xy() * per_min_depth).min(low.xy() * per_max_depth).clamp(-self.half_viewport, self.half_viewport);
        let last_pixel =
            (high.xy() * per_min_depth).max(high.xy() * per_max_depth).clamp(-self.half_viewport, self.half_viewport);

        let up = self.to_screen.z_axis.truncate();
        let mut pixels = (up.xy() - first_pixel * up.z).abs().max((up.xy() - last_pixel * up.z).abs()).length();
        let mut error = bounds.error() * z_scale * self.exaggeration;
        if bounds.has_holes() {
            pixels = pixels.max(self.to_screen.row(1).truncate().length());
            error = (side as f32 * cell_size.length()).max(2.0 * (half_extent.z - self.bounds_epsilon.z));
        }
        Some(error * pixels / low.z.max(min_depth - error * up.z.abs()).max(1e-12))
    }
}

/// Selects as the `screen` error shader does: no sample in the picture is more than `tolerance` pixels off.
pub(crate) fn select_screen<'a>(
    pages: &'a PageSet,
    camera: &Camera,
    tolerance: f32,
    exaggeration: f32,
) -> Selection<'a> {
    let metric = ScreenMetric::new(&pages.header, camera, exaggeration);
    Selection::new(pages, |vertex| {
        (vertex.bounds.has_holes() && vertex.node.level < OUTLINE_LEVELS) || metric.of_vertex(vertex) > tolerance
    })
}
