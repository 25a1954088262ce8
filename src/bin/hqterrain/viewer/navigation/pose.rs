//! Where the camera is and where it points, and the geometry of moving it.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::{DQuat, DVec2, DVec3};

/// Just short of straight down, where a camera with no roll would lose its heading.
pub const STEEPEST: f64 = FRAC_PI_2 - 1e-3;
/// The sine of the flattest ray that a pan follows. Nearer the horizon, a pixel would be any distance.
const FLATTEST_GRAB: f64 = 0.1;

/// A camera with no roll, in the drawn frame.
///
/// A *spot* is a place in the picture: x right and y up from its middle, in halves of its height.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose {
    pub eye: DVec3,
    /// Radians clockwise from north.
    pub heading: f64,
    /// Radians above the horizon.
    pub pitch: f64,
    /// The vertical field of view, in degrees.
    pub fov: f64,
}

impl Pose {
    pub fn look_at([eye, target]: [[f64; 3]; 2], fov: f64) -> Self {
        let line = DVec3::from(target) - DVec3::from(eye);
        Self { eye: eye.into(), heading: line.x.atan2(line.y), pitch: line.z.atan2(line.truncate().length()), fov }
    }

    /// The level direction that the camera faces.
    pub fn ahead(&self) -> DVec3 {
        DVec3::new(self.heading.sin(), self.heading.cos(), 0.0)
    }

    pub fn right(&self) -> DVec3 {
        self.ahead().cross(DVec3::Z)
    }

    pub fn forward(&self) -> DVec3 {
        self.ahead() * self.pitch.cos() + DVec3::Z * self.pitch.sin()
    }

    /// The tangent of half the field of view.
    pub fn spread(&self) -> f64 {
        (0.5 * self.fov.to_radians()).tan()
    }

    /// The unit direction through a spot.
    pub fn ray(&self, spot: DVec2) -> DVec3 {
        let (forward, right) = (self.forward(), self.right());
        (forward + self.spread() * (spot.x * right + spot.y * right.cross(forward))).normalize()
    }

    /// Turns right and up by `angles`, carrying the eye around `pivot`, which keeps its spot.
    pub fn turned_about(&self, pivot: DVec3, angles: DVec2) -> Self {
        let pitch = (self.pitch + angles.y).clamp(-STEEPEST, STEEPEST);
        let turn = DQuat::from_rotation_z(-angles.x) * DQuat::from_axis_angle(self.right(), pitch - self.pitch);
        Self { eye: pivot + turn * (self.eye - pivot), heading: self.heading + angles.x, pitch, ..*self }
    }

    /// The level move of the eye that takes the ground at `from` to `to`. `grabbed` is the line from
    /// the eye to the ground where the drag began.
    pub fn pan(&self, grabbed: DVec3, [from, to]: [DVec2; 2]) -> DVec3 {
        if -grabbed.z > FLATTEST_GRAB * grabbed.length() {
            let on_plane = |ray: DVec3| ray.with_z(0.0) * grabbed.z / ray.z.min(-FLATTEST_GRAB);
            return on_plane(self.ray(from)) - on_plane(self.ray(to));
        }
        let step = (from - to) * self.spread() * grabbed.length();
        step.x * self.right() + 2.0 * step.y * self.ahead()
    }

    /// The pose a `part` of the way to `other`, turning the shorter way.
    pub fn towards(&self, other: &Self, part: f64) -> Self {
        Self {
            eye: self.eye.lerp(other.eye, part),
            heading: self.heading + part * shorter_turn(other.heading - self.heading),
            pitch: self.pitch + part * (other.pitch - self.pitch),
            fov: self.fov,
        }
    }
}

/// The same turn, from -π to π.
pub fn shorter_turn(angle: f64) -> f64 {
    (angle + PI).rem_euclid(TAU) - PI
}

#[cfg(test)]
mod tests {
    use super::*;

    const SPOT: DVec2 = DVec2::new(0.6, -0.3);

    fn pose_and_ground() -> (Pose, DVec3) {
        let pose = Pose::look_at([[100.0, -900.0, 700.0], [400.0, 0.0, 0.0]], 50.0);
        (pose, pose.eye + 800.0 * pose.ray(SPOT))
    }

    #[test]
    fn an_orbit_keeps_its_pivot_under_the_cursor() {
        let (pose, pivot) = pose_and_ground();
        for angles in [[1.0, 0.2], [-4.0, -0.5], [0.3, -9.0]] {
            let turned = pose.turned_about(pivot, angles.into());
            assert!(turned.eye.distance(pose.eye) > 100.0);
            assert!((turned.eye + 800.0 * turned.ray(SPOT)).abs_diff_eq(pivot, 1e-9));
        }
    }

    #[test]
    fn a_pan_keeps_the_ground_under_the_cursor_and_stops_short_of_the_horizon() {
        let (pose, ground) = pose_and_ground();
        let to = DVec2::new(-0.9, 0.4);
        let eye = pose.eye + pose.pan(ground - pose.eye, [SPOT, to]);
        assert!((ground - eye).normalize().abs_diff_eq(pose.ray(to), 1e-12));
        assert!(pose.pan(ground - pose.eye, [SPOT, DVec2::new(0.0, 1.55)]).length() < 8000.0);
    }
}
