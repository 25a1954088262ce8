//! Manages the cache's folder, which several processes may share. The folder holds the entries, and a temporary
//! subfolder, called a workspace, for each entry that is being written.
//!
//! Other files in the folder are never listed, counted or deleted.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use tempfile::TempDir;

use super::key::is_file_name;
use crate::platform::files::create_private_folder;

/// The name of the file on which every writer holds a shared lock. The operating system releases the lock if the
/// writer's process is killed.
const LOCK_FILE: &str = ".hqcache-lock";
const WORKSPACE_PREFIX: &str = ".hqcache-part-";

/// The file system's metadata about one entry.
pub(super) struct StoredFile {
    pub path: PathBuf,
    pub bytes: u64,
    /// The file's modification time, which is updated whenever the entry is opened. The access time is not used,
    /// because file systems do not maintain it reliably.
    pub last_used: SystemTime,
}

/// Lists the items of a folder whose names pass `test`. A folder that does not exist is treated as empty.
fn items(folder: &Path, test: fn(&str) -> bool) -> io::Result<Vec<fs::DirEntry>> {
    match folder.read_dir() {
        Ok(items) => Ok(items.flatten().filter(|item| item.file_name().to_str().is_some_and(test)).collect()),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        Err(cause) => Err(cause),
    }
}

/// Lists the files of the cache's entries, starting with the most recently used.
pub(super) fn stored_files(folder: &Path) -> io::Result<Vec<StoredFile>> {
    let stored = |item: fs::DirEntry| {
        let metadata = item.metadata().ok().filter(fs::Metadata::is_file)?;
        Some(StoredFile { path: item.path(), bytes: metadata.len(), last_used: metadata.modified().ok()? })
    };
    let mut files: Vec<_> = items(folder, is_file_name)?.into_iter().filter_map(stored).collect();
    files.sort_by_key(|file| std::cmp::Reverse(file.last_used));
    Ok(files)
}

/// Marks an entry as the most recently used. This does nothing if its file is read-only.
pub(super) fn mark_as_used(path: &Path) {
    let _ = File::options().write(true).open(path).and_then(|file| file.set_modified(SystemTime::now()));
}

/// Deletes an entry's file. It is not an error if another process has already deleted the file.
pub(super) fn remove(path: &Path) -> io::Result<()> {
    fs::remove_file(path).or_else(|cause| if cause.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(cause) })
}

fn lock_file(folder: &Path) -> io::Result<File> {
    File::options().read(true).write(true).create(true).truncate(false).open(folder.join(LOCK_FILE))
}

/// Deletes the workspaces that killed processes have left behind, unless a live process is writing an entry. Returns
/// whether it found any to delete.
pub(super) fn remove_abandoned_workspaces(folder: &Path) -> bool {
    // List the workspaces before trying to lock the writers' lock file exclusively. If that succeeds, no process is
    // writing an entry, and none of the listed workspaces can still be in use.
    let workspaces = items(folder, |name| name.starts_with(WORKSPACE_PREFIX)).unwrap_or_default();
    if workspaces.is_empty() || !lock_file(folder).is_ok_and(|lock| lock.try_lock().is_ok()) {
        return false;
    }
    for workspace in workspaces {
        let _ = fs::remove_dir_all(workspace.path());
    }
    true
}

/// A temporary folder in which one new entry is written, along with any other files that its writer needs. The folder
/// is deleted when this value is dropped.
pub(super) struct Workspace {
    folder: TempDir,
    _lock: File,
}

impl Workspace {
    /// Creates a workspace in the cache's folder. The cache's folder is created too if it does not exist.
    pub fn new(cache_folder: &Path) -> io::Result<Self> {
        create_private_folder(cache_folder)?;
        let lock = lock_file(cache_folder)?;
        // Take the shared lock, which stops other processes from deleting the workspace as abandoned. This blocks only
        // briefly, because they hold the exclusive lock only for an instant. Failure is harmless: a file system without
        // locks also refuses the exclusive lock, so no process deletes the workspace.
        let _ = lock.lock_shared();
        Ok(Self { folder: tempfile::Builder::new().prefix(WORKSPACE_PREFIX).tempdir_in(cache_folder)?, _lock: lock })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}
