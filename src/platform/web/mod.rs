//! The browser platform: a single thread that must never block, and no file system.
//!
//! The library starts no threads here, because threads that share memory need a server that sends special headers. A
//! host runs long jobs in a web worker instead, with a separate instance of the program.

mod device;
pub(crate) mod files;
mod head;
mod reads;
mod request;

use std::path::Path;
use std::pin::pin;
use std::sync::mpsc::{Receiver, TryRecvError};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

pub use device::release;
pub(crate) use device::{Compilation, with_error_scope};
pub(crate) use files::replace_file;
pub(crate) use gloo_timers::future::sleep;
pub(crate) use reads::read;
pub use reads::with_reads;
pub(crate) use request::{Answer, Request, Resource};

use crate::{Error, Result};

/// Polls `work` once and returns its result. Fails if the work would have to wait, because a browser cannot block.
pub(crate) fn block_on<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    match pin!(work).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result,
        Poll::Pending => Err(Error::Invalid("this call waits for the device, which a browser does not allow".into())),
    }
}

/// Awaits the value that the callback of submitted device work sends. Returns `None` if the sender is dropped.
pub async fn receive<T>(receiver: Receiver<T>) -> Option<T> {
    loop {
        match receiver.try_recv() {
            Err(TryRecvError::Empty) => sleep(Duration::from_millis(2)).await,
            result => return result.ok(),
        }
    }
}

/// Runs a decoder on the calling thread. Unlike natively, a panic in the decoder cannot be caught.
pub(crate) fn run_isolated<T: Send>(_: &Path, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    work()
}
