//! What can be done to the viewer's state. Each file adds methods to [`ViewerState`](super::state::ViewerState).
//!
//! Slow work runs as a background job. What needs the window or the device becomes a request to the event loop.

mod commands;
mod flags;
mod lifecycle;
mod opening;
mod recording;
mod saving;
mod shader_files;
mod shaders;
mod triangulation;
mod view;

use std::path::Path;

pub use commands::{BINDINGS, Command};

/// The last part of a path, or of a URL without its secrets.
pub fn short_name(path: &Path) -> String {
    let path = path.to_string_lossy();
    let path = hqterrain::redact_url(&path);
    Path::new(&*path).file_name().map_or(path.to_string(), |name| name.to_string_lossy().into_owned())
}
