//! Writes output files atomically, so that a file appears either complete or not at all.

use std::io::{self, Write};
use std::path::Path;

use crate::Result;
use crate::platform::replace_file;

/// Writes a file atomically, so that it appears either complete or not at all. The library writes its own files in the
/// same way.
///
/// `write` fills a temporary file beside `path`, which is then renamed to `path`. If anything fails, an existing file
/// of that name is left unchanged.
///
/// Where the system supports it, the temporary file has no name until it is complete, so that a killed process leaves
/// nothing behind.
pub fn write_atomically(path: impl AsRef<Path>, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    replace_file(path.as_ref(), |file| write(file))
}
