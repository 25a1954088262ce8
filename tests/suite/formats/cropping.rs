//! `--crop`, `--crop-lonlat` and `--resample`.

use hqterrain::internal::texture_image;
use hqterrain::{Terrain, Texture};
use image::{ImageFormat, Rgb, RgbImage};

use super::fixtures::*;
use super::tiff_writer::{DEFLATE, Tiff};
use super::*;
use crate::program::run;

fn cropped(folder: &Folder, names: &str, crop: [f64; 4]) -> Dem {
    folder.open_with(names, |options| options.crop = Some(crop))
}

#[test]
fn a_crop_keeps_the_samples_inside_whichever_way_the_rows_run() {
    let folder = Folder::with("a.asc", ascii_grid(&HILL, WIDTH, [499_970.0, -20.0], 30.0))
        .and("a.prj", UTM_PRJ)
        .and("b.grd", surfer_6())
        .and("bare_4x3.r32", HILL.map(f32::to_le_bytes).concat());
    for (name, crop) in [
        ("a.asc", [5e5, 0.0, 500_059.0, 99.0]),
        ("b.grd", [500_001.0, 20.0, 500_060.0, 40.0]),
        ("bare_4x3.r32", [1.0, 1.0, 2.5, 2.0]),
    ] {
        assert_heights(&cropped(&folder, name, crop), &[102.0, 103.0, 212.0, 213.0]);
    }
    let (whole, part) = (folder.open("a.asc"), cropped(&folder, "a.asc", [5e5, 0.0, 6e5, 99.0]));
    assert_eq!(part.layout().lon_lat(0.0, 0.0), whole.layout().lon_lat(30.0, 30.0));
    run(&folder.path(""), "info a.asc --crop -118,0,-117,1").fails(2, "the source spans 499955,-35,500075,55");
    run(&folder.path(""), "info a.asc --crop 0,9,5,1").fails(2, "--crop must be west, south, east and north");
    run(&folder.path(""), "info a.asc --crop 1,2,3").fails(2, "four numbers");
}

#[test]
fn a_crop_reads_neither_the_blocks_nor_the_tiles_outside_it() {
    let tiff = Tiff { compression: DEFLATE, rows_per_strip: 64, ..Tiff::new(&[5.0; 2 * 640], 2) };
    let mut content = tiff.placed(32611, [0.0, 640.0], [1.0; 2]).bytes();
    let length = content.len();
    content[length - 12..].fill(0xff);
    let folder = Folder::with("a.tif", content).and("b.asc", ascii_grid(&[1.0; 4], 2, [2.5, 0.5], 1.0) + "x");
    assert!(folder.try_read("a.tif").is_err() && folder.try_read("b.asc").is_err());
    assert_heights(&cropped(&folder, ".", [0.0, 630.0, 9.0, 640.0]), &[5.0; 20]);
}

#[test]
fn a_crop_in_degrees_may_cross_the_edge_of_the_globe() {
    let heights: Vec<f32> = (0..72).map(|at| (at % 36) as f32).collect();
    let globe =
        |west: f64| Folder::with("a.tif", Tiff::new(&heights, 36).placed(4326, [west, 10.0], [10.0; 2]).bytes());
    for (west, crop, origin) in [(0.0, [-20.0, 0.0, 20.0, 9.0], -15.0), (-180.0, [160.0, 0.0, -160.0, 9.0], 165.0)] {
        let dem = cropped(&globe(west), "a.tif", crop);
        assert_heights(&dem, &[34.0, 35.0, 0.0, 1.0]);
        assert_origin(&dem, [origin, 5.0]);
    }
    assert_heights(&cropped(&globe(0.0), "a.tif", [-120.0, 0.0, -100.0, 9.0]), &[24.0, 25.0]);
}

