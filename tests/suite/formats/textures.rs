//! Textures: stretched over the terrain, or placed by their georeference.

use hqterrain::Texture;
use hqterrain::internal::texture_image;
use image::{ImageFormat, Rgb, RgbImage, RgbaImage};

use super::fixtures::*;
use super::tiff_writer::{Tiff, UNSIGNED};
use super::*;

/// Red counts the columns and green the rows.
pub fn ruler(width: u32, height: u32) -> RgbImage {
    RgbImage::from_fn(width, height, |x, y| Rgb([x as u8, y as u8, 50]))
}

pub fn ruler_tiff(width: u32, height: u32) -> Tiff {
    let values: Vec<f32> = ruler(width, height).iter().map(|channel| f32::from(*channel)).collect();
    Tiff { bands: 3, format: UNSIGNED, bits: 8, ..Tiff::new(&values, width as usize) }
}

/// Drapes a file over the hill, whose outer edges are 499985 to 500105 east and -15 to 75 north.
pub fn drape(folder: Folder, name: &str) -> Result<RgbaImage, String> {
    Ok(drape_with(&folder, name, |_| {})?.0)
}

/// Drapes an image as [`drape`] does, but with options, and also returns the texture's notes.
pub fn drape_with(
    folder: &Folder,
    name: &str,
    choose: impl FnOnce(&mut OpenOptions),
) -> Result<(RgbaImage, String), String> {
    let (hill, mut options) = (Folder::with("a.asc", esri_ascii()).and("a.prj", UTM_PRJ), OpenOptions::default());
    choose(&mut options);
    let texture = Texture::open_with(folder.path(name), hill.open("a.asc").layout(), &options);
    let texture = texture.map_err(|it| it.to_string())?;
    Ok((texture_image(&texture).unwrap(), texture.notes().join("\n")))
}

