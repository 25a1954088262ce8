//! The `.hqt` file, and where its bytes come from. `docs/hqt-format.md` gives the layout.
//!
//! ```text
//!   header ─► root page ─► 4 pages ─► 16 pages ─► … ─► finest pages
//! ```
//!
//! Each arrow is a [`link::Link`]: a place, a length and a checksum. A directory of all pages would
//! have to be read before the first frame; links arrive with the parent, which is needed anyway.
//! They also chain the checksums, so a page of another version of the file is never accepted.

mod cache;
mod fields;
mod header;
mod heights;
#[cfg(feature = "http")]
mod http;
mod link;
mod page;
mod reader;
mod scratch;
mod source;
mod spool;
#[cfg(test)]
pub(crate) mod tests;
mod writer;

pub(crate) use reader::Store;
pub(crate) use source::{is_hqt, open_source};
pub(crate) use writer::build_unnamed;
pub use writer::{BuildOptions, BuildReport, build_hqt};
