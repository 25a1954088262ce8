//! TIFFs that GDAL compressed with LERC, JPEG and WebP, against the values that they were made from.
//!
//! `tests/data/tiff/README.md` has the commands that wrote them, with the same formulas as here.

use hqterrain::internal::texture_image;
use hqterrain::{Encoding, Texture};

use super::fixtures::ORIGIN;
use super::*;

const COLUMNS: u32 = 40;
const ROWS: u32 = 24;

fn height(x: u32, y: u32) -> f32 {
    7.25 * x as f32 - 11.5 * y as f32 + (x * y % 13) as f32 / 8.0
}

fn color(x: u32, y: u32) -> [u8; 3] {
    [20 + 5 * x, 30 + 8 * y, 220 - 2 * x - 3 * y].map(|channel| channel as u8)
}

/// Scattered samples, and the whole of the south-east tile.
fn is_hole(x: u32, y: u32) -> bool {
    (x + 2 * y).is_multiple_of(11) || (x >= 32 && y >= 16)
}

/// A value for each sample, row by row from the north-west.
fn grid<T>(value: impl Fn(u32, u32) -> T) -> Vec<T> {
    (0..COLUMNS * ROWS).map(|at| value(at % COLUMNS, at / COLUMNS)).collect()
}

fn with_holes(value: impl Fn(u32, u32) -> f32) -> Vec<f32> {
    grid(|x, y| if is_hole(x, y) { f32::NAN } else { value(x, y) })
}

/// A folder that holds the fixture as `a.tif`.
fn fixture(name: &str) -> Folder {
    let path = format!("{}/tests/data/tiff/{name}.tif", env!("CARGO_MANIFEST_DIR"));
    Folder::with("a.tif", std::fs::read(path).unwrap())
}

fn open(name: &str) -> Dem {
    let dem = fixture(name).open("a.tif");
    assert_eq!((dem.layout().width, dem.layout().height, dem.layout().cell_size), (COLUMNS, ROWS, [30.0; 2]));
    assert_origin(&dem, ORIGIN);
    dem
}

#[track_caller]
fn assert_heights_within(name: &str, expected: &[f32], tolerance: f32) {
    let found = open(name).heights().unwrap();
    assert_eq!(found.len(), expected.len());
    for (at, (found, expected)) in found.into_iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= tolerance, "{name}: sample {at} is {found}, and not {expected}");
    }
}

/// Drapes a fixture over a terrain with the same grid. `None` stands for a transparent pixel.
#[track_caller]
fn assert_texture_within(name: &str, expected: &[Option<[u8; 3]>], tolerance: u8) {
    let texture = Texture::open(fixture(name).path("a.tif"), open("lerc").layout()).unwrap();
    let image = texture_image(&texture).unwrap();
    assert_eq!((image.dimensions(), image.pixels().len()), ((COLUMNS, ROWS), expected.len()));
    for (at, (pixel, expected)) in image.pixels().zip(expected).enumerate() {
        let is_right = match expected {
            Some(rgb) => pixel[3] == 255 && (0..3).all(|channel| pixel[channel].abs_diff(rgb[channel]) <= tolerance),
            None => pixel[3] == 0,
        };
        assert!(is_right, "{name}: pixel {at} is {pixel:?}, and not {expected:?}");
    }
}

#[test]
fn lossless_lerc_gives_the_exact_heights() {
    for name in ["lerc", "lerc-big-endian", "lerc-deflate", "lerc-zstd"] {
        assert_heights_within(name, &grid(height), 0.0);
    }
}

#[test]
fn lossy_lerc_keeps_within_its_maximum_error() {
    assert_heights_within("lerc-lossy", &grid(height), 0.4001);
    assert_ne!(open("lerc-lossy").heights().unwrap(), grid(height));
}

#[test]
fn nodata_under_lerc_is_a_hole() {
    // LERC stores a nodata value like any other, but NaN in a validity mask of its own.
    assert_heights(&open("lerc-nodata"), &with_holes(height));
    assert_heights(&open("lerc-nan"), &with_holes(height));
    assert_heights(&open("lerc-int16-nodata"), &with_holes(|x, y| height(x, y).floor()));
}

/// libtiff moves such an alpha band into LERC's validity mask, which the TIFF decoder does not undo.
#[test]
fn lerc_with_an_8_bit_alpha_band_is_refused() {
    fixture("lerc-rgba").refuses("a.tif", &["unsupported", "LERC"]);
}

#[test]
fn jpeg_and_webp_give_heights() {
    assert_heights_within("jpeg-gray", &grid(|x, y| color(x, y)[2].into()), 2.0);

    let luminosity = grid(|x, y| {
        let [red, green, blue] = color(x, y).map(f32::from);
        0.2126 * red + 0.7152 * green + 0.0722 * blue
    });
    for name in ["jpeg-rgb", "jpeg-ycbcr", "webp-lossy"] {
        assert_heights_within(name, &luminosity, 4.0);
    }

    let terrarium = with_holes(|x, y| {
        let [red, green, blue] = color(x, y).map(f32::from);
        256.0 * red + green + blue / 256.0 - 32_768.0
    });
    let dem = fixture("webp-lossless-alpha").open_with("a.tif", |options| options.encoding = Some(Encoding::Terrarium));
    assert_heights(&dem, &terrarium);
}

#[test]
fn every_codec_gives_a_texture() {
    let opaque = grid(|x, y| Some(color(x, y)));
    // YCbCr JPEG and lossy WebP store chroma at half the resolution, so they may be off by one pixel's step of 8.
    for (name, tolerance) in
        [("lerc-rgb", 0), ("webp-lossless", 0), ("jpeg-rgb", 2), ("jpeg-ycbcr", 8), ("webp-lossy", 8)]
    {
        assert_texture_within(name, &opaque, tolerance);
    }
    assert_texture_within("jpeg-gray", &grid(|x, y| Some([color(x, y)[2]; 3])), 2);
}

#[test]
fn alpha_and_an_internal_mask_make_a_texture_transparent() {
    let expected = grid(|x, y| (!is_hole(x, y)).then(|| color(x, y)));
    assert_texture_within("webp-lossless-alpha", &expected, 0);
    assert_texture_within("jpeg-ycbcr-mask", &expected, 8);
}
