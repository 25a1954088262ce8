//! Downloads a whole file from a server that ignores range requests. The response stays open, and its body is copied
//! into a temporary file only as far as reads need it.

use std::fs::File;
use std::io::Read;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::Mutex;

use super::retry::{Failure, RetryPolicy};
use crate::io::version::Version;
use crate::io::version_guard::REPLACED;
use crate::platform::files::{read_at, scratch_folder, unnamed_file, write_at};

/// The file is downloaded in chunks of this many bytes.
const CHUNK_BYTES: usize = 1 << 16;

/// A response whose body is the whole file.
pub(super) struct WholeFile {
    pub body: Box<dyn Read + Send>,
    pub version: Version,
}

/// A download in progress or finished, with the temporary file that holds its bytes.
pub(super) struct Download {
    file: File,
    /// The number of bytes, from the start of the download, that have been written to `file`.
    arrived: AtomicU64,
    /// The body of the open response, and how many of its bytes have been read. It is `None` after the connection has
    /// broken.
    body: Mutex<Option<(Box<dyn Read + Send>, u64)>>,
    /// The file's version according to the most recent response.
    version: Mutex<Version>,
    /// The file's length in bytes, once its end has arrived.
    length: OnceLock<u64>,
}

impl Download {
    pub fn start(WholeFile { body, version }: WholeFile) -> Result<Self, Failure> {
        Ok(Self {
            file: unnamed_file(&scratch_folder(None)).map_err(Failure::Permanent)?,
            arrived: AtomicU64::new(0),
            body: Mutex::new(Some((body, 0))),
            version: Mutex::new(version),
            length: OnceLock::new(),
        })
    }

    pub fn version(&self) -> Version {
        self.version.lock().clone()
    }

    /// Returns the file's length in bytes, or `None` until the end of the file has arrived.
    pub fn length(&self) -> Option<u64> {
        self.length.get().copied()
    }

    /// Downloads until the `length` bytes at `offset` have arrived or the file has ended, and returns those bytes. If
    /// the connection has broken, it calls `restart` to request the file again.
    pub fn read(
        &self,
        offset: u64,
        length: usize,
        policy: &RetryPolicy,
        restart: impl Fn() -> Result<WholeFile, Failure>,
    ) -> Result<Vec<u8>, Failure> {
        while self.arrived() < offset + length as u64 && self.length().is_none() {
            // The lock is held for one chunk at a time, so that a thread that needs earlier bytes finishes sooner.
            let mut open = self.body.lock();
            let (mut body, position) = match open.take() {
                Some(body) => body,
                None => {
                    let WholeFile { body, version } = restart()?;
                    *self.version.lock() = version;
                    (body, 0)
                }
            };
            let chunk = policy.read_body(&mut body, CHUNK_BYTES)?;
            self.keep(position, &chunk)?;
            *open = Some((body, position + chunk.len() as u64));
            if chunk.is_empty() {
                self.length.get_or_init(|| position);
            }
        }
        self.stored(offset, length)
    }

    fn arrived(&self) -> u64 {
        self.arrived.load(Ordering::Acquire)
    }

    /// Returns as many of the `length` bytes at `offset` as have arrived so far.
    fn stored(&self, offset: u64, length: usize) -> Result<Vec<u8>, Failure> {
        let mut bytes = vec![0; self.arrived().saturating_sub(offset).min(length as u64) as usize];
        read_at(&self.file, offset, &mut bytes).map_err(Failure::Permanent)?;
        Ok(bytes)
    }

    /// Appends the new bytes of a chunk to the temporary file. A restarted download repeats earlier bytes, and this
    /// fails if they differ from the stored ones.
    fn keep(&self, position: u64, chunk: &[u8]) -> Result<(), Failure> {
        let earlier = self.stored(position, chunk.len())?;
        let new = chunk.strip_prefix(&earlier[..]).ok_or_else(|| Failure::permanent(REPLACED))?;
        write_at(&self.file, self.arrived(), new).map_err(Failure::Permanent)?;
        self.arrived.fetch_add(new.len() as u64, Ordering::Release);
        Ok(())
    }
}
