//! Replaces a file atomically.

use std::fs::File;
use std::io::{self, BufWriter, Seek};
use std::path::Path;

use tempfile::{NamedTempFile, TempPath};

use super::files::folder_of;
use crate::{Error, Result};

/// Writes a file atomically: `write` fills a temporary file beside `path`, which is then renamed to `path`.
pub(crate) fn replace_file(path: &Path, write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> Result<()> {
    // Write through a symbolic link, rather than replace it.
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let attempt = || {
        let (folder, older) = (folder_of(&target), target.metadata().ok());
        if older.as_ref().is_some_and(|older| !older.is_file()) {
            return Err(io::Error::other("it exists and is not a regular file"));
        }
        if !folder.is_dir() {
            return Err(io::Error::new(io::ErrorKind::NotFound, "its folder does not exist"));
        }
        let (file, name) = match create_unnamed(folder) {
            Ok(file) => (file, None),
            Err(_) => with_hidden_name(folder, |name| File::create_new(name)).map(|(file, name)| (file, Some(name)))?,
        };
        let mut writer = BufWriter::new(&file);
        write(&mut writer)?;
        writer.into_inner()?.sync_all()?;
        let name = name.map_or_else(|| link_or_copy(&file, folder), Ok)?;
        if let Some(older) = older {
            std::fs::set_permissions(&name, older.permissions())?;
        }
        Ok(name.persist(&target)?)
    };
    attempt().map_err(|cause| Error::io(path, cause))
}

/// Calls `make` to create a file under a new hidden name, which is deleted when the returned path is dropped. Unlike
/// `tempfile_in`, this leaves the file with the default permissions.
fn with_hidden_name<T>(folder: &Path, make: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, TempPath)> {
    tempfile::Builder::new().prefix(".hqterrain-").suffix(".part").make_in(folder, make).map(NamedTempFile::into_parts)
}

/// Gives an unnamed file a hidden name in `folder`, by creating a hard link. If linking fails, as it does without
/// `/proc`, the file is copied instead.
fn link_or_copy(mut file: &File, folder: &Path) -> io::Result<TempPath> {
    if let Ok(((), name)) = with_hidden_name(folder, |name| link(file, name)) {
        return Ok(name);
    }
    let (mut copy, name) = with_hidden_name(folder, |name| File::create_new(name))?;
    file.rewind()?;
    io::copy(&mut file, &mut copy)?;
    copy.sync_all().map(|()| name)
}

#[cfg(target_os = "linux")]
fn create_unnamed(folder: &Path) -> io::Result<File> {
    use rustix::fs::{Mode, OFlags, open};
    Ok(open(folder, OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC, Mode::from(0o666))?.into())
}

#[cfg(target_os = "linux")]
fn link(file: &File, name: &Path) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD, linkat};
    let descriptor = std::os::fd::AsRawFd::as_raw_fd(file);
    Ok(linkat(CWD, format!("/proc/self/fd/{descriptor}"), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
}

#[cfg(not(target_os = "linux"))]
fn create_unnamed(_: &Path) -> io::Result<File> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(not(target_os = "linux"))]
fn link(_: &File, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::io::Write;

    use super::*;

    #[test]
    fn a_file_has_no_name_until_it_is_whole_where_the_system_allows() {
        let folder = tempfile::tempdir().unwrap();
        let (path, plain) = (folder.path().join("a"), tempfile::tempdir().unwrap());
        let names = || fs::read_dir(&folder).unwrap().count();
        let needs_a_name = create_unnamed(folder.path()).is_err();
        replace_file(&path, |file| {
            assert_eq!(names(), usize::from(needs_a_name));
            file.write_all(b"whole")
        })
        .unwrap();
        assert!(replace_file(&path, |file| file.write_all(b"half").and(Err(io::Error::other("full")))).is_err());
        assert_eq!((fs::read(&path).unwrap(), names()), (b"whole".into(), 1));

        let usual = File::create(plain.path().join("b")).unwrap().metadata().unwrap().permissions();
        assert_eq!(path.metadata().unwrap().permissions(), usual);
    }

    #[test]
    fn a_file_that_cannot_be_linked_is_copied() {
        let folder = tempfile::tempdir().unwrap();
        let mut deleted = NamedTempFile::new_in(&folder).unwrap().into_file();
        deleted.write_all(b"whole").unwrap();
        assert!(link(&deleted, &folder.path().join("a")).is_err());
        assert_eq!(fs::read(link_or_copy(&deleted, folder.path()).unwrap()).unwrap(), b"whole");
    }
}
