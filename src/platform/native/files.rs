//! Files and folders, temporary files that leave nothing behind, and positional reads and writes, which threads can do
//! concurrently.

pub(crate) use std::env::temp_dir;
pub(crate) use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// Refuses anything but a regular file: opening a pipe could block for ever, and a device may have no end.
pub(crate) fn open_regular_file(path: &Path) -> Result<File> {
    let failed = |cause| Error::io(path, cause);
    if !path.metadata().map_err(failed)?.is_file() {
        return Err(Error::format(path, "not a regular file"));
    }
    File::open(path).map_err(failed)
}

/// Opens a file to read it from start to end. It may be a pipe.
pub(crate) fn open_stream(path: &Path) -> Result<impl io::Read + use<>> {
    File::open(path).map_err(|cause| Error::io(path, cause))
}

/// In bytes.
pub(crate) fn length_of(file: &File) -> io::Result<u64> {
    Ok(file.metadata()?.len())
}

/// It fails if there is nothing at `path`.
pub(crate) fn is_folder(path: &Path) -> io::Result<bool> {
    Ok(path.metadata()?.is_dir())
}

/// The paths of all that is directly in a folder, or none if it cannot be listed.
pub(crate) fn paths_in(folder: &Path) -> Vec<PathBuf> {
    folder.join(".").read_dir().into_iter().flatten().flatten().map(|entry| folder.join(entry.file_name())).collect()
}

/// The folder that holds `path`.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A file without a name, which the system removes when it is closed or the process is killed.
pub(crate) fn unnamed_file(folder: &Path) -> io::Result<File> {
    tempfile::tempfile_in(folder)
}

/// Our folder among the user's caches, if the system has such a place. It may not exist yet.
pub(crate) fn user_cache_folder() -> Option<PathBuf> {
    dirs::cache_dir().map(|cache| cache.join("hqterrain"))
}

/// Creates a folder and those above it, for their owner alone: what was built from a private source goes there.
pub(crate) fn create_private_folder(folder: &Path) -> io::Result<()> {
    let mut builder = std::fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)
}

/// A folder for large temporary files: `preferred`, or the user's cache folder, or failing those the system's temporary
/// one, which may be in memory.
pub(crate) fn scratch_folder(preferred: Option<&Path>) -> PathBuf {
    let usable = |folder: &PathBuf| create_private_folder(folder).and_then(|()| unnamed_file(folder)).is_ok();
    preferred.map(Path::to_owned).into_iter().chain(user_cache_folder()).find(usable).unwrap_or_else(temp_dir)
}

#[cfg(unix)]
pub(crate) fn read_at(file: &File, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

#[cfg(unix)]
pub(crate) fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, offset)
}

#[cfg(windows)]
pub(crate) fn read_at(file: &File, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
    use std::os::windows::fs::FileExt;
    repeat(bytes.len(), io::ErrorKind::UnexpectedEof, |done| file.seek_read(&mut bytes[done..], offset + done as u64))
}

#[cfg(windows)]
pub(crate) fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    use std::os::windows::fs::FileExt;
    repeat(bytes.len(), io::ErrorKind::WriteZero, |done| file.seek_write(&bytes[done..], offset + done as u64))
}

/// Calls `step` with the number of bytes done so far, until it has done `length` of them.
#[cfg(windows)]
fn repeat(length: usize, on_stall: io::ErrorKind, mut step: impl FnMut(usize) -> io::Result<usize>) -> io::Result<()> {
    let mut done = 0;
    while done < length {
        match step(done)? {
            0 => return Err(on_stall.into()),
            more => done += more,
        }
    }
    Ok(())
}
