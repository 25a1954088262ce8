//! How the header points at the root's page, and a page at its children.

use super::fields::{Damage, Fields};

/// Where a page is in the file, and its checksum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Link {
    /// The bytes from the page's start to the file's end. Unlike an offset from the file's start, this is known as soon
    /// as the finer pages are built.
    pub before_end: u64,
    /// The page's length in bytes.
    pub length: u32,
    /// The CRC-32 of the page's bytes.
    pub checksum: u32,
}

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
}
