//! Ties an entry of the [`Cache`] to the source files that it is built from. Terrains and textures both use this.
//!
//! An entry has two parts: a file, which is checked as it is read and rebuilt if it is damaged, and a few *details*
//! that the file has no place for, which are stored as JSON.

use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Fingerprint, Location};
use crate::cache::{Entry, Key, NotStored, Written};
use crate::io::ByteSource;
use crate::{Cache, Error, OpenOptions, Progress, Result};

/// The cache entry for some sources, whether or not the entry exists yet. It refers to the state that the sources were
/// in when this value was created.
#[derive(Clone)]
pub(crate) struct CachedSource {
    pub cache: Cache,
    pub fingerprint: Fingerprint,
    key: Key,
    sources: Vec<Location>,
    /// The options for reading the sources again. They omit the caller's progress callback, which must not be called
    /// once opening has finished.
    options: OpenOptions,
}

impl CachedSource {
    /// Records the current state of the sources. `key_of` makes the entry's key from that state. Returns `None` if
    /// `options` has no cache, or if a later change to the sources could not be detected.
    pub fn new(sources: &[Location], options: &OpenOptions, key_of: impl Fn(&Fingerprint) -> Key) -> Option<Self> {
        let (cache, fingerprint) = (options.cache.clone()?, Fingerprint::of(sources)?);
        let options = OpenOptions { progress: Progress::default(), ..options.clone() };
        Some(Self { cache, key: key_of(&fingerprint), fingerprint, sources: sources.to_vec(), options })
    }

    /// Returns the entry, if it is in the cache.
    pub fn find(&self) -> Option<Entry> {
        self.cache.find(&self.key)
    }

    /// Creates the entry. The callback `write` writes the file to the given path and returns the details. The callback
    /// must use sources that were opened after this value was created.
    pub fn insert<Details: Serialize>(&self, write: impl Fn(&Path) -> Result<Details>) -> Result<Entry, NotStored> {
        self.cache.insert(&self.key, &|path| self.write(path, &write))
    }

    /// Returns an entry's file and details. If a read finds the file damaged, `rewrite` is called with the sources and
    /// the options to write the same file again.
    pub fn open<Details: Serialize + DeserializeOwned>(
        &self,
        entry: Entry,
        rewrite: impl Fn(&[Location], &OpenOptions, &Path) -> Result<Details> + Send + Sync + 'static,
    ) -> Result<(Box<dyn ByteSource>, Details)> {
        let details =
            serde_json::from_str(entry.details()).map_err(|cause| Error::io(&self.cache.folder, cause.into()))?;
        // The closure lives as long as the file, so it captures only the sources' names, and not the bytes that were
        // fetched from a server.
        let names: Vec<_> = self.sources.iter().map(Location::absolute).collect();
        let unconnected = Self { sources: Vec::new(), ..self.clone() };
        let file = entry.into_source(move |path| {
            let cached = Self { sources: Location::all(&names)?, ..unconnected.clone() };
            cached.write(path, |path| rewrite(&cached.sources, &cached.options, path))
        });
        Ok((file, details))
    }

    /// Calls `write` to create the entry's file at `path`. Returns the details as JSON, and whether the sources are
    /// still unchanged afterwards.
    fn write<Details: Serialize>(&self, path: &Path, write: impl Fn(&Path) -> Result<Details>) -> Result<Written> {
        self.fingerprint.flush_recent_files();
        let details = serde_json::to_string(&write(path)?).map_err(|cause| Error::io(path, cause.into()))?;
        Ok(Written { details, is_current: self.fingerprint.still_holds(&self.sources) })
    }
}
