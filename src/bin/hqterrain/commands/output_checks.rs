//! Checks, before any long work, that an output file can be written and would not replace an input.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use hqterrain::program::files_read_by_gdal;
use walkdir::WalkDir;

use crate::common::{CliResult, Failure};

/// The extensions of the files that the program writes, but never reads as a tile or a texture in a folder.
const ONLY_WRITTEN: &[&str] = &["glb", "hqt", "json", "mkv", "mov", "mp4", "mtl", "obj", "ply", "stl", "svg", "webm"];
/// The extensions of the files that the program writes, and that may also be a tile or a texture in a folder.
const WRITTEN_AND_READ: &[&str] = &["csv", "exr", "jpeg", "jpg", "png"];
/// The most entries of an input folder that are searched. A folder with more is too large to open as a terrain.
const MAX_FOLDER_ENTRIES: usize = 1 << 20;

/// Checks that an output's name ends in `extension`, that its folder exists, and that writing it would not overwrite
/// any of the `inputs`.
pub fn check_output<'a>(path: &Path, extension: &str, inputs: impl IntoIterator<Item = &'a PathBuf>) -> CliResult {
    if !has_extension(path, &[extension]) {
        return Err(Failure::Usage(format!("{}: this output's name must end in .{extension}", path.display())));
    }
    check_destination(path)?;
    protect_inputs(path, inputs)?;
    if extension == "csv" { protect_foreign_csv(path) } else { Ok(()) }
}

/// Fails if `path` is an existing CSV file that holds anything but our own earlier results. Without this check,
/// `--csv tiles/*.csv` would overwrite the first tile.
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

/// Fails if the folder of an output file does not exist, or if the file's name is itself that of a folder.
pub fn check_destination(path: &Path) -> CliResult {
    let fail = |cause| Err(Failure::Run(format!("{}: {cause}", path.display())));
    match path.parent() {
        _ if path.is_dir() => fail("it is a folder"),
        Some(folder) if !folder.as_os_str().is_empty() && !folder.is_dir() => fail("its folder does not exist"),
        _ => Ok(()),
    }
}

/// Fails if writing `output` would overwrite a file that the command reads. That may be one of the `inputs`, an input's
/// sidecar file, a file that GDAL reads for an input, or a possible tile in an input folder.
///
/// Symbolic links are resolved first, because both reading and writing follow them.
pub fn protect_inputs<'a>(output: &Path, inputs: impl IntoIterator<Item = &'a PathBuf>) -> CliResult {
    let Ok(existing) = output.canonicalize() else { return Ok(()) };
    let is_read = |input: &PathBuf| {
        if input.is_dir() {
            !has_extension(&existing, ONLY_WRITTEN) && is_in_folder(&existing, input)
        } else {
            input.canonicalize().is_ok_and(|input| input == existing) || may_be_sidecar(&existing, input)
        }
    };
    let refuse = |what: &str| {
        Err(Failure::Usage(format!("{}: this would write over {what}; choose another name", output.display())))
    };
    for input in inputs {
        if is_read(input) {
            return refuse("an input");
        } else if files_read_by_gdal(input)?.iter().any(is_read) {
            return refuse(&format!("an input, which GDAL reads for {}", input.display()));
        }
    }
    Ok(())
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|given| extensions.iter().any(|extension| given.eq_ignore_ascii_case(extension)))
}

/// Returns whether the canonical path `file` is in `folder` at any depth, or is reached by a symbolic link in `folder`.
fn is_in_folder(file: &Path, folder: &Path) -> bool {
    let entries = WalkDir::new(folder).follow_links(true).into_iter().take(MAX_FOLDER_ENTRIES).flatten();
    let mut roots = entries.filter(|entry| entry.depth() == 0 || entry.path_is_symlink());
    roots.any(|root| root.path().canonicalize().is_ok_and(|root| file.starts_with(root)))
}

/// Returns whether the canonical path `file` may be a sidecar that is read along with `input`, as `a.prj` is with
/// `a.asc`. That can be a plan view's own sidecar, or an output that is a symbolic link.
fn may_be_sidecar(file: &Path, input: &Path) -> bool {
    let folder = || std::path::absolute(input).ok()?.parent()?.canonicalize().ok();
    let has_same_stem = file.file_prefix().zip(input.file_prefix()).is_some_and(|(a, b)| a.eq_ignore_ascii_case(b));
    let is_output = has_extension(file, ONLY_WRITTEN) || has_extension(file, WRITTEN_AND_READ);
    has_same_stem && !is_output && input.exists() && folder().as_deref() == file.parent()
}
