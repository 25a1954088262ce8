//! Records the camera's path, for `hqterrain profile --path`.

use crate::common::path::{CameraPath, Keyframe};
use crate::viewer::platform;
use crate::viewer::state::{Recording, ViewerState};

impl ViewerState {
    pub fn start_recording(&mut self) {
        self.recording = self.scene.terrain().map(|_| Recording::default());
        self.record(0.0);
    }

    /// Adds a keyframe if a recording is in progress and the camera has moved.
    pub fn record(&mut self, clock_seconds: f64) {
        let points = self.recording.as_ref().and_then(|_| self.eye_and_target());
        let (Some(recording), Some([eye, target])) = (&mut self.recording, points) else { return };
        recording.add(Keyframe { seconds: 0.0, eye, target, fov: self.navigator.pose.fov }, clock_seconds);
    }

    /// Saves the recording, if there is one. If it cannot be saved, recording continues.
    pub fn stop_recording(&mut self) {
        let Some(recording) = self.recording.take().filter(|recording| !recording.keyframes().is_empty()) else {
            return;
        };
        let file = self.new_file(&self.terrain_stem(), "path");
        match CameraPath::new(recording.keyframes().to_vec()).and_then(|path| path.save(&file)) {
            Ok(()) => {
                platform::deliver(&file);
                self.notifications.info(format_args!("Saved {}, for `hqterrain profile --path`", file.display()));
            }
            Err(failure) => {
                self.notifications.error(failure);
                self.recording = Some(recording);
            }
        }
    }
}
