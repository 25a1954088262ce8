//! Atomic writes: output files appear whole or not at all.

use std::io::{self, Write};
use std::path::Path;

use crate::Result;
use crate::platform::replace_file;

/// Writes a file whole or not at all, as the library writes its own.
///
/// `write` fills a temporary file beside `path`, which is then renamed to `path`. On any failure, an older file of that
/// name stays as it was.
///
/// Where the system allows, the temporary file has no name until it is whole, so a kill leaves nothing behind.
pub fn write_atomically(path: impl AsRef<Path>, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    replace_file(path.as_ref(), |file| write(file))
}
