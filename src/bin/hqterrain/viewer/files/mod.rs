//! What the workspace reads from files, and writes to them.

mod dialog;
mod flags;
mod opening;
mod recording;
mod saving;
mod shader_file;

use std::path::Path;

pub use opening::Purpose;
pub use recording::Recording;
pub use shader_file::ShaderFile;

/// The last part of a path or a URL.
pub fn short_name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}
