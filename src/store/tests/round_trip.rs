//! Tests that an `.hqt` file returns exactly what was written, stores its pages in the documented order, and is read
//! only on demand.

use std::collections::VecDeque;

use super::*;
use crate::dem::{MAX_SIDE, Raster, Window};
use crate::quadtree::PageId;
use crate::store::cache::CacheLimits;
use crate::store::fields::Fields;
use crate::store::header::FileHeader;
use crate::store::link::Link;

#[test]
fn pages_and_heights_come_back_exactly() {
    let mut fractions = hills(300, 140, true).heights().unwrap();
    fractions.iter_mut().for_each(|height| *height = (*height - 500.0) * 0.137);
    let fractions = Dem::from_heights(300, 140, [0.1, 1.0 / 3.0], fractions).unwrap();
    for dem in [hills(2, 2, false), hills(3, 700, false), hills(257, 257, false), hills(900, 642, true), fractions] {
        let terrain = MemoryFile::new(file_of(&dem)).open().unwrap();
        assert_holds(&terrain, &dem);
        let bits = |dem: &Dem| dem.heights().unwrap().into_iter().map(|z| (!z.is_nan()).then(|| z.to_bits()));
        assert!(bits(&terrain.to_dem().unwrap()).eq(bits(&dem)));
    }
}

#[test]
fn building_a_file_again_from_itself_gives_the_same_bytes() {
    let bytes = file_of(&hills(700, 514, true));
    assert!(file_of(&MemoryFile::new(bytes.clone()).open().unwrap().to_dem().unwrap()) == bytes);
}

#[test]
fn pages_run_from_coarse_to_fine_along_the_hilbert_curve() {
    let bytes = file_of(&hills(513, 513, false));
    let (FileHeader { terrain, root, .. }, mut offset) = FileHeader::decode(Path::new(""), &bytes).unwrap();
    let (mut waiting, mut found) = (VecDeque::from([(terrain.tree.root_page(), root)]), Vec::new());
    while let Some((id, link)) = waiting.pop_front() {
        let start = bytes.len() - link.before_end as usize;
        let children = Link::read_children(&mut Fields(&bytes[start..])).unwrap();
        waiting.extend((0..4).filter_map(|quadrant| children[quadrant].map(|link| (id.child(quadrant), link))));
        found.push((start, link.length as usize, id));
    }
    found.sort();
    for (start, length, _) in &found {
        assert_eq!(*start, offset);
        offset += length;
    }
    assert_eq!(offset, bytes.len());
    assert!(found.is_sorted_by_key(|(_, _, id)| std::cmp::Reverse(id.mip_level)));
    let finest: Vec<_> =
        found.iter().filter(|(_, _, id)| id.mip_level == 0).map(|(_, _, id)| 10 * id.x + id.y).collect();
    assert_eq!(finest, [0, 10, 11, 1, 2, 3, 13, 12, 22, 23, 33, 32, 31, 21, 20, 30]);
}

#[test]
fn pages_are_read_on_demand_into_a_bounded_cache() {
    let dem = hills(1025, 1025, false);
    let file = MemoryFile::new(file_of(&dem));
    let no_room = CacheLimits { stored_bytes: 0, decoded_bytes: 0 };
    let terrain = Terrain::from_store(Store::with_cache(Box::new(file.clone()), no_room).unwrap());
    let (store, exact) = (terrain.store().unwrap(), Terrain::new(&dem).unwrap());
    assert_eq!(store.heights.bytes_read(), 1 << 16);

    let height = |terrain: &Terrain| terrain.height_at(3333.0, 7777.0).unwrap().unwrap();
    assert_ne!(height(&terrain.without_waiting()), height(&exact));
    assert_eq!(store.heights.bytes_read(), 1 << 16);
    assert_eq!(height(&terrain), height(&exact));
    assert_eq!(height(&terrain.without_waiting()), height(&exact));
    assert!(store.heights.bytes_read() < file.length().unwrap() / 8);

    assert_holds(&terrain, &dem);
    let finest = (0..64).map(|at| PageId { mip_level: 0, x: at % 8, y: at / 8 });
    assert!(finest.filter(|id| terrain.page_in_memory(*id).is_some()).count() <= 2);
}

#[test]
fn a_grid_too_large_for_memory_is_built_into_a_file() {
    let dem = hills(300, 300, true);
    let terrain = Terrain::build(&dem, &Progress::default(), 8).unwrap();
    assert!(terrain.store().is_some() && terrain.notes().concat().contains("call `build_hqt`"));
    assert_holds(&terrain, &dem);
    let part = dem
        .clone()
        .cropped(&crate::OpenOptions { crop: Some([0.0, 0.0, 2000.0, 2000.0]), ..Default::default() })
        .unwrap();
    assert_eq!(Terrain::build(&part, &Progress::default(), 1).unwrap().layout(), part.layout());
    assert!(Terrain::build(&dem, &Progress::default(), 9).unwrap().store().is_none());
}

/// A raster whose only data is two tiles of 50² samples, in opposite corners of the largest possible grid.
struct FarApart;

impl Raster for FarApart {
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
        for (at, value) in (0..).zip(values) {
            let (x, y) = (window.x + at % window.width, window.y + at / window.width);
            *value = if x.max(y) < 50 || x.min(y) >= MAX_SIDE - 50 { (x % 64 + 2 * (y % 64)) as f32 } else { f32::NAN };
        }
        Ok(())
    }

    fn coverage(&self) -> Option<Vec<Window>> {
        Some([0, MAX_SIDE - 50].map(|at| Window { x: at, y: at, width: 50, height: 50 }).to_vec())
    }
}

#[test]
fn empty_regions_cost_nothing() {
    let layout = crate::Layout::new(MAX_SIDE, MAX_SIDE, [1.0, 1.0]);
    let dem = Dem { layout, raster: Arc::new(FarApart), notes: Default::default() };
    let bytes = file_of(&dem);
    assert!(bytes.len() < 30_000, "{}", bytes.len());
    let terrain = MemoryFile::new(bytes.clone()).open().unwrap();
    assert_holds(&terrain, &dem);
    let last = f64::from(MAX_SIDE - 1);
    assert_eq!(terrain.height_at(3.0, last - 5.0).unwrap(), Some(13.0));
    assert_eq!(terrain.height_at(last - 1.5, 2.0).unwrap(), Some(62.5 + 2.0 * 62.0));
    assert_eq!(terrain.height_at(last / 2.0, last / 2.0).unwrap(), None);
    assert!(file_of(&terrain.to_dem().unwrap()) == bytes);
}

#[test]
fn a_texture_from_memory_is_written_as_the_same_image_from_a_file_is() {
    let (folder, dem) = (tempfile::tempdir().unwrap(), hills(40, 30, false));
    let image = image::RgbaImage::from_fn(600, 520, |x, y| [x as u8, y as u8, (x * y) as u8, 255].into());
    let [png, hqt] = ["a.png", "a.hqt"].map(|name| folder.path().join(name));
    image.save(&png).unwrap();
    let from_memory = crate::Texture::from_rgba(600, 520, image.to_vec()).unwrap();
    assert!(from_memory.to_image().unwrap() == image);
    for lossless_texture in [false, true] {
        let [first, second] = [from_memory.clone(), crate::Texture::open(&png, dem.layout()).unwrap()].map(|texture| {
            let options = crate::BuildOptions { texture: Some(texture), lossless_texture, ..Default::default() };
            crate::build_hqt(&dem, &hqt, &options).unwrap();
            std::fs::read(&hqt).unwrap()
        });
        assert!(first == second);
    }
}
