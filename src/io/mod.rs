//! Provides random access to the bytes of a file, whether it is on a disk or on a web server, and temporary storage.
//!
//! Readers call [`open_source`] to get a [`ByteSource`]. A decoder that makes many small reads of a remote file wraps
//! that source in a [`Mirror`].

#[cfg(target_family = "wasm")]
mod browser;
#[cfg(all(feature = "http", not(target_family = "wasm")))]
pub(crate) mod http;
mod mirror;
#[cfg(not(target_family = "wasm"))]
mod open;
mod source;
mod temporary;
mod version;
mod version_guard;

#[cfg(target_family = "wasm")]
pub(crate) use browser::open_source;
pub(crate) use mirror::{Mirror, MirrorStorage};
#[cfg(not(target_family = "wasm"))]
pub(crate) use open::open_source;
pub(crate) use source::{Access, ByteSource};
pub(crate) use temporary::Temporary;
pub(crate) use version_guard::REPLACED;
