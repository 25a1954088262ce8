//! Native access to files and folders. It includes temporary files that leave nothing behind, and reads and writes at
//! an offset, which threads can do concurrently.

pub(crate) use std::env::temp_dir;
pub(crate) use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// Opens a regular file for reading. Anything else is refused, because opening a pipe could block for ever and a device
/// may have no end.
pub(crate) fn open_regular_file(path: &Path) -> Result<File> {
    let failed = |cause| Error::io(path, cause);
    if !path.metadata().map_err(failed)?.is_file() {
        return Err(Error::format(path, "not a regular file"));
    }
    File::open(path).map_err(failed)
}

/// Opens a file, which may be a pipe, for reading from start to end.
pub(crate) fn open_stream(path: &Path) -> Result<impl io::Read + use<>> {
    File::open(path).map_err(|cause| Error::io(path, cause))
}

/// Returns the file's length in bytes.
pub(crate) fn length_of(file: &File) -> io::Result<u64> {
    Ok(file.metadata()?.len())
}

/// Returns whether `path` is a folder. Fails if nothing exists at `path`.
pub(crate) fn is_folder(path: &Path) -> io::Result<bool> {
    Ok(path.metadata()?.is_dir())
}

/// Returns the paths of a folder's direct entries, or an empty list if the folder cannot be read.
pub(crate) fn paths_in(folder: &Path) -> Vec<PathBuf> {
    folder.join(".").read_dir().into_iter().flatten().flatten().map(|entry| folder.join(entry.file_name())).collect()
}

/// Returns the folder that contains `path`, which is `.` for a bare file name.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Creates an unnamed file in `folder`. The system removes it when it is closed or the process is killed.
pub(crate) fn unnamed_file(folder: &Path) -> io::Result<File> {
    tempfile::tempfile_in(folder)
}

/// Returns the path of hqterrain's folder in the user's cache directory, if the system has such a directory. The folder
/// may not exist yet.
pub(crate) fn user_cache_folder() -> Option<PathBuf> {
    dirs::cache_dir().map(|cache| cache.join("hqterrain"))
}

/// Creates a folder and any missing parents. On Unix only their owner can access them, because they may hold data that
/// was built from a private source.
pub(crate) fn create_private_folder(folder: &Path) -> io::Result<()> {
    let mut builder = std::fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)
}

/// Returns a folder for large temporary files. It is the first usable one of `preferred` and the user's cache folder.
/// The fallback is the system's temporary folder, which may be in memory.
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

/// Calls `transfer` with the number of bytes transferred so far, until that number reaches `length`. Fails with
/// `on_stall` if a call transfers nothing.
#[cfg(windows)]
fn repeat(
    length: usize,
    on_stall: io::ErrorKind,
    mut transfer: impl FnMut(usize) -> io::Result<usize>,
) -> io::Result<()> {
    let mut done = 0;
    while done < length {
        match transfer(done)? {
            0 => return Err(on_stall.into()),
            more => done += more,
        }
    }
    Ok(())
}
