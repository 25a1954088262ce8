//! Writes `.hqt` files, and reads them from a disk or a web server. `docs/hqt-format.md` specifies the format.
//!
//! ```text
//!   header ─► root page ─► 4 pages ─► 16 pages ─► … ─► finest pages
//! ```
//!
//! Each arrow is a [`link::Link`], which holds a page's position, length and checksum. The file has no directory of all
//! pages, because a directory would have to be read before the first frame, whereas links arrive with the parent page,
//! which is needed anyway. Links also chain the checksums, as in a Merkle tree, so a page from another version of the
//! file is never accepted.
//!
//! The heights form one such pyramid of pages. Imagery, if the file has any, forms a second pyramid after the heights.
//! A [`Texture`] that is built from an image is the same kind of pyramid, but without a file's header or heights.

mod cache;
mod fields;
mod header;
mod heights;
mod image_page;
mod link;
mod open;
mod open_texture;
mod page;
mod pyramid;
mod read_ahead;
mod reader;
mod scratch;
mod spool;
mod spooled_file;
#[cfg(test)]
pub(crate) mod tests;
mod texture;
mod writer;

pub(crate) use open::{is_hqt, starts_as_hqt};
pub(crate) use pyramid::{Demand, PageFormat, PyramidReader, StoredPage};
pub(crate) use reader::Store;
pub(crate) use spooled_file::build_unnamed;
pub use texture::Texture;
pub use writer::{BuildOptions, BuildReport, build_hqt};
