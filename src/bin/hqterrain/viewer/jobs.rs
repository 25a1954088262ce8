//! Runs slow work in the background, so that the window never freezes.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};

use parking_lot::Mutex;

use super::Waker;
use super::platform::{self, ProgressSink, Task};
use crate::common::{CliResult, Failure, IS_WEB};

/// The callback that applies a finished job's result.
pub type Callback<State> = Box<dyn FnOnce(&mut State) + Send>;

/// The purpose of a background job. A new job replaces an older one of the same kind, except for jobs that save a file
/// or classify dropped files.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum JobKind {
    /// Sorts files into colour images and other files.
    Classifying,
    Terrain,
    Texture,
    /// Reads an overlay, a raster of data, a ramp or a camera path.
    Layer,
    Shader,
    Triangulation,
    Dialog,
    /// Waits to learn whether a text has reached the clipboard.
    Copying,
    Saving,
}

impl JobKind {
    /// The kinds of job that open a terrain or a texture. The user can cancel them.
    pub const LOADING: [Self; 3] = [Self::Classifying, Self::Terrain, Self::Texture];
}

/// The progress that a job has reported.
#[derive(Clone)]
pub struct JobProgress {
    /// The name of the job's current stage.
    pub stage: String,
    /// The fraction of the current stage that is done, from 0 to 1.
    pub fraction: f32,
}

pub struct Job<State> {
    pub kind: JobKind,
    /// A description of the job for the user, such as "Opening fuji.png".
    pub label: String,
    progress: Arc<Mutex<Option<JobProgress>>>,
    results: Receiver<JobResult<State>>,
    _task: Task,
}

struct JobResult<State> {
    callback: Callback<State>,
    /// Whether this is the job's final result, rather than an interim result such as a preview.
    is_final: bool,
}

/// A handle with which a running job can change the state before the job ends.
pub struct InterimResults<State> {
    sender: Sender<JobResult<State>>,
    waker: Waker,
}

impl<State> InterimResults<State> {
    /// Schedules `apply` to run on the state in a later frame, unless the job is abandoned first.
    pub fn send(&self, apply: impl FnOnce(&mut State) + Send + 'static) {
        let _ = self.sender.send(JobResult { callback: Box::new(apply), is_final: false });
        self.waker.wake();
    }
}

impl<State> Job<State> {
    /// Returns the progress that the job reported last, if any.
    pub fn progress(&self) -> Option<JobProgress> {
        self.progress.lock().clone()
    }
}

/// The running jobs. Each job ends with a callback that changes a `State` on the main thread.
pub struct Jobs<State> {
    running: Vec<Job<State>>,
    waker: Waker,
}

impl<State: 'static> Jobs<State> {
    pub fn new(waker: &Waker) -> Self {
        Self { running: Vec::new(), waker: waker.clone() }
    }

    /// Runs `work` in the background, and passes its result to `finish` in a later frame. `work` gets one handle for
    /// reporting its progress, and another for any interim results that it has to show before it ends.
    pub fn start<T: Send + 'static>(
        &mut self,
        kind: JobKind,
        label: String,
        work: impl AsyncFnOnce(ProgressSink, InterimResults<State>) -> CliResult<T> + Send + 'static,
        finish: impl FnOnce(&mut State, CliResult<T>) + Send + 'static,
    ) {
        if !matches!(kind, JobKind::Saving | JobKind::Classifying) {
            self.abandon(kind);
        }
        let ((sender, results), progress, waker) = (mpsc::channel(), Arc::<Mutex<_>>::default(), self.waker.clone());
        let latest = progress.clone();
        let sink: ProgressSink =
            Arc::new(move |stage, fraction| *latest.lock() = Some(JobProgress { stage: stage.to_owned(), fraction }));
        let interim = InterimResults { sender: sender.clone(), waker: waker.clone() };
        let fault = Failure::Run(format!("{label} met a fault in hqterrain"));
        let send_result = move |result: Option<CliResult<T>>| {
            let apply = move |state: &mut State| finish(state, result.unwrap_or(Err(fault)));
            let _ = sender.send(JobResult { callback: Box::new(apply), is_final: true });
            waker.wake();
        };
        let _task = platform::spawn(async move || work(sink, interim).await, send_result);
        self.running.push(Job { kind, label, progress, results, _task });
        self.waker.wake();
    }

    /// Forgets the jobs of one kind, so that their results are never applied.
    pub fn abandon(&mut self, kind: JobKind) {
        self.running.retain(|job| job.kind != kind);
    }

    pub fn running(&self) -> &[Job<State>] {
        &self.running
    }

    pub fn has(&self, kind: JobKind) -> bool {
        self.running.iter().any(|job| job.kind == kind)
    }

    /// Returns whether a terrain is being opened, or files that may turn out to be a terrain.
    pub fn is_opening_terrain(&self) -> bool {
        self.has(JobKind::Terrain) || self.has(JobKind::Classifying)
    }

    /// Returns the callback of one result that has arrived, if any. A job is removed when its final result is taken.
    pub fn take_result(&mut self) -> Option<Callback<State>> {
        let mut results = self.running.iter().map(|job| job.results.try_recv()).enumerate();
        let (at, result) = results.find(|(_, result)| !matches!(result, Err(TryRecvError::Empty)))?;
        if !matches!(result, Ok(JobResult { is_final: false, .. })) {
            self.running.remove(at);
        }
        result.ok().map(|result| result.callback)
    }

    /// Waits for the jobs that save a file, and returns their callbacks. A browser cannot wait, so there the jobs keep
    /// running and nothing is returned.
    pub fn wait_for_saving(&mut self) -> Vec<Callback<State>> {
        let saving = self.running.extract_if(.., |job| job.kind == JobKind::Saving && !IS_WEB);
        saving.flat_map(|job| job.results).map(|result| result.callback).collect()
    }
}
