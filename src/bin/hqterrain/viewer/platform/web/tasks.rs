//! Runs work as futures of the main thread.

use std::cell::Cell;
use std::rc::Rc;

use futures_util::future::{AbortHandle, abortable};
use wasm_bindgen_futures::spawn_local;

use crate::viewer::Waker;

/// Work that is running. It is cancelled when this is dropped, with its worker and its requests.
pub struct Task(AbortHandle);

impl Drop for Task {
    fn drop(&mut self) {
        self.0.abort();
    }
}

/// Runs `work` in the background, and gives `finish` its result. A panic ends the page's program.
pub fn spawn<T>(work: impl AsyncFnOnce() -> T + 'static, finish: impl FnOnce(Option<T>) + 'static) -> Task {
    let (work, handle) = abortable(async move { finish(Some(work().await)) });
    spawn_local(async { _ = work.await });
    Task(handle)
}

/// Runs work that uses the device. That is quick, as the browser's own process does most of it.
pub fn run_beside_frames(work: impl FnOnce()) {
    work();
}

/// Work of the main thread, which cannot wait for it.
pub struct Pending<T>(Rc<Cell<Option<T>>>);

impl<T: 'static> Pending<T> {
    /// It wakes the event loop when it is done.
    pub fn start(work: impl Future<Output = T> + 'static, waker: &Waker) -> Self {
        let (pending, waker) = (Self(Rc::default()), waker.clone());
        let result = pending.0.clone();
        spawn_local(async move {
            result.set(Some(work.await));
            waker.wake();
        });
        pending
    }

    /// The result, once.
    pub fn take(&mut self) -> Option<T> {
        self.0.take()
    }
}

/// What `work` gives. An error of the device comes later, as an uncaptured one.
pub fn device_error_of<T>(_: &wgpu::Device, work: impl FnOnce() -> T) -> (T, Option<String>) {
    (work(), None)
}
