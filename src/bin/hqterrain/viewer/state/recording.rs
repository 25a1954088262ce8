//! The keyframes of a camera path that is being recorded.

use crate::common::path::Keyframe;

/// The maximum time between two keyframes. A longer pause is cut to this.
const MAX_PAUSE_SECONDS: f64 = 0.25;

#[derive(Default)]
pub struct Recording {
    keyframes: Vec<Keyframe>,
    /// When the last keyframe was taken, in seconds on the window's clock.
    last_time: f64,
}

impl Recording {
    pub fn keyframes(&self) -> &[Keyframe] {
        &self.keyframes
    }

    pub fn seconds(&self) -> f64 {
        self.keyframes.last().map_or(0.0, |keyframe| keyframe.seconds)
    }

    /// Adds the camera of `view`, unless it has not moved. The keyframe's time follows from the window's clock.
    pub fn add(&mut self, view: Keyframe, clock_seconds: f64) {
        let last = self.keyframes.last();
        if last.is_none_or(|last| Keyframe { seconds: view.seconds, ..*last } != view) {
            let pause = (clock_seconds - self.last_time).min(MAX_PAUSE_SECONDS);
            let seconds = last.map_or(0.0, |last| last.seconds + pause);
            self.keyframes.push(Keyframe { seconds, ..view });
            self.last_time = clock_seconds;
        }
    }
}
