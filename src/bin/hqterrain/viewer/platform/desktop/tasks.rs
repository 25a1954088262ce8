//! Runs work on threads, and waits for it.

use std::error::Error;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::viewer::Waker;

/// Work that is running. Its thread runs to the end, even if this is dropped.
pub struct Task;

/// Runs `work` in the background, and gives `finish` its result, or `None` if it panics.
pub fn spawn<T>(
    work: impl AsyncFnOnce() -> T + Send + 'static,
    finish: impl FnOnce(Option<T>) + Send + 'static,
) -> Task {
    std::thread::spawn(move || finish(catch_unwind(AssertUnwindSafe(|| pollster::block_on(work()))).ok()));
    Task
}

/// Runs work that uses the device without holding up a frame.
pub fn run_beside_frames(work: impl FnOnce() + Send + 'static) {
    std::thread::spawn(work);
}

/// Work of the main thread, for which a browser cannot wait. Here it is done at once.
pub struct Pending<T>(Option<T>);

impl<T> Pending<T> {
    pub fn start(work: impl Future<Output = T> + 'static, _: &Waker) -> Self {
        Self(Some(pollster::block_on(work)))
    }

    /// The result, once.
    pub fn take(&mut self) -> Option<T> {
        self.0.take()
    }
}

/// What `work` gives, and the innermost cause of any error that the device reports of it.
pub fn device_error_of<T>(device: &wgpu::Device, work: impl FnOnce() -> T) -> (T, Option<String>) {
    use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
    let scopes = [Validation, Internal, OutOfMemory].map(|filter| device.push_error_scope(filter));
    let value = work();
    let errors: Vec<_> = scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
    let causes = std::iter::successors(errors.first().map(|error| error as &dyn Error), |error| (*error).source());
    (value, causes.last().map(ToString::to_string))
}
