//! Imagery in `.hqt` files, which is version 2 of the format. Never build `version-2.hqt` again.

use std::fs;
use std::path::Path;

use hqterrain::internal::texture_image;
use hqterrain::{OpenOptions, Terrain};
use image::{Rgba, RgbaImage};

use crate::program::run;

/// A photograph in the west, and a map with a transparent lake in the east. `version-2.hqt` holds 530 × 40 of it.
fn scene(x: u32, y: u32) -> Rgba<u8> {
    let grain = ((x * 7919 + y * 104_729).wrapping_mul(2_654_435_761) >> 29) as u8;
    Rgba(match x {
        ..300 => [(x / 2) as u8 + grain, 60 + (y % 128) as u8 + grain, 90 + grain, 255],
        400..420 if y < 20 => [0; 4],
        _ => [[200, 30, 30, 255], [20, 90, 240, 255]][((x / 9 + y / 9) % 2) as usize],
    })
}

fn imagery_of(path: &Path, options: &OpenOptions) -> RgbaImage {
    texture_image(Terrain::open(&[path], options).unwrap().texture().unwrap()).unwrap()
}

/// Asserts that a JPEG's first page is near the scene, and that all others are exact.
#[track_caller]
fn assert_is_scene(image: &RgbaImage) {
    for (x, y, pixel) in image.enumerate_pixels() {
        let difference = pixel.0.into_iter().zip(scene(x, y).0).map(|(a, b)| a.abs_diff(b)).max().unwrap();
        assert!(difference <= if x < 256 { 12 } else { 0 }, "{difference} at {x}, {y}");
    }
}

#[test]
fn the_version_2_file_gives_its_heights_and_its_imagery() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/version-2.hqt");
    let terrain = Terrain::open(&[&path], &Default::default()).unwrap();
    let heights: Vec<f32> = (0..53 * 4).map(|at| (at % 53 * 3 + at / 53) as f32).collect();
    assert_eq!((terrain.to_dem().unwrap().heights().unwrap(), terrain.layout().cell_size), (heights, [10.0; 2]));
    let image = imagery_of(&path, &Default::default());
    assert_eq!(image.dimensions(), (530, 40));
    assert_is_scene(&image);
}

/// A folder with `scene.png`, and that built over `synthetic:65` as `a.hqt`.
fn built() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    RgbaImage::from_fn(650, 65, scene).save(folder.path().join("scene.png")).unwrap();
    let built = run(folder.path(), "build synthetic:65 --texture scene.png -o a.hqt --json").json();
    assert_eq!(built["texture_pages"], 3 + 2 + 6);
    folder
}

#[test]
fn imagery_is_stored_after_the_same_heights_and_survives_a_rebuild() {
    let folder = built();
    let (folder, read) = (folder.path(), |name: &str| fs::read(folder.path().join(name)).unwrap());
    assert_is_scene(&imagery_of(&folder.join("a.hqt"), &Default::default()));
    run(folder, "build synthetic:65 -o plain.hqt").ok();
    run(folder, "build a.hqt -o again.hqt").ok();
    run(folder, "build a.hqt -o stripped.hqt --no-texture").ok();
    assert_eq!([read("plain.hqt")[8], read("a.hqt")[8]], [1, 2]);
    assert!(read("again.hqt") == read("a.hqt") && read("stripped.hqt") == read("plain.hqt"));

    run(folder, "build synthetic:65 --texture scene.png --lossless-texture -o exact.hqt").ok();
    assert!(imagery_of(&folder.join("exact.hqt"), &Default::default()) == RgbaImage::from_fn(650, 65, scene));
    let exact = read("exact.hqt");
    run(folder, "build exact.hqt -o exact.hqt").ok();
    run(folder, "build exact.hqt --no-texture -o exact.hqt").fails(2, "write over an input");
    assert!(read("exact.hqt") == exact && exact.len() > read("a.hqt").len());
    assert_eq!(run(folder, "info a.hqt --json").json()["texture_size"], serde_json::json!([650, 65]));
}

#[test]
fn a_crop_keeps_its_part_of_the_imagery() {
    let folder = built();
    let folder = folder.path();
    // Columns 54 to 64, and rows 0 to 9.
    let built = run(folder, "build a.hqt --crop 1620,1650,1920,1920 -o part.hqt --json").json();
    assert_eq!(built["texture_pages"], 1 + 1 + 6);
    assert!(
        imagery_of(&folder.join("part.hqt"), &Default::default())
            == RgbaImage::from_fn(110, 10, |x, y| scene(540 + x, y))
    );
}

#[test]
fn it_is_the_default_coloring_and_goes_with_a_mesh() {
    let folder = built();
    let folder = folder.path();
    let picture = |arguments: &str| {
        run(folder, &format!("render {arguments} --size 120x90 --samples 1 --no-shadows --gpu-memory 8 -o p.png")).ok();
        image::open(folder.join("p.png")).unwrap().into_rgba8()
    };
    let is_red = |pixel: &&Rgba<u8>| pixel[0] > 40 && pixel[0] / 2 > pixel[1];
    assert!(picture("a.hqt").pixels().filter(is_red).count() > 20);
    assert_eq!(picture("a.hqt --color height").pixels().filter(is_red).count(), 0);
    run(folder, "build a.hqt --no-texture -o plain.hqt").ok();
    run(folder, "render plain.hqt --color texture -o p.png").fails(2, "needs an image");

    run(folder, "mesh a.hqt --method rqt --max-error 9 -o with.obj").ok();
    assert_eq!(image::image_dimensions(folder.join("with.obj.png")).unwrap(), (650, 65));
    run(folder, "mesh a.hqt --method rqt --max-error 9 --no-texture -o without.obj").ok();
    assert!(!folder.join("without.obj.png").exists());
}

#[test]
fn every_changed_byte_and_every_truncation_of_version_2_is_noticed() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, path) = (folder.path(), folder.path().join("a.hqt"));
    RgbaImage::from_fn(7, 5, scene).save(folder.join("scene.png")).unwrap();
    run(folder, "build synthetic:3 --texture scene.png -o a.hqt").ok();
    let bytes = fs::read(&path).unwrap();
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 1 << (at % 8);
        for damaged in [&changed[..], &bytes[..at]] {
            fs::write(&path, damaged).unwrap();
            let read = Terrain::open(&[&path], &Default::default()).and_then(|it| texture_image(it.texture().unwrap()));
            assert!(read.is_err(), "byte {at}");
        }
    }
}
