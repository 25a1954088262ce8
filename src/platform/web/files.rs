//! The substitute for a file system in a browser: a table that maps paths to `Blob`s, and temporary files in memory.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use js_sys::{Array, Uint8Array};
use parking_lot::Mutex;
use web_sys::Blob;

use super::reads::read;
use super::request::{Request, Resource};
use crate::redact::as_url;
use crate::{Error, Result};

/// The size of the blocks by which a temporary file grows. Growing in blocks never moves the file's bytes, and needs no
/// large contiguous allocation.
const BLOCK_BYTES: usize = 1 << 18;

struct Entry {
    blob: Blob,
    /// The file's bytes, cached once it has been read whole, because readers open a file several times.
    content: Option<Arc<Vec<u8>>>,
}

thread_local! {
    static FILES: RefCell<BTreeMap<PathBuf, Entry>> = const { RefCell::new(BTreeMap::new()) };
}

/// Registers a `Blob`, such as a file that the user has chosen, under a path. Functions of this crate that take a path
/// can then open it, and look for its sidecar files among the other files registered in the same folder. Each worker
/// has its own set of files.
///
/// An `.hqt` file is read in parts. Any other file can be at most 256 MiB, and stays in memory from its first read
/// until it is [taken](take_file).
pub fn add_file(path: impl Into<PathBuf>, blob: Blob) {
    FILES.with_borrow_mut(|files| files.insert(path.into(), Entry { blob, content: None }));
}

/// Removes and returns a file that was [added](add_file), or that a function of this crate has written. A terrain that
/// has already opened the file can still read it.
pub fn take_file(path: impl AsRef<Path>) -> Option<Blob> {
    FILES.with_borrow_mut(|files| files.remove(path.as_ref())).map(|entry| entry.blob)
}

/// Returns the `Blob` that is registered under `path`, or else the URL if `path` is one.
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

/// Splits the `length` bytes at `offset` at the borders of blocks. Yields each block's index, and the range within that
/// block.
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

/// Opens a file by reading all of it into memory.
pub(crate) fn open_regular_file(path: &Path) -> Result<File> {
    content_of(path).map(File::ReadOnly)
}

pub(crate) fn open_stream(path: &Path) -> Result<impl io::Read + use<>> {
    content_of(path).map(|content| io::Cursor::new(Arc::unwrap_or_clone(content)))
}

/// Returns the file's length in bytes.
pub(crate) fn length_of(file: &File) -> io::Result<u64> {
    Ok(match file {
        File::ReadOnly(content) => content.len() as u64,
        File::Temporary(file) => file.lock().length,
    })
}

/// Returns `false` for any file or URL, because folders cannot be opened in a browser. Fails if there is no file at
/// `path`.
pub(crate) fn is_folder(path: &Path) -> io::Result<bool> {
    resource_at(path).map(|_| false)
}

pub(crate) fn paths_in(folder: &Path) -> Vec<PathBuf> {
    FILES.with_borrow(|files| files.keys().filter(|path| path.parent() == Some(folder)).cloned().collect())
}

/// Returns a name for the place of temporary files, for use in messages.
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

/// Lets [`read_at`] accept a `std::fs::File` as well as our [`File`], so that the disk cache's code compiles for a
/// browser. Reading a `std::fs::File` always fails. That does no harm, because a browser has no disk cache.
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
            let file = file.lock();
            spans(offset, bytes.len()).try_for_each(|(block, range)| bytes.write_all(&file.blocks[block][range]))?;
        }
    }
    Ok(())
}

pub(crate) fn write_at(file: &File, offset: u64, mut bytes: &[u8]) -> io::Result<()> {
    let File::Temporary(file) = file else { return Err(io::ErrorKind::ReadOnlyFilesystem.into()) };
    let (mut file, end) = (file.lock(), offset + bytes.len() as u64);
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

/// A writer that collects the parts of a `Blob` in JavaScript's memory, outside that of the WebAssembly instance.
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

/// Calls `write` to fill a new `Blob`, and registers the `Blob` under `path` if that succeeds.
pub(crate) fn replace_file(path: &Path, write: impl FnOnce(&mut BufWriter<BlobParts>) -> io::Result<()>) -> Result<()> {
    let attempt = || {
        let mut writer = BufWriter::with_capacity(BLOCK_BYTES, BlobParts(Array::new()));
        write(&mut writer)?;
        writer.flush()?;
        Blob::new_with_u8_array_sequence(&writer.get_ref().0).map_err(|_| io::ErrorKind::OutOfMemory.into())
    };
    attempt().map(|blob| add_file(path, blob)).map_err(|cause| Error::io(path, cause))
}
