//! Textures: stretched over the terrain, or placed by their georeference.

use hqterrain::Texture;
use hqterrain::internal::texture_image;
use image::{ImageFormat, Rgb, RgbImage, RgbaImage};

use super::fixtures::*;
use super::tiff_writer::{Tiff, UNSIGNED};
use super::*;

/// Red counts the columns and green the rows.
fn ruler(width: u32, height: u32) -> RgbImage {
    RgbImage::from_fn(width, height, |x, y| Rgb([x as u8, y as u8, 50]))
}

fn ruler_tiff(width: u32, height: u32) -> Tiff {
    let values: Vec<f32> = ruler(width, height).iter().map(|channel| f32::from(*channel)).collect();
    Tiff { bands: 3, format: UNSIGNED, bits: 8, ..Tiff::new(&values, width as usize) }
}

/// Drapes a file over the hill, whose outer edges are 499985 to 500105 east and -15 to 75 north.
fn drape(folder: Folder, name: &str) -> Result<RgbaImage, String> {
    let folder = folder.and("hill.asc", esri_ascii()).and("hill.prj", UTM_PRJ);
    let texture = Texture::open(folder.path(name), folder.open("hill.asc").layout()).map_err(|it| it.to_string())?;
    Ok(texture_image(&texture).unwrap())
}

/// Asserts the ruler's reading at `u`, `v`.
#[track_caller]
fn assert_reads(image: &RgbaImage, [u, v]: [f64; 2], expected: [f64; 2]) {
    let [red, green, _, alpha] =
        image[((u * f64::from(image.width())) as u32, (v * f64::from(image.height())) as u32)].0;
    assert_near([red.into(), green.into()], expected, 1.0);
    assert_eq!(alpha, 255);
}

#[test]
fn an_image_without_coordinates_is_stretched() {
    let folder =
        || Folder::with("a.png", encoded(ruler(7, 5), ImageFormat::Png)).and("b.tif", ruler_tiff(7, 5).bytes());
    for name in ["a.png", "b.tif"] {
        assert_eq!(drape(folder(), name).unwrap(), image::DynamicImage::from(ruler(7, 5)).into_rgba8());
    }
}

#[test]
fn an_image_wider_than_any_gpu_takes_is_averaged_down() {
    let stripes = RgbImage::from_fn(32_768, 2, |x, _| Rgb([if x % 2 == 0 { 0 } else { 200 }, (x >> 7) as u8, 0]));
    let image = drape(Folder::with("a.png", encoded(stripes, ImageFormat::Png)), "a.png").unwrap();
    assert_eq!((image.dimensions(), image[(16_383, 1)].0), ((16_384, 2), [100, 255, 0, 255]));
}

#[test]
fn a_larger_image_is_cropped_by_its_coordinates_without_blur() {
    let tiff = Folder::with("a.tif", ruler_tiff(100, 80).placed(32611, [499_965.0, 85.0], [2.0; 2]).bytes());
    let png = Folder::with("a.png", encoded(ruler(100, 80), ImageFormat::Png)).and("a.pgw", "2 0 0 -2 499966 84");
    let expected = image::DynamicImage::from(ruler(100, 80)).crop_imm(10, 5, 60, 45).into_rgba8();
    assert_eq!(drape(tiff, "a.tif").unwrap(), expected);
    assert_eq!(drape(png, "a.png").unwrap(), expected);
}

#[test]
fn where_a_smaller_image_does_not_reach_is_transparent() {
    let tiff = ruler_tiff(60, 90).placed(32611, [500_045.0, 75.0], [1.0; 2]);
    let image = drape(Folder::with("a.tif", tiff.bytes()), "a.tif").unwrap();
    assert_eq!(image[(59, 45)].0[3], 0);
    assert_reads(&image, [0.75, 0.5], [30.0, 45.0]);
}

#[test]
fn a_rotated_image_or_one_in_another_crs_is_warped() {
    // At the equator, on the zone's meridian, a UTM metre is 8.9867e-6 degrees east and 9.0473e-6 north.
    let in_degrees = ruler_tiff(200, 200).placed(4326, [-117.0005, 0.001], [1e-5; 2]);
    let image = drape(Folder::with("a.tif", in_degrees.bytes()), "a.tif").unwrap();
    assert_reads(&image, [0.125, 5.0 / 6.0], [49.5, 99.5]);
    assert_reads(&image, [0.875, 1.0 / 6.0], [49.5 + 80.88, 99.5 - 54.28]);

    // Its columns run north and its rows east.
    let rotated = ruler_tiff(200, 200).transformed([0.0, 1.0, 499_950.0], [1.0, 0.0, -50.0]);
    let image = drape(Folder::with("a.tif", rotated.bytes()), "a.tif").unwrap();
    assert_reads(&image, [0.875, 1.0 / 6.0], [110.0, 140.0]);
}

#[test]
fn twelve_bit_imagery_is_stretched_and_its_nodata_is_transparent() {
    let tiff = Tiff { format: UNSIGNED, bits: 16, ..Tiff::new(&[0.0, 1000.0, 4000.0], 3) }.text(42113, "0");
    let image = drape(Folder::with("a.tif", tiff.bytes()), "a.tif").unwrap();
    assert_eq!(image.into_raw(), [0, 0, 0, 0, 64, 64, 64, 255, 255, 255, 255, 255]);
}

#[test]
fn what_cannot_be_draped_is_refused() {
    let elsewhere = ruler_tiff(9, 9).placed(32611, [600_000.0, 75.0], [1.0; 2]);
    let unknown = ruler_tiff(9, 9).placed(1234, [0.0, 0.0], [1.0; 2]);
    for (content, cause) in [
        (elsewhere.bytes(), "does not overlap"),
        (unknown.bytes(), "can't be converted"),
        (b"text".to_vec(), "PNG, JPEG, TIFF"),
    ] {
        let message = drape(Folder::with("a.tif", content), "a.tif").unwrap_err();
        assert!(message.contains(cause), "{message}");
    }
    assert!(Texture::from_rgba(2, 2, vec![0; 17]).is_err() && Texture::from_rgba(0, 0, Vec::new()).is_err());
    assert_eq!(texture_image(&Texture::from_rgba(2, 1, vec![7; 8]).unwrap()).unwrap().dimensions(), (2, 1));
}
