//! Runs file decoders on a dedicated thread pool.
//!
//! This serves two purposes. First, a decoder's panic becomes an error about the file. Second, a caller may hold a lock
//! while a decoder works in parallel. On the caller's own rayon pool that could deadlock, because a thread that waits
//! there steals other jobs, which may need the same lock.

use std::path::Path;
use std::sync::LazyLock;
use std::thread;

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

use crate::platform::DECODER_THREAD;
use crate::{Error, Result};

/// The decoder thread pools, each started on first use. The second pool serves nested calls from the first, as when
/// reprojecting a texture needs the texture's mask to be decoded.
static POOLS: [LazyLock<Result<ThreadPool, ThreadPoolBuildError>>; 2] =
    [const { LazyLock::new(|| ThreadPoolBuilder::new().thread_name(|_| DECODER_THREAD.to_owned()).build()) }; 2];

/// Runs `work` on a decoder pool and waits for its result. A panic in `work` becomes an error about the file at `path`.
///
/// `work` may use rayon, and may call this function again, but only one level deep.
pub(crate) fn run_isolated<T: Send>(path: &Path, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let pool = &*POOLS[usize::from(thread::current().name() == Some(DECODER_THREAD))];
    let pool = pool.as_ref().map_err(|cause| Error::io(path, std::io::Error::other(cause.to_string())))?;
    thread::scope(|scope| {
        let waiter = thread::Builder::new().spawn_scoped(scope, || pool.install(work));
        waiter.map_err(|cause| Error::io(path, cause))?.join().unwrap_or_else(|panic| {
            let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            Err(Error::format(path, format!("damaged: the decoder gave up ({})", cause.unwrap_or("no reason given"))))
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_on_every_thread_of_the_pool_may_wait_for_more() {
        let path = Path::new("hill.tif");
        let nested = run_isolated(path, || rayon::broadcast(|_| run_isolated(path, || Ok(1))).into_iter().sum());
        assert_eq!(nested.ok(), Some(rayon::current_num_threads()));
    }

    #[test]
    fn a_panic_becomes_an_error_that_names_the_file() {
        let error = run_isolated::<()>(Path::new("hill.tif"), || panic!("index out of range")).unwrap_err();
        assert_eq!(error.to_string(), "hill.tif: damaged: the decoder gave up (index out of range)");
    }
}
