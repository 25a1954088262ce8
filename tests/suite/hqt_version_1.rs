//! Files of version 1, which every release must open. Never build them again.

use std::path::Path;

use hqterrain::bench::Technique;
use hqterrain::{Dem, Terrain};

use crate::hqt_files::description;
use crate::mesh_check::{TestCamera, check_mesh};

const SIZE: [u32; 2] = [140, 12];

/// What `version-1-whole.hqt` holds.
fn whole(column: u32, row: u32) -> f32 {
    let is_hole = (60..66).contains(&column) && (4..7).contains(&row);
    if is_hole { f32::NAN } else { ((column % 50).pow(2) / 8 + 3 * row + column * row % 5) as f32 - 20.0 }
}

/// What `version-1-float.hqt` holds. One tiny value makes some of its pages keep the floats' bits.
fn float(column: u32, row: u32) -> f32 {
    if (column, row) == (135, 1) { 1e-20 } else { 0.375 * whole(column, row) }
}

#[test]
fn version_1_files_give_their_heights_errors_and_georeference() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data");
    for (name, value) in [("version-1-whole.hqt", whole as fn(u32, u32) -> f32), ("version-1-float.hqt", float)] {
        let terrain = Terrain::open(&[folder.join(name)], &Default::default()).unwrap();
        let heights: Vec<f32> = (0..SIZE[0] * SIZE[1]).map(|at| value(at % SIZE[0], at / SIZE[0])).collect();
        for (at, height) in (0..).zip(&heights) {
            let found = terrain.height_at(f64::from(at % SIZE[0] * 10), f64::from((SIZE[1] - 1 - at / SIZE[0]) * 10));
            let is_right = found.unwrap().map_or(height.is_nan(), |z| (z - f64::from(*height)).abs() < 1e-9);
            assert!(is_right, "{name}, sample {at}");
        }

        let view = TestCamera::new([700.0, -900.0, 700.0], [700.0, 50.0, 50.0]);
        let mesh = Technique::Cpu
            .mesh(&terrain, &view.camera(), &Default::default(), &crate::scenes::with_tolerance(1.5))
            .unwrap();
        let error = check_mesh(&Dem::from_heights(SIZE[0], SIZE[1], [10.0; 2], heights).unwrap(), &mesh)
            .pixel_error(&view, 1.0);
        assert!((0.3..=1.5).contains(&error), "{name} is off by {error} px");
    }
    let described = serde_json::json!([140, 12, [10.0, 10.0], -20.0, 317.0, 18, "EPSG:32612"]);
    assert_eq!(serde_json::Value::from(description(&folder, "version-1-whole.hqt")), described);
    let origin = &crate::program::run(&folder, "info version-1-whole.hqt --json").json()["origin_lon_lat"];
    assert!(
        (origin[0].as_f64().unwrap() + 111.0).abs() < 1e-6 && (origin[1].as_f64().unwrap() - 36.144718).abs() < 1e-6
    );
}
