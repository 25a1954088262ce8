//! The camera's position and direction, and the geometry of moving it.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::{DQuat, DVec2, DVec3};

/// The maximum pitch up or down, in radians. It is just short of vertical, where a camera with no roll would lose its
/// heading.
pub const MAX_PITCH: f64 = FRAC_PI_2 - 1e-3;
/// The sine of the shallowest ray that a pan follows exactly. For a ray that is closer to level, one pixel could span
/// any distance on the ground.
const MIN_PAN_RAY_SINE: f64 = 0.1;

/// A camera with no roll. Its position is in metres, with heights exaggerated as they are drawn.
///
/// A *screen position* is measured from the picture's centre, with x right and y up, in *screen units* of half the
/// picture's height.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose {
    pub eye: DVec3,
    /// The direction that the camera faces, in radians clockwise from north.
    pub heading: f64,
    /// The angle of the view above the horizontal, in radians.
    pub pitch: f64,
    /// The vertical field of view, in degrees.
    pub fov: f64,
}

impl Pose {
    pub fn look_at([eye, target]: [[f64; 3]; 2], fov: f64) -> Self {
        let line = DVec3::from(target) - DVec3::from(eye);
        Self { eye: eye.into(), heading: line.x.atan2(line.y), pitch: line.z.atan2(line.truncate().length()), fov }
    }

    /// Returns a pose at `eye` that looks straight down, with north at the top.
    pub fn looking_down(eye: DVec3, fov: f64) -> Self {
        Self { eye, heading: 0.0, pitch: -MAX_PITCH, fov }
    }

    /// Returns the horizontal unit vector that the camera faces along.
    pub fn horizontal_forward(&self) -> DVec3 {
        DVec3::new(self.heading.sin(), self.heading.cos(), 0.0)
    }

    pub fn right(&self) -> DVec3 {
        self.horizontal_forward().cross(DVec3::Z)
    }

    pub fn forward(&self) -> DVec3 {
        self.horizontal_forward() * self.pitch.cos() + DVec3::Z * self.pitch.sin()
    }

    /// Returns the tangent of half the vertical field of view.
    pub fn tan_half_fov(&self) -> f64 {
        (0.5 * self.fov.to_radians()).tan()
    }

    /// Returns the unit direction of the ray through a screen position.
    pub fn ray(&self, screen_pos: DVec2) -> DVec3 {
        let (forward, right) = (self.forward(), self.right());
        (forward + self.tan_half_fov() * (screen_pos.x * right + screen_pos.y * right.cross(forward))).normalize()
    }

    /// Returns the pose turned right and up by `angles`, in radians. The eye orbits `pivot`, so the pivot keeps its
    /// screen position.
    pub fn turned_about(&self, pivot: DVec3, angles: DVec2) -> Self {
        let pitch = (self.pitch + angles.y).clamp(-MAX_PITCH, MAX_PITCH);
        let turn = DQuat::from_rotation_z(-angles.x) * DQuat::from_axis_angle(self.right(), pitch - self.pitch);
        Self { eye: pivot + turn * (self.eye - pivot), heading: self.heading + angles.x, pitch, ..*self }
    }

    /// Returns the horizontal move of the eye that takes the ground at the screen position `from` to `to`. `grabbed` is
    /// the vector from the eye to the ground where the drag began.
    pub fn pan(&self, grabbed: DVec3, [from, to]: [DVec2; 2]) -> DVec3 {
        if -grabbed.z > MIN_PAN_RAY_SINE * grabbed.length() {
            let on_plane = |ray: DVec3| ray.with_z(0.0) * grabbed.z / ray.z.min(-MIN_PAN_RAY_SINE);
            return on_plane(self.ray(from)) - on_plane(self.ray(to));
        }
        let offset = (from - to) * self.tan_half_fov() * grabbed.length();
        offset.x * self.right() + 2.0 * offset.y * self.horizontal_forward()
    }

    /// Returns the pose at the fraction `part` of the way to `other`. The heading turns the shorter way round.
    pub fn lerp(&self, other: &Self, part: f64) -> Self {
        Self {
            eye: self.eye.lerp(other.eye, part),
            heading: self.heading + part * wrap_angle(other.heading - self.heading),
            pitch: self.pitch + part * (other.pitch - self.pitch),
            fov: self.fov,
        }
    }
}

/// Wraps an angle in radians to the range from -π to π.
pub fn wrap_angle(angle: f64) -> f64 {
    (angle + PI).rem_euclid(TAU) - PI
}

#[cfg(test)]
mod tests {
    use super::*;

    const SCREEN_POS: DVec2 = DVec2::new(0.6, -0.3);

    fn pose_and_ground() -> (Pose, DVec3) {
        let pose = Pose::look_at([[100.0, -900.0, 700.0], [400.0, 0.0, 0.0]], 50.0);
        (pose, pose.eye + 800.0 * pose.ray(SCREEN_POS))
    }

    #[test]
    fn an_orbit_keeps_its_pivot_under_the_cursor() {
        let (pose, pivot) = pose_and_ground();
        for angles in [[1.0, 0.2], [-4.0, -0.5], [0.3, -9.0]] {
            let turned = pose.turned_about(pivot, angles.into());
            assert!(turned.eye.distance(pose.eye) > 100.0);
            assert!((turned.eye + 800.0 * turned.ray(SCREEN_POS)).abs_diff_eq(pivot, 1e-9));
        }
    }

    #[test]
    fn a_pan_keeps_the_ground_under_the_cursor_and_stays_bounded_for_a_level_ray() {
        let (pose, ground) = pose_and_ground();
        let to = DVec2::new(-0.9, 0.4);
        let eye = pose.eye + pose.pan(ground - pose.eye, [SCREEN_POS, to]);
        assert!((ground - eye).normalize().abs_diff_eq(pose.ray(to), 1e-12));
        assert!(pose.pan(ground - pose.eye, [SCREEN_POS, DVec2::new(0.0, 1.55)]).length() < 8000.0);
    }
}
