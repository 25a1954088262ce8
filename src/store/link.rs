//! Defines the links by which a file's header points to the root page, and each page points to its children.

use super::fields::{Damage, Fields};

/// The position, length and checksum of a page in an `.hqt` file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(super) struct Link {
    /// The number of bytes from the start of the page to the end of its pyramid. Unlike an offset from the start of the
    /// file, this number is known as soon as the page's own mip level and the finer ones are built.
    pub before_end: u64,
    /// The page's length in bytes.
    pub length: u32,
    /// The CRC-32 of the page's bytes.
    pub checksum: u32,
}

/// The links to a page's children, indexed by quadrant. Every stored page starts with these links.
pub(super) type Children = [Option<Link>; 4];
pub(super) const CHILDREN_BYTES: usize = 4 * Link::BYTES;

impl Link {
    pub const BYTES: usize = 16;

    /// Appends a link to `bytes`. `None` is written as zeros.
    pub fn write(link: Option<Self>, bytes: &mut Vec<u8>) {
        let Self { before_end, length, checksum } = link.unwrap_or_default();
        bytes.extend(before_end.to_le_bytes());
        bytes.extend(length.to_le_bytes());
        bytes.extend(checksum.to_le_bytes());
    }

    /// Reads a link. Returns `None` if its length is zero, which means that there is no page.
    pub fn read(fields: &mut Fields<'_>) -> Result<Option<Self>, Damage> {
        let before_end = fields.next(u64::from_le_bytes)?;
        let length = fields.next(u32::from_le_bytes)?;
        let checksum = fields.next(u32::from_le_bytes)?;
        Ok((length > 0).then_some(Self { before_end, length, checksum }))
    }

    pub fn read_children(fields: &mut Fields<'_>) -> Result<Children, Damage> {
        Ok([Self::read(fields)?, Self::read(fields)?, Self::read(fields)?, Self::read(fields)?])
    }
}
