//! Reads a shader's file while the viewer runs.

use std::path::Path;

use hqterrain::program::read_shader_source;

use crate::common::{CliResult, Failure};

/// Reads a shader's text from a regular file. Anything else is refused, because a pipe would freeze the window for as
/// long as its writer is silent.
pub fn read_regular_shader(file: &Path) -> CliResult<String> {
    if file.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return Err(Failure::Run(format!("{}: this is not a regular file", file.display())));
    }
    Ok(read_shader_source(file)?)
}
