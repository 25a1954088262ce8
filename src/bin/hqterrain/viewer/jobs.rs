//! Work on other threads, so that the window never freezes.

use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::sync::{Arc, Mutex, PoisonError};

use hqterrain::Progress;

use super::Waker;
use super::workspace::Workspace;
use crate::common::{Failure, Outcome};

/// What a finished job does to the workspace.
pub type Finish = Box<dyn FnOnce(&mut Workspace) + Send>;

/// What a job is for. A new job takes the place of an older one of its kind, unless it saves a file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Sorting,
    Terrain,
    Texture,
    Triangulation,
    Dialog,
    Saving,
}

pub struct Job {
    pub kind: Kind,
    /// What it does, such as "Opening fuji.png".
    pub label: String,
    progress: Arc<Mutex<Option<(String, f32)>>>,
    result: Receiver<Finish>,
}

impl Job {
    /// The current stage and the part of it that is done, if the job has said.
    pub fn progress(&self) -> Option<(String, f32)> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

pub struct Jobs {
    running: Vec<Job>,
    waker: Waker,
}

impl Jobs {
    pub fn new(waker: &Waker) -> Self {
        Self { running: Vec::new(), waker: waker.clone() }
    }

    /// Runs `work` on a thread of its own, and hands its outcome to `finish` in a later frame.
    pub fn start<T: Send + 'static>(
        &mut self,
        kind: Kind,
        label: String,
        work: impl FnOnce(Progress) -> Outcome<T> + Send + 'static,
        finish: impl FnOnce(&mut Workspace, Outcome<T>) + Send + 'static,
    ) {
        if kind != Kind::Saving {
            self.abandon(kind);
        }
        let ((sender, result), progress, waker) = (mpsc::channel(), Arc::default(), self.waker.clone());
        self.running.push(Job { kind, label: label.clone(), progress: Arc::clone(&progress), result });
        let progress = Progress::new(move |stage, done| {
            *progress.lock().unwrap_or_else(PoisonError::into_inner) = Some((stage.to_owned(), done));
        });
        self.waker.wake();
        std::thread::spawn(move || {
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| work(progress)))
                .unwrap_or_else(|_| Err(Failure::Run(format!("{label} met a fault in hqterrain"))));
            let _ = sender.send(Box::new(move |workspace: &mut Workspace| finish(workspace, outcome)) as Finish);
            waker.wake();
        });
    }

    /// Lets the jobs of a kind run out unheard.
    pub fn abandon(&mut self, kind: Kind) {
        self.running.retain(|job| job.kind != kind);
    }

    pub fn running(&self) -> &[Job] {
        &self.running
    }

    pub fn has(&self, kind: Kind) -> bool {
        self.running.iter().any(|job| job.kind == kind)
    }

    /// Takes one job that has finished.
    pub fn take_finished(&mut self) -> Option<Finish> {
        let mut results = self.running.iter().map(|job| job.result.try_recv()).enumerate();
        let (at, result) = results.find(|(_, result)| !matches!(result, Err(TryRecvError::Empty)))?;
        self.running.remove(at);
        result.ok()
    }

    /// Abandons all jobs but those that save a file, and waits for these.
    pub fn wait_for_saving(&mut self) -> Vec<Finish> {
        self.running.drain(..).filter(|job| job.kind == Kind::Saving).filter_map(|job| job.result.recv().ok()).collect()
    }
}
