//! A file whose bytes are in memory.

use std::path::{Path, PathBuf};

use super::source::{Access, ByteSource};
use crate::Result;

pub(crate) struct MemorySource {
    name: PathBuf,
    bytes: Vec<u8>,
}

impl MemorySource {
    pub fn new(name: &Path, bytes: Vec<u8>) -> Self {
        Self { name: name.to_owned(), bytes }
    }
}

impl ByteSource for MemorySource {
    fn name(&self) -> &Path {
        &self.name
    }

    fn length(&self) -> Option<u64> {
        Some(self.bytes.len() as u64)
    }

    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let rest = usize::try_from(offset).ok().and_then(|offset| self.bytes.get(offset..)).unwrap_or_default();
        Ok(rest[..length.min(rest.len())].to_vec())
    }

    fn access(&self) -> Access {
        Access::Memory
    }
}
