//! The native platform: an operating system with files and threads, on which any call may block.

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

/// Blocks until `work` has finished, and returns its result.
pub(crate) fn block_on<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    pollster::block_on(work)
}

/// Runs `work`, which may read from a disk or a network. Natively its reads simply block, so it runs only once.
pub async fn with_reads<T>(mut work: impl FnMut() -> T) -> T {
    work()
}

pub(crate) async fn sleep(time: Duration) {
    std::thread::sleep(time);
}

/// Waits for the value that a device callback sends. Returns `None` if the sender is dropped, or nothing arrives within
/// 30 seconds.
///
/// Call this after the device has finished the work. A wait is still needed, because another thread's poll may be the
/// one that runs the callback.
pub async fn receive<T>(receiver: Receiver<T>) -> Option<T> {
    receiver.recv_timeout(Duration::from_secs(30)).ok()
}
