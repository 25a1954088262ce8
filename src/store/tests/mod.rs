//! Fixtures for the tests of `.hqt` files. The tests of paging use them too.

mod damage;
#[cfg(feature = "http")]
mod http;
mod round_trip;

use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;

use super::{BuildOptions, Store, build_hqt};
use crate::io::ByteSource;
use crate::{Dem, Progress, Result, Terrain};

/// Returns a grid of rough hills whose heights are whole metres. If `holes` is set, the grid has a round hole.
pub(crate) fn hills(width: u32, height: u32, holes: bool) -> Dem {
    let mut random = fastrand::Rng::with_seed(u64::from(width));
    let value = |at: u32| {
        let (x, y) = ((at % width) as f32, (at / width) as f32);
        let in_lake = holes && (x - 0.6 * width as f32).hypot(y - 0.5 * height as f32) < 0.3 * height as f32;
        let ground = 500.0 + 300.0 * (x / 47.0).sin() * (y / 31.0).cos() + 8.0 * random.f32();
        if in_lake { f32::NAN } else { ground.round() }
    };
    Dem::from_heights(width, height, [10.0, 10.0], (0..width * height).map(value).collect()).unwrap()
}

/// Builds a grid's `.hqt` file, and returns its bytes.
pub(crate) fn file_of(dem: &Dem) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("terrain.hqt");
    let built = build_hqt(dem, &path, &BuildOptions::default()).unwrap();
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    let bytes = std::fs::read(path).unwrap();
    assert_eq!(built.bytes, bytes.len() as u64);
    bytes
}

/// A file in memory, which a test can change while it is open.
#[derive(Clone)]
pub(crate) struct MemoryFile(pub Arc<Mutex<Vec<u8>>>);

impl MemoryFile {
    pub fn new(bytes: Vec<u8>) -> Self {
        Self(Arc::new(Mutex::new(bytes)))
    }

    pub fn open(&self) -> Result<Terrain> {
        Store::open(Box::new(self.clone())).map(Terrain::from_store)
    }
}

impl ByteSource for MemoryFile {
    fn name(&self) -> &Path {
        Path::new("terrain.hqt")
    }

    fn length(&self) -> Option<u64> {
        Some(self.0.lock().len() as u64)
    }

    fn read(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let bytes = self.0.lock();
        let rest = bytes.get(offset as usize..).unwrap_or_default();
        Ok(rest[..length.min(rest.len())].to_vec())
    }
}

/// Asserts that a terrain has exactly the header and the pages that building `dem` in memory produces.
#[track_caller]
fn assert_holds(terrain: &Terrain, dem: &Dem) {
    let (stored, expected) = (terrain.page_set().unwrap(), Terrain::new(dem).unwrap().page_set().unwrap());
    assert_eq!(stored.header, expected.header);
    assert!(stored.pages == expected.pages);
}

/// Reads all pages of a terrain, which must fail, and returns the error message.
#[track_caller]
fn failure(terrain: Result<Terrain>) -> String {
    terrain.and_then(|terrain| terrain.page_set()).err().expect("reading fails").to_string()
}
