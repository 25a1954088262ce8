//! Storage for intermediate results, in memory or in a file without a name.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use crate::platform::files::{File, read_at, unnamed_file, write_at};
use crate::{Error, Result};

/// Bytes that several threads read and write at any offset. They are gone once it is dropped.
pub(crate) enum Temporary {
    Memory(Mutex<Vec<u8>>),
    File { file: File, folder: PathBuf },
}

impl Temporary {
    pub fn in_memory() -> Self {
        Self::Memory(Mutex::default())
    }

    pub fn in_folder(folder: &Path) -> Result<Self> {
        let file = unnamed_file(folder).map_err(|cause| Error::io(folder, cause))?;
        Ok(Self::File { file, folder: folder.to_owned() })
    }

    /// The folder of its file, unless it is in memory.
    pub fn folder(&self) -> Option<&Path> {
        if let Self::File { folder, .. } = self { Some(folder) } else { None }
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        match self {
            Self::File { file, folder } => write_at(file, offset, bytes).map_err(|cause| Error::io(folder, cause)),
            Self::Memory(content) => {
                let mut content = content.lock().unwrap_or_else(PoisonError::into_inner);
                let end = offset as usize + bytes.len();
                if content.len() < end {
                    content.resize(end, 0);
                }
                content[offset as usize..end].copy_from_slice(bytes);
                Ok(())
            }
        }
    }

    /// Reads bytes that have been written.
    pub fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        match self {
            Self::File { file, folder } => read_at(file, offset, bytes).map_err(|cause| Error::io(folder, cause)),
            Self::Memory(content) => {
                let content = content.lock().unwrap_or_else(PoisonError::into_inner);
                bytes.copy_from_slice(&content[offset as usize..][..bytes.len()]);
                Ok(())
            }
        }
    }
}
