//! Predicts the cameras of a view's next frames by extrapolating from its last two, so that pages can be prefetched.

use glam::{DQuat, DVec3};

use crate::Camera;

/// The numbers of frames ahead for which a camera is predicted. The frustums of consecutive predictions overlap at any
/// speed that the eye can follow.
const FRAMES_AHEAD: [u32; 6] = [1, 2, 4, 8, 16, 32];

/// The cameras of a view's last two frames.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Motion {
    previous: Camera,
    pub current: Camera,
}

impl Motion {
    pub fn at_rest(camera: Camera) -> Self {
        Self { previous: camera, current: camera }
    }

    /// Returns the motion in a frame that has `camera`, given the motion in the frame before, if there was one.
    pub fn after(before: Option<Self>, camera: Camera) -> Self {
        Self { previous: before.map_or(camera, |before| before.current), current: camera }
    }

    pub fn is_moving(&self) -> bool {
        self.previous != self.current
    }

    /// Returns the current camera and, if it is moving, the predicted cameras of later frames. Each comes with its
    /// number of frames from now.
    ///
    /// The prediction assumes that every frame repeats the last frame's rotation, and also its translation, turned by
    /// the rotation so far. A straight flight, a turn on the spot and an orbit are thus all predicted exactly.
    pub fn cameras(&self) -> Vec<(u32, Camera)> {
        let turn = (self.current.orientation() * self.previous.orientation().inverse()).normalize();
        let (mut eye, mut rotation) = (DVec3::from(self.current.eye()), DQuat::IDENTITY);
        let (step, mut cameras) = (eye - DVec3::from(self.previous.eye()), vec![(0, self.current)]);
        if !self.is_moving() {
            return cameras;
        }
        for frame in 1..=FRAMES_AHEAD[FRAMES_AHEAD.len() - 1] {
            rotation = turn * rotation;
            eye += rotation * step;
            if FRAMES_AHEAD.contains(&frame) {
                cameras.push((frame, self.current.moved(eye, rotation)));
            }
        }
        cameras
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_a_turn_and_an_orbit_are_predicted_exactly() {
        let on_circle = |frame: u32| DQuat::from_rotation_z(0.1 * f64::from(frame)) * DVec3::new(900.0, 0.0, 400.0);
        let on_line = |frame: u32| DVec3::new(30.0, -20.0, 5.0) * f64::from(frame);
        let paths: [&dyn Fn(u32) -> [DVec3; 2]; 3] = [
            &|frame| [on_line(frame), on_line(frame) + DVec3::new(50.0, 50.0, -9.0)],
            &|frame| [DVec3::Z, on_circle(frame)],
            &|frame| [on_circle(frame), DVec3::ZERO],
        ];
        for path in paths {
            let camera = |frame| Camera::look_at(path(frame)[0].into(), path(frame)[1].into(), 50.0, [40, 30]).unwrap();
            let cameras = Motion::after(Some(Motion::at_rest(camera(0))), camera(1)).cameras();
            assert_eq!(cameras.len(), 1 + FRAMES_AHEAD.len());
            for (ahead, predicted) in cameras {
                assert!(DVec3::from(predicted.eye()).abs_diff_eq(camera(1 + ahead).eye().into(), 1e-6));
                assert!(predicted.to_clip().abs_diff_eq(camera(1 + ahead).to_clip(), 1e-9));
            }
            assert_eq!(Motion::at_rest(camera(0)).cameras(), [(0, camera(0))]);
        }
    }
}
