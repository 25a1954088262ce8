//! Output files that appear whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::Path;

use crate::{Error, Result};

/// The folder that holds `path`.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Lets `write` fill a temporary file beside `path`, and then renames it to `path`.
/// On any failure, an older file of that name stays as it was.
pub fn write_atomically(path: &Path, write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> Result<()> {
    // Write through a symbolic link, rather than replace it.
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let attempt = || {
        let older = target.metadata().ok();
        if older.as_ref().is_some_and(|older| !older.is_file()) {
            return Err(io::Error::other("it exists and is not a regular file"));
        }
        if !folder_of(&target).is_dir() {
            return Err(io::Error::new(io::ErrorKind::NotFound, "its folder does not exist"));
        }
        // `make_in` gives the permissions of any new file; `tempfile_in` would make it private.
        let temporary = tempfile::Builder::new()
            .prefix(".hqterrain-")
            .suffix(".part")
            .make_in(folder_of(&target), |name| File::create_new(name))?;
        let mut writer = BufWriter::new(temporary.as_file());
        write(&mut writer)?;
        writer.into_inner()?.sync_all()?;
        if let Some(older) = older {
            temporary.as_file().set_permissions(older.permissions())?;
        }
        temporary.persist(&target)?;
        Ok(())
    };
    attempt().map_err(|cause| Error::io(path, cause))
}
