//! Reads and writes the file of a cache entry, which holds the content followed by a trailer with a description and
//! checksums.
//!
//! ```text
//!   content │ a CRC-32 for each block of it │ description, in JSON │ length of the content │ CRC-32 of the trailer
//! ```
//!
//! Numbers are little-endian. The format needs no version number, because every cache key includes a digest of the
//! source code that writes the file.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::platform::files::read_at;

/// The size of the blocks that have a checksum each. It is about the size of one page of an `.hqt` file, because a read
/// must load and verify whole blocks.
const BLOCK_BYTES: u64 = 16 << 10;
/// The size of the last two fields of the file: the content's length and the trailer's checksum.
const FOOTER_BYTES: usize = 12;
/// The maximum length of a description. A file that claims a longer description is treated as damaged.
const MAX_DESCRIPTION_BYTES: u64 = 64 << 20;

#[derive(Serialize, Deserialize)]
pub(super) struct Description {
    /// The entry's file name. Storing it prevents a renamed or copied file from being mistaken for another entry.
    pub file_name: String,
    pub source: String,
    /// Data from the writer of the content, which is handed back when the entry is opened.
    pub details: String,
}

/// The open file of a cache entry. It stays readable even if the entry is evicted or replaced.
pub(super) struct EntryFile {
    pub description: Description,
    /// The content's length in bytes.
    pub length: u64,
    checksums: Vec<u32>,
    file: File,
}

fn damaged() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "its checksum does not match")
}

impl EntryFile {
    /// Appends the trailer to a file that holds only the content so far, and returns the open entry.
    pub fn seal(path: &Path, description: Description) -> io::Result<Self> {
        let mut file = File::options().read(true).append(true).open(path)?;
        let (length, mut checksums, mut block) = (file.metadata()?.len(), Vec::new(), [0; BLOCK_BYTES as usize]);
        for start in (0..length).step_by(block.len()) {
            let block = &mut block[..(length - start).min(BLOCK_BYTES) as usize];
            file.read_exact(block)?;
            checksums.push(crc32fast::hash(block));
        }
        let mut trailer: Vec<u8> = checksums.iter().flat_map(|checksum| checksum.to_le_bytes()).collect();
        trailer.extend(serde_json::to_vec(&description)?);
        trailer.extend(length.to_le_bytes());
        trailer.extend(crc32fast::hash(&trailer).to_le_bytes());
        file.write_all(&trailer)?;
        Ok(Self { description, length, checksums, file })
    }

    /// Opens an entry's file, and reads and verifies its trailer. The content is not read.
    pub fn open(path: &Path) -> io::Result<Self> {
        // Refuse anything but a regular file, because opening a named pipe would block until a writer connects.
        if !path.metadata()?.is_file() {
            return Err(io::ErrorKind::InvalidInput.into());
        }
        let file = File::open(path)?;
        let footer_start = file.metadata()?.len().checked_sub(FOOTER_BYTES as u64).ok_or_else(damaged)?;
        let (mut length, mut checksum) = ([0; 8], [0; 4]);
        read_at(&file, footer_start, &mut length)?;
        read_at(&file, footer_start + 8, &mut checksum)?;
        let length = u64::from_le_bytes(length);
        let table_bytes = 4 * length.div_ceil(BLOCK_BYTES);
        let description_bytes = footer_start.checked_sub(length.saturating_add(table_bytes));
        let description_bytes =
            description_bytes.filter(|bytes| *bytes <= MAX_DESCRIPTION_BYTES).ok_or_else(damaged)?;

        let mut trailer = vec![0; (table_bytes + description_bytes + 8) as usize];
        read_at(&file, length, &mut trailer)?;
        if crc32fast::hash(&trailer) != u32::from_le_bytes(checksum) {
            return Err(damaged());
        }
        let (table, rest) = trailer.split_at(table_bytes as usize);
        let checksums = table.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect();
        Ok(Self { description: serde_json::from_slice(&rest[..description_bytes as usize])?, length, checksums, file })
    }

    /// Reads `length` bytes of the content starting at `offset`, or fewer if the content ends first. Fails if the
    /// checksum of any block in that range does not match.
    pub fn read(&self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let end = offset.saturating_add(length as u64).min(self.length);
        if offset >= end {
            return Ok(Vec::new());
        }
        let first_block = offset / BLOCK_BYTES;
        let start = first_block * BLOCK_BYTES;
        let mut bytes = vec![0; (end.next_multiple_of(BLOCK_BYTES).min(self.length) - start) as usize];
        read_at(&self.file, start, &mut bytes)?;
        let mut blocks = bytes.chunks(BLOCK_BYTES as usize).zip(&self.checksums[first_block as usize..]);
        if blocks.any(|(block, checksum)| crc32fast::hash(block) != *checksum) {
            return Err(damaged());
        }
        bytes.truncate((end - start) as usize);
        bytes.drain(..(offset - start) as usize);
        Ok(bytes)
    }

    /// Reads the whole content, and returns whether all its checksums match.
    pub fn is_intact(&self) -> bool {
        (0..self.length).step_by(BLOCK_BYTES as usize).all(|offset| self.read(offset, 1).is_ok())
    }

    /// Returns whether two files had the same content when they were written, judging by their lengths and checksums.
    pub fn has_same_content(&self, other: &Self) -> bool {
        (self.length, &self.checksums) == (other.length, &other.checksums)
    }
}
