//! Random access to the bytes of a file.

use std::path::Path;
use std::time::Duration;

use crate::Result;

/// How a file's bytes are reached, which decides what reading more than is needed costs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Memory,
    Disk,
    /// By range requests.
    Ranges,
    /// From a server that ignores ranges, so a read waits for all the bytes before it.
    Download,
}

impl Access {
    pub fn is_remote(self) -> bool {
        matches!(self, Self::Ranges | Self::Download)
    }
}

/// The most bytes that [`ByteSource::peek`] gives.
pub(super) const PEEKED_BYTES: usize = 1 << 16;

/// What a server says to tell one version of a file from the next.
#[derive(Clone, Debug)]
pub(crate) struct Version {
    /// The file's `ETag`, `Last-Modified` and length.
    pub validators: String,
    /// How long before the server's answer the file was modified, if the server gives a time in the past.
    pub age: Option<Duration>,
}

/// A file that several threads read parts of.
pub(crate) trait ByteSource: Send + Sync {
    /// Its path or URL, for messages.
    fn name(&self) -> &Path;

    /// Its length in bytes when it was opened, if that is known.
    fn length(&self) -> Option<u64>;

    /// The `length` bytes from `offset` on, or fewer if the file ends before them.
    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>>;

    /// The file's first 64 KiB, to tell its format by. A server is not asked for them again by the next read.
    fn peek(&self) -> Result<Vec<u8>> {
        self.read(0, PEEKED_BYTES)
    }

    /// The version that a server's first answer was of, if it tells versions apart.
    fn version(&self) -> Option<Version> {
        None
    }

    /// Whether a later answer of the server was of another version than its first.
    fn was_replaced(&self) -> bool {
        false
    }

    /// The number of concurrent reads that makes the best use of it.
    fn parallel_reads(&self) -> usize {
        std::thread::available_parallelism().map_or(2, usize::from).clamp(2, 4)
    }

    /// How it is read. For a server, that is known after the first read.
    fn access(&self) -> Access {
        Access::Disk
    }

    /// A warning for the user about how it is read.
    fn note(&self) -> Option<String> {
        None
    }
}