#[test]
fn an_hqt_file_and_a_synthetic_terrain_are_cropped_too() {
    let folder = Folder::new();
    run(&folder.path(""), "build synthetic:300 -o a.hqt").ok();
    let mut options = OpenOptions::default();
    let whole = Dem::open(&["synthetic:300"], &options).unwrap();
    let expected = heights_in(&whole, [100, 289], [101, 11]).unwrap();
    options.crop = Some([3000.0, 0.0, 6000.0, 300.0]);
    assert_heights(&Dem::open(&["synthetic:300"], &options).unwrap(), &expected);
    assert_heights(&Terrain::open(&[folder.path("a.hqt")], &options).unwrap().to_dem().unwrap(), &expected);
    run(&folder.path(""), "build a.hqt -o a.hqt --crop 0,0,900,900").fails(2, "write over an input");
}

fn cropped_in_degrees(folder: &Folder, names: &str, crop: [f64; 4]) -> Dem {
    folder.open_with(names, |options| options.crop_lon_lat = Some(crop))
}

/// Returns a folder with a grid of 100 x 100 samples in the CRS with an EPSG code. Each height is the sample's index.
fn numbered(code: u16, north_west: [f64; 2], step: f64) -> Folder {
    let heights: Vec<f32> = (0..10_000).map(|at| at as f32).collect();
    Folder::with("a.tif", Tiff::new(&heights, 100).placed(code, north_west, [step; 2]).bytes())
}

#[test]
fn a_box_in_degrees_keeps_the_rectangle_around_its_curved_edges() {
    for (code, north_west, step, crop @ [west, south, east, north]) in [
        (32611, [25e4, 7e6], 5e3, [-120.0, 60.0, -114.0, 62.0]),
        // The whole globe, most of which has no place in a UTM zone.
        (32611, [25e4, 7e6], 5e3, [-180.0, -90.0, 180.0, 90.0]),
        // Across the antimeridian, in a UTM zone and around the South Pole.
        (32660, [5e5, 7e6], 5e3, [179.0, 60.0, -178.0, 62.0]),
        (3031, [-1e6, 1e6], 2e4, [130.0, -87.0, -140.0, -83.0]),
        (3031, [-1e6, 1e6], 2e4, [-180.0, -90.0, 180.0, -86.0]),
        (3857, [1e6, 6e6], 1e3, [9.2, 46.9, 9.5, 47.1]),
    ] {
        let folder = numbered(code, north_west, step);
        let whole = folder.open("a.tif");
        let is_inside = |at: &u32| {
            let [dx, dy] = whole.layout().cell_size;
            let [lon, lat] = whole.layout().lon_lat(f64::from(at % 100) * dx, f64::from(99 - at / 100) * dy).unwrap();
            (south..=north).contains(&lat)
                && if west < east { west <= lon && lon <= east } else { west <= lon || lon <= east }
        };
        let inside: Vec<u32> = (0..10_000).filter(is_inside).collect();
        let kept = cropped_in_degrees(&folder, "a.tif", crop).statistics().unwrap();
        let axes: [fn(&u32) -> u32; 2] = [|at| at % 100, |at| at / 100];
        for axis in axes {
            let (first, last) = (inside.iter().map(axis).min().unwrap(), inside.iter().map(axis).max().unwrap());
            // A corner of the box may reach one more row or column without holding a sample of it.
            assert!((first.saturating_sub(1)..=first).contains(&axis(&(kept.min as u32))), "{crop:?}");
            assert!((last..=last + 1).contains(&axis(&(kept.max as u32))), "{crop:?}");
        }
    }
}

#[test]
fn a_box_in_degrees_may_cross_the_edge_of_a_map_of_the_globe() {
    const HALF: f64 = 20_037_508.342_789_244;
    for folder in [numbered(4326, [-180.0, 90.0], 3.6), numbered(3857, [-HALF, HALF], HALF / 50.0)] {
        let dem = cropped_in_degrees(&folder, "a.tif", [172.0, 0.0, -172.0, 3.0]);
        assert_eq!(dem.heights().unwrap().iter().map(|at| at % 100.0).collect::<Vec<_>>(), [98.0, 99.0, 0.0, 1.0]);
    }
}

