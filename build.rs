//! Gives the cache's keys a digest of the code that reads and builds terrains, as `HQTERRAIN_READER_VERSION`. So no
//! program shows what another version has built, whether or not the two have the same release number.
//!
//! For the browser, it also sets the size of the program's stack.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::{fs, io};

/// All that decides the bytes of a cached terrain or texture. The lock file stands for the decoders of other crates.
const INPUTS: [&str; 11] = [
    "Cargo.lock",
    "assets/jacksboro.tif",
    "src/cache",
    "src/dem",
    "src/imagery",
    "src/io",
    "src/platform",
    "src/quadtree",
    "src/srgb.rs",
    "src/store",
    "src/terrain",
];

fn main() -> io::Result<()> {
    let mut hasher = DefaultHasher::new();
    // A member of another workspace has no lock file of its own.
    for input in INPUTS.into_iter().filter(|input| *input != "Cargo.lock" || Path::new(input).exists()) {
        println!("cargo::rerun-if-changed={input}");
        hash_tree(Path::new(input), &mut hasher)?;
    }
    if std::env::var("CARGO_CFG_TARGET_FAMILY").is_ok_and(|family| family == "wasm") {
        // As much as a main thread has elsewhere, in place of 1 MiB. Checking a shader recurses deeply.
        println!("cargo::rustc-link-arg-bins=-zstack-size={}", 8 << 20);
    }
    println!("cargo::rustc-env=HQTERRAIN_READER_VERSION={:016x}", hasher.finish());
    Ok(())
}

fn hash_tree(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    if !path.is_dir() {
        return fs::read(path).map(|content| (path, content).hash(hasher));
    }
    let mut children = path.read_dir()?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    // An editor's lock may be a link that leads nowhere.
    children.retain(|child| child.exists());
    children.sort();
    children.iter().try_for_each(|child| hash_tree(child, hasher))
}
