//! The camera of a frame, and the projection data that selection and drawing derive from it.

use glam::{DMat3, DMat4, DQuat, DVec2, DVec3, DVec4, Vec4Swizzles};

use crate::{Error, Result};

/// The furthest that an eye or a target can be from the origin, in metres.
const MAX_COORDINATE: f64 = 1e12;
/// The distance of the near plane in [`Camera::look_at`], in metres. A host's depth buffer may be in fixed point, where
/// a nearer plane would leave no precision for distant ground.
const NEAR_METERS: f64 = 0.01;
/// The distance of the near plane with the renderer's own depth buffer, in metres. That buffer is in floating point,
/// where a reversed depth keeps its precision however near the plane is.
const OWN_NEAR_METERS: f64 = 1e-5;
/// The most pixels of the reduced picture for which the shadows of a picture in tiles are made.
const MAX_REDUCED_PIXELS: f64 = 2048.0 * 2048.0;

/// A viewpoint, a projection, and the size of the picture in pixels.
///
/// Points are in the terrain's coordinates as it is drawn. They are in metres from the south-west sample, with x east,
/// y north and z up, and heights include the vertical exaggeration.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    eye: DVec3,
    forward: DVec3,
    /// The view-projection matrix for camera-relative positions, which stay precise far from the origin.
    to_clip: DMat4,
    size: [u32; 2],
    /// If the camera draws one tile of a larger picture, the tile's top left pixel and that picture's size.
    tile: Option<[[u32; 2]; 2]>,
}

impl Camera {
    /// Creates a perspective camera at `eye` that looks at `target`, with no roll. If it looks straight down, north is
    /// up. `fov` is the vertical field of view in degrees, and `size` is the picture's width and height in pixels.
    ///
    /// The camera uses reversed depth and has no far plane, so clear the depth buffer to 0.
    pub fn look_at(eye: [f64; 3], target: [f64; 3], fov: f64, size: [u32; 2]) -> Result<Self> {
        for (name, point) in [("eye", eye), ("target", target)] {
            if !point.iter().all(|at| at.abs() <= MAX_COORDINATE) {
                return Err(Error::Invalid(format!(
                    "the {name} must be within {MAX_COORDINATE:e} m, but is {point:?}"
                )));
            }
        }
        if !(0.001..=179.0).contains(&fov) {
            return Err(Error::out_of_range("the field of view must be from 0.001 to 179 degrees", fov));
        }
        let (eye, to_target) = (DVec3::from(eye), DVec3::from(target) - DVec3::from(eye));
        if to_target.length() < 1.0 / MAX_COORDINATE {
            return Err(Error::Invalid("the camera's eye is its target, so it has no direction".into()));
        }
        let forward = to_target.normalize();
        let right = if forward.z.abs() < 1.0 - 1e-12 { forward.cross(DVec3::Z).normalize() } else { DVec3::X };
        let view = glam::dcamera::rh::view::look_to_mat4(DVec3::ZERO, forward, right.cross(forward));
        let aspect = f64::from(size[0].max(1)) / f64::from(size[1].max(1));
        let near = (1e-3 * to_target.length()).min(NEAR_METERS);
        let projection = glam::dcamera::rh::proj::directx::perspective_infinite_reverse(fov.to_radians(), aspect, near);
        Self { eye, forward, to_clip: projection * view, size, tile: None }.validated()
    }

    /// Creates a camera from the host's own matrices, which are column-major. `view` transforms the terrain's
    /// coordinates to the camera's. `projection` transforms the camera's coordinates to wgpu's clip space, with or
    /// without reversed depth. An orthographic camera must look along its own -z axis.
    pub fn from_matrices(view: [[f64; 4]; 4], projection: [[f64; 4]; 4], size: [u32; 2]) -> Result<Self> {
        let view = DMat4::from_cols_array_2d(&view);
        let rotation = DMat3::from_mat4(view);
        if !view.is_finite() || rotation.determinant() == 0.0 || !view.row(3).abs_diff_eq(DVec4::W, 1e-6) {
            return Err(Error::Invalid("the view matrix must be finite, affine and invertible".into()));
        }
        let to_clip = DMat4::from_cols_array_2d(&projection) * DMat4::from_mat3(rotation);
        let forward = to_clip.row(3).xyz().try_normalize().unwrap_or(-rotation.row(2).normalize());
        Self { eye: -(rotation.inverse() * view.w_axis.xyz()), forward, to_clip, size, tile: None }.validated()
    }

