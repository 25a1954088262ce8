//! Runs the viewer's background work on threads.

use std::error::Error;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::viewer::Waker;

/// A handle to background work. On the desktop, dropping it does not stop the work's thread.
pub struct Task;

/// Runs `work` on a new thread, and then calls `finish` with its result, or with `None` if it panicked.
pub fn spawn<T>(
    work: impl AsyncFnOnce() -> T + Send + 'static,
    finish: impl FnOnce(Option<T>) + Send + 'static,
) -> Task {
    std::thread::spawn(move || finish(catch_unwind(AssertUnwindSafe(|| pollster::block_on(work()))).ok()));
    Task
}

/// Runs work that uses the device on a new thread, so that it does not delay a frame.
pub fn run_beside_frames(work: impl FnOnce() + Send + 'static) {
    std::thread::spawn(work);
}

/// The result of a future that runs on the main thread. On the desktop, `start` blocks until the future is done. The
/// type exists because a browser cannot block, and has to poll for the result.
pub struct Pending<T>(Option<T>);

impl<T> Pending<T> {
    pub fn start(work: impl Future<Output = T> + 'static, _: &Waker) -> Self {
        Self(Some(pollster::block_on(work)))
    }

    /// Removes and returns the result. Later calls return `None`.
    pub fn take(&mut self) -> Option<T> {
        self.0.take()
    }
}

/// Runs `work`, and returns its result together with the innermost cause of any device error that it raised.
pub fn device_error_of<T>(device: &wgpu::Device, work: impl FnOnce() -> T) -> (T, Option<String>) {
    use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
    let scopes = [Validation, Internal, OutOfMemory].map(|filter| device.push_error_scope(filter));
    let value = work();
    let errors: Vec<_> = scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
    let causes = std::iter::successors(errors.first().map(|error| error as &dyn Error), |error| (*error).source());
    (value, causes.last().map(ToString::to_string))
}
