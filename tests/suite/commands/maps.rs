//! `render` as a cartographer runs it: places in degrees, labels, plan views, posters and distances.

use std::fs;
use std::path::Path;

use hqterrain::{OpenOptions, Terrain};
use image::RgbaImage;

use crate::program::run;

/// Flags for a look that draws quickly, and has no white.
pub const PLAIN: &str = "--ramp blue.txt --unlit --no-sky --no-base --samples 1";

/// Writes `ridge.asc`, of 41 x 41 samples 0.001° apart from 10° E, 0° N, and the ramp of `PLAIN`. The ground is at 0,
/// apart from a ridge of 300 m that runs from west to east at 0.02° N.
pub fn write_ridge(folder: &Path) {
    let row = |row: i32| format!("{} ", (300 - 100 * (row - 20).abs()).max(0)).repeat(41) + "\n";
    let header = "ncols 41\nnrows 41\nxllcenter 10\nyllcenter 0\ncellsize 0.001\n";
    fs::write(folder.join("ridge.asc"), header.to_owned() + &(0..41).map(row).collect::<String>()).unwrap();
    fs::write(folder.join("ridge.prj"), "EPSG:4326").unwrap();
    fs::write(folder.join("blue.txt"), "0 0 0 100\n300 0 0 200").unwrap();
}

pub fn write_points(file: &Path, points: &[(&str, f64, f64)]) {
    let waypoints =
        points.iter().map(|(name, lon, lat)| format!("<wpt lon='{lon}' lat='{lat}'><name>{name}</name></wpt>"));
    fs::write(file, format!("<gpx>{}</gpx>", waypoints.collect::<String>())).unwrap();
}

pub fn open(folder: &Path, name: &str) -> RgbaImage {
    image::open(folder.join(name)).unwrap().into_rgba8()
}

pub fn white_pixels(picture: &RgbaImage) -> usize {
    picture.pixels().filter(|pixel| pixel.0.iter().all(|channel| *channel > 180)).count()
}

#[test]
fn places_in_degrees_give_the_camera_of_the_same_places_in_metres() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_ridge(folder);
    let terrain = Terrain::open(&[folder.join("ridge.asc")], &OpenOptions::default()).unwrap();
    let [x, y] = terrain.layout().cell_size.map(|cell| 20.0 * cell);
    let picture = |camera: &str| {
        let said =
            run(folder, &format!("render ridge.asc -o a.png --size 80x60 --exaggeration 2 {PLAIN} {camera}")).ok();
        assert!(!said.stderr.contains("warning"), "{}", said.stderr);
        open(folder, "a.png")
    };
    for (in_degrees, in_meters) in [
        ("--eye-lonlat 10.02,0.02,+50 --target-lonlat 10,0", format!("--eye {x},{y},700 --target 0,0,0")),
        ("--eye-lonlat 10.02,0,800 --target-lonlat 10.02,0.02", format!("--eye {x},0,1600 --target {x},{y},600")),
        ("--eye-lonlat 10,0.02,500 --heading 90 --pitch -45", format!("--eye 0,{y},1000 --target 1000,{y},0")),
    ] {
        let [one, other] = [in_degrees, &in_meters].map(picture);
        let different = one.iter().zip(other.iter()).filter(|(one, other)| one.abs_diff(**other) > 2).count();
        assert!(different < 40 && one.pixels().any(|pixel| pixel[3] > 0), "{different}: {in_degrees}");
    }
    // An eye without a height stands on the ground, and not in it.
    assert_eq!(picture("--eye-lonlat 10.02,0.005 --pitch -60").pixels().filter(|pixel| pixel[3] == 0).count(), 0);

    let render = |flags: &str| run(folder, &format!("render {flags} -o a.png --size 40x30 {PLAIN}"));
    render("ridge.asc --eye-lonlat 11,0.02,+2").fails(2, "outside the terrain, whose middle is at longitude 10.0200");
    render("ridge.asc --eye-lonlat 0.02,10.02,+2").fails(2, "you may mean 10.02,0.02");
    render("ridge.asc --eye-lonlat 42,100").fails(2, "the longitude comes first");
    render("synthetic:17 --target-lonlat 1,2").fails(2, "no known place on the Earth");
    render("ridge.asc --heading 90").fails(2, "--eye");
    for (camera, warning) in [
        ("--eye 10.02,0.02,500 --target 10.01,0.01,500", "10.02,0.02 looks like a longitude and a latitude"),
        ("--eye -9,-9,500 --target -99,-99,500", "the picture shows no terrain"),
        ("--eye-lonlat 10.02,0.02,100", "the eye is 200 m under the ground"),
    ] {
        render(&format!("ridge.asc {camera}")).fails(0, warning);
    }
}