/// Asserts the ruler's reading at `u`, `v`.
#[track_caller]
pub fn assert_reads(image: &RgbaImage, [u, v]: [f64; 2], expected: [f64; 2]) {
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
    let tiff = Tiff { format: UNSIGNED, bits: 16, ..Tiff::new(&[0.0, 1000.0, 1750.0, 4000.0], 4) }.text(42113, "0");
    let image = drape(Folder::with("a.tif", tiff.bytes()), "a.tif").unwrap();
    assert_eq!(image.into_raw(), [0, 0, 0, 0, 0, 0, 0, 255, 64, 64, 64, 255, 255, 255, 255, 255]);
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

fn ruler_part(left: u32, top: u32, width: u32, height: u32) -> Vec<u8> {
    encoded(image::imageops::crop_imm(&ruler(240, 180), left, top, width, height).to_image(), ImageFormat::Png)
}

#[test]
fn a_folder_of_tiles_is_one_image_by_their_coordinates_or_their_names() {
    let expected = image::DynamicImage::from(ruler(240, 180)).into_rgba8();
    let (mut placed, mut named) =
        (Folder::with("tiles/readme.txt", "tiles"), Folder::with("tiles/readme.txt", "tiles"));
    for (column, [left, width]) in [[0, 130], [130, 110]].into_iter().enumerate() {
        for (row, [top, height]) in [[0, 100], [100, 80]].into_iter().enumerate() {
            let world = format!("0.5 0 0 -0.5 {} {}", 499_985.25 + 0.5 * f64::from(left), 74.75 - 0.5 * f64::from(top));
            let (png, name) = (ruler_part(left, top, width, height), format!("tiles/t{column}{row}"));
            placed = placed.and(&format!("{name}.png"), png.clone()).and(&format!("{name}.pgw"), world);
            named = named.and(&format!("tiles/color_x{column}_y{row}.png"), png);
        }
    }
    assert!(drape(placed, "tiles").unwrap() == expected && drape(named, "tiles").unwrap() == expected);
}

#[test]
fn of_tiles_that_overlap_the_first_wins_and_a_gap_is_transparent() {
    let tile = |west: f64| ruler_tiff(40, 90).placed(32611, [west, 75.0], [1.0; 2]).bytes();
    let folder =
        Folder::with("t/a.tif", tile(499_985.0)).and("t/b.tif", tile(500_005.0)).and("t/c.tif", tile(500_065.0));
    let image = drape(folder, "t").unwrap();
    assert_eq!(
        [39, 40, 70, 80].map(|x| image[(x, 7)].0),
        [[39, 7, 50, 255], [20, 7, 50, 255], [0; 4], [0, 7, 50, 255]]
    );
}

#[test]
fn tiles_of_twelve_bits_share_one_contrast() {
    let tile = |west: f64, brightest: f32| {
        let tiff = Tiff { format: UNSIGNED, bits: 16, ..Tiff::new(&[1000.0, brightest], 2) };
        tiff.placed(32611, [west, 75.0], [30.0, 90.0]).bytes()
    };
    let image = drape(Folder::with("t/a.tif", tile(499_985.0, 2000.0)).and("t/b.tif", tile(500_045.0, 4000.0)), "t");
    assert_eq!(image.unwrap().pixels().map(|pixel| pixel[0]).collect::<Vec<_>>(), [0, 85, 0, 255]);
}

#[test]
fn tiles_that_cannot_be_read_or_placed_are_refused() {
    let tile = |west: f64, cell: f64| ruler_tiff(9, 9).placed(32611, [west, 75.0], [cell; 2]).bytes();
    let unplaced = Folder::with("t/a.png", ruler_part(0, 0, 9, 9)).and("t/b.png", ruler_part(0, 0, 9, 9));
    let with_empty_tile = Folder::with("t/a.tif", tile(499_985.0, 1.0)).and("t/b.tif", "");
    assert!(drape(with_empty_tile, "t").unwrap_err().contains("b.tif: this tile is empty"));
    assert!(drape(unplaced, "t").unwrap_err().contains("has no coordinates"));
}

#[test]
fn an_image_whose_pixels_straddle_the_terrains_edge_is_not_resampled() {
    let tiff = ruler_tiff(700, 500).placed(32611, [499_980.1, 80.1], [0.2; 2]);
    let folder = Folder::with("a.tif", tiff.bytes()).and("hill.asc", esri_ascii()).and("hill.prj", UTM_PRJ);
    let built = crate::program::run(&folder.path(""), "build hill.asc --texture a.tif --lossless-texture -o a.hqt");
    built.ok();
    // The last page of the file is the north-east one, whose pixels start at column 24 + 512 and row 25 of the image.
    let bytes = std::fs::read(folder.path("a.hqt")).unwrap();
    let start = bytes.windows(4).rposition(|bytes| bytes == b"\x89PNG").unwrap();
    let page = image::load_from_memory(&bytes[start..]).unwrap().into_rgb8();
    assert_eq!([page[(8, 8)].0, page[(9, 10)].0], [[24, 25, 50], [25, 27, 50]]);
}

#[test]
fn the_y_of_web_tiles_counts_as_their_edges_their_description_or_the_terrain_say() {
    // Two tiles of zoom level 2 from 66.5° north to the equator, with transparent margins at the top and the bottom.
    let tile = |first_row: u32| {
        let pixel = |_, y: u32| {
            image::Rgba([(first_row + y) as u8, 0, 0, if (8..120).contains(&(first_row + y)) { 255 } else { 0 }])
        };
        encoded(RgbaImage::from_fn(64, 64, pixel), ImageFormat::Png)
    };
    const WGS84_PRJ: &str = r#"GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],UNIT["degree",0.0174532925199433]]"#;
    let red_at_40_north = |folder: Folder, south: i32| {
        let grid =
            format!("ncols 2\nnrows 2\nxllcorner -50\nyllcorner {south}\ncellsize {}\n1 2 3 4", (41 - south) / 2);
        let folder = folder.and("dem.asc", grid).and("dem.prj", WGS84_PRJ);
        let texture = Texture::open(folder.path("t"), folder.open("dem.asc").layout()).map_err(|it| it.to_string())?;
        Ok::<_, String>(texture_image(&texture).unwrap().rows().nth(1).unwrap().next().unwrap().0)
    };
    let both = |[north, south]: [u32; 2]| {
        Folder::with(&format!("t/2/1/{north}.png"), tile(0)).and(&format!("t/2/1/{south}.png"), tile(64))
    };
    let one = |y: u32| Folder::with(&format!("t/2/1/{y}.png"), tile(64));
    let description = |profile: &str| format!("<TileMap><TileSets profile=\"{profile}\"></TileSets></TileMap>");
    // The larger terrain reaches into the south, where the other way would put the tiles.
    let described = one(2).and("t/tilemapresource.xml", description("mercator"));
    for (folder, south) in [(both([0, 1]), -41), (both([3, 2]), -41), (described, -41), (one(1), 39), (one(2), 39)] {
        let [red, _, _, alpha] = red_at_40_north(folder, south).unwrap();
        assert!(red.abs_diff(96) <= 2 && alpha == 255, "{red} {alpha}");
    }
    let raster = one(2).and("t/tilemapresource.xml", description("raster"));
    assert!(red_at_40_north(raster, 39).unwrap_err().contains("only those of Web Mercator"));
}

#[test]
fn the_coarser_levels_beside_tiles_are_left_out() {
    let tile =
        |width: u32, cell: f64| ruler_tiff(width, width * 3 / 4).placed(32611, [499_985.0, 75.0], [cell; 2]).bytes();
    assert_eq!(
        drape(Folder::with("t/a.tif", tile(120, 1.0)).and("t/1/a.tif", tile(60, 2.0)), "t").unwrap().width(),
        120
    );
}
