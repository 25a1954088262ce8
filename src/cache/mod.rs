//! Keeps files that are slow to make, in a folder of limited size. It knows nothing of their content.
//!
//! | What happens | Why it does no harm |
//! | --- | --- |
//! | Two processes write one entry | Each writes in a folder of its own, and renames the whole file into place |
//! | An entry is evicted while in use | Its reader keeps it open |
//! | A process is killed | Its folder is no entry, and is deleted once no process holds the writers' lock |
//! | The disk is full | The entries give their room back. Failing that, the caller does without the cache |
//! | An entry is damaged | Every read is checked, and [`repair`] writes the entry again |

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
/// at once the next time. [`Texture::open_with`](crate::Texture::open_with) keeps large textures there.
/// Several processes can use it at the same time.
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
    /// Where the entries are. It is created with the first one. Other files in it are left alone.
    pub folder: PathBuf,
    /// The limit on the entries' total size. A new one evicts the least recently used. The default is 10 GiB.
    pub max_bytes: u64,
    /// A terrain of fewer samples, or a texture of fewer pixels, is not kept. The default is 4096², which takes under a
    /// second to build.
    pub min_samples: u64,
}

/// An entry of a [`Cache`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CacheEntry {
    /// The path or the URL that it was built from, without secrets. It is `None` if the entry cannot be read.
    pub source: Option<String>,
    /// Its file.
    pub path: PathBuf,
    /// That file's length.
    pub bytes: u64,
    /// When it was last built or opened.
    pub last_used: SystemTime,
}

/// What the writer of an entry's content says about it.
pub(crate) struct Written {
    /// Anything that the content cannot hold. It comes back as [`Entry::details`].
    pub details: String,
    /// Whether the key still stands for the sources. If not, the content is used this once, and not kept.
    pub is_current: bool,
}

/// Why there is no new entry.
pub(crate) enum NotStored {
    /// The cache's folder cannot be written. The work may succeed without the cache.
    Folder(io::Error),
    /// The writer failed for another reason.
    Source(Error),
}

/// An open entry.
pub(crate) struct Entry {
    cache: Cache,
    key: Key,
    file: EntryFile,
    /// Why it will not be there the next time, if it will not.
    pub not_kept: Option<String>,
}

impl Entry {
    pub fn details(&self) -> &str {
        &self.file.description.details
    }

    /// Its content. If a read finds damage, `rewrite` is called once, on another thread and with a rayon pool of its
    /// own, to write the same content to a path again.
    pub fn into_source(
        self,
        rewrite: impl Fn(&Path) -> Result<Written> + Send + Sync + 'static,
    ) -> Box<dyn ByteSource> {
        Box::new(RepairingSource::new(self.cache, self.key, self.file, Box::new(rewrite)))
    }
}

/// Whether an error says that a disk has no more room for this user.
fn is_full(cause: &io::Error) -> bool {
    matches!(cause.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded)
}

impl Cache {
    /// A cache in `folder`, with the default limits.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), max_bytes: 10 << 30, min_samples: 1 << 24 }
    }

    /// The cache that the `hqterrain` program uses, if the system has a place for the user's caches.
    pub fn for_user() -> Option<Self> {
        user_cache_folder().map(Self::new)
    }

    /// The entries, the most recently used first.
    pub fn entries(&self) -> Result<Vec<CacheEntry>> {
        let files = folder::stored_files(&self.folder).map_err(|cause| Error::io(&self.folder, cause))?;
        let entry = |folder::StoredFile { path, bytes, last_used }| {
            // A name goes to a terminal, which would obey control characters.
            let source = EntryFile::open(&path).ok().map(|file| file.description.source.replace(char::is_control, " "));
            CacheEntry { source, path, bytes, last_used }
        };
        Ok(files.into_iter().map(entry).collect())
    }

    /// Deletes all entries, and returns them. Terrains that are open go on working.
    pub fn clear(&self) -> Result<Vec<CacheEntry>> {
        folder::remove_abandoned_workspaces(&self.folder);
        let entries = self.entries()?;
        let results = entries.iter().map(|entry| folder::remove(&entry.path).map_err(|it| Error::io(&entry.path, it)));
        results.fold(Ok(()), Result::and).map(|()| entries)
    }

    fn path_of(&self, key: &Key) -> PathBuf {
        self.folder.join(key.file_name())
    }

    /// Opens the entry of `key`, if there is one, and makes it the most recently used.
    pub(crate) fn find(&self, key: &Key) -> Option<Entry> {
        let path = self.path_of(key);
        let file = EntryFile::open(&path).ok().filter(|file| file.description.file_name == key.file_name())?;
        folder::mark_as_used(&path);
        Some(Entry { cache: self.clone(), key: key.clone(), file, not_kept: None })
    }

    /// Makes the entry of `key`, and evicts others to stay within the limit. `write` creates a file at the path that it
    /// is given, and may use that file's folder for others. It is called again if the disk was full.
    pub(crate) fn insert(&self, key: &Key, write: &dyn Fn(&Path) -> Result<Written>) -> Result<Entry, NotStored> {
        folder::remove_abandoned_workspaces(&self.folder);
        match self.write_entry(key, write) {
            Err(NotStored::Folder(cause)) if is_full(&cause) && self.make_room() => self.write_entry(key, write),
            result => result,
        }
    }

    /// Runs `work`. If that fails because it has filled the cache's folder, the entries are deleted and it runs again.
    pub(crate) fn retry_if_full<T>(&self, mut work: impl FnMut() -> Result<T>) -> Result<T> {
        match work() {
            Err(error) if self.is_filled_by(&error) && self.make_room() => work(),
            result => result,
        }
    }

    /// As [`Self::retry_if_full`], for work that keeps its temporary files in the folder that it is given. If deleting
    /// the entries frees too little, it runs once more without a folder, as it would without a cache.
    pub(crate) fn with_scratch_folder<T>(&self, work: impl Fn(Option<&Path>) -> Result<T>) -> Result<T> {
        match self.retry_if_full(|| work(Some(&self.folder))) {
            Err(error) if self.is_filled_by(&error) => work(None),
            result => result,
        }
    }

    /// Whether an error says that there is no more room in the cache's folder.
    fn is_filled_by(&self, error: &Error) -> bool {
        matches!(error, Error::Io { path, cause } if is_full(cause) && path.starts_with(&self.folder))
    }

    /// Deletes all entries and what killed processes have left, and returns whether that has freed anything.
    fn make_room(&self) -> bool {
        let had_workspaces = folder::remove_abandoned_workspaces(&self.folder);
        self.clear().is_ok_and(|deleted| !deleted.is_empty()) || had_workspaces
    }

    /// As [`Self::insert`], but if the folder cannot be written, the entry goes to a temporary one and is not kept.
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
            // Downloads are stored in the cache's folder too, so a full disk there is no fault of the source.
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

    /// Deletes the least recently used entries until the rest are within the limit. `newest` is the last to go,
    /// whatever the clock has done.
    fn evict(&self, newest: &Path) {
        let mut files = folder::stored_files(&self.folder).unwrap_or_default();
        files.sort_by_key(|file| file.path != newest);
        let mut total_bytes: u64 = files.iter().map(|file| file.bytes).sum();
        while let Some(file) = files.pop().filter(|_| total_bytes > self.max_bytes) {
            if folder::remove(&file.path).is_ok() {
                total_bytes -= file.bytes;
            }
        }
    }
}