    fn validated(self) -> Result<Self> {
        let [width, height] = self.size;
        if width == 0 || height == 0 {
            return Err(Error::Invalid(format!("a picture of {width}x{height} has no pixels")));
        }
        if !self.to_clip.is_finite()
            || self.to_clip.determinant() == 0.0
            || self.eye.abs().max_element() > MAX_COORDINATE
        {
            return Err(Error::Invalid(format!(
                "the projection must be finite and invertible, and the eye within {MAX_COORDINATE:e} m"
            )));
        }
        Ok(self)
    }

    /// Returns the camera's position.
    pub fn eye(&self) -> [f64; 3] {
        self.eye.into()
    }

    /// Returns the picture's width and height, in pixels.
    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    pub(crate) fn forward(&self) -> DVec3 {
        self.forward
    }

    /// Returns the camera's orientation, as the rotation from a camera that looks along -z with +x to its right.
    pub(crate) fn orientation(&self) -> DQuat {
        let right = self.to_clip.row(0).xyz().reject_from_normalized(self.forward);
        let right = right.try_normalize().unwrap_or_else(|| self.forward.any_orthonormal_vector());
        DQuat::from_mat3(&DMat3::from_cols(right, right.cross(self.forward), -self.forward))
    }

    /// Returns a copy of this camera that is moved to `eye` and turned by `rotation`.
    pub(crate) fn moved(&self, eye: DVec3, rotation: DQuat) -> Self {
        let to_clip = self.to_clip * DMat4::from_quat(rotation.inverse());
        Self { eye, forward: (rotation * self.forward).normalize(), to_clip, ..*self }
    }

    /// Returns the camera that draws `size` pixels of this camera's picture, from the pixel `origin` on.
    #[cfg(feature = "bench")]
    pub(crate) fn tile(&self, origin: [u32; 2], size: [u32; 2]) -> Self {
        if size == self.size {
            return *self;
        }
        let to_clip = to_tile_clip(origin, size, self.size) * self.to_clip;
        Self { to_clip, size, tile: Some([origin, self.size]), ..*self }
    }

    /// Returns the camera of the whole picture that this camera draws a tile of, or else this camera.
    pub(crate) fn whole_picture(&self) -> Self {
        let Some([origin, size]) = self.tile else { return *self };
        Self { to_clip: to_tile_clip(origin, self.size, size).inverse() * self.to_clip, size, tile: None, ..*self }
    }

    /// If this camera draws a tile, returns the camera of the whole picture at a modest size, and the factor by which
    /// that picture is reduced. All the tiles take their shadows from that picture, so that they meet without a seam.
    pub(crate) fn reduced_picture(&self) -> Option<(Self, u32)> {
        let [_, size @ [width, height]] = self.tile?;
        let factor = (f64::from(width) * f64::from(height) / MAX_REDUCED_PIXELS).sqrt().ceil() as u32;
        Some((Self { size: size.map(|side| side.div_ceil(factor)), ..self.whole_picture() }, factor))
    }

    /// Returns the camera with which to draw into the renderer's own depth buffer. If the camera has reversed depth and
    /// no far plane, its near plane is moved almost to the eye.
    pub(crate) fn for_own_depth_buffer(&self) -> Self {
        let mut camera = *self;
        if self.to_clip.row(2).xyz() == DVec3::ZERO {
            camera.to_clip.w_axis.z = self.to_clip.w_axis.z.min(OWN_NEAR_METERS);
        }
        camera
    }

    /// Returns a point's position in pixels from the picture's top left corner, and the width of a pixel there in
    /// metres. Returns `None` if the point is behind the camera.
    #[cfg(feature = "bench")]
    pub(crate) fn project(&self, point: [f64; 3]) -> Option<([f64; 2], f64)> {
        let (clip, half_size) =
            (self.to_clip * (DVec3::from(point) - self.eye).extend(1.0), 0.5 * DVec2::from(self.size.map(f64::from)));
        let pixel = (clip.xy() / clip.w * DVec2::new(1.0, -1.0) + 1.0) * half_size;
        let pixels_per_w = half_size.y * self.to_clip.row(1).xyz().reject_from_normalized(self.forward).length();
        (clip.w > 0.0).then(|| (pixel.into(), clip.w / pixels_per_w))
    }

    /// Returns the view-projection matrix for camera-relative positions, which stay precise far from the origin.
    pub(crate) fn to_clip(self) -> DMat4 {
        self.to_clip
    }

    /// Returns whether the projection uses reversed depth, in which nearer points have greater depth values.
    pub(crate) fn has_reversed_depth(&self) -> bool {
        let [at_eye, ahead] = [self.to_clip.w_axis, self.to_clip * self.forward.extend(0.0)];
        ahead.z * at_eye.w < at_eye.z * ahead.w
    }

