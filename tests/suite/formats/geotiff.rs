//! GeoTIFF's types, layouts, compressions and tags.

use hqterrain::Encoding;
use tiff_reader::ByteOrder;

use super::fixtures::{HILL, ORIGIN, UTM_PRJ, WIDTH, hill_with_hole};
use super::tiff_writer::*;
use super::*;

const NODATA: u16 = 42113;
const METADATA: u16 = 42112;

fn open(tiff: &Tiff) -> Dem {
    Folder::with("hill.tif", tiff.bytes()).open("hill.tif")
}

fn hill() -> Tiff {
    Tiff::new(&HILL, WIDTH).placed(32611, [499_985.0, 50.0], [30.0, 20.0])
}

#[test]
fn every_type_compression_and_layout_gives_the_same_heights() {
    let mut random = fastrand::Rng::with_seed(1);
    let integers = [8, 16, 32, 64].into_iter().flat_map(|bits| [(UNSIGNED, bits), (SIGNED, bits)]);
    for (format, bits) in integers.chain([16, 32, 64].map(|bits| (FLOAT, bits))) {
        let lowest = if format == UNSIGNED { 100.0 } else { -100.0 };
        let values: Vec<f32> = (0..37 * 21).map(|_| lowest + f32::from(random.u8(..150))).collect();
        for compression in [1, LZW, DEFLATE, PACKBITS, ZSTD] {
            for (order, tile) in [(ByteOrder::LittleEndian, None), (ByteOrder::BigEndian, Some(16))] {
                let predictors = if matches!(compression, 1 | PACKBITS) { 1 } else { 2 + u16::from(format == FLOAT) };
                for predictor in 1..=predictors {
                    let is_bigtiff = random.bool();
                    let tiff = Tiff {
                        format,
                        bits,
                        compression,
                        predictor,
                        order,
                        tile,
                        is_bigtiff,
                        ..Tiff::new(&values, 37)
                    };
                    assert_heights(&open(&tiff), &values);
                }
            }
        }
    }
}

#[test]
fn windows_across_many_chunks_are_right() {
    let (width, height) = (1100, 700);
    let values: Vec<f32> = (0..width * height).map(|at| (at % 30_011) as f32).collect();
    for tile in [None, Some(48)] {
        // South up, so that the windows are mirrored too.
        let tiff =
            Tiff { tile, rows_per_strip: 7, ..Tiff::new(&values, width) }.transformed([1., 0., 5e5], [0., 1., 0.]);
        let folder = Folder::with("wide.tif", tiff.bytes());
        let dem = open_by_window(&[&folder.path("wide.tif")], &OpenOptions::default()).unwrap();
        for (x, y) in [(0, 0), (583, 0), (510, 183), (0, 0)] {
            let rows: Vec<_> = values.chunks(width).rev().skip(y).take(517).map(|row| &row[x..x + 517]).collect();
            assert_same(&heights_in(&dem, [x as u32, y as u32], [517; 2]).unwrap(), &rows.concat());
        }
    }
}

#[test]
fn one_strip_too_long_to_decode_at_once_is_read() {
    let (width, height) = (2048, 2049);
    let mut raw = vec![0; 8 * width * height];
    raw[8 * (width * height - 2)..][..8].copy_from_slice(&7f64.to_be_bytes());
    for compression in [1, LZW, DEFLATE, ZSTD] {
        let layout = Tiff { compression, rows_per_strip: height, order: ByteOrder::BigEndian, ..Tiff::new(&[], width) };
        let tiff = Tiff { format: FLOAT, bits: 64, ..layout };
        let folder = Folder::with("long.tif", tiff.with_blocks(height, &[tiff.compress(&raw)]));
        let dem = open_by_window(&[&folder.path("long.tif")], &OpenOptions::default()).unwrap();
        assert_eq!(heights_in(&dem, [2045, 2047], [3, 2]).unwrap(), [0.0, 0.0, 0.0, 0.0, 7.0, 0.0]);
    }
}

#[test]
fn corners_and_centers_put_the_origin_in_the_same_place() {
    let by_point =
        hill().doubles(33922, &[1.0, 2.0, 0.0, 500_030.0, 0.0, 0.0]).keys(&[(1024, 1), (1025, 2), (3072, 32611)]);
    let by_sidecars = Folder::with("hill.tif", Tiff::new(&HILL, WIDTH).bytes())
        .and("HILL.TFW", "30\r\n0\r\n0\r\n-20\r\n500000\r\n40\r\n")
        .and("hill.prj", UTM_PRJ);
    for dem in [open(&hill()), open(&by_point), by_sidecars.open("hill.tif")] {
        assert_origin(&dem, ORIGIN);
        assert_eq!((dem.layout().cell_size, dem.notes()), ([30.0, 20.0], &[][..]));
    }
}

#[test]
fn grids_that_run_north_or_west_are_flipped_north_up() {
    let south_up: Vec<f32> = HILL.chunks(WIDTH).rev().flatten().copied().collect();
    let reversed = |values: &[f32]| values.iter().rev().copied().collect::<Vec<_>>();
    for (values, x, y) in [
        (south_up.clone(), [30.0, 0.0, 500_000.0], [0.0, 20.0, 0.0]),
        (reversed(&HILL), [-30.0, 0.0, 500_090.0], [0.0, 20.0, 0.0]),
        (reversed(&south_up), [-30.0, 0.0, 500_090.0], [0.0, -20.0, 40.0]),
    ] {
        let dem = open(&Tiff::new(&values, WIDTH).transformed(x, y));
        assert_heights(&dem, &HILL);
        assert_origin(&dem, ORIGIN);
    }
}

