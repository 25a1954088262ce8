//! Geometric helpers about the camera and the terrain, which the uniforms, the shadows and the frustum's lines share.

use glam::{DMat3, DMat4, DVec2, DVec3, IVec2, Vec4Swizzles};

use crate::quadtree::Header;
use crate::terrain::{MAX_POLDER_DEPTH, MAX_SEA_OFFSET};
use crate::{Camera, Settings, Terrain};

/// Returns the column and row of the sample nearest to a position on the map, and the offset in metres from that sample
/// to the position.
pub(super) fn nearest_sample(header: &Header, position: DVec2) -> (IVec2, DVec2) {
    let (cell_size, last) = (DVec2::from(header.layout.cell_size), DVec2::from(header.tree.last.map(f64::from)));
    let cells = (position / cell_size).round().clamp(DVec2::ZERO, last);
    (cells.with_y(last.y - cells.y).as_ivec2(), position - cells * cell_size)
}

/// Returns the minimum and the maximum corner of the terrain's bounding box, in metres as drawn.
pub(super) fn bounding_box(header: &Header, exaggeration: f32) -> [DVec3; 2] {
    let [low, high] = [header.statistics.min, header.statistics.max].map(|height| height * f64::from(exaggeration));
    [DVec3::Z * low, DVec2::from(header.layout.extent()).extend(high)]
}

/// Returns the minimum and the maximum corner of the box around the terrain and its water, in metres as drawn.
pub(super) fn drawn_box(header: &Header, settings: &Settings) -> [DVec3; 2] {
    let [low, high] = bounding_box(header, settings.exaggeration);
    let water = settings.look.water_level.map_or(low.z, |level| f64::from(level) * f64::from(settings.exaggeration));
    [low.with_z(low.z.min(water)), high.with_z(high.z.max(water))]
}

/// Returns the camera's matrix to clip space with reversed depth, which keeps a float's precision far from the eye. The
/// near and the far plane stay where they are.
pub(super) fn to_reversed_clip(camera: &Camera) -> DMat4 {
    let [x, y, z, w] = [0, 1, 2, 3].map(|row| camera.to_clip().row(row));
    DMat4::from_cols(x, y, if camera.has_reversed_depth() { z } else { w - z }, w).transpose()
}

/// The view rays of a camera, as functions of normalised device coordinates (NDC).
pub(super) struct ViewRays {
    /// The matrix from (NDC x, NDC y, 1) to the ray's direction, which is scaled to advance one metre of depth.
    pub ndc_to_direction: DMat3,
    /// The matrix from (NDC x, NDC y, 1) to the ray's camera-relative origin. It is zero for a perspective camera.
    pub ndc_to_origin: DMat3,
    /// The width of a pixel in metres, divided by the w of clip space.
    pub pixel_size_per_w: f64,
    /// The w of clip space at depth 0. At any other depth, w = `w_at_eye` + depth × `w_per_depth`.
    w_at_eye: f64,
    w_per_depth: f64,
}

impl ViewRays {
    pub fn new(camera: &Camera) -> Self {
        let (to_clip, forward) = (camera.to_clip(), camera.forward());
        let [x, y, w] = [0, 1, 3].map(|row| to_clip.row(row));
        let (w_at_eye, w_per_depth) = (w.w, w.xyz().dot(forward));
        let unproject_at = |depth: f64| {
            let scale = w_at_eye + depth * w_per_depth;
            let from_ndc = DMat3::from_cols(DVec3::X * scale, DVec3::Y * scale, DVec3::new(-x.w, -y.w, depth));
            DMat3::from_cols(x.xyz(), y.xyz(), forward).transpose().inverse() * from_ndc
        };
        let pixels = 0.5 * f64::from(camera.size()[1]) * y.xyz().reject_from_normalized(forward).length();
        Self {
            ndc_to_direction: unproject_at(1.0) - unproject_at(0.0),
            ndc_to_origin: unproject_at(0.0),
            pixel_size_per_w: 1.0 / pixels,
            w_at_eye,
            w_per_depth,
        }
    }

    /// Returns the camera-relative origin and the direction of the ray through a point of the viewport.
    pub fn through(&self, ndc: [f64; 2]) -> [DVec3; 2] {
        [self.ndc_to_origin, self.ndc_to_direction].map(|matrix| matrix * DVec2::from(ndc).extend(1.0))
    }

    /// Returns the width of a pixel at `depth`. Both are in metres.
    pub fn pixel_size_at(&self, depth: f64) -> f64 {
        self.pixel_size_per_w * (self.w_at_eye + depth * self.w_per_depth)
    }

    /// Returns how far a point at a constant depth moves per unit of NDC x and of NDC y, divided by the w of clip
    /// space.
    pub fn ndc_axes_per_w(&self) -> [DVec3; 2] {
        let at_unit_depth = self.ndc_to_origin + self.ndc_to_direction;
        [at_unit_depth.x_axis, at_unit_depth.y_axis].map(|axis| axis / (self.w_at_eye + self.w_per_depth))
    }

    pub fn is_orthographic(&self) -> bool {
        self.w_per_depth == 0.0
    }
}

/// Returns the column of the east or west border that faces the camera, and the row of the north or south border that
/// does. An entry is `None` if the eye is between the two borders of that axis.
pub(super) fn near_borders(header: &Header, camera: &Camera) -> [Option<u32>; 2] {
    let (extent, last) = (header.layout.extent(), header.tree.last);
    let is_orthographic = ViewRays::new(camera).is_orthographic();
    [(0, [0, last[0]]), (1, [last[1], 0])].map(|(axis, [low_border, high_border])| {
        let eye = if is_orthographic { -camera.forward()[axis] * f64::INFINITY } else { camera.eye()[axis] };
        (eye < 0.0).then_some(low_border).or((eye > extent[axis]).then_some(high_border))
    })
}

/// Returns whether a terrain fills its rectangle well enough to be drawn with a base, which means that at most 1% of
/// its samples are nodata.
pub(super) fn can_have_base(header: &Header) -> bool {
    100 * header.statistics.nodata <= u64::from(header.layout.width) * u64::from(header.layout.height)
}

/// Returns whether water leaves out a terrain's holes, because they are the ground beyond a survey's edge. Water does
/// cover a few small voids. It also covers the holes of a terrain that reaches down to the sea, because the holes of
/// such a terrain usually are the sea.
pub(super) fn has_dry_holes(terrain: &Terrain) -> bool {
    let reaches_sea = (-MAX_POLDER_DEPTH..=MAX_SEA_OFFSET.into()).contains(&terrain.typical_heights()[0]);
    !(can_have_base(terrain.header()) || reaches_sea && terrain.layout().crs().is_some())
}
