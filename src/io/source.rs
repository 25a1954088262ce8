//! Defines [`ByteSource`], the interface for random access to the bytes of a local or remote file.

use std::path::Path;

use super::version::Version;
use crate::Result;

/// The way in which a file's bytes are reached. It determines the cost of reading more than is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Memory,
    Disk,
    /// The file is read by range requests, each of which costs a round trip.
    Ranges,
    /// The file is downloaded from a server that ignores ranges, so a read waits for all the bytes before its own.
    Download,
}

impl Access {
    pub fn is_remote(self) -> bool {
        matches!(self, Self::Ranges | Self::Download)
    }
}

/// The maximum number of bytes that [`ByteSource::peek`] returns.
pub(super) const PEEKED_BYTES: usize = 1 << 16;

/// The bytes of one read, and the versions of the file that they came from.
#[derive(Default)]
pub(crate) struct Answer {
    pub bytes: Vec<u8>,
    /// The file's version in each response that delivered some of the bytes. The list is empty unless the source is a
    /// server.
    pub versions: Vec<Version>,
}

impl Answer {
    /// Returns whether every response that delivered the bytes matches `version`.
    pub(super) fn is_of(&self, version: &Version) -> bool {
        self.versions.iter().all(|own| own.matches(version))
    }
}

/// A local or remote file that several threads can read at any offset.
pub(crate) trait ByteSource: Send + Sync {
    /// Returns the file's path or redacted URL, for messages.
    fn name(&self) -> &Path;

    /// Returns the length in bytes that the file had when it was opened, if that is known.
    fn length(&self) -> Option<u64>;

    /// Reads the `length` bytes at `offset`, or fewer if the file ends before them.
    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>>;

    /// Returns the file's first 64 KiB, for detecting its format. A remote source keeps those bytes, so that the next
    /// read need not request them again.
    fn peek(&self) -> Result<Vec<u8>> {
        self.read(0, PEEKED_BYTES)
    }

    /// Reads like [`read`](Self::read), and also returns which version of the file a server has sent.
    fn read_answer(&self, offset: u64, length: usize) -> Result<Answer> {
        Ok(Answer { bytes: self.read(offset, length)?, versions: Vec::new() })
    }

    /// Closes the connection and the temporary file of a download whose bytes will not be read again.
    fn close_download(&mut self) {}

    /// Returns the number of concurrent reads that makes the best use of this source.
    fn parallel_reads(&self) -> usize {
        std::thread::available_parallelism().map_or(2, usize::from).clamp(2, 4)
    }

    /// Returns how the file's bytes are reached. For a server, that is known only after the first read.
    fn access(&self) -> Access {
        Access::Disk
    }

    /// Returns a warning for the user about how the file is read, such as that its server ignores ranges.
    fn note(&self) -> Option<String> {
        None
    }
}
