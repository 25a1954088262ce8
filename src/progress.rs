//! Lets long jobs, such as building a terrain, report their progress to a callback.

use std::fmt;
use std::sync::Arc;

type Callback = dyn Fn(&str, f32) + Send + Sync;

/// A callback that receives the progress of a long job. The default value ignores all reports.
#[derive(Clone, Default)]
pub struct Progress(Option<Arc<Callback>>);

impl Progress {
    /// Creates a `Progress` that calls `callback` with the name of the current stage and the fraction of that stage
    /// that is done, from 0 to 1. The callback may be called from any thread.
    pub fn new(callback: impl Fn(&str, f32) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(callback)))
    }

    pub(crate) fn report(&self, stage: &str, done: u64, total: u64) {
        if let Some(callback) = &self.0 {
            callback(stage, (done as f64 / total.max(1) as f64).min(1.0) as f32);
        }
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Progress")
    }
}
