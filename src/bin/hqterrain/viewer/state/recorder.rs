//! Records the camera's path as keyframes, for the `--path` of `render`, `profile` and the viewer.

use super::saver::Saver;
use super::view::View;
use crate::common::path::{CameraPath, Keyframe};
use crate::viewer::notifications::Notifications;
use crate::viewer::platform;
use crate::viewer::scene::Scene;

/// The maximum time between two keyframes. A longer pause is shortened to this.
const MAX_PAUSE_SECONDS: f64 = 0.25;

#[derive(Default)]
pub struct Recorder {
    is_recording: bool,
    keyframes: Vec<Keyframe>,
    /// The time of the last keyframe, in seconds on the window's clock.
    last_time: f64,
}

impl Recorder {
    /// Returns the duration of the recording so far, or `None` if no recording is in progress.
    pub fn seconds(&self) -> Option<f64> {
        self.is_recording.then(|| self.keyframes.last().map_or(0.0, |keyframe| keyframe.seconds))
    }

    /// Returns the path that has been recorded so far, if there is one.
    pub fn path(&self) -> Option<CameraPath> {
        CameraPath::new(self.keyframes.clone()).ok()
    }

    /// Starts a recording at the current camera. Does nothing if no terrain is open.
    pub fn start(&mut self, view: &View, scene: &Scene) {
        self.is_recording = scene.terrain().is_some();
        self.record(view, scene, 0.0);
    }

    /// Adds a keyframe if a recording is in progress and the camera has moved.
    pub fn record(&mut self, view: &View, scene: &Scene, clock_seconds: f64) {
        if self.is_recording
            && let Some([eye, target]) = view.eye_and_target(scene)
        {
            self.add(Keyframe { seconds: 0.0, eye, target, fov: view.navigator.pose.fov }, clock_seconds);
        }
    }

    /// Adds the camera of `view` as a keyframe, unless the camera has not moved. Its time comes from `clock_seconds`.
    ///
    /// One bad keyframe would prevent the whole path from being saved. An invalid camera is therefore left out, and
    /// time never runs backwards, although the window's clock restarts with each new device.
    fn add(&mut self, view: Keyframe, clock_seconds: f64) {
        let last = self.keyframes.last();
        if view.camera([1, 1]).is_ok() && last.is_none_or(|last| Keyframe { seconds: view.seconds, ..*last } != view) {
            let elapsed = clock_seconds - self.last_time;
            let pause = if (0.0..MAX_PAUSE_SECONDS).contains(&elapsed) { elapsed } else { MAX_PAUSE_SECONDS };
            let seconds = last.map_or(0.0, |last| last.seconds + pause);
            self.keyframes.push(Keyframe { seconds, ..view });
            self.last_time = clock_seconds;
        }
    }

    /// Ends any recording and saves it. Returns false if it cannot be saved, in which case recording continues.
    pub fn stop(&mut self, scene: &Scene, saver: &mut Saver, notifications: &mut Notifications) -> bool {
        if !self.keyframes.is_empty() {
            let file = saver.new_file_for(scene, "path");
            if let Err(failure) = CameraPath::new(self.keyframes.clone()).and_then(|path| path.save(&file)) {
                notifications.error(failure);
                return false;
            }
            platform::deliver(&file);
            notifications
                .info(format_args!("Saved {}, for `hqterrain render --path` or `profile --path`", file.display()));
        }
        *self = Self::default();
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clock_that_starts_again_and_a_view_without_a_direction_leave_a_valid_path() {
        let mut recorder = Recorder::default();
        for (east, clock_seconds) in [(1.0, 50.0), (2.0, 50.125), (0.0, 50.25), (3.0, 0.5), (4.0, 0.625)] {
            recorder.add(Keyframe { seconds: 0.0, eye: [east, 0.0, 0.0], target: [0.0; 3], fov: 60.0 }, clock_seconds);
        }
        let times: Vec<_> = recorder.keyframes.iter().map(|keyframe| keyframe.seconds).collect();
        assert_eq!(times, [0.0, 0.125, 0.375, 0.5]);
        assert_eq!(CameraPath::new(recorder.keyframes).unwrap().duration(), 0.5);
    }
}
