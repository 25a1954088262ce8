//! Temporary storage for intermediate results, either in memory or in an unnamed file.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use parking_lot::Mutex;

use crate::platform::files::{File, read_at, unnamed_file, write_at};
use crate::{Error, Result};

/// Temporary bytes that several threads can read and write at any offset. They are deleted when this value is dropped.
pub(crate) enum Temporary {
    Memory(Mutex<Vec<u8>>),
    File {
        file: File,
        folder: PathBuf,
        /// The error of the first write that failed. A failed read reports this error instead of its own, because it is
        /// the true cause.
        write_failure: OnceLock<io::ErrorKind>,
    },
}

impl Temporary {
    pub fn in_memory() -> Self {
        Self::Memory(Mutex::default())
    }

    pub fn in_folder(folder: &Path) -> Result<Self> {
        let file = unnamed_file(folder).map_err(|cause| Error::io(folder, cause))?;
        Ok(Self::File { file, folder: folder.to_owned(), write_failure: OnceLock::new() })
    }

    /// Returns the folder of the temporary file, or `None` if the storage is in memory.
    pub fn folder(&self) -> Option<&Path> {
        if let Self::File { folder, .. } = self { Some(folder) } else { None }
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        match self {
            Self::File { file, folder, write_failure } => write_at(file, offset, bytes).map_err(|cause| {
                write_failure.get_or_init(|| cause.kind());
                Error::io(folder, cause)
            }),
            Self::Memory(content) => {
                let mut content = content.lock();
                let end = offset as usize + bytes.len();
                if content.len() < end {
                    content.resize(end, 0);
                }
                content[offset as usize..end].copy_from_slice(bytes);
                Ok(())
            }
        }
    }

    /// Fills `bytes` from `offset` on. That range must have been written before.
    pub fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        match self {
            Self::File { file, folder, write_failure } => read_at(file, offset, bytes)
                .map_err(|cause| Error::io(folder, write_failure.get().map_or(cause, |kind| (*kind).into()))),
            Self::Memory(content) => {
                let content = content.lock();
                bytes.copy_from_slice(&content[offset as usize..][..bytes.len()]);
                Ok(())
            }
        }
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn reading_what_could_not_be_written_gives_the_cause_of_that() {
        // Every write to `/dev/full` fails as on a full disk. Reads fail too, because it is opened only for writing.
        let file = File::options().write(true).open("/dev/full").unwrap();
        let storage = Temporary::File { file, folder: "full".into(), write_failure: OnceLock::new() };
        for result in [storage.write_at(0, &[1]), storage.read_at(0, &mut [0])] {
            assert!(matches!(result, Err(Error::Io { cause, .. }) if cause.kind() == io::ErrorKind::StorageFull));
        }
    }
}
