//! Predicts a view's cameras from its last two, by dead reckoning.

use glam::{DQuat, DVec3};

use crate::Camera;

/// The frames ahead for which cameras are predicted. The frustums of neighbours overlap at any speed that can be
/// followed by eye.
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

    /// The motion one frame after `before`.
    pub fn after(before: Option<Self>, camera: Camera) -> Self {
        Self { previous: before.map_or(camera, |before| before.current), current: camera }
    }

    pub fn is_moving(&self) -> bool {
        self.previous != self.current
    }

    /// The current camera, and while it moves those of later frames, each with the number of frames until then.
    ///
    /// Every frame is taken to repeat the last one's turn, and its step turned by that. So a flight in a line, a turn
    /// on the spot and an orbit are all predicted exactly.
    pub fn cameras(&self) -> Vec<(u32, Camera)> {
        let turn = (self.current.orientation() * self.previous.orientation().inverse()).normalize();
        let (mut eye, mut rotation) = (DVec3::from(self.current.eye()), DQuat::IDENTITY);
        let (step, mut cameras) = (eye - DVec3::from(self.previous.eye()), vec![(0, self.current)]);
        for frame in (1..=FRAMES_AHEAD[FRAMES_AHEAD.len() - 1]).filter(|_| self.is_moving()) {
            rotation = turn * rotation;
            eye += rotation * step;
            cameras.extend(FRAMES_AHEAD.contains(&frame).then(|| (frame, self.current.moved(eye, rotation))));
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
