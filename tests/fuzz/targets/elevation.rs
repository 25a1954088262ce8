//! Writes the input as files in a temporary folder, and opens the first. If there are more, it opens the folder too.
//!
//! The input is what `tail -v -n +1 FILE...` prints, so names are mutated along with contents:
//!
//! ```text
//! ==> hill.asc <==
//! ncols 2 ...
//! ==> hill.prj <==
//! GEOGCS[...
//! ```

#![no_main]

use std::backtrace::Backtrace;
use std::path::Path;
use std::{fs, panic};

use hqterrain::{Dem, OpenOptions};
use libfuzzer_sys::{Corpus, fuzz_target};

/// A sparse file, or tiles that lie far apart, can make a grid of any size. Only one up to this size is read.
const MAX_SAMPLES: u64 = 4 << 20;
const MAX_FILES: usize = 16;

fuzz_target!(init: allow_panics_of_decoders(), |input: &[u8]| -> Corpus {
    let Some(files) = files_in(input) else { return Corpus::Reject };
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in &files {
        let path = folder.path().join(name);
        // One name may be both a file's and a folder's.
        if fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(&path, content)).is_err() {
            return Corpus::Reject;
        }
    }
    read(&folder.path().join(files[0].0));
    if files.len() > 1 {
        read(folder.path());
    }
    Corpus::Keep
});

fn read(source: &Path) {
    if let Ok(dem) = Dem::open(&[source], &OpenOptions::default())
        && u64::from(dem.layout().width) * u64::from(dem.layout().height) <= MAX_SAMPLES
    {
        let _ = dem.statistics();
    }
}

/// The name and the content of each file, of which there is at least one. No name leads out of the folder.
fn files_in(input: &[u8]) -> Option<Vec<(&str, &[u8])>> {
    let (mut files, mut rest) = (Vec::new(), Some(input.strip_prefix(b"==> ")?));
    while let Some(file) = rest {
        let (name, after) = split_once(file, b" <==\n")?;
        let name = str::from_utf8(name).ok().filter(|name| name.split('/').all(is_plain_name))?;
        let next = split_once(after, b"\n==> ");
        files.push((name, next.map_or(after, |(content, _)| content)));
        rest = next.map(|(_, rest)| rest);
    }
    (files.len() <= MAX_FILES).then_some(files)
}

fn is_plain_name(name: &str) -> bool {
    !matches!(name, "" | "." | "..") && !name.contains(|c: char| c.is_control() || matches!(c, '\\' | ':'))
}

fn split_once<'a>(bytes: &'a [u8], separator: &[u8]) -> Option<(&'a [u8], &'a [u8])> {
    let at = memchr::memmem::find(bytes, separator)?;
    Some((&bytes[..at], &bytes[at + separator.len()..]))
}

/// libFuzzer's hook aborts at any panic. This one lets a panic in another crate unwind, so that the library can turn it
/// into "the decoder gave up". If the library does not catch it, it is still a crash.
fn allow_panics_of_decoders() {
    let abort = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        let is_on_decoder_thread = std::thread::current().name() == Some(Dem::DECODER_THREAD);
        match panic.location().map(|location| location.file()).and_then(is_ours).or_else(caller_is_ours) {
            Some(false) if is_on_decoder_thread => {}
            Some(false) => eprintln!("{panic}"),
            _ => abort(panic),
        }
    }));
}

/// Whether a source file is hqterrain's or a dependency's. `None` for the standard library and for this crate.
fn is_ours(file: &str) -> Option<bool> {
    let project = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2)?;
    if Path::new(file).starts_with(project.join("src")) {
        Some(true)
    } else {
        file.contains("/registry/src/").then_some(false)
    }
}

/// For a panic in the standard library, such as "capacity overflow": whose code called it.
fn caller_is_ours() -> Option<bool> {
    let backtrace = format!("{:#}", Backtrace::force_capture());
    let lines: Vec<_> = backtrace.lines().map(|line| line.trim().strip_prefix("at ")).collect();
    lines.windows(2).find_map(|pair| match pair {
        [_, Some(file)] => is_ours(file),
        // A frame without a file is a dependency's, as only those have no debug information.
        [None, None] => Some(false),
        _ => None,
    })
}
