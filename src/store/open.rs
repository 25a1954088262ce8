//! Recognises an `.hqt` file or its URL.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::header::MAGIC;
use crate::io::as_url;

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
