//! Images as heights.

use hqterrain::Encoding;
use image::{GrayImage, ImageBuffer, ImageFormat, Luma, Rgb, RgbImage, RgbaImage};

use super::fixtures::*;
use super::*;

#[test]
fn a_gray_png_keeps_all_its_bits_and_its_world_file_places_it() {
    let levels = HILL.map(|value| (value + 64_000.0) as u16);
    let png = encoded(ImageBuffer::<Luma<u16>, _>::from_raw(4, 3, levels.to_vec()).unwrap(), ImageFormat::Png);
    let folder = Folder::with("hill.png", png);
    let dem = folder.open("hill.png");
    assert_heights(&dem, &levels.map(f32::from));
    assert_eq!(dem.layout().cell_size, [1.0; 2]);
    assert_note(&dem, "`OpenOptions::cell_size` and `OpenOptions::z_scale`");

    let dem = folder.and("hill.pgw", "30,0\n0\n0\n-20,0\n500000\n40\n").and("hill.prj", UTM_PRJ).open("hill.png");
    assert_origin(&dem, ORIGIN);
    assert_eq!((dem.layout().cell_size, dem.notes()), ([30.0, 20.0], &[][..]));
}

#[test]
fn an_aux_xml_georeferences_and_scales_an_image() {
    let xml = format!(
        "<PAMDataset><SRS a=\"1\">{UTM_PRJ}</SRS><GeoTransform> 499985, 30, 0, 10, 0, -20</GeoTransform>\
         <PAMRasterBand band=\"1\"><NoDataValue>7</NoDataValue><Scale>2</Scale></PAMRasterBand></PAMDataset>"
    );
    let png = encoded(GrayImage::from_raw(2, 1, vec![7, 200]).unwrap(), ImageFormat::Png);
    let dem = Folder::with("a.png", png).and("a.png.aux.xml", xml).open("a.png");
    assert_heights(&dem, &[f32::NAN, 400.0]);
    assert_origin(&dem, ORIGIN);
}

#[test]
fn colors_give_their_luminosity_and_transparency_a_hole() {
    let pixels = [[255, 0, 0, 255], [0, 255, 0, 255], [90, 90, 90, 255], [1, 2, 3, 0]].concat();
    let dem =
        Folder::with("a.png", encoded(RgbaImage::from_raw(2, 2, pixels).unwrap(), ImageFormat::Png)).open("a.png");
    let heights = dem.heights().unwrap();
    assert_near([heights[0].into(), heights[1].into()], [54.213, 182.376], 0.001);
    assert_same(&heights[2..], &[90.0, f32::NAN]);
    assert_note(&dem, "luminosity");
    assert!(!dem.notes().concat().contains("encoding"));
}

#[test]
fn encoded_heights_are_recognised_and_decoded_exactly() {
    let heights: Vec<f32> = (0..256).map(|at| 900.0 + 1.5 * at as f32).collect();
    for (encoding, advice, scale, offset) in [
        (Encoding::TerrainRgb, "looks like Terrain-RGB", 10.0, 10_000.0),
        (Encoding::Terrarium, "looks like Terrarium", 256.0, 32_768.0),
    ] {
        let image = RgbImage::from_fn(16, 16, |x, y| {
            let [_, rgb @ ..] = (((heights[(16 * y + x) as usize] + offset) * scale) as u32).to_be_bytes();
            Rgb(rgb)
        });
        let folder = Folder::with("a.png", encoded(image, ImageFormat::Png));
        assert_note(&folder.open("a.png"), advice);
        assert_heights(&folder.open("a.png"), &heights);
        assert!(folder.open_with("a.png", |it| it.encoding = Some(Encoding::Gray)).statistics().unwrap().max < 256.0);
        assert_heights(&folder.open_with("a.png", |options| options.encoding = Some(encoding)), &heights);
        let adjusted = folder
            .open_with("a.png", |it| (it.encoding, it.z_scale, it.nodata) = (Some(encoding), Some(2.0), Some(900.0)));
        assert_same(&adjusted.heights().unwrap()[..2], &[f32::NAN, 1803.0]);
    }
}

fn from_numbers(numbers: &[u32], format: ImageFormat) -> Vec<u8> {
    let pixels = numbers.iter().flat_map(|number| number.to_be_bytes().into_iter().skip(1)).collect();
    encoded(RgbImage::from_raw(numbers.len() as u32, 1, pixels).unwrap(), format)
}

