//! Where a source that the user has named is.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::formats::geotiff;
use crate::io::{ByteSource, Mirror, open_source};
use crate::redact::as_url;
use crate::{Error, Result};

/// Clones share what has been fetched from a server, so looking at a file first costs no further request.
#[derive(Clone)]
pub(crate) enum Location {
    /// A file, a folder, or the name of a built-in terrain.
    Path(PathBuf),
    /// A TIFF on a web server. `url` may hold secrets.
    Url { url: String, mirror: Arc<Mirror> },
}

impl Location {
    /// For each URL, this makes one request.
    pub fn all(sources: &[impl AsRef<Path>]) -> Result<Vec<Self>> {
        let locate = |source: &Path| match as_url(source) {
            Some(url) => Self::on_server(url, open_source(source)?),
            None => Ok(Self::Path(source.to_owned())),
        };
        sources.iter().map(|source| locate(source.as_ref())).collect()
    }

    /// `source` is the open file at `url`. Its content tells its format, as a URL need not have an extension.
    pub fn on_server(url: &str, source: Box<dyn ByteSource>) -> Result<Self> {
        let start = source.peek()?;
        let cause = match &start[..] {
            _ if geotiff::matches(&start) => {
                return Ok(Self::Url { url: url.to_owned(), mirror: Arc::new(Mirror::new(source)?) });
            }
            [] => "the file is empty",
            [0x89, b'H', b'Q', b'T', ..] => {
                "an .hqt file is a whole terrain, and cannot be read as a grid or together with other sources"
            }
            _ => "not an .hqt file or a GeoTIFF, and only those open by URL; download it first",
        };
        Err(Error::format(source.name(), cause))
    }

    /// The source as the user gave it, with any secrets.
    pub fn as_given(&self) -> &Path {
        match self {
            Self::Path(path) => path,
            Self::Url { url, .. } => url.as_ref(),
        }
    }

    fn as_path(&self) -> Option<&Path> {
        if let Self::Path(path) = self { Some(path) } else { None }
    }

    pub(super) fn is_sample(&self) -> bool {
        self.as_path().is_some_and(|path| path.as_os_str() == "sample")
    }

    /// What follows `synthetic:`.
    pub(super) fn synthetic_spec(&self) -> Option<&str> {
        self.as_path()?.to_str()?.strip_prefix("synthetic:")
    }

    pub(super) fn is_built_in(&self) -> bool {
        self.is_sample() || self.synthetic_spec().is_some()
    }
}
