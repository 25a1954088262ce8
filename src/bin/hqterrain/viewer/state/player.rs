//! Plays a camera path in real time.

use super::view::View;
use crate::common::flight::FlightArguments;
use crate::common::path::CameraPath;
use crate::viewer::navigation::Pose;

#[derive(Default)]
pub struct Player {
    /// The path that was last opened or recorded.
    path: Option<CameraPath>,
    /// The arguments that name that path.
    arguments: FlightArguments,
    /// The seconds since the start of the path, or `None` if it is not playing.
    seconds: Option<f64>,
}

impl Player {
    /// Replaces the path, without playing it. `arguments` say where it came from.
    pub fn load(&mut self, path: Option<CameraPath>, arguments: FlightArguments) {
        *self = Self { path, arguments, seconds: None };
    }

    /// Replaces the path, and plays it from its start.
    pub fn play(&mut self, path: Option<CameraPath>, arguments: FlightArguments) {
        self.load(path, arguments);
        self.restart();
    }

    /// Plays the path from its start. Returns false if there is no path.
    pub fn restart(&mut self) -> bool {
        self.seconds = self.path.as_ref().map(|_| 0.0);
        self.is_playing()
    }

    /// Returns the arguments of a path that was fitted to the terrain, and so depends on the exaggeration.
    pub fn fitted_path(&self) -> Option<FlightArguments> {
        (self.arguments.name().is_some() && !self.arguments.is_recorded()).then(|| self.arguments.clone())
    }

    pub fn stop(&mut self) {
        self.seconds = None;
    }

    pub fn is_playing(&self) -> bool {
        self.seconds.is_some()
    }

    /// Returns the arguments that name the path, while it is playing.
    pub fn playing(&self) -> Option<&FlightArguments> {
        self.is_playing().then_some(&self.arguments)
    }

    /// Puts the camera where the path is now, and then lets `elapsed` seconds pass. The path stops at its end.
    pub fn advance(&mut self, view: &mut View, elapsed: f64) {
        let (Some(path), Some(seconds)) = (&self.path, self.seconds) else { return };
        let keyframe = path.at(seconds);
        view.navigator.jump_to(Pose::look_at([keyframe.eye, keyframe.target], keyframe.fov));
        self.seconds = (seconds < path.duration()).then_some(seconds + elapsed);
    }
}
