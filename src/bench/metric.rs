//! The error functions that the baselines and the self-test evaluate on the CPU.
//!
//! [`ScreenMetric`] is the CPU's version of `screen_error` in `shaders/lod/error_helpers.wgsl`, which explains the
//! mathematics.

use glam::{UVec2, Vec2, Vec3A};

use crate::gpu::lod::{MAX_SIZE_PER_DISTANCE, OUTLINE_LEVELS, bounds_epsilon};
use crate::gpu::paging::projection::BoxProjector;
use crate::quadtree::reference::{Candidate, Selection, select_vertical};
use crate::quadtree::tree::CENTER;
use crate::quadtree::{ErrorBounds, Header, PageSet};
use crate::{Camera, Settings};

/// A built-in error shader that also has an implementation on the CPU.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ErrorMetric {
    /// The screen-space error, in pixels.
    Screen,
    /// The vertical error, in metres.
    Vertical,
}

impl ErrorMetric {
    /// Selects the HQuadtree's vertices whose error is above the tolerance, as the error shader does on the GPU.
    pub fn select<'a>(self, pages: &'a PageSet, camera: &Camera, settings: &Settings) -> Selection<'a> {
        if self == Self::Vertical {
            return select_vertical(pages, settings.tolerance);
        }
        let screen = ScreenMetric::new(&pages.header, camera, settings.exaggeration);
        Selection::new(pages, |vertex| {
            let is_outline = vertex.bounds.has_holes() && vertex.node.level < OUTLINE_LEVELS;
            is_outline || screen.of_vertex(vertex) > settings.tolerance
        })
    }
}

/// Converts the error bounds of a part of the terrain into a screen-space error, in pixels, for one camera.
pub(crate) struct ScreenMetric<'a> {
    header: &'a Header,
    exaggeration: f32,
    eye: Vec3A,
    bounds_epsilon: Vec3A,
    projector: BoxProjector,
}

impl<'a> ScreenMetric<'a> {
    pub fn new(header: &'a Header, camera: &Camera, exaggeration: f32) -> Self {
        Self {
            header,
            exaggeration,
            eye: glam::DVec3::from(camera.eye()).as_vec3a(),
            bounds_epsilon: bounds_epsilon(header, camera, exaggeration).into(),
            projector: BoxProjector::new(camera),
        }
    }

    /// Returns a vertex's screen-space error, which is the most pixels by which the visible ground can be off if the
    /// vertex is left out. A vertex whose bounding box is outside the view frustum gets 0.
    fn of_vertex(&self, vertex: &Candidate) -> f32 {
        let half_side = self.header.tree.half_side(vertex.node.level);
        let sample = (2 * UVec2::from(vertex.node.coords) + UVec2::from(vertex.local_vertex)) * half_side;
        let reach = UVec2::splat(if vertex.local_vertex == CENTER { 3 * half_side - 1 } else { 2 * half_side - 1 });
        self.of_region([sample.saturating_sub(reach), sample + reach], vertex.bounds, 2 * half_side).unwrap_or(0.0)
    }

    /// Returns the screen-space error of the rectangle of samples from `first` to `last` (each a column and a row),
    /// when it is drawn with triangles whose sides are at most `side` cells long. Returns `None` if the samples'
    /// bounding box is outside the view frustum.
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

        let projected = self.projector.project_relative(center, half_extent)?;
        if side as f32 * cell_size.max_element() > MAX_SIZE_PER_DISTANCE as f32 * projected.distance {
            return Some(f32::MAX);
        }
        let error = match bounds.has_holes() {
            true => (side as f32 * cell_size.length()).max(2.0 * (half_extent.z - self.bounds_epsilon.z)),
            false => bounds.error() * z_scale * self.exaggeration,
        };
        Some(self.projector.screen_error(&projected, error, bounds.has_holes()))
    }
}
