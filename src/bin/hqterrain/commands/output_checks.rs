//! Checks, before any long work, that an output file can be written and would not replace an input.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::common::{CliResult, Failure};

/// Runs all the checks for an output whose name must end in `extension`.
pub fn check_output<'a>(path: &Path, extension: &str, inputs: impl IntoIterator<Item = &'a PathBuf>) -> CliResult {
    if !path.extension().is_some_and(|given| given.eq_ignore_ascii_case(extension)) {
        return Err(Failure::Usage(format!("{}: this output's name must end in .{extension}", path.display())));
    }
    check_destination(path)?;
    protect_inputs(path, inputs)?;
    if extension == "csv" { protect_foreign_csv(path) } else { Ok(()) }
}

/// Fails if a CSV file of this name holds anything but earlier results, as `--csv tiles/*.csv` would overwrite a tile.
fn protect_foreign_csv(path: &Path) -> CliResult {
    const FIRST_COLUMN: &[u8] = b"method,";
    let mut start = Vec::new();
    if path.is_file() {
        let read = File::open(path).and_then(|file| file.take(FIRST_COLUMN.len() as u64).read_to_end(&mut start));
        read.map_err(|cause| Failure::Run(format!("{}: {cause}", path.display())))?;
    }
    if FIRST_COLUMN.starts_with(&start) {
        return Ok(());
    }
    Err(Failure::Usage(format!("{}: --csv would write over this file, which holds no earlier results", path.display())))
}

/// Fails early if a file of this name has no folder to go in, or is a folder itself.
pub fn check_destination(path: &Path) -> CliResult {
    let fail = |cause| Err(Failure::Run(format!("{}: {cause}", path.display())));
    match path.parent() {
        _ if path.is_dir() => fail("it is a folder"),
        Some(folder) if !folder.as_os_str().is_empty() && !folder.is_dir() => fail("its folder does not exist"),
        _ => Ok(()),
    }
}

/// Fails if writing `output` would replace one of `inputs`, or what may be a tile in a folder among them.
pub fn protect_inputs<'a>(output: &Path, inputs: impl IntoIterator<Item = &'a PathBuf>) -> CliResult {
    let Ok(existing) = output.canonicalize() else { return Ok(()) };
    let may_be_tile = existing
        .extension()
        .is_some_and(|extension| ["csv", "png"].iter().any(|own| extension.eq_ignore_ascii_case(own)));
    let is_overwritten = |input: PathBuf| existing == input || (may_be_tile && existing.starts_with(input));
    if inputs.into_iter().filter_map(|input| input.canonicalize().ok()).any(is_overwritten) {
        return Err(Failure::Usage(format!(
            "{}: this would write over an input; choose another name",
            output.display()
        )));
    }
    Ok(())
}
