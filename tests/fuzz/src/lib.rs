//! What the fuzz targets share. `CONTRIBUTING.md` says how to run them.

use std::path::Path;

/// Writes `bytes` to a temporary file called `name`, and gives `read` its path.
///
/// A crash leaves the file behind. After a stack overflow, which libFuzzer cannot catch, that is the only copy.
pub fn with_file<T>(name: &str, bytes: &[u8], read: impl FnOnce(&Path) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    read(&path)
}

/// Fails if a message is empty, or has a control character that a terminal would obey.
#[track_caller]
pub fn check_message(message: impl ToString) {
    let message = message.to_string();
    assert!(!message.is_empty() && !message.contains(|c: char| c.is_control() && c != '\n'), "{message:?}");
}
