//! Opens the right byte source for a path or a URL outside a browser, and implements the source for a file on a disk.

use std::fs::File;
use std::path::{Path, PathBuf};

use super::source::ByteSource;
use crate::platform::files::{length_of, open_regular_file, read_at};
use crate::redact::as_url;
use crate::{Error, Result};

/// Opens a byte source for a local file or for an `http(s)://` URL.
pub(crate) fn open_source(source: &Path) -> Result<Box<dyn ByteSource>> {
    match as_url(source) {
        #[cfg(feature = "http")]
        Some(url) => {
            use super::http::{HttpSource, ProxySettings, RetryPolicy};
            Ok(Box::new(HttpSource::new(url, RetryPolicy::default(), ProxySettings::from_environment())?))
        }
        #[cfg(not(feature = "http"))]
        Some(_) => Err(Error::Invalid("opening a URL needs hqterrain's `http` feature".into())),
        None => {
            let file = open_regular_file(source)?;
            let length = length_of(&file).map_err(|cause| Error::io(source, cause))?;
            Ok(Box::new(FileSource { name: source.to_owned(), file, length }))
        }
    }
}

/// A byte source for a file on a disk. The file stays open, so reads are not affected if another file takes its name.
struct FileSource {
    name: PathBuf,
    file: File,
    length: u64,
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