#[test]
fn a_label_shows_only_while_its_point_can_be_seen() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_ridge(folder);
    let white = |lat: f64, flags: &str| {
        write_points(&folder.join("hut.gpx"), &[("Mountain hut", 10.02, lat)]);
        let camera = "--target-lonlat 10.02,0.02 --size 300x200";
        run(folder, &format!("render ridge.asc --overlay hut.gpx -o a.png {camera} {PLAIN} {flags}")).ok();
        white_pixels(&open(folder, "a.png"))
    };
    let [low, high] = ["--eye-lonlat 10.02,0,+100", "--eye-lonlat 10.02,0,3000"];
    let in_front = white(0.012, low);
    assert!(in_front > 100 && white(0.02, low) > 100 && white(0.03, high) > 100);
    assert_eq!(white(0.03, low), 0);
    assert!(white(0.012, &format!("{low} --scale 2")) > 3 * in_front);
    write_points(&folder.join("far.gpx"), &[("Elsewhere", 50.0, 50.0)]);
    run(folder, &format!("render ridge.asc --overlay far.gpx -o a.png --size 40x30 {PLAIN}"))
        .fails(0, "note: far.gpx: ");
}

#[test]
fn a_plan_view_is_placed_by_its_world_file_and_has_a_true_scale_bar() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_ridge(folder);
    let square = "[[10.01,0.03],[10.02,0.03],[10.02,0.035],[10.01,0.035],[10.01,0.03]]";
    let style = r##"{"fill":"#f00","fill-opacity":1,"stroke-width":0}"##;
    let feature = format!(r#""properties":{style},"geometry":{{"type":"Polygon","coordinates":[{square}]}}"#);
    fs::write(folder.join("field.geojson"), format!(r#"{{"type":"Feature",{feature}}}"#)).unwrap();
    let flags = format!("--ortho --legend --scale 1 --overlay field.geojson --size 800x400 {PLAIN}");
    run(folder, &format!("render ridge.asc -o map.png --depth map.exr {flags}")).ok();
    let world: Vec<f64> =
        fs::read_to_string(folder.join("map.pgw")).unwrap().lines().map(|it| it.parse().unwrap()).collect();
    let picture = open(folder, "map.png");
    let red = picture.enumerate_pixels().filter(|(.., pixel)| pixel.0 == [255, 0, 0, 255]);
    let places: Vec<_> =
        red.map(|(x, y, _)| [world[4] + world[0] * f64::from(x), world[5] + world[3] * f64::from(y)]).collect();
    for (found, expected) in [(places[0], [10.01, 0.035]), (places[places.len() - 1], [10.02, 0.03])] {
        assert!((0..2).all(|axis| (found[axis] - expected[axis]).abs() < 1e-4), "{found:?}");
    }
    // The picture opens as a terrain with the same coordinate system.
    assert_eq!(run(folder, "info map.png --encoding gray --json").json()["crs"], "EPSG:4326");
    // The bar is 2 km long, and has an outline of about a pixel at each end.
    let bar = (602..800).filter(|x| picture.get_pixel(*x, 383)[3] > 128).count() as f64;
    assert!((bar - 2.4 - 2000.0 / (world[0] * 111_195.0)).abs() < 1.5, "{bar}");
    // The distances are measured from 1 m above the ridge, to within the width of a pixel.
    let depth = exr::prelude::read_first_flat_layer_from_file(folder.join("map.exr")).unwrap().layer_data;
    let distance =
        |x: usize, y: usize| depth.channel_data.list[0].sample_data.value_by_flat_index(800 * y + x).to_f32();
    assert!(
        (distance(400, 390) - 301.0).abs() < 11.0
            && (distance(400, 200) - 6.0).abs() < 11.0
            && distance(9, 9).is_infinite()
    );

    run(folder, &format!("render ridge.asc -o map.jpg {}", flags.replace("--ortho", ""))).ok();
    let jpeg = open(folder, "map.jpg");
    assert!(!folder.join("map.jgw").exists() && jpeg.get_pixel(780, 383).0 == [255; 4], "perspective has no scale");
}

#[test]
fn a_plan_view_leaves_the_prj_of_other_data_alone_and_warns_of_its_own_leftovers() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_ridge(folder);
    fs::write(folder.join("park.shp"), "").unwrap();
    fs::write(folder.join("park.prj"), "EPSG:32632").unwrap();
    let render = |words: &str| run(folder, &format!("render {words} --size 40x30 {PLAIN}"));
    // A second run must not take the outputs of the first for sidecars of the terrain.
    for _ in 0..2 {
        render("ridge.asc --ortho -o ridge.jpg --depth ridge.exr").fails(0, "would apply to ridge.asc");
        render("ridge.asc --ortho -o park.png").fails(0, "would apply to park.shp");
        render("ridge.asc --ortho -o map.png").fails(0, "placed by map.pgw, map.png.aux.xml, map.prj");
    }
    let texts = ["ridge.prj", "park.prj"].map(|name| fs::read_to_string(folder.join(name)).unwrap());
    assert_eq!(texts, ["EPSG:4326", "EPSG:32632"]);
    render("ridge.asc -o map.png").fails(0, "map.pgw is left from an earlier picture");
    render("synthetic:17 --ortho -o map.png").fails(0, "map.prj is left from an earlier picture");

    // An eye on the ground only centres the picture, which then has the scale of the whole terrain.
    render("ridge.asc --ortho -o centred.png --eye-lonlat 10.01,0.01").ok();
    let first_number = |name| fs::read_to_string(folder.join(name)).unwrap().lines().next().unwrap().parse::<f64>();
    assert!((first_number("centred.pgw").unwrap() / first_number("park.pgw").unwrap() - 1.0).abs() < 1e-6);
}

#[test]
fn each_overlay_takes_its_own_default_style_and_the_last_applies_to_the_rest() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_ridge(folder);
    let mut flags = "--overlay-color red --overlay-color lime --overlay-width 8 --ortho --size 100x100".to_owned();
    for (name, [west, east]) in [("a", [10.002, 10.01]), ("b", [10.016, 10.024]), ("c", [10.03, 10.038])] {
        let ring = format!("[[{west},0.002],[{east},0.002],[{east},0.038],[{west},0.038],[{west},0.002]]");
        fs::write(folder.join(name), format!(r#"{{"type":"Polygon","coordinates":[{ring}]}}"#)).unwrap();
        flags += &format!(" --overlay {name}");
    }
    run(folder, &format!("render ridge.asc -o a.png {flags} --overlay-fill yellow --overlay-fill transparent {PLAIN}"))
        .ok();
    let picture = open(folder, "a.png");
    let [red, lime, yellow, ground] = [[255, 0, 0, 255], [0, 255, 0, 255], [255, 255, 0, 255], [0, 0, 100, 255]];
    assert_eq!([5, 15, 40, 50, 75, 85].map(|x| picture.get_pixel(x, 80).0), [red, yellow, lime, ground, lime, ground]);
}

#[test]
fn a_poster_wider_than_any_texture_is_whole_as_png_jpeg_and_distances() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_ridge(folder);
    let render = |flags: &str| run(folder, &format!("render ridge.asc --ortho {PLAIN} {flags}"));
    // Each picture is a strip across the ridge's south side, which rises 100 m in each 0.001°.
    render("-o wide.png --size 30000x8 --eye-lonlat 10.02,0.0185,+1 --depth wide.exr").ok();
    assert!(open(folder, "wide.png").pixels().all(|pixel| pixel[2].abs_diff(150) <= 1 && pixel[3] == 255));
    assert_eq!(run(folder, "info wide.exr --json").json()["width"], 30_000);
    render("-o tall.jpg --size 8x20000 --eye-lonlat 10.02,0.0185,+143.6").ok();
    let tall = open(folder, "tall.jpg");
    assert!((0..20_000).all(|y| (f64::from(tall.get_pixel(4, y)[2]) - (175.0 - f64::from(y) / 400.0)).abs() < 4.0));
    render("-o a.png --size 32769x8").fails(1, "a side can have 32768 pixels");
    render("-o a.png --size 30000x30000 --measure").fails(1, "it would be drawn in tiles");
    render("-o a.gif").fails(2, "must end in .png or .jpg");
}
