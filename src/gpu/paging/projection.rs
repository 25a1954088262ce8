//! Frustum culling and projection of bounding boxes on the CPU. `screen_error` in `shaders/lod/error_helpers.wgsl` does
//! the same on the GPU, and explains the mathematics.

use glam::{DVec3, Mat3A, Mat4, UVec2, Vec2, Vec3A, Vec3Swizzles, Vec4};

use crate::Camera;

/// An axis-aligned bounding box, in metres as drawn, so with the vertical exaggeration.
#[derive(Clone, Copy)]
pub(crate) struct BoundingBox {
    pub center: DVec3,
    pub half_extent: Vec3A,
}

/// Culls bounding boxes against one camera's frustum, and projects them onto its screen.
pub(crate) struct BoxProjector {
    eye: DVec3,
    /// Half the viewport's width and height, in pixels.
    half_viewport: Vec2,
    /// Transforms a camera-relative position to (x·w, y·w, w), where x and y are in pixels from the viewport's centre
    /// and w is the depth.
    to_screen: Mat4,
    /// The absolute values of the elements of `to_screen`. This matrix transforms the half extent of a bounding box.
    abs_to_screen: Mat3A,
    frustum_planes: Mat4,
    abs_frustum_planes: Mat4,
    /// The lowest ratio of depth to distance of any point in the frustum. It is 0 for an orthographic camera.
    min_depth_per_distance: f32,
    /// The size in pixels of one metre at the centre of the picture, at a depth of 1.
    pub pixels_per_meter: f32,
}

/// The projection of a bounding box that is at least partly in the frustum.
pub(crate) struct ProjectedBox {
    /// The distance from the eye to the box's nearest point, in metres.
    pub distance: f32,
    /// A lower bound on the depth of the box's visible part. It is always above 0.
    pub min_depth: f32,
    /// The lower and the upper bounds of the box in (x·w, y·w, w).
    low: Vec3A,
    high: Vec3A,
}

impl BoxProjector {
    pub fn new(camera: &Camera) -> Self {
        let projection = camera.screen_projection();
        let (to_screen, frustum_planes) = (projection.to_screen.as_mat4(), projection.frustum_planes.as_mat4());
        Self {
            eye: camera.eye().into(),
            half_viewport: 0.5 * UVec2::from(camera.size()).as_vec2(),
            to_screen,
            abs_to_screen: Mat3A::from_mat4(to_screen.abs()),
            frustum_planes,
            abs_frustum_planes: frustum_planes.abs(),
            min_depth_per_distance: projection.min_depth_per_distance as f32,
            pixels_per_meter: projection.pixels_per_radian as f32,
        }
    }

    pub fn is_perspective(&self) -> bool {
        self.min_depth_per_distance > 0.0
    }

    /// Returns the centre of a box, relative to the eye.
    pub fn center_of(&self, bounds: BoundingBox) -> Vec3A {
        (bounds.center - self.eye).as_vec3a()
    }

    /// Returns the size in pixels that one metre at a box's nearest point would have if the camera turned towards it.
    /// It is 0 for an orthographic camera.
    pub fn pixels_if_turned_to(&self, bounds: BoundingBox) -> f32 {
        let distance = (self.center_of(bounds).abs() - bounds.half_extent).max(Vec3A::ZERO).length();
        if self.is_perspective() { self.pixels_per_meter / distance.max(1e-12) } else { 0.0 }
    }

    /// Projects a box, or returns `None` if the box is outside the frustum.
    pub fn project(&self, bounds: BoundingBox) -> Option<ProjectedBox> {
        self.project_relative(self.center_of(bounds), bounds.half_extent)
    }

    /// Projects a box whose `center` is relative to the eye, or returns `None` if the box is outside the frustum.
    #[inline]
    pub fn project_relative(&self, center: Vec3A, half_extent: Vec3A) -> Option<ProjectedBox> {
        let screen_center = Vec3A::from_vec4(self.to_screen * center.extend(1.0));
        let (low, high) =
            (screen_center - self.abs_to_screen * half_extent, screen_center + self.abs_to_screen * half_extent);
        let deepest_inside =
            self.frustum_planes * center.extend(1.0) + self.abs_frustum_planes * half_extent.extend(0.0);
        if high.z <= 0.0 || deepest_inside.cmplt(Vec4::ZERO).any() {
            return None;
        }
        let distance = (center.abs() - half_extent).max(Vec3A::ZERO).length();
        let min_depth = low.z.max(self.min_depth_per_distance * distance).max(1e-12);
        Some(ProjectedBox { distance, min_depth, low, high })
    }

    /// Returns the largest screen-space error, in pixels, that a vertical `error` in metres can cause anywhere in a
    /// box. With `is_hole_edge`, the error may also be horizontal, because the edge of a hole moves sideways.
    #[inline]
    pub fn screen_error(&self, projected: &ProjectedBox, error: f32, is_hole_edge: bool) -> f32 {
        let ProjectedBox { min_depth, low, high, .. } = *projected;
        let [per_min_depth, per_max_depth] = [min_depth, high.z.max(min_depth)].map(f32::recip);
        let first_pixel =
            (low.xy() * per_min_depth).min(low.xy() * per_max_depth).clamp(-self.half_viewport, self.half_viewport);
        let last_pixel =
            (high.xy() * per_min_depth).max(high.xy() * per_max_depth).clamp(-self.half_viewport, self.half_viewport);

        let up = self.to_screen.z_axis.truncate();
        let mut pixels = (up.xy() - first_pixel * up.z).abs().max((up.xy() - last_pixel * up.z).abs()).length();
        if is_hole_edge {
            pixels = pixels.max(self.to_screen.row(1).truncate().length());
        }
        error * pixels / low.z.max(min_depth - error * up.z.abs()).max(1e-12)
    }
}
