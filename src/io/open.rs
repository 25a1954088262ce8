//! Opens the byte source that suits a path or a URL.

use std::fs::File;
use std::path::Path;

use super::source::{ByteSource, FileSource};
use crate::{Error, Result};

/// `source` as text, if it is an `http(s)://` URL.
pub(crate) fn as_url(source: &Path) -> Option<&str> {
    let (scheme, _) = source.to_str()?.split_once("://")?;
    ["http", "https"].iter().any(|known| scheme.eq_ignore_ascii_case(known)).then(|| source.to_str())?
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
