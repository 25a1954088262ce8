//! Keeps files that are slow to build in a folder of limited size. This module knows nothing about the files' content.
//!
//! Several processes may use the folder at once, and these cases do no harm:
//! - If two processes write the same entry, each writes in a folder of its own, and renames the finished file into
//!   place.
//! - If an entry is evicted while it is in use, its reader still has the file open.
//! - If a process is killed while it writes, its folder is never mistaken for an entry, and is deleted once no process
//!   holds the writers' lock.
//! - If the disk is full, the entries are deleted to make room. If that is not enough, the caller works without the
//!   cache.
//! - If an entry is damaged, the read that reaches the damage notices it, and [`repair`] builds the entry again.

mod file;
mod folder;
mod key;
mod repair;
#[cfg(test)]
mod tests;

use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use file::{Description, EntryFile};
use folder::Workspace;
pub(crate) use key::Key;
use repair::RepairingSource;

use crate::io::ByteSource;
use crate::naming::OptionName::CacheLimit;
use crate::platform::files::user_cache_folder;
use crate::{Error, Result};

/// A folder in which [`Terrain::open`](crate::Terrain::open) keeps the large terrains that it builds, so that they open
/// almost instantly the next time. [`Texture::open_with`](crate::Texture::open_with) keeps large textures there too.
/// Several processes can use the same folder at the same time.
///
/// ```
/// use hqterrain::{Cache, OpenOptions, Terrain};
/// # let folder = tempfile::tempdir()?;
///
/// let mut cache = Cache::new(folder.path());
/// cache.min_samples = 0;
/// let mut options = OpenOptions::default();
/// options.cache = Some(cache.clone());
/// Terrain::open(&["sample"], &options)?;
/// assert_eq!(cache.entries()?[0].source.as_deref(), Some("sample"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cache {
    /// The folder that holds the entries. It is created when the first entry is written. Other files in the folder are
    /// left alone.
    pub folder: PathBuf,
    /// The limit on the total size of the entries. When a new entry exceeds the limit, the least recently used entries
    /// are evicted. The default is 10 GiB.
    pub max_bytes: u64,
    /// The minimum number of samples of a terrain, or pixels of a texture, for it to be cached. The default is 4096²,
    /// because a smaller terrain takes under a second to build.
    pub min_samples: u64,
}

/// A description of one terrain or texture in a [`Cache`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CacheEntry {
    /// The path or URL that the entry was built from, with any secrets removed. It is `None` if the entry cannot be
    /// read.
    pub source: Option<String>,
    /// The path of the entry's file.
    pub path: PathBuf,
    /// The length of the entry's file, in bytes.
    pub bytes: u64,
    /// The time when the entry was last built or opened.
    pub last_used: SystemTime,
}

/// The result that the writer of an entry's content returns to the cache.
pub(crate) struct Written {
    /// Data to store alongside the content. [`Entry::details`] returns it when the entry is opened.
    pub details: String,
    /// Whether the sources are still in the state that the key was computed from. If they are not, the content is used
    /// this once, but is not kept in the cache.
    pub is_current: bool,
}

/// The reason why a new entry could not be created.
pub(crate) enum NotStored {
    /// The cache's folder cannot be written. The same work may succeed without the cache.
    Folder(io::Error),
    /// The writer of the content failed for another reason, such as an unreadable source.
    Source(Error),
}

/// A cache entry that is open for reading.
pub(crate) struct Entry {
    cache: Cache,
    key: Key,
    file: EntryFile,
    /// The reason why the entry was not kept in the cache, or `None` if it was kept. It can be read in either case.
    pub not_kept: Option<String>,
}

impl Entry {
    pub fn details(&self) -> &str {
        &self.file.description.details
    }

    /// Converts the entry into a source of its content's bytes. If a read finds damage, `rewrite` is called to write
    /// the same content again, at the path that it is given. It is called at most once, except that it is retried if
    /// the cache's folder is full or cannot be written. It runs on another thread, in a rayon pool of its own.
    pub fn into_source(
        self,
        rewrite: impl Fn(&Path) -> Result<Written> + Send + Sync + 'static,
    ) -> Box<dyn ByteSource> {
        Box::new(RepairingSource::new(self.cache, self.key, self.file, Box::new(rewrite)))
    }
}

/// Returns whether an error means that the disk is full or that the user's quota is used up.
fn is_full(cause: &io::Error) -> bool {
    matches!(cause.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded)
}

