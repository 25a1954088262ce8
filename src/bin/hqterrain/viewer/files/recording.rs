//! Records the camera's path, for `hqterrain profile --path`.

use crate::common::path::{CameraPath, Keyframe};
use crate::viewer::workspace::Workspace;

/// The longest time between two keyframes, in seconds. A longer pause is cut to this.
const MAX_PAUSE: f64 = 0.25;

#[derive(Default)]
pub struct Recording {
    keyframes: Vec<Keyframe>,
    /// When the last keyframe was taken, on the window's clock.
    last_time: f64,
}

impl Recording {
    pub fn seconds(&self) -> f64 {
        self.keyframes.last().map_or(0.0, |keyframe| keyframe.seconds)
    }
}

impl Workspace {
    pub fn start_recording(&mut self) {
        self.recording = self.scene.terrain().map(|_| Recording::default());
        self.record(0.0);
    }

    /// Adds a keyframe if a recording is going on, and the camera has moved.
    pub fn record(&mut self, time: f64) {
        let points = self.recording.as_ref().and_then(|_| self.eye_and_target());
        let (Some(recording), Some([eye, target])) = (&mut self.recording, points) else { return };
        let (now, last) =
            (Keyframe { seconds: 0.0, eye, target, fov: self.navigator.pose.fov }, recording.keyframes.last());
        if last.is_none_or(|last| Keyframe { seconds: 0.0, ..*last } != now) {
            let seconds = last.map_or(0.0, |last| last.seconds + (time - recording.last_time).min(MAX_PAUSE));
            recording.keyframes.push(Keyframe { seconds, ..now });
            recording.last_time = time;
        }
    }

    /// Saves the recording, if there is one. If it cannot be saved, it goes on.
    pub fn stop_recording(&mut self) {
        let Some(recording) = self.recording.take().filter(|recording| !recording.keyframes.is_empty()) else { return };
        let file = self.new_file(&self.terrain_stem(), "path");
        match CameraPath::new(recording.keyframes.clone()).and_then(|path| path.save(&file)) {
            Ok(()) => self.notices.tell(format_args!("Saved {}, for `hqterrain profile --path`", file.display())),
            Err(failure) => {
                self.notices.fail(failure);
                self.recording = Some(recording);
            }
        }
    }
}
