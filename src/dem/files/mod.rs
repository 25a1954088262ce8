//! Gives the format readers one interface to a file, whether the file is on disk, on a server, in a zip archive or
//! gzipped.

mod bytes;
mod conversions;
mod input;
mod search;
pub(crate) mod text;
pub(super) mod xml;

pub(super) use bytes::Bytes;
pub(super) use conversions::Conversions;
pub(super) use input::Input;
pub(crate) use input::read_small_text;
#[cfg(feature = "bench")]
pub use search::without_sidecars;
pub(super) use search::{Found, Search};
