//! Lets code that reads in the ordinary, blocking way run where nothing may block.
//!
//! Such a read fails, and is noted. Its answer is awaited, and the code runs again, now with that answer at hand. So
//! the readers are the same as elsewhere, and need no asynchronous twins.

use std::cell::RefCell;
use std::io;

use super::request::{Answer, Request};

/// What one call of [`with_reads`] has fetched, and what its work lacked this time.
#[derive(Default)]
struct Attempt {
    answers: Vec<(Request, Result<Answer, String>)>,
    missing: Option<Request>,
}

thread_local! {
    /// It is set while the work of [`with_reads`] runs.
    static ATTEMPT: RefCell<Option<Attempt>> = const { RefCell::new(None) };
}

/// Runs `work`, which may call functions of this crate that read a URL or a file, on a browser's main thread.
///
/// `work` is run again after each read, so it should have no other effects, and should need few reads. That suits
/// opening an `.hqt` file, [`Terrain::height_at`](crate::Terrain::height_at) and
/// [`Terrain::raycast`](crate::Terrain::raycast). Frames load their pages by themselves.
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

/// The answer to a request: from [`with_reads`], or in a worker by waiting for it.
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
