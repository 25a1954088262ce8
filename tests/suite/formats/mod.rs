//! Reading elevation files and textures.
//!
//! The tests write their fixtures from each format's description, except for those in `tests/data/tiff` and those
//! that GDAL writes for `gdal.rs`.

mod archives;
mod arrays;
mod binary_grids;
mod coordinates;
mod cropping;
mod damage;
pub mod fixtures;
mod folders;
mod gdal;
mod geotiff;
mod hole_filling;
mod holes;
mod images;
mod info;
mod map_files;
#[cfg(target_os = "linux")]
mod memory;
mod mosaics;
mod netcdf;
mod netcdf_places;
mod netcdf_writer;
mod option_names;
mod prj;
mod reference_systems;
mod resampling;
mod sidecars;
mod tables;
mod text_grids;
mod texture_colors;
mod texture_placement;
mod textures;
mod tiff_codecs;
pub mod tiff_writer;
mod web_tiles;

use std::path::PathBuf;

use hqterrain::internal::{heights_in, open_by_window};
use hqterrain::{Dem, OpenOptions};

/// A temporary folder of fixtures.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn with(name: &str, content: impl AsRef<[u8]>) -> Self {
        Self::new().and(name, content)
    }

    fn and(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        self.write(name, content);
        self
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn paths(&self, names: &str) -> Vec<PathBuf> {
        names.split(' ').map(|name| self.path(name)).collect()
    }

    /// Runs one of GDAL's programs in the folder.
    #[track_caller]
    fn gdal(self, command: &str) -> Self {
        crate::opening::gdal(self.0.path(), command);
        self
    }

    /// Opens the files in `names`, which are separated by spaces, and checks that reading them by window gives the same
    /// heights.
    #[track_caller]
    fn open(&self, names: &str) -> Dem {
        self.open_with(names, |_| {})
    }

    #[track_caller]
    fn open_with(&self, names: &str, choose: impl FnOnce(&mut OpenOptions)) -> Dem {
        let (paths, mut options) = (self.paths(names), OpenOptions::default());
        choose(&mut options);
        let dem = Dem::open(&paths, &options).unwrap();
        let lazy = open_by_window(&paths.iter().map(PathBuf::as_path).collect::<Vec<_>>(), &options).unwrap();
        let (width, height) = (dem.layout().width, dem.layout().height);
        for (corner, size) in
            [([0, 0], [width.min(2000), height.min(300)]), ([width / 3, height / 2], [width - width / 3, 1])]
        {
            assert_same(&heights_in(&lazy, corner, size).unwrap(), &heights_in(&dem, corner, size).unwrap());
        }
        dem
    }

    /// The heights, or the message of the error.
    fn try_read(&self, names: &str) -> Result<Vec<f32>, String> {
        Dem::open(&self.paths(names), &OpenOptions::default())
            .and_then(|dem| dem.heights())
            .map_err(|it| it.to_string())
    }

    /// Asserts a refusal whose message holds each of `causes`.
    #[track_caller]
    fn refuses(&self, names: &str, causes: &[&str]) {
        let message = self.try_read(names).map(|heights| heights.len()).expect_err("a refusal");
        assert!(causes.iter().all(|cause| message.contains(cause)), "not all of {causes:?} in: {message}");
    }
}

#[track_caller]
fn assert_same(found: &[f32], expected: &[f32]) {
    assert_eq!(found.len(), expected.len());
    let differs = |(a, b): (&f32, &f32)| a != b && !(a.is_nan() && b.is_nan());
    if let Some(at) = found.iter().zip(expected).position(differs) {
        panic!("sample {at} is {}, and not {}", found[at], expected[at]);
    }
}

#[track_caller]
fn assert_heights(dem: &Dem, expected: &[f32]) {
    assert_same(&dem.heights().unwrap(), expected);
}

#[track_caller]
fn assert_near(found: [f64; 2], expected: [f64; 2], tolerance: f64) {
    assert!((0..2).all(|axis| (found[axis] - expected[axis]).abs() <= tolerance), "{found:?} is not {expected:?}");
}

#[track_caller]
fn assert_origin(dem: &Dem, longitude_latitude: [f64; 2]) {
    assert_near(dem.layout().lon_lat(0.0, 0.0).expect("a georeference"), longitude_latitude, 1e-6);
}

#[track_caller]
fn assert_note(dem: &Dem, part: &str) {
    assert!(dem.notes().iter().any(|note| note.contains(part)), "no `{part}` in {:?}", dem.notes());
}
