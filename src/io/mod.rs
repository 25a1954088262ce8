//! Random access to the bytes of a file, on a disk or on a web server, and temporary files.

pub(crate) mod files;
#[cfg(feature = "http")]
pub(crate) mod http;
mod mirror;
mod open;
mod source;
mod temporary;

pub(crate) use mirror::Mirror;
pub(crate) use open::{as_url, open_source};
pub(crate) use source::{Access, ByteSource};
pub(crate) use temporary::Temporary;
