//! The position and the `.prj` text that a layout gives for a picture of its terrain.

use std::process::Command;

use super::fixtures::*;
use super::*;

fn placed(crs: &str, south_west: [f64; 2], step: f64) -> Folder {
    Folder::with("a.asc", ascii_grid(&HILL, WIDTH, south_west, step)).and("a.prj", crs)
}

/// Returns the longitude and latitude that GDAL finds for the south-west sample of `a.asc`, with the CRS in `a.prj`.
fn origin_by_gdal(folder: &Folder, [x, y]: [f64; 2]) -> [f64; 2] {
    folder.write("point.txt", format!("{x} {y}\n"));
    let mut command = Command::new("gdaltransform");
    command.current_dir(folder.path("")).args(["-s_srs", "a.prj", "-t_srs", "EPSG:4326"]);
    let output = command.stdin(std::fs::File::open(folder.path("point.txt")).unwrap()).output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    let numbers: Vec<f64> = text.split_whitespace().map_while(|word| word.parse().ok()).collect();
    *numbers.first_chunk().unwrap_or_else(|| panic!("{text} {}", String::from_utf8_lossy(&output.stderr)))
}

#[test]
fn a_position_is_in_the_units_of_the_source() {
    let feet = placed("EPSG:2263", [984_250.0, 1000.0], 10.0).open("a.asc");
    let [east, north] = feet.layout().extent();
    assert_near(feet.layout().crs_position(east, north / 2.0).unwrap(), [984_280.0, 1010.0], 1e-6);
    let bare = Dem::from_heights(2, 2, [1.0; 2], vec![0.0; 4]).unwrap();
    assert_eq!((bare.layout().crs_position(0.0, 0.0), bare.layout().crs_wkt()), (None, None));
}

#[test]
fn gdal_and_our_own_reader_put_the_text_in_the_same_place_as_the_source() {
    for (crs, south_west, step, code) in [
        ("EPSG:4326", [10.0, 50.0], 0.01, Some(4326)),
        ("EPSG:4269", [-100.0, 40.0], 0.01, Some(4269)),
        ("EPSG:32611", [4e5, 4e6], 30.0, Some(32611)),
        ("EPSG:3857", [4e5, 4e6], 30.0, Some(3857)),
        ("EPSG:2263", [984_250.0, 2e5], 30.0, Some(2263)),
        // This CRS lists the northing first.
        ("EPSG:2193", [17e5, 55e5], 30.0, Some(2193)),
        // This CRS counts in grads from Paris.
        ("EPSG:4807", [1.0, 52.0], 0.01, None),
        (UTM_PRJ, [4e5, 4e6], 30.0, None),
        ("+proj=laea +lat_0=40 +lon_0=20 +ellps=intl +towgs84=-87,-98,-121 +units=ft", [4e5, 1e5], 30.0, None),
        ("+proj=longlat +ellps=intl +towgs84=-87,-98,-121", [10.0, 50.0], 0.01, None),
        ("+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +datum=WGS84", [3.0, 4.0], 0.01, None),
    ] {
        let source = placed(crs, south_west, step).open("a.asc");
        let layout = source.layout();
        let (text, position) = (layout.crs_wkt().unwrap(), layout.crs_position(0.0, 0.0).unwrap());
        assert!(code.map_or(text.contains("PROJ4"), |code| text.contains(&format!(r#"ID["EPSG",{code}]"#))), "{text}");
        let (copy, expected) = (placed(&text, position, step), layout.lon_lat(0.0, 0.0).unwrap());
        assert_origin(&copy.open("a.asc"), expected);
        assert_near(origin_by_gdal(&copy, position), expected, 3e-5);
    }
}
