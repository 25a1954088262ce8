//! Contains everything that the library does differently in a browser. The modules `native` and `web` offer the same
//! interface, and one of them is compiled in.
//!
//! | Topic | Natively | In a browser |
//! | --- | --- | --- |
//! | Files | The file system | A table of `Blob`s. Temporary files are in memory |
//! | Slow reads | They block | They block in a worker. On the main thread, `with_reads` awaits them |
//! | Waiting for the device | The call blocks, so this crate's futures are ready at once | The future is awaited |
//! | Device memory | wgpu frees a resource with its last handle | `release` destroys large resources |
//! | Compiling pipelines | One thread for each pipeline | The browser's own process |
//! | Decoders | A thread pool, which catches their panics | The calling thread. A panic aborts |
//!
//! Two other modules also have a file for each platform: `io`, for reading a URL, and `gpu::paging::loader`, for
//! driving the loading of pages. Clocks come from the crate `web-time`.

#[cfg(any(feature = "http", target_family = "wasm"))]
pub(crate) mod content_encoding;
#[cfg(not(target_family = "wasm"))]
mod native;
#[cfg(target_family = "wasm")]
mod web;

#[cfg(not(target_family = "wasm"))]
pub use native::*;
#[cfg(target_family = "wasm")]
pub use web::*;

/// Whether the library is built for a browser.
pub(crate) const IS_WEB: bool = cfg!(target_family = "wasm");

/// The name of the decoder threads. Their panics are turned into errors, so a panic hook can use this name to avoid
/// printing them.
pub(crate) const DECODER_THREAD: &str = "hqterrain decoder";

/// Wraps an error that a device has reported. `what` completes the sentence "the device cannot ...".
fn device_error(what: &str, error: impl std::fmt::Display) -> crate::Error {
    crate::Error::Gpu(format!("the device cannot {what}: {error}"))
}
