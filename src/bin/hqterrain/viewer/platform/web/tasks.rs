//! Runs the viewer's background work as futures on the browser's main thread.

use std::cell::Cell;
use std::rc::Rc;

use futures_util::future::{AbortHandle, abortable};
use wasm_bindgen_futures::spawn_local;

use crate::viewer::Waker;

/// A handle to background work. Dropping it cancels the work, together with its worker and its network requests.
pub struct Task(AbortHandle);

impl Drop for Task {
    fn drop(&mut self) {
        self.0.abort();
    }
}

/// Runs `work` in the background, and then calls `finish` with its result. In a browser a panic cannot be caught, and
/// ends the program.
pub fn spawn<T>(work: impl AsyncFnOnce() -> T + 'static, finish: impl FnOnce(Option<T>) + 'static) -> Task {
    let (work, handle) = abortable(async move { finish(Some(work().await)) });
    spawn_local(async { _ = work.await });
    Task(handle)
}

/// Runs `work`, which uses the device, at once on the main thread. That hardly delays a frame, because the browser's
/// GPU process does most of the work.
pub fn run_beside_frames(work: impl FnOnce()) {
    work();
}

/// The result of a future that runs on the main thread. The viewer polls for it, because that thread cannot block.
pub struct Pending<T>(Rc<Cell<Option<T>>>);

impl<T: 'static> Pending<T> {
    /// Starts the future, which wakes the event loop when it is done.
    pub fn start(work: impl Future<Output = T> + 'static, waker: &Waker) -> Self {
        let (pending, waker) = (Self(Rc::default()), waker.clone());
        let result = pending.0.clone();
        spawn_local(async move {
            result.set(Some(work.await));
            waker.wake();
        });
        pending
    }

    /// Removes and returns the result. Returns `None` before the future is done, and after the result has been taken.
    pub fn take(&mut self) -> Option<T> {
        self.0.take()
    }
}

/// Runs `work` and returns its result, with no error. A browser reports device errors only later, as uncaptured errors.
pub fn device_error_of<T>(_: &wgpu::Device, work: impl FnOnce() -> T) -> (T, Option<String>) {
    (work(), None)
}
