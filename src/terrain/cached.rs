//! Keeps a terrain in the cache as an `.hqt` file, and opens it from there.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Terrain;
use crate::cache::{Entry, NotStored};
use crate::dem::{CachedSource, Location};
use crate::naming::{Note, Notes};
use crate::store::Store;
use crate::{BuildOptions, Dem, OpenOptions, Progress, Result, build_hqt};

/// The facts about a grid that its cached `.hqt` file does not hold.
#[derive(Serialize, Deserialize)]
struct Details {
    /// The grid's notes, which quote paths as the user typed them. They are left out of the `.hqt` file because
    /// rebuilding a damaged file must produce the same bytes, even if the paths are typed differently that time.
    notes: Vec<Note>,
    /// The layout's `part_of_source`. Each number is stored as its bits, because a JSON parser may round the last
    /// digit.
    part_of_source: Option<[[u64; 2]; 2]>,
}

/// Returns the cache entry for the terrain of these sources, or `None` if it cannot be cached.
pub(super) fn entry_for(sources: &[Location], options: &OpenOptions) -> Option<CachedSource> {
    CachedSource::new(sources, options, |fingerprint| fingerprint.key(("terrain", options.reading())))
}

/// Opens the terrain, if it is in the cache.
pub(super) fn find(cached: &CachedSource) -> Option<Terrain> {
    let entry = cached.find()?;
    log::info!("the terrain is in the cache in {}", cached.cache.folder.display());
    open(cached, entry).ok()
}

/// Builds a grid into the cache, and opens the result. The grid must have been opened after `cached` recorded the state
/// of its files, so that any change in between is detected.
pub(super) fn build(cached: &CachedSource, dem: &Dem, progress: &Progress) -> Result<Terrain, NotStored> {
    open(cached, cached.insert(|path| write(dem, path, progress))?).map_err(NotStored::Source)
}

fn write(dem: &Dem, path: &Path, progress: &Progress) -> Result<Details> {
    let options = BuildOptions { progress: progress.clone(), ..Default::default() };
    build_hqt(&Dem { notes: Notes::default(), ..dem.clone() }, path, &options)?;
    let part_of_source = dem.layout().part_of_source.map(|corners| corners.map(|corner| corner.map(f64::to_bits)));
    Ok(Details { notes: dem.notes.list().to_vec(), part_of_source })
}

fn open(cached: &CachedSource, entry: Entry) -> Result<Terrain> {
    let warning = entry.not_kept.as_ref().map(not_kept);
    let (file, Details { notes, part_of_source }) = cached
        .open(entry, |sources, options, path| write(&Dem::open_at(sources, options)?.dem, path, &options.progress))?;
    let mut store = Store::open(file)?;
    store.header.layout.part_of_source = part_of_source.map(|corners| corners.map(|it| it.map(f64::from_bits)));
    // The file's own notes are those that the build added.
    store.notes.splice(..0, notes);
    store.warnings.extend(warning);
    Ok(Terrain::from_store(store))
}

/// Returns a note which says that a large terrain was not kept in the cache, and why.
pub(super) fn not_kept(cause: impl std::fmt::Display) -> Note {
    format!("this terrain is not kept in the cache: {cause}").into()
}
