//! Provides random access to a file's content, for several threads at once.

use std::borrow::Cow;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::io::Mirror;
use crate::platform::files::{File, length_of, read_at, temp_dir, unnamed_file, write_at};
use crate::{Error, Progress, Result};

/// The content of a file, which may be in memory, on disk or on a server. Clones share the content.
#[derive(Clone)]
pub(crate) struct Bytes {
    /// The path that error messages show.
    path: PathBuf,
    len: u64,
    store: Arc<Store>,
}

enum Store {
    Memory(Cow<'static, [u8]>),
    File(File),
    Remote(Arc<Mirror>),
}

impl Bytes {
    pub fn from_memory(path: &Path, content: Cow<'static, [u8]>) -> Self {
        Self { path: path.to_owned(), len: content.len() as u64, store: Arc::new(Store::Memory(content)) }
    }

    pub fn from_file(path: &Path, file: File) -> Result<Self> {
        let len = length_of(&file).map_err(|cause| Error::io(path, cause))?;
        Ok(Self { path: path.to_owned(), len, store: Arc::new(Store::File(file)) })
    }

    pub fn from_server(mirror: Arc<Mirror>) -> Self {
        Self { path: mirror.source().name().to_owned(), len: mirror.length(), store: Arc::new(Store::Remote(mirror)) }
    }

    /// Creates content in a temporary file. `fill` is given a callback that appends bytes to the file. The file is
    /// deleted when the last clone is dropped.
    pub fn spool(path: &Path, fill: impl FnOnce(&mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()>) -> Result<Self> {
        let failed = |cause| Error::io(temp_dir(), cause);
        let (file, mut end) = (unnamed_file(&temp_dir()).map_err(failed)?, 0);
        fill(&mut |piece| write_at(&file, end, piece).map(|()| end += piece.len() as u64).map_err(failed))?;
        Self::from_file(path, file)
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Returns the local mirror through which the content is read, if the content is on a server.
    pub fn mirror(&self) -> Option<&Mirror> {
        if let Store::Remote(mirror) = &*self.store { Some(mirror) } else { None }
    }

    /// Returns the number of bytes that are held in memory, which is 0 for content on disk or on a server.
    pub fn memory_bytes(&self) -> usize {
        match &*self.store {
            Store::Memory(content) => content.len(),
            Store::File(_) | Store::Remote(_) => 0,
        }
    }

    /// Returns a format error that names this content's path.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::format(&self.path, message)
    }

    /// Fails with a "truncated" error unless there are at least `end` bytes. `what` names the part that ends there.
    pub fn require(&self, end: u64, what: impl std::fmt::Display) -> Result<()> {
        if end <= self.len {
            return Ok(());
        }
        Err(self.error(format!("truncated at byte {}: {what} should end at byte {end}", self.len)))
    }

    pub fn read_at(&self, offset: u64, target: &mut [u8]) -> Result<()> {
        self.require(offset.saturating_add(target.len() as u64), "the data")?;
        match &*self.store {
            Store::Memory(content) => target.copy_from_slice(&content[offset as usize..][..target.len()]),
            Store::File(file) => read_at(file, offset, target).map_err(|cause| Error::io(&self.path, cause))?,
            Store::Remote(mirror) => mirror.read_at(offset, target)?,
        }
        Ok(())
    }

    /// Reads `len` bytes at `offset`. `what` names them in the error if the content is too short. The length is checked
    /// before any memory is allocated.
    pub fn slice(&self, offset: u64, len: usize, what: impl std::fmt::Display) -> Result<Vec<u8>> {
        self.require(offset.saturating_add(len as u64), what)?;
        let mut content = vec![0; len];
        self.read_at(offset, &mut content)?;
        Ok(content)
    }

    /// Reads up to `len` bytes from the middle of the content, starting at an offset that is a multiple of 8.
    pub fn middle(&self, len: u64) -> Result<Vec<u8>> {
        self.slice(self.len.saturating_sub(len) / 16 * 8, self.len.min(len) as usize, "the data")
    }

    pub fn to_vec(&self) -> Result<Vec<u8>> {
        self.slice(0, self.len as usize, "the data")
    }

    /// Returns a buffered reader that starts at the first byte.
    pub fn reader(&self) -> BufReader<Cursor> {
        self.reader_with_progress(&Progress::default())
    }

    pub fn reader_with_progress(&self, progress: &Progress) -> BufReader<Cursor> {
        BufReader::with_capacity(1 << 16, Cursor { progress: progress.clone(), ..self.cursor() })
    }

    /// Returns an unbuffered reader that starts at the first byte.
    pub fn cursor(&self) -> Cursor {
        Cursor { bytes: self.clone(), position: 0, progress: Progress::default() }
    }
}

/// A seekable reader over [`Bytes`] that reports its progress.
#[derive(Clone)]
pub(crate) struct Cursor {
    bytes: Bytes,
    position: u64,
    progress: Progress,
}

impl Read for Cursor {
    fn read(&mut self, target: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.len.saturating_sub(self.position).min(target.len() as u64) as usize;
        if count > 0 {
            self.bytes.read_at(self.position, &mut target[..count]).map_err(io::Error::other)?;
        }
        self.position += count as u64;
        self.progress.report("Reading", self.position, self.bytes.len);
        Ok(count)
    }
}

impl Seek for Cursor {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(offset) => self.bytes.len.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