#[test]
fn black_is_a_hole_in_an_encoded_image_unless_it_is_sea_level() {
    let terrarium = Folder::with("a.webp", from_numbers(&[0, 0x80_6400, 0x80_6580, 0], ImageFormat::WebP));
    assert_heights(&terrarium.open("a.webp"), &[f32::NAN, 100.0, 101.5, f32::NAN]);
    assert_note(&terrarium.open("a.webp"), "black is taken as nodata");

    let gsi = Folder::with("a.png", from_numbers(&[0, 100, 250, 1 << 23, (1 << 24) - 300], ImageFormat::Png));
    for dem in [gsi.open("a.png"), gsi.open_with("a.png", |options| options.encoding = Some(Encoding::Gsi))] {
        assert_heights(&dem, &[0.0, 1.0, 2.5, f32::NAN, -3.0]);
    }
}

#[test]
fn a_picture_is_not_taken_for_an_encoding() {
    let mut random = fastrand::Rng::with_seed(1);
    let noise: Vec<_> = (0..200).map(|_| random.u32(0x60_0000..0xa0_0000)).collect();
    let greens: Vec<_> = (0..200).map(|green| green << 8).collect();
    let ocean: Vec<_> = (0..100).map(|at| 0x01_4080 + 0x101 * at).collect();
    for numbers in [noise, greens, ocean, (1..200).collect()] {
        assert_note(&Folder::with("a.png", from_numbers(&numbers, ImageFormat::Png)).open("a.png"), "luminosity");
    }
}

#[test]
fn other_image_formats_keep_their_stored_levels() {
    let levels = HILL.map(|height| (height.abs() / 8.0).round());
    let image = GrayImage::from_raw(4, 3, levels.map(|level| level as u8).into()).unwrap();
    for format in [ImageFormat::WebP, ImageFormat::Bmp, ImageFormat::Tga, ImageFormat::Pnm] {
        let name = format!("a.{}", format.extensions_str()[0]);
        assert_heights(&Folder::with(&name, encoded(image.clone(), format)).open(&name), &levels);
    }
    let text = format!("P2\n4 3\n2000\n{}", rows_as_text(&HILL.map(f32::abs), WIDTH));
    assert_heights(&Folder::with("a.pgm", text).open("a.pgm"), &HILL.map(f32::abs));

    // Two pixels of 8 bits become four of 4 bits.
    let mut png = encoded(GrayImage::from_raw(2, 1, vec![0x01, 0x7f]).unwrap(), ImageFormat::Png);
    (png[19], png[24]) = (4, 4);
    let checksum = crc32fast::hash(&png[12..29]);
    png[29..33].copy_from_slice(&checksum.to_be_bytes());
    assert_heights(&Folder::with("a.png", png).open("a.png"), &[0.0, 1.0, 7.0, 15.0]);
}

#[test]
fn a_jpeg_is_read_and_rotated_by_its_exif_orientation() {
    let mut jpeg = encoded(GrayImage::from_fn(16, 8, |x, _| Luma([if x < 8 { 40 } else { 200 }])), ImageFormat::Jpeg);
    let corners = |jpeg: &[u8]| {
        let dem = Folder::with("a.jpeg", jpeg).open("a.jpeg");
        let heights = dem.heights().unwrap();
        assert_near([heights[0].into(), heights[127].into()], [40.0, 200.0], 1.0);
        (dem.layout().width, dem.layout().height)
    };
    assert_eq!(corners(&jpeg), (16, 8));
    jpeg.splice(2..2, *b"\xff\xe1\0\x22Exif\0\0MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0");
    assert_eq!(corners(&jpeg), (8, 16));
}

#[test]
fn an_exr_may_have_any_channels() {
    for channels in [&["Y"][..], &["R"], &["terrain.height"], &["R", "G", "B", "A"]] {
        assert_heights(&Folder::with("hill.exr", exr(channels)).open("hill.exr"), &HILL);
    }
}

#[test]
fn a_png_that_claims_more_than_it_holds_is_refused() {
    let mut png = encoded(GrayImage::new(2, 2), ImageFormat::Png);
    png[16..24].copy_from_slice(&[900_000u32.to_be_bytes(); 2].concat());
    let checksum = crc32fast::hash(&png[12..29]);
    png[29..33].copy_from_slice(&checksum.to_be_bytes());
    Folder::with("a.png", png).refuses("a.png", &["can't hold 900000x900000"]);
}
