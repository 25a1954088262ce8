//! Reads and decodes the pages of a [`LoadQueue`](super::load_queue::LoadQueue) in the background. A native program
//! does that on threads, and a browser in asynchronous tasks on its main thread.

#[cfg(target_family = "wasm")]
mod tasks;
#[cfg(not(target_family = "wasm"))]
mod threads;

use std::ops::Range;

#[cfg(target_family = "wasm")]
pub(super) use tasks::Loader;
#[cfg(not(target_family = "wasm"))]
pub(super) use threads::Loader;

use crate::platform::with_reads;
use crate::store::{PageFormat, PyramidReader, StoredPage};
use crate::{Error, Result};

/// The bytes of a batch of pages. They are read lazily, when the first page that is not in memory needs them.
struct BatchBytes {
    range: Range<u64>,
    bytes: Option<Result<Vec<u8>>>,
}

impl BatchBytes {
    fn new(range: Range<u64>) -> Self {
        Self { range, bytes: None }
    }

    /// Decodes one of the batch's pages, and first reads the batch if necessary.
    async fn load<F: PageFormat>(&mut self, reader: &PyramidReader<F>, page: &StoredPage) -> Result<F::Page> {
        if let Some(decoded) = reader.decode_from_memory(page) {
            return decoded;
        }
        let bytes = match &mut self.bytes {
            Some(bytes) => bytes,
            unread => unread.insert(with_reads(|| reader.read(self.range.clone())).await),
        };
        let bytes = bytes.as_ref().map_err(Error::duplicate)?;
        // Decoding needs `with_reads` too, because it reads the file's header again if the page's bytes fail
        // verification.
        with_reads(|| reader.decode_from(page, self.range.start, bytes)).await
    }
}
