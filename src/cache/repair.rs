//! Reads a cache entry, and builds it again if a part of it turns out to be damaged.
//!
//! Verifying a whole entry before using it would take time in proportion to its size. Instead, each read verifies only
//! the blocks that it touches. A read that finds damage waits for the repair, so its caller notices only a delay.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::file::EntryFile;
use super::{Cache, Key, NotStored, Written, folder};
use crate::io::ByteSource;
use crate::{Error, Result};

type Rewrite = dyn Fn(&Path) -> Result<Written> + Send + Sync;

/// The content of a cache entry, as a source of bytes that repairs itself when a read finds damage.
pub(super) struct RepairingSource {
    cache: Cache,
    key: Key,
    path: PathBuf,
    file: EntryFile,
    rewrite: Box<Rewrite>,
    /// The result of the one attempt at a repair: the new file, or the reason why the repair failed.
    repaired: OnceLock<Result<EntryFile, String>>,
}

impl RepairingSource {
    pub fn new(cache: Cache, key: Key, file: EntryFile, rewrite: Box<Rewrite>) -> Self {
        Self { path: cache.path_of(&key), cache, key, file, rewrite, repaired: OnceLock::new() }
    }

    fn repair(&self) -> Result<EntryFile, String> {
        // Another process may already have repaired the entry.
        if let Ok(file) = EntryFile::open(&self.path)
            && file.has_same_content(&self.file)
            && file.is_intact()
        {
            return Ok(file);
        }
        log::warn!("{} is damaged, so it is built again from {}", self.path.display(), self.key.source);
        let _ = folder::remove(&self.path);
        // The repair gets a rayon pool of its own, because every thread of the caller's pool may be waiting for it.
        //
        // The repair is started from a new thread outside any pool. A pool's thread would run other jobs while it waits
        // for the result, and those jobs could block on this same repair.
        let pool = rayon::ThreadPoolBuilder::new().build().map_err(|cause| cause.to_string())?;
        let write = || pool.install(|| self.cache.insert_anywhere(&self.key, &self.rewrite));
        let written = std::thread::scope(|scope| {
            let waiter = std::thread::Builder::new().spawn_scoped(scope, write).map_err(|cause| cause.to_string())?;
            waiter.join().map_err(|_| "building it again met a fault".to_owned())
        })?;
        match written {
            Ok(entry) if entry.file.has_same_content(&self.file) => Ok(entry.file),
            Ok(_) => Err("its source has changed".into()),
            Err(NotStored::Source(error)) => Err(error.to_string()),
            Err(NotStored::Folder(cause)) => Err(cause.to_string()),
        }
    }
}

impl ByteSource for RepairingSource {
    fn name(&self) -> &Path {
        &self.path
    }

    fn length(&self) -> Option<u64> {
        Some(self.file.length)
    }

    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        self.file.read(offset, length).or_else(|_| match self.repaired.get_or_init(|| self.repair()) {
            Ok(file) => file.read(offset, length).map_err(|cause| Error::io(&self.path, cause)),
            Err(cause) => Err(Error::format(
                &self.path,
                format!("this entry of the cache is damaged, and cannot be repaired: {cause}; open the source again"),
            )),
        })
    }
}
