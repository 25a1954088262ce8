//! Lets code that uses ordinary blocking reads run on a browser's main thread, where nothing may block.
//!
//! A read whose answer is not yet known fails, and its request is recorded. [`with_reads`] awaits the answer and runs
//! the code again, and this time the read succeeds. The file readers are therefore the same as natively, and need no
//! asynchronous versions.

use std::cell::RefCell;
use std::io;

use super::request::{Answer, Request};

/// The state of one call of [`with_reads`]: the answers fetched so far, and the first request of the current run that
/// has no answer yet.
#[derive(Default)]
struct Attempt {
    answers: Vec<(Request, Result<Answer, String>)>,
    missing: Option<Request>,
}

thread_local! {
    /// The state of the [`with_reads`] call whose work is running, or `None` outside such work.
    static ATTEMPT: RefCell<Option<Attempt>> = const { RefCell::new(None) };
}

/// Runs `work`, which may call functions of this crate that read a URL or a file, on a browser's main thread.
///
/// `work` is run again from the start after each read, so it should have no side effects and should need few reads.
/// That suits opening an `.hqt` file, [`Terrain::height_at`](crate::Terrain::height_at) and
/// [`Terrain::raycast`](crate::Terrain::raycast). Rendering does not need this function, because frames load their own
/// pages.
///
/// ```no_run
/// use hqterrain::{OpenOptions, Terrain, web};
///
/// # async fn open() -> hqterrain::Result<Terrain> {
/// let terrain = web::with_reads(|| Terrain::open(&["https://example.org/a.hqt"], &OpenOptions::default())).await?;
/// # Ok(terrain) }
/// ```
pub async fn with_reads<T>(mut work: impl FnMut() -> T) -> T {
    let mut attempt = Attempt::default();
    loop {
        ATTEMPT.set(Some(attempt));
        let result = work();
        attempt = ATTEMPT.take().unwrap_or_default();
        let Some(request) = attempt.missing.take() else { return result };
        drop(result);
        let answer = request.send().await;
        attempt.answers.push((request, answer));
    }
}

/// Returns the answer to a request. Inside [`with_reads`], it returns an answer that has already been fetched, or
/// records the request and fails with `WouldBlock`. Outside, it blocks in a worker and fails on the main thread.
pub(crate) fn read(request: Request) -> io::Result<Answer> {
    let would_block = || {
        let message = "a browser's main thread cannot wait for a read; use `web::with_reads`, or a worker";
        io::Error::new(io::ErrorKind::WouldBlock, message)
    };
    ATTEMPT.with_borrow_mut(|attempt| match attempt {
        Some(Attempt { answers, missing }) => match answers.iter().find(|(earlier, _)| *earlier == request) {
            Some((_, answer)) => answer.clone().map_err(io::Error::other),
            None => {
                missing.get_or_insert(request);
                Err(would_block())
            }
        },
        None if web_sys::window().is_some() => Err(would_block()),
        None => request.send_and_wait().map_err(io::Error::other),
    })
}
