//! How the header points at the root's page, and a page at its children.

use super::fields::{Damage, Fields};

/// Where a page is in the file, and its checksum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(super) struct Link {
    /// The bytes from the page's start to the end of its pyramid. Unlike an offset from the start, this is known as
    /// soon as the finer pages are built.
    pub before_end: u64,
    /// The page's length in bytes.
    pub length: u32,
    /// The CRC-32 of the page's bytes.
    pub checksum: u32,
}

/// By quadrant, where a page's children are. Every page starts with these.
pub(super) type Children = [Option<Link>; 4];
pub(super) const CHILDREN_BYTES: usize = 4 * Link::BYTES;

impl Link {
    pub const BYTES: usize = 16;

    /// Appends a link, or zeros for none.
    pub fn write(link: Option<Self>, bytes: &mut Vec<u8>) {
        let Self { before_end, length, checksum } = link.unwrap_or(Self { before_end: 0, length: 0, checksum: 0 });
        bytes.extend(before_end.to_le_bytes());
        bytes.extend(length.to_le_bytes());
        bytes.extend(checksum.to_le_bytes());
    }

    /// Reads a link, or `None` where there is no page.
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
