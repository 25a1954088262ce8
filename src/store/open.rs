//! Recognises an `.hqt` file or its URL, and opens the byte source that suits it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::header::MAGIC;
use super::source::{ByteSource, FileSource};
use crate::{Error, Result};

fn as_url(source: &Path) -> Option<&str> {
    let (scheme, _) = source.to_str()?.split_once("://")?;
    ["http", "https"].iter().any(|known| scheme.eq_ignore_ascii_case(known)).then(|| source.to_str())?
}

/// Whether `source` is a URL, or a file that has the extension or the magic number of an `.hqt` file.
pub(crate) fn is_hqt(source: &Path) -> bool {
    let has_magic = || {
        let mut start = [0; MAGIC.len()];
        source.is_file()
            && File::open(source).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && start == *MAGIC
    };
    let has_extension = source.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("hqt"));
    as_url(source).is_some() || (has_extension && !source.is_dir()) || has_magic()
}

/// Opens a file or a URL.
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
            let failed = |cause| Error::io(source, cause);
            // Opening a pipe would wait for a writer.
            if !source.metadata().map_err(failed)?.is_file() {
                return Err(Error::format(source, "not a regular file"));
            }
            Ok(Box::new(FileSource::new(source, File::open(source).map_err(failed)?)?))
        }
    }
}
