//! Recognises an `.hqt` file by its name or its first bytes.

use std::path::Path;

use super::header::MAGIC;
use crate::io::open_source;
use crate::redact::as_url;
use crate::redact_url;

/// Returns whether `start`, the first bytes of a file, begins with the magic number of an `.hqt` file.
pub(crate) fn starts_as_hqt(start: &[u8]) -> bool {
    start.starts_with(MAGIC)
}

/// Returns whether `source` is a file or a URL with the extension `.hqt`, or a local file that starts with the format's
/// magic number. No server is contacted.
pub(crate) fn is_hqt(source: &Path) -> bool {
    let has_extension = |path: &Path| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("hqt"));
    let has_magic =
        || open_source(source).and_then(|file| file.read(0, MAGIC.len())).is_ok_and(|it| starts_as_hqt(&it));
    match as_url(source) {
        Some(url) => has_extension(Path::new(&*redact_url(url))),
        None => (has_extension(source) && !source.is_dir()) || has_magic(),
    }
}
