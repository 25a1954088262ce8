//! How the header points at the root's page, and a page at its children.

use super::fields::{Damage, Fields};

/// Where a page is, and what it must add up to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Link {
    /// Bytes from the page's start to the file's end. Unlike an offset, that is known as soon as the
    /// finer pages are built.
    pub before_end: u64,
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

    pub fn read(fields: &mut Fields<'_>) -> Result<Option<Self>, Damage> {
        let before_end = fields.next(u64::from_le_bytes)?;
        let length = fields.next(u32::from_le_bytes)?;
        let checksum = fields.next(u32::from_le_bytes)?;
        Ok((length > 0).then_some(Self { before_end, length, checksum }))
    }
}
