//! Where the bytes of an `.hqt` file come from.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::header::MAGIC;
use super::spool::read_at;
use crate::{Error, Result};

/// A file that several threads read parts of.
pub(crate) trait ByteSource: Send + Sync {
    /// What messages call it.
    fn name(&self) -> &Path;

    /// Its length when it was opened, if that is known.
    fn length(&self) -> Option<u64>;

    /// The `length` bytes from `offset` on, or fewer if the file ends before them.
    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>>;

    /// How many reads at once make the best use of it.
    fn parallel_reads(&self) -> usize {
        std::thread::available_parallelism().map_or(2, usize::from).clamp(2, 4)
    }

    /// What the user should know about it.
    fn note(&self) -> Option<String> {
        None
    }
}

fn as_url(source: &Path) -> Option<&str> {
    let (scheme, _) = source.to_str()?.split_once("://")?;
    ["http", "https"].iter().any(|known| scheme.eq_ignore_ascii_case(known)).then(|| source.to_str())?
}

/// Whether `source` is a URL, or a file that is named or starts like an `.hqt` file.
pub(crate) fn is_hqt(source: &Path) -> bool {
    let has_magic = || {
        let mut start = [0; MAGIC.len()];
        source.is_file()
            && File::open(source).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && start == *MAGIC
    };
    let is_named_so = source.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("hqt"));
    as_url(source).is_some() || (is_named_so && !source.is_dir()) || has_magic()
}

/// Opens a file or a URL.
pub(crate) fn open_source(source: &Path) -> Result<Box<dyn ByteSource>> {
    match as_url(source) {
        #[cfg(feature = "http")]
        Some(url) => Ok(Box::new(super::http::HttpSource::new(url, super::http::Patience::default())?)),
        #[cfg(not(feature = "http"))]
        Some(_) => Err(Error::Invalid("opening a URL needs hqterrain's `http` feature".into())),
        None => {
            let failed = |cause| Error::io(source, cause);
            // Opening a pipe would wait for a writer.
            if !source.metadata().map_err(failed)?.is_file() {
                return Err(Error::format(source, "not a regular file"));
            }
            Ok(Box::new(FileSource::new(source, File::open(source).map_err(failed)?)?))
        }
    }
}

/// A file on a disk. It stays open, so a new file that takes its name does not disturb it.
pub(crate) struct FileSource {
    name: PathBuf,
    file: File,
    length: u64,
}

impl FileSource {
    pub(super) fn new(name: &Path, file: File) -> Result<Self> {
        let length = file.metadata().map_err(|cause| Error::io(name, cause))?.len();
        Ok(Self { name: name.to_owned(), file, length })
    }
}

impl ByteSource for FileSource {
    fn name(&self) -> &Path {
        &self.name
    }

    fn length(&self) -> Option<u64> {
        Some(self.length)
    }

    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; self.length.saturating_sub(offset).min(length as u64) as usize];
        match read_at(&self.file, offset, &mut bytes) {
            Err(cause) if cause.kind() == std::io::ErrorKind::UnexpectedEof => Ok(Vec::new()),
            Err(cause) => Err(Error::io(&self.name, cause)),
            Ok(()) => Ok(bytes),
        }
    }
}