#[test]
fn a_rotated_grid_keeps_its_shape_and_a_sheared_one_is_refused() {
    let dem = open(&Tiff::new(&HILL, WIDTH).transformed([4.0, 6.0, 499_988.0], [3.0, -8.0, 16.0]));
    assert_heights(&dem, &HILL);
    assert_eq!(dem.layout().cell_size, [5.0, 10.0]);
    assert_origin(&dem, ORIGIN);
    assert_note(&dem, "rotated, and x and y follow it: x points 36.87 degrees");

    let sheared = Tiff::new(&HILL, WIDTH).transformed([4.0, 1.0, 0.0], [0.0, -8.0, 0.0]);
    Folder::with("hill.tif", sheared.bytes()).refuses("hill.tif", &["rotated and sheared"]);
}

#[test]
fn scale_offset_and_units_give_meters_unless_overridden() {
    let item = |role: &str, value: &str| format!(r#"<Item name="X" sample="0" role="{role}">{value}</Item>"#);
    let scaled = hill().text(METADATA, &(item("scale", "0.5") + &item("offset", "-10")));
    assert_heights(&open(&scaled), &HILL.map(|value| value / 2.0 - 10.0));
    let folder = Folder::with("hill.tif", scaled.bytes());
    assert_heights(&folder.open_with("hill.tif", |it| it.z_scale = Some(-2.0)), &HILL.map(|value| -2.0 * value - 10.0));
    assert_heights(&folder.open_with("hill.tif", |it| it.z_offset = Some(0.0)), &HILL.map(|value| value / 2.0));

    let feet = HILL.map(|value| (f64::from(value) * 0.3048) as f32);
    assert_heights(&open(&hill().text(METADATA, &item("unittype", "ft"))), &feet);
    assert_heights(&open(&hill().keys(&[(1024, 1), (3072, 32611), (4099, 9002)])), &feet);
    assert_heights(&open(&hill().keys(&[(1024, 1), (3072, 32611), (4096, 8228)])), &feet);
}

#[test]
fn values_far_from_zero_keep_their_precision() {
    for (format, bits, base, step) in [(UNSIGNED, 32, 4e9, 1.0), (FLOAT, 64, 1_737_400.0, 1.0 / 1024.0)] {
        let values = HILL.iter().map(|value| base + f64::from(*value) * step).collect();
        let tiff = Tiff { format, bits, values, ..hill() }.text(NODATA, &(base + 212.0 * step).to_string());
        let dem =
            Folder::with("hill.tif", tiff.bytes()).open_with("hill.tif", |options| options.z_offset = Some(-base));
        assert_heights(&dem, &hill_with_hole().map(|value| value * step as f32));
    }
}

#[test]
fn nodata_alpha_and_sparse_blocks_are_holes() {
    assert_heights(&open(&hill().text(NODATA, "212")), &hill_with_hole());
    let with_alpha: Vec<f32> = HILL.iter().flat_map(|value| [*value, f32::from(*value != 212.0)]).collect();
    assert_heights(&open(&Tiff { bands: 2, ..Tiff::new(&with_alpha, WIDTH) }.short(338, 2)), &hill_with_hole());

    let values: Vec<f32> = (0..32 * 32).map(|at| if at % 32 < 16 { f32::NAN } else { 5.0 }).collect();
    let sparse = Tiff { format: SIGNED, bits: 16, tile: Some(16), ..Tiff::new(&values, 32) }.text(NODATA, "-1");
    assert_heights(&open(&sparse), &values);
    let folder = Folder::with("sparse.tif", sparse.bytes());
    let statistics =
        open_by_window(&[&folder.path("sparse.tif")], &OpenOptions::default()).unwrap().statistics().unwrap();
    assert_eq!((statistics.min, statistics.nodata), (5.0, 512));
}

#[test]
fn colors_are_decoded_and_other_bands_are_ignored() {
    let rgb = Tiff { bands: 3, format: UNSIGNED, bits: 8, ..Tiff::new(&[128.0, 10.0, 64.0, 127.0, 255.0, 0.0], 2) };
    let dem = Folder::with("rgb.tif", rgb.bytes()).open_with("rgb.tif", |it| it.encoding = Some(Encoding::Terrarium));
    assert_heights(&dem, &[10.25, -1.0]);
    let bands = open(&rgb.short(262, 1));
    assert_heights(&bands, &[128.0, 127.0]);
    assert_note(&bands, "3 bands");
}

#[test]
fn a_header_that_claims_more_than_the_file_holds_is_refused() {
    let claim = |compression| Tiff { compression, rows_per_strip: 900_000, ..Tiff::new(&[], 900_000) };
    for compression in [1, LZW, DEFLATE, ZSTD, 34887] {
        Folder::with("huge.tif", claim(compression).with_blocks(900_000, &[vec![0; 99]]))
            .refuses("huge.tif", &["900000x900000"]);
    }
    Folder::with("few.tif", hill().with_blocks(900_000, &[vec![0; 32]])).refuses("few.tif", &["need 450000 strips"]);
    Folder::with("xz.tif", Tiff { compression: 34925, ..hill() }.bytes()).refuses("xz.tif", &["LZMA"]);
}
