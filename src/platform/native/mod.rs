//! An operating system, with files and threads. Anything may block.

mod decoding;
mod device;
pub(crate) mod files;
mod replace;

use std::sync::mpsc::Receiver;
use std::time::Duration;

pub(crate) use decoding::run_isolated;
pub use device::release;
pub(crate) use device::{Compilation, with_error_scope};
pub(crate) use replace::replace_file;

use crate::Result;

/// Waits for work that a browser could only await.
pub(crate) fn block_on<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    pollster::block_on(work)
}

/// Runs `work`, which may read from a disk or a network.
pub async fn with_reads<T>(mut work: impl FnMut() -> T) -> T {
    work()
}

pub(crate) async fn sleep(time: Duration) {
    std::thread::sleep(time);
}

/// What the callback of finished device work sends, or `None` if that has failed. Another thread's poll may be the one
/// that runs it.
pub async fn receive<T>(receiver: Receiver<T>) -> Option<T> {
    receiver.recv_timeout(Duration::from_secs(30)).ok()
}
