//! Several tiles as one terrain.

use image::{GrayImage, ImageFormat};

use super::fixtures::*;
use super::tiff_writer::{Tiff, UNSIGNED};
use super::*;

const NAN: f32 = f32::NAN;

/// A tile of 2 by 2 samples whose south-west one is `east` and `north` cells of 10 m from the origin.
fn tile(values: [f32; 4], east: f64, north: f64) -> String {
    ascii_grid(&values, 2, [500_000.0 + 10.0 * east, 10.0 * north], 10.0)
}

#[test]
fn edges_are_shared_overlaps_filled_and_missing_tiles_are_holes() {
    let folder = Folder::with("a.asc", tile([1.0, -9999.0, 3.0, 4.0], 0.0, 0.0))
        .and("a.prj", UTM_PRJ)
        .and("b.tif", Tiff::new(&[2.0, 5.0, 99.0, 6.0], 2).placed(32611, [500_005.0, 15.0], [10.0; 2]).bytes())
        .and("more/c.asc.gz", gzip(tile([7.0, 8.0, 9.0, 10.0], 2.0, 2.0)));
    let expected = [[NAN, NAN, 7.0, 8.0], [NAN, NAN, 9.0, 10.0], [1.0, 2.0, 5.0, NAN], [3.0, 4.0, 6.0, NAN]];
    for sources in [".", "more a.asc b.tif"] {
        let dem = folder.open(sources);
        assert_heights(&dem, expected.as_flattened());
        assert_origin(&dem, ORIGIN);
        assert_eq!((dem.layout().cell_size, dem.statistics().unwrap().nodata), ([10.0; 2], 6));
    }
}

#[test]
fn tiles_in_different_vertical_units_are_joined() {
    let halves = r#"<Item name="SCALE" sample="0" role="scale">0.5</Item>"#;
    let scaled =
        Tiff::new(&[10.0, 12.0, 14.0, 16.0], 2).placed(32611, [500_015.0, 15.0], [10.0; 2]).text(42112, halves);
    let folder = Folder::with("a.asc", tile([1.0, 2.0, 3.0, 4.0], 0.0, 0.0)).and("b.tif", scaled.bytes());
    for sources in ["a.asc b.tif", "b.tif a.asc"] {
        assert_heights(&folder.open(sources), &[1.0, 2.0, 5.0, 6.0, 3.0, 4.0, 7.0, 8.0]);
    }
}

#[test]
fn srtm_tiles_join_across_the_antimeridian() {
    let folder = Folder::with("S17E179.hgt", hgt(|x, _| x)).and("S17W180.hgt", hgt(|x, _| 1200 + x));
    let dem = folder.open(".");
    assert_eq!((dem.layout().width, dem.layout().height), (2401, 1201));
    assert_eq!(heights_in(&dem, [1199, 600], [3, 1]).unwrap(), [1199.0, 1200.0, 1201.0]);
    assert_origin(&dem, [179.0, -17.0]);
}

#[test]
fn two_tiles_as_far_apart_as_the_limit_cost_nothing() {
    let far = f64::from(1 << 20) - 1.0;
    let folder = Folder::with("a.asc", tile([1.0; 4], 0.0, 0.0)).and("b.asc", tile([8.0; 4], far, far));
    let statistics = folder.open(".").statistics().unwrap();
    assert_eq!((statistics.min, statistics.max, statistics.nodata), (1.0, 8.0, ((1u64 << 20) + 1).pow(2) - 8));
    folder.and("b.asc", tile([8.0; 4], far + 1.0, 0.0)).refuses(".", &["a.asc", "b.asc", "limit"]);
}

#[test]
fn a_large_folder_loads_a_tile_only_when_it_is_read() {
    let folder = Folder::new();
    for index in 0..300 {
        folder.write(&format!("{index:03}.asc"), tile([index as f32; 4], f64::from(2 * index), 0.0));
    }
    folder.write("299.asc", tile([0.0; 4], 598.0, 0.0).replace("0 0\n0 0", "0 0\n0 x"));
    let dem = open_by_window(&[&folder.path(".")], &OpenOptions::default()).unwrap();
    assert_eq!(heights_in(&dem, [0, 1], [598, 1]).unwrap(), (0..598).map(|x| (x / 2) as f32).collect::<Vec<_>>());
    assert!(dem.statistics().unwrap_err().to_string().contains("299.asc"));
}

#[test]
fn tiles_that_do_not_fit_are_refused_naming_both() {
    let tiff = Tiff::new(&[1.0; 4], 2);
    for (other, cause) in [
        (tile([1.0; 4], 2.5, 0.0).into_bytes(), "misaligned"),
        (ascii_grid(&[1.0; 4], 2, [500_020.0, 0.0], 5.0).into_bytes(), "cell sizes differ"),
        (tiff.clone().placed(32612, [500_015.0, 15.0], [10.0; 2]).bytes(), "coordinate systems differ"),
        (tiff.bytes(), "no coordinates"),
    ] {
        let folder = Folder::with("a.asc", tile([1.0; 4], 0.0, 0.0)).and("a.prj", UTM_PRJ).and("other", other);
        folder.refuses("a.asc other", &["a.asc", "other", cause]);
    }
}

#[test]
fn previews_masks_and_documents_in_a_folder_are_left_out_but_a_broken_tile_is_not() {
    let colors = Tiff { bands: 3, format: UNSIGNED, bits: 8, ..Tiff::new(&[9.0; 12], 2) };
    let folder = Folder::with("hill_dem.asc", esri_ascii())
        .and("a_num.tif", Tiff::new(&[1.0; 4], 2).bytes())
        .and("aspect.tif", Tiff::new(&[1.0; 4], 2).bytes())
        .and("a_Hillshade2.tif", Tiff::new(&[1.0; 4], 2).bytes())
        .and("a.tif.ovr", Tiff::new(&[1.0; 4], 2).bytes())
        .and("aerial.tif", colors.bytes())
        .and("preview.png", encoded(GrayImage::new(2, 2), ImageFormat::Png))
        .and("._hill_dem.asc", "junk")
        .and("README", "Heights of a hill.");
    assert_heights(&folder.open("."), &HILL);
    assert_note(&folder.open("."), "left out");
    folder.and("second.tif", "").refuses(".", &["second.tif", "empty"]);
    Folder::with("README", "Nothing here.").refuses(".", &["no elevation file"]);
}