#[test]
fn a_box_in_degrees_applies_to_an_hqt_file_and_through_gdal() {
    let folder = numbered(32611, [25e4, 7e6], 5e3).gdal("gdal_translate -q -of HFA a.tif a.img");
    run(&folder.path(""), "build a.tif -o a.hqt").ok();
    let (crop, mut options) = ([-120.0, 60.0, -114.0, 62.0], OpenOptions::default());
    (options.crop_lon_lat, options.use_gdal) = (Some(crop), true);
    let expected = cropped_in_degrees(&folder, "a.tif", crop).heights().unwrap();
    for name in ["a.hqt", "a.img"] {
        assert_heights(&Terrain::open(&[folder.path(name)], &options).unwrap().to_dem().unwrap(), &expected);
    }
}

#[test]
fn a_box_in_degrees_that_cannot_apply_is_refused_with_the_cause() {
    let folder = numbered(4326, [10.0, 50.0], 0.01).and("bare_4x3.r16", bil());
    for (arguments, cause) in [
        ("a.tif --crop-lonlat 0,0,1,1", "--crop-lonlat, which is in degrees of WGS 84; the source spans 10,49,11,50"),
        ("a.tif --crop-lonlat 11.01,49,12,50", "the source spans 10,49,11,50"),
        ("bare_4x3.r16 --crop-lonlat 0,0,1,1", "--crop-lonlat needs the source's place on Earth"),
        ("synthetic:65 --crop-lonlat 0,0,1,1", "--crop-lonlat needs the source's place on Earth"),
        ("a.tif --crop-lonlat 49,100,50,101", "latitudes from -90 to 90"),
        ("a.tif --crop-lonlat nan,49,11,50", "--crop-lonlat"),
        ("a.tif --crop-lonlat 10,49,11,50 --crop 10,49,11,50", "cannot be used with"),
    ] {
        run(&folder.path(""), &format!("info {arguments}")).fails(2, cause);
    }
    let mut options = OpenOptions::default();
    (options.crop, options.crop_lon_lat) = (Some([0.0; 4]), Some([0.0; 4]));
    assert!(Dem::open(&["sample"], &options).err().unwrap().to_string().contains("but not both"));
}

#[test]
fn a_texture_without_coordinates_is_cropped_with_the_terrain() {
    let image = RgbImage::from_fn(8, 6, |x, y| Rgb([x as u8, y as u8, 0]));
    let folder = Folder::with("a.asc", esri_ascii()).and("b.png", encoded(image, ImageFormat::Png));
    let terrain = Terrain::new(&cropped(&folder, "a.asc", [500_060.0, 0.0, 6e5, 30.0])).unwrap();
    let texture = Texture::open(folder.path("b.png"), terrain.layout()).unwrap();
    let image = texture_image(&texture).unwrap();
    assert_eq!((image.dimensions(), image[(0, 0)].0, image[(3, 3)].0), ((4, 4), [4, 2, 0, 255], [7, 5, 0, 255]));
}

#[test]
fn coarser_tiles_are_interpolated_onto_the_finest_grid() {
    let plane = |x: f64, y: f64| (2.0 * x + y) as f32;
    let tile = |[west, south]: [f64; 2], step: f64, width: usize| {
        let height = |at: usize| plane(west + step * (at % width) as f64, south + step * (1 - at / width) as f64);
        ascii_grid(&(0..2 * width).map(height).collect::<Vec<_>>(), width, [west + 5e5, south], step)
    };
    let folder = Folder::with("a.asc", tile([0.0, 20.0], 20.0, 2))
        .and("b.asc", tile([40.0, 20.0], 20.0, 2))
        .and("fine.asc", tile([0.0, 0.0], 10.0, 7));
    folder.refuses(".", &["cell sizes differ", "`OpenOptions::resample`"]);
    let crop = Some([5e5, 0.0, 500_060.0, 40.0]);
    let dem = folder.open_with(".", |options| (options.resample, options.crop) = (true, crop));
    let expected: Vec<_> = (0..35).map(|at| plane(10.0 * f64::from(at % 7), 40.0 - 10.0 * f64::from(at / 7))).collect();
    assert_heights(&dem, &expected);
    assert_eq!((dem.layout().cell_size, dem.statistics().unwrap().max), ([10.0; 2], 160.0));
    assert_note(&dem, "2 of the 3 tiles are interpolated");
}
