//! Files as the format readers see them: alike on disk, in a zip archive or gzipped.

mod bytes;
mod input;
mod search;
pub(crate) mod text;

pub(super) use bytes::Bytes;
pub(super) use input::Input;
pub(super) use search::{Found, Search};