impl Cache {
    /// Creates a cache that uses `folder`, with the default limits.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), max_bytes: 10 << 30, min_samples: 1 << 24 }
    }

    /// Returns the cache that the `hqterrain` program uses, or `None` if the system has no folder for the user's
    /// caches.
    pub fn for_user() -> Option<Self> {
        user_cache_folder().map(Self::new)
    }

    /// Lists the cache's entries, starting with the most recently used.
    pub fn entries(&self) -> Result<Vec<CacheEntry>> {
        let files = folder::stored_files(&self.folder).map_err(|cause| Error::io(&self.folder, cause))?;
        let entry = |folder::StoredFile { path, bytes, last_used }| {
            // Replace the control characters in the name, because it is printed to a terminal, which would obey them.
            let source = EntryFile::open(&path).ok().map(|file| file.description.source.replace(char::is_control, " "));
            CacheEntry { source, path, bytes, last_used }
        };
        Ok(files.into_iter().map(entry).collect())
    }

    /// Deletes all entries, and returns the list of the deleted entries. Terrains that are already open keep working.
    pub fn clear(&self) -> Result<Vec<CacheEntry>> {
        folder::remove_abandoned_workspaces(&self.folder);
        let entries = self.entries()?;
        let results = entries.iter().map(|entry| folder::remove(&entry.path).map_err(|it| Error::io(&entry.path, it)));
        results.fold(Ok(()), Result::and).map(|()| entries)
    }

    fn path_of(&self, key: &Key) -> PathBuf {
        self.folder.join(key.file_name())
    }

    /// Opens the entry for `key`, if there is one, and marks it as the most recently used.
    pub(crate) fn find(&self, key: &Key) -> Option<Entry> {
        let path = self.path_of(key);
        let file = EntryFile::open(&path).ok().filter(|file| file.description.file_name == key.file_name())?;
        folder::mark_as_used(&path);
        Some(Entry { cache: self.clone(), key: key.clone(), file, not_kept: None })
    }

    /// Creates the entry for `key`, and evicts other entries to stay within the size limit. `write` must create a file
    /// at the path that it is given, and may put temporary files in the same folder. If the disk is full, the cache is
    /// emptied and `write` is called again.
    pub(crate) fn insert(&self, key: &Key, write: &dyn Fn(&Path) -> Result<Written>) -> Result<Entry, NotStored> {
        folder::remove_abandoned_workspaces(&self.folder);
        match self.write_entry(key, write) {
            Err(NotStored::Folder(cause)) if is_full(&cause) && self.make_room() => self.write_entry(key, write),
            result => result,
        }
    }

    /// Runs `work`. If it fails because the cache's folder has no more room, this deletes the entries and runs it
    /// again.
    pub(crate) fn retry_if_full<T>(&self, mut work: impl FnMut() -> Result<T>) -> Result<T> {
        match work() {
            Err(error) if self.is_filled_by(&error) && self.make_room() => work(),
            result => result,
        }
    }

    /// Runs `work` as [`Self::retry_if_full`] does, and passes it the cache's folder for its temporary files. If
    /// deleting the entries frees too little room, `work` runs once more with `None` for the folder, as it would
    /// without a cache.
    pub(crate) fn with_scratch_folder<T>(&self, work: impl Fn(Option<&Path>) -> Result<T>) -> Result<T> {
        match self.retry_if_full(|| work(Some(&self.folder))) {
            Err(error) if self.is_filled_by(&error) => work(None),
            result => result,
        }
    }

    /// Returns whether an error means that there is no more room in the cache's folder.
    fn is_filled_by(&self, error: &Error) -> bool {
        matches!(error, Error::Io { path, cause } if is_full(cause) && path.starts_with(&self.folder))
    }

    /// Deletes all entries and all abandoned workspaces. Returns whether there was anything to delete.
    fn make_room(&self) -> bool {
        let had_workspaces = folder::remove_abandoned_workspaces(&self.folder);
        self.clear().is_ok_and(|deleted| !deleted.is_empty()) || had_workspaces
    }

    /// Creates an entry as [`Self::insert`] does. If the cache's folder cannot be written, the entry is written in a
    /// temporary folder instead, and is not kept.
    fn insert_anywhere(&self, key: &Key, write: &dyn Fn(&Path) -> Result<Written>) -> Result<Entry, NotStored> {
        match self.insert(key, write) {
            Err(NotStored::Folder(_)) => {
                let temporary = tempfile::tempdir().map_err(NotStored::Folder)?;
                Self { max_bytes: 0, ..Self::new(temporary.path()) }.write_entry(key, write)
            }
            result => result,
        }
    }

    fn write_entry(&self, key: &Key, write: &dyn Fn(&Path) -> Result<Written>) -> Result<Entry, NotStored> {
        let workspace = Workspace::new(&self.folder).map_err(NotStored::Folder)?;
        let (draft, path) = (workspace.path().join("entry"), self.path_of(key));
        let Written { details, is_current } = write(&draft).map_err(|error| match error {
            Error::Io { path, cause } if path.starts_with(workspace.path()) => NotStored::Folder(cause),
            // A download that fills the cache's folder counts as a failure of the folder, and not of the source.
            Error::Io { path, cause } if path == self.folder && is_full(&cause) => NotStored::Folder(cause),
            other => NotStored::Source(other),
        })?;
        let description = Description { file_name: key.file_name(), source: key.source.clone(), details };
        let file = EntryFile::seal(&draft, description).map_err(NotStored::Folder)?;
        let bytes = draft.metadata().map_err(NotStored::Folder)?.len();

        let not_kept = if !is_current {
            Some("its files changed while they were read".into())
        } else if bytes > self.max_bytes {
            Some(format!("it takes {} MiB, which is more than {CacheLimit}", bytes.div_ceil(1 << 20)))
        } else {
            folder::mark_as_used(&draft);
            std::fs::rename(&draft, &path).err().map(|cause| format!("{}: {cause}", path.display()))
        };
        self.evict(&path);
        Ok(Entry { cache: self.clone(), key: key.clone(), file, not_kept })
    }

    /// Deletes the least recently used entries until the rest are within the size limit. The entry at `newest` is
    /// deleted last, even if the clock has been set back.
    fn evict(&self, newest: &Path) {
        let mut files = folder::stored_files(&self.folder).unwrap_or_default();
        files.sort_by_key(|file| file.path != newest);
        let mut total_bytes: u64 = files.iter().map(|file| file.bytes).sum();
        for file in files.iter().rev() {
            if total_bytes > self.max_bytes && folder::remove(&file.path).is_ok() {
                total_bytes -= file.bytes;
            }
        }
    }
}