    /// Returns the matrices and factors that convert lengths in the world into pixels.
    pub(crate) fn screen_projection(&self) -> ScreenProjection {
        let half_viewport = 0.5 * DVec2::from(self.size.map(f64::from));
        let [x, y, depth] = [0, 1, 3].map(|row| self.to_clip.row(row));
        let to_screen = DMat4::from_cols(half_viewport.x * x, half_viewport.y * y, depth, DVec4::ZERO).transpose();
        let mut projection = ScreenProjection {
            to_screen,
            frustum_planes: DMat4::from_cols(depth + x, depth - x, depth + y, depth - y).transpose(),
            corner_rays: None,
            min_depth_per_distance: 0.0,
            pixels_per_radian: half_viewport.y * y.xyz().reject_from_normalized(self.forward).length(),
        };
        // Test for a perspective camera: only then does the eye itself project to (0, 0, 0), because all rays start
        // there.
        if to_screen.w_axis == DVec4::ZERO {
            let to_ray = DMat3::from_mat4(to_screen).inverse();
            let corners =
                [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]].map(|signs| half_viewport * DVec2::from(signs));
            let rays = corners.map(|corner| to_ray * corner.extend(1.0));
            projection.corner_rays = Some(rays);
            projection.min_depth_per_distance = 1.0 / rays.map(DVec3::length).into_iter().fold(0.0, f64::max);
            projection.pixels_per_radian /= depth.xyz().length();
        }
        projection
    }
}

/// Returns the matrix from the clip space of a picture of `picture_size` pixels to that of one of its tiles.
fn to_tile_clip(origin: [u32; 2], tile_size: [u32; 2], picture_size: [u32; 2]) -> DMat4 {
    let [origin, tile_size, picture_size] = [origin, tile_size, picture_size].map(|it| DVec2::from(it.map(f64::from)));
    let center = ((2.0 * origin + tile_size) / picture_size - 1.0) * DVec2::new(1.0, -1.0);
    DMat4::from_scale((picture_size / tile_size).extend(1.0)) * DMat4::from_translation(-center.extend(0.0))
}

/// The matrices and factors with which a camera converts lengths in the world into pixels. The fields are documented in
/// `shaders/lod/uniforms.wgsl`.
pub(crate) struct ScreenProjection {
    pub to_screen: DMat4,
    pub frustum_planes: DMat4,
    /// The rays from the eye through the viewport's corners, scaled to a depth of 1, or `None` for an orthographic
    /// camera.
    pub corner_rays: Option<[DVec3; 4]>,
    pub min_depth_per_distance: f64,
    pub pixels_per_radian: f64,
}

#[cfg(test)]
mod tests {
    use glam::dcamera::{lh, rh};

    use super::*;

    #[test]
    fn distant_ground_has_a_depth_above_0_in_a_hosts_24_bit_buffer() {
        let camera = Camera::look_at([0.0; 3], [0.0, 1000.0, 0.0], 60.0, [640, 480]).unwrap();
        assert!(camera.to_clip.project_point3(DVec3::new(0.0, 100e3, 0.0)).z * f64::from(1 << 24) > 1.0);
    }

    #[test]
    fn a_hosts_matrices_give_its_eye_and_the_direction_of_its_depth() {
        let (eye, target) = (DVec3::new(30.0, -20.0, 500.0), DVec3::new(100.0, 400.0, 0.0));
        let [right, left] = [rh::view::look_at_mat4, lh::view::look_at_mat4].map(|view| view(eye, target, DVec3::Z));
        for (view, projection, reversed) in [
            (right, rh::proj::directx::perspective(1.0, 1.5, 0.1, 1e4), false),
            (right, rh::proj::directx::perspective(1.0, 1.5, 1e4, 0.1), true),
            (left, lh::proj::directx::perspective_infinite_reverse(1.0, 1.5, 0.1), true),
            (right, rh::proj::directx::orthographic(-9.0, 9.0, -6.0, 6.0, 0.0, 1e4), false),
            (right, rh::proj::directx::orthographic(-9.0, 9.0, -6.0, 6.0, 1e4, 0.0), true),
        ] {
            let camera =
                Camera::from_matrices(view.to_cols_array_2d(), projection.to_cols_array_2d(), [600, 400]).unwrap();
            assert!(camera.eye.abs_diff_eq(eye, 1e-9));
            assert!(camera.forward.abs_diff_eq((target - eye).normalize(), 1e-9));
            assert_eq!(camera.has_reversed_depth(), reversed);
        }
        assert!(Camera::from_matrices([[0.0; 4]; 4], DMat4::IDENTITY.to_cols_array_2d(), [1, 1]).is_err());
        assert!(Camera::from_matrices(right.to_cols_array_2d(), [[f64::NAN; 4]; 4], [1, 1]).is_err());
    }
}
