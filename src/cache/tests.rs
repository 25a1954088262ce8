//! Tests the cache with entries of random bytes. The tests with real terrains are in `tests/suite/opening`.

use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use rayon::prelude::*;

use super::*;

const CONTENT_BYTES: usize = 100_000;

fn key(seed: u64) -> Key {
    Key::new(seed.to_string(), seed)
}

fn content(seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; CONTENT_BYTES];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

fn write(seed: u64, path: &Path) -> Result<Written> {
    fs::write(path, content(seed)).map_err(|cause| Error::io(path, cause))?;
    Ok(Written { details: format!("of {seed}"), is_current: true })
}

fn insert(cache: &Cache, seed: u64) -> Entry {
    cache.insert(&key(seed), &|path| write(seed, path)).ok().unwrap()
}

fn sources(cache: &Cache) -> Vec<String> {
    cache.entries().unwrap().into_iter().map(|entry| entry.source.unwrap()).collect()
}

fn read_whole(entry: Entry) -> Vec<u8> {
    entry.into_source(|_| panic!("nothing is damaged")).read(0, 2 * CONTENT_BYTES).unwrap()
}

fn flip_byte(path: &Path, offset: usize) {
    let mut bytes = fs::read(path).unwrap();
    bytes[offset] ^= 1;
    fs::write(path, bytes).unwrap();
}

#[test]
fn the_least_recently_used_is_evicted_and_stays_readable() {
    let folder = tempfile::tempdir().unwrap();
    let cache = Cache { max_bytes: 350_000, ..Cache::new(folder.path()) };
    let [_, second, _] = [1, 2, 3].map(|seed| insert(&cache, seed));
    assert_eq!(cache.find(&key(1)).unwrap().details(), "of 1");
    insert(&cache, 4);
    assert_eq!(sources(&cache), ["4", "1", "3"]);
    assert!(read_whole(second) == content(2));

    let too_large = insert(&Cache { max_bytes: 99_000, ..Cache::new(folder.path().join("small")) }, 5);
    assert!(too_large.not_kept.as_ref().unwrap().contains("more than") && too_large.cache.find(&key(5)).is_none());
    assert!(read_whole(too_large) == content(5));
}

#[test]
fn damage_anywhere_is_found_and_repaired_once() {
    let folder = tempfile::tempdir().unwrap();
    let cache = Cache::new(folder.path());
    let path = cache.path_of(&insert(&cache, 1).key);
    let intact = fs::read(&path).unwrap();
    for offset in CONTENT_BYTES..intact.len() {
        flip_byte(&path, offset);
        assert!(cache.find(&key(1)).is_none() && cache.entries().unwrap()[0].source.is_none());
        flip_byte(&path, offset);
    }
    for offset in [0, 54_321, CONTENT_BYTES - 1] {
        flip_byte(&path, offset);
        let (repairs, expected) = (Arc::new(AtomicU32::new(0)), content(1));
        let counter = repairs.clone();
        let source = cache.find(&key(1)).unwrap().into_source(move |path| {
            // Use rayon during the repair, while all threads of the global pool are waiting for it. This would deadlock
            // if the repair had no pool of its own.
            rayon::broadcast(|_| ());
            counter.fetch_add(1, Ordering::Relaxed);
            write(1, path)
        });
        expected.par_chunks(777).enumerate().for_each(|(index, part)| {
            assert!(source.read(777 * index as u64, 777).unwrap() == part);
        });
        assert_eq!(repairs.load(Ordering::Relaxed), 1);
        assert!(fs::read(&path).unwrap() == intact);
    }

    fs::copy(&path, cache.path_of(&key(2))).unwrap();
    assert!(cache.find(&key(2)).is_none());
}

#[test]
fn a_repair_never_mixes_two_versions() {
    let folder = tempfile::tempdir().unwrap();
    let cache = Cache::new(folder.path());
    flip_byte(&cache.path_of(&insert(&cache, 1).key), 70_000);
    let changed = |path: &Path| Ok(Written { is_current: false, ..write(2, path)? });
    let error = cache.find(&key(1)).unwrap().into_source(changed).read(70_000, 1).unwrap_err().to_string();
    assert!(error.contains("its source has changed") && cache.find(&key(1)).is_none(), "{error}");
}

#[test]
fn a_full_disk_gets_the_room_of_the_entries() {
    let folder = tempfile::tempdir().unwrap();
    let cache = Cache::new(folder.path());
    insert(&cache, 1);
    let full = |path: &Path| Err(Error::io(path, io::ErrorKind::StorageFull.into()));
    let with_room_for_one = |path: &Path| if sources(&cache).is_empty() { write(2, path) } else { full(path) };
    assert!(cache.insert(&key(2), &with_room_for_one).is_ok());
    // A failure of the source must not evict any entry.
    assert!(matches!(cache.insert(&key(3), &|_| full(Path::new("elsewhere"))), Err(NotStored::Source(_))));
    assert_eq!(sources(&cache), ["2"]);
    assert!(matches!(cache.insert(&key(3), &full), Err(NotStored::Folder(_))));
}

#[test]
fn temporary_files_get_the_room_of_the_entries_and_then_another_folder() {
    let folder = tempfile::tempdir().unwrap();
    let cache = Cache::new(folder.path());
    let full = |path: &Path| Err(Error::io(path, io::ErrorKind::StorageFull.into()));
    insert(&cache, 1);
    assert!(cache.with_scratch_folder(|_| full(Path::new("elsewhere"))).is_err());
    assert_eq!(sources(&cache), ["1"]);
    let needs_room = |scratch: Option<&Path>| match scratch {
        Some(folder) if !sources(&cache).is_empty() => full(folder),
        _ => Ok(scratch.is_some()),
    };
    assert!(cache.with_scratch_folder(needs_room).unwrap() && sources(&cache).is_empty());
    assert!(!cache.with_scratch_folder(|scratch| scratch.map_or(Ok(false), full)).unwrap());
}

#[test]
fn clearing_spares_a_live_writer_and_all_that_is_not_ours() {
    let folder = tempfile::tempdir().unwrap();
    let cache = Cache::new(folder.path());
    let others = ["mine.hqt", "notes.hqcache"].map(|name| folder.path().join(name));
    others.iter().for_each(|file| fs::write(file, "mine").unwrap());
    insert(&cache, 1);
    let clear_meanwhile = |path: &Path| write(2, path).inspect(|_| assert_eq!(cache.clear().unwrap().len(), 1));
    assert!(cache.insert(&key(2), &clear_meanwhile).ok().unwrap().not_kept.is_none());
    assert_eq!(sources(&cache), ["2"]);
    assert!(others.iter().all(|file| file.exists()));
}
