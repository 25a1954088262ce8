//! `hqterrain info`, and the flags that override a file.

use serde_json::{Value, json};

use super::Folder;
use super::fixtures::*;
use crate::program::{Run, run};

fn info(folder: &Folder, arguments: &str) -> Run {
    run(&folder.path(""), &format!("info {arguments}"))
}

fn pick(report: &Value, keys: &str) -> Value {
    keys.split(' ').map(|key| report[key].clone()).collect()
}

#[test]
fn the_sample_is_built_in() {
    let report = info(&Folder::new(), "sample --json").json();
    assert_eq!(pick(&report, "width height min max nodata crs"), json!([403, 344, 236.0, 1076.0, 0, "EPSG:4326"]));
    let text = info(&Folder::new(), "sample").ok().stdout;
    assert!(["403 x 344", "74.5732 x 92.475 m", "236 to 1076 m"].iter().all(|part| text.contains(part)), "{text}");
}

#[test]
fn flags_override_the_file_and_take_negative_numbers() {
    let folder = Folder::with("a.asc", esri_ascii());
    let report = info(&folder, "a.asc --cell-size 2,3.5 --z-scale -2 --z-offset -1e2 --nodata -21 --json").json();
    assert_eq!(pick(&report, "cell_size min max nodata crs"), json!([[2.0, 3.5], -2748.0, -302.0, 1, null]));
}

#[test]
fn notes_go_to_standard_error() {
    let folder = Folder::with("a.asc", esri_ascii().replace("212", "-9999"));
    let noted = info(&folder, "a.asc --json");
    assert!(noted.stderr.starts_with("note: -9999"), "{}", noted.stderr);
    assert_eq!(noted.json()["nodata"], 1);
    assert_eq!(info(&folder, "a.asc --json --nodata none").json()["min"], -9999.0);
}

#[test]
fn a_grid_with_no_surface_is_still_described() {
    let folder = Folder::with("void.asc", ascii_grid(&[f32::NAN; 3], 3, [0.0; 2], 1.0));
    assert_eq!(pick(&info(&folder, "void.asc --json").json(), "height min max nodata"), json!([1, null, null, 3]));
}

#[test]
fn a_synthetic_terrain_has_its_size_and_its_seed() {
    let report = |spec: &str| info(&Folder::new(), &format!("synthetic:{spec} --json")).json();
    assert_eq!(pick(&report("65"), "width height cell_size nodata"), json!([65, 65, [30.0, 30.0], 0]));
    assert_ne!(report("65:1"), report("65:2"));
}

#[test]
fn bad_input_names_its_cause() {
    let folder =
        Folder::with("a.asc", esri_ascii()).and("empty.hgt", "").and("what.bin", [7; 99]).and("a.nc", "CDF\x01");
    for (arguments, status, cause) in [
        ("absent.tif", 1, "absent.tif"),
        ("empty.hgt", 1, "empty"),
        ("what.bin", 1, "not a known elevation format"),
        ("a.nc", 1, "NetCDF"),
        ("", 2, "name a terrain"),
        ("synthetic:1", 2, "a size from 2"),
        ("synthetic:9:x", 2, "seed"),
        ("sample a.asc", 2, "can't be joined"),
        ("a.asc --cell-size -1", 2, "must be positive"),
        ("a.asc --cell-size 1,2,3", 2, "--cell-size"),
        ("a.asc --z-scale 0", 2, "z scale"),
        ("a.asc --z-offset nan", 2, "z offset"),
        ("a.asc --encoding terrarium", 2, "red, green and blue"),
    ] {
        info(&folder, arguments).fails(status, cause);
    }
}
