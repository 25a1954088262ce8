//! What stands for the file system in a browser: a table of `Blob`s by path, and temporary files in memory.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use js_sys::{Array, Uint8Array};
use web_sys::Blob;

use super::reads::read;
use super::request::{Request, Resource};
use crate::redact::as_url;
use crate::{Error, Result};

/// A temporary file grows by blocks of this many bytes, so that it is never moved, and needs no long run of free
/// memory.
const BLOCK_BYTES: usize = 1 << 18;

struct Entry {
    blob: Blob,
    /// Readers open a file several times, so it is kept once it has been read whole.
    content: Option<Arc<Vec<u8>>>,
}

thread_local! {
    static FILES: RefCell<BTreeMap<PathBuf, Entry>> = const { RefCell::new(BTreeMap::new()) };
}

/// Gives a path to a `Blob`, such as a file that the user has chosen. The functions of this crate that take a path can
/// then open it, and find its sidecars among the other files of its folder. Each worker has its own files.
///
/// An `.hqt` file is read in parts. Any other may have 256 MiB, and stays in memory from its first reading until it is
/// [taken](take_file).
pub fn add_file(path: impl Into<PathBuf>, blob: Blob) {
    FILES.with_borrow_mut(|files| files.insert(path.into(), Entry { blob, content: None }));
}

/// Removes a file that was [added](add_file), or that a function of this crate has written, and returns it. A terrain
/// that has opened it can still read it.
pub fn take_file(path: impl AsRef<Path>) -> Option<Blob> {
    FILES.with_borrow_mut(|files| files.remove(path.as_ref())).map(|entry| entry.blob)
}

/// The file of this path, or else the URL that it is.
pub(crate) fn resource_at(path: &Path) -> io::Result<Resource> {
    let blob = FILES.with_borrow(|files| Some(Resource::Blob(files.get(path)?.blob.clone())));
    let missing = || io::Error::new(io::ErrorKind::NotFound, "there is no such file");
    blob.or(as_url(path).map(|url| Resource::Url(url.into()))).ok_or_else(missing)
}

pub(crate) enum File {
    ReadOnly(Arc<Vec<u8>>),
    Temporary(Mutex<Blocks>),
}

#[derive(Default)]
pub(crate) struct Blocks {
    blocks: Vec<Vec<u8>>,
    length: u64,
}

/// The parts of `length` bytes from `offset` on, one for each block: its number, and the range in it.
fn spans(offset: u64, length: usize) -> impl Iterator<Item = (usize, std::ops::Range<usize>)> {
    let (end, block) = (offset + length as u64, BLOCK_BYTES as u64);
    (offset / block..end.div_ceil(block)).map(move |number| {
        let within = |at: u64| at.saturating_sub(number * block).min(block) as usize;
        (number as usize, within(offset)..within(end))
    })
}

fn content_of(path: &Path) -> Result<Arc<Vec<u8>>> {
    if let Some(content) = FILES.with_borrow(|files| files.get(path)?.content.clone()) {
        return Ok(content);
    }
    let answer = resource_at(path).and_then(|resource| read(Request { resource, range: None }));
    let content = answer.map_err(|cause| Error::io(path, cause))?.bytes;
    FILES.with_borrow_mut(|files| files.get_mut(path).map(|entry| entry.content = Some(content.clone())));
    Ok(content)
}

/// Reads a file whole.
pub(crate) fn open_regular_file(path: &Path) -> Result<File> {
    content_of(path).map(File::ReadOnly)
}

pub(crate) fn open_stream(path: &Path) -> Result<impl io::Read + use<>> {
    content_of(path).map(|content| io::Cursor::new(Arc::unwrap_or_clone(content)))
}

/// In bytes.
pub(crate) fn length_of(file: &File) -> io::Result<u64> {
    Ok(match file {
        File::ReadOnly(content) => content.len() as u64,
        File::Temporary(file) => file.lock().unwrap_or_else(PoisonError::into_inner).length,
    })
}

/// Only files can be opened. It fails if there is none at `path`.
pub(crate) fn is_folder(path: &Path) -> io::Result<bool> {
    resource_at(path).map(|_| false)
}

pub(crate) fn paths_in(folder: &Path) -> Vec<PathBuf> {
    FILES.with_borrow(|files| files.keys().filter(|path| path.parent() == Some(folder)).cloned().collect())
}

/// Where temporary files are, for messages.
pub(crate) fn temp_dir() -> PathBuf {
    "the browser's memory".into()
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

pub(crate) fn scratch_folder(_: Option<&Path>) -> PathBuf {
    temp_dir()
}

pub(crate) fn user_cache_folder() -> Option<PathBuf> {
    None
}

pub(crate) fn create_private_folder(_: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub(crate) fn unnamed_file(_: &Path) -> io::Result<File> {
    Ok(File::Temporary(Mutex::default()))
}

/// A [`File`], or one of the cache, which has none here.
pub(crate) trait Readable {
    fn as_file(&self) -> Option<&File>;
}

impl Readable for File {
    fn as_file(&self) -> Option<&File> {
        Some(self)
    }
}

impl Readable for std::fs::File {
    fn as_file(&self) -> Option<&File> {
        None
    }
}

pub(crate) fn read_at(file: &impl Readable, offset: u64, mut bytes: &mut [u8]) -> io::Result<()> {
    let file = file.as_file().ok_or(io::ErrorKind::Unsupported)?;
    if offset.saturating_add(bytes.len() as u64) > length_of(file)? {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    match file {
        File::ReadOnly(content) => bytes.copy_from_slice(&content[offset as usize..][..bytes.len()]),
        File::Temporary(file) => {
            let file = file.lock().unwrap_or_else(PoisonError::into_inner);
            spans(offset, bytes.len()).try_for_each(|(block, range)| bytes.write_all(&file.blocks[block][range]))?;
        }
    }
    Ok(())
}

pub(crate) fn write_at(file: &File, offset: u64, mut bytes: &[u8]) -> io::Result<()> {
    let File::Temporary(file) = file else { return Err(io::ErrorKind::ReadOnlyFilesystem.into()) };
    let (mut file, end) = (file.lock().unwrap_or_else(PoisonError::into_inner), offset + bytes.len() as u64);
    while (file.blocks.len() as u64) < end.div_ceil(BLOCK_BYTES as u64) {
        let mut block = Vec::new();
        block.try_reserve_exact(BLOCK_BYTES).map_err(|_| io::ErrorKind::OutOfMemory)?;
        block.resize(BLOCK_BYTES, 0);
        file.blocks.push(block);
    }
    file.length = file.length.max(end);
    spans(offset, bytes.len())
        .try_for_each(|(block, range)| io::Read::read_exact(&mut bytes, &mut file.blocks[block][range]))
}

/// Collects the parts of a `Blob`, outside this instance's memory.
pub(crate) struct BlobParts(Array);

impl Write for BlobParts {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.push(&Uint8Array::from(bytes));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Adds the file that `write` fills, if that succeeds.
pub(crate) fn replace_file(path: &Path, write: impl FnOnce(&mut BufWriter<BlobParts>) -> io::Result<()>) -> Result<()> {
    let attempt = || {
        let mut writer = BufWriter::with_capacity(BLOCK_BYTES, BlobParts(Array::new()));
        write(&mut writer)?;
        writer.flush()?;
        Blob::new_with_u8_array_sequence(&writer.get_ref().0).map_err(|_| io::ErrorKind::OutOfMemory.into())
    };
    attempt().map(|blob| add_file(path, blob)).map_err(|cause| Error::io(path, cause))
}
