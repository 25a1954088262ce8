//! Resolves each source that the user has named to a local path or to a file on a web server.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::formats::geotiff;
use crate::io::{ByteSource, Mirror, MirrorStorage, open_source};
use crate::redact::as_url;
use crate::{Error, Result};

/// The maximum number of downloads that may be in progress at once. A download from a server that ignores range
/// requests keeps a connection and a temporary file open. If there are more URLs than this, each download is finished
/// before the next starts.
const MAX_OPEN_DOWNLOADS: usize = 16;

/// The location of one source. Clones share the bytes that have been fetched from a server, so inspecting a file before
/// opening it costs no extra request.
#[derive(Clone)]
pub(crate) enum Location {
    /// A file, a folder, or the name of a built-in terrain.
    Path(PathBuf),
    /// A TIFF file on a web server. `url` may contain secrets, such as a password or a token.
    Url { url: String, mirror: Arc<Mirror> },
}

impl Location {
    /// Returns the location of each source. This makes one request for each URL.
    pub fn all(sources: &[impl AsRef<Path>]) -> Result<Vec<Self>> {
        let url_count = sources.iter().filter_map(|source| as_url(source.as_ref())).count();
        let storage = (url_count > 0).then(MirrorStorage::new).transpose()?;
        let locate = |source: &Path| {
            let (Some(url), Some(storage)) = (as_url(source), &storage) else {
                return Ok(Self::Path(source.to_owned()));
            };
            let mut mirror = mirror_of_tiff(open_source(source)?, storage.clone())?;
            if url_count > MAX_OPEN_DOWNLOADS {
                mirror.finish_download()?;
            }
            Ok(Self::Url { url: url.to_owned(), mirror: Arc::new(mirror) })
        };
        sources.iter().map(|source| locate(source.as_ref())).collect()
    }

    /// Returns the location of the file at `url`, which the caller has already opened as `source`.
    pub fn on_server(url: &str, source: Box<dyn ByteSource>) -> Result<Self> {
        Ok(Self::Url { url: url.to_owned(), mirror: Arc::new(mirror_of_tiff(source, MirrorStorage::new()?)?) })
    }

    /// Returns a name for the source that does not depend on the working directory. A URL keeps its secrets, so the
    /// name must not be shown.
    pub fn absolute(&self) -> PathBuf {
        match self {
            Self::Path(path) if !self.is_built_in() => std::path::absolute(path).unwrap_or_else(|_| path.clone()),
            Self::Path(name) => name.clone(),
            Self::Url { url, .. } => url.into(),
        }
    }

    pub(super) fn is_sample(&self) -> bool {
        matches!(self, Self::Path(path) if path.as_os_str() == "sample")
    }

    /// Returns the text after `synthetic:`, if this source is a generated terrain.
    pub(super) fn synthetic_spec(&self) -> Option<&str> {
        if let Self::Path(path) = self { path.to_str()?.strip_prefix("synthetic:") } else { None }
    }

    pub(super) fn is_built_in(&self) -> bool {
        self.is_sample() || self.synthetic_spec().is_some()
    }
}

/// Creates the local mirror of a file on a server, or fails if the file is not a TIFF. The format is detected from the
/// first bytes, because a URL need not have an extension.
fn mirror_of_tiff(source: Box<dyn ByteSource>, storage: MirrorStorage) -> Result<Mirror> {
    let start = source.peek()?;
    let cause = match &start[..] {
        _ if geotiff::matches(&start) => return Mirror::new(source, storage),
        [] => "the file is empty",
        [0x89, b'H', b'Q', b'T', ..] => {
            "an .hqt file is a whole terrain, and cannot be read as a grid or together with other sources"
        }
        _ => "not an .hqt file or a GeoTIFF, and only those open by URL; download it first",
    };
    Err(Error::format(source.name(), cause))
}
