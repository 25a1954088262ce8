//! `hqterrain mesh --solid`: a print's detail, its size, and the base that neighbours share.

use std::path::Path;

use glam::{Vec2, Vec3};
use hqterrain::{Dem, Mesh, Method, SaveOptions, Solid};
use serde_json::Value;

use crate::mesh_reader::MeshFile;
use crate::program::run;

/// In metres.
const CELL: f32 = 10.0;

/// Rolling ground in metres, which rises to the east. Rows count from the south.
fn ground(column: u32, row: u32) -> f32 {
    let [x, y] = [column, row].map(|at| at as f32);
    500.0 + x + 30.0 * (x / 9.0).sin() * (y / 7.0).cos()
}

fn write_grid(file: &Path, side: u32, height: impl Fn(u32, u32) -> f32) {
    let rows = (0..side).rev().flat_map(|row| (0..side).map(move |column| (column, row)));
    let values: String = rows.map(|(column, row)| format!("{} ", height(column, row))).collect();
    let header = format!("ncols {side}\nnrows {side}\nxllcenter 5000\nyllcenter 7000\ncellsize {CELL}");
    std::fs::write(file, format!("{header}\nnodata_value -9999\n{values}\n")).unwrap();
}

fn print(folder: &Path, arguments: &str) -> (Value, MeshFile) {
    let json = run(folder, &format!("mesh {arguments} --solid --json -o print.ply")).json();
    (json, MeshFile::read(&folder.join("print.ply")))
}

/// The largest vertical distance in millimetres between a print's top and the samples of [`ground`] under it.
fn largest_error((json, file): &(Value, MeshFile), exaggeration: f32) -> f32 {
    let [scale, base] = ["millimetres_per_metre", "base_elevation"].map(|key| json[key].as_f64().unwrap() as f32);
    let mut largest = 0f32;
    for corners in file.corners().filter(|corners| corners.iter().all(|corner| corner.z > 0.0)) {
        let [a, b, c] = corners.map(|corner| (corner.truncate() / (scale * CELL)).round());
        let (low, high) = (a.min(b).min(c).as_uvec2(), a.max(b).max(c).as_uvec2());
        for (column, row) in (low.x..=high.x).flat_map(|column| (low.y..=high.y).map(move |row| (column, row))) {
            let at = Vec2::new(column as f32, row as f32);
            let weights = Vec3::from([(b, c), (c, a), (a, b)].map(|(from, to)| (to - from).perp_dot(at - from)));
            if weights.min_element() >= 0.0 {
                let z = weights.dot(corners.map(|corner| corner.z).into()) / weights.element_sum();
                largest = largest.max((z - (ground(column, row) - base) * exaggeration * scale).abs());
            }
        }
    }
    largest
}

#[test]
fn a_print_keeps_a_twentieth_of_a_millimeter_and_is_no_finer() {
    let folder = tempfile::tempdir().unwrap();
    write_grid(&folder.path().join("a.asc"), 101, ground);
    // Only the data counts for the size, so this one's scale is over twice that of its grid.
    let in_margin = |column, row| if (20..60).contains(&column) && row < 40 { ground(column, row) } else { -9999.0 };
    write_grid(&folder.path().join("margin.asc"), 101, in_margin);
    for (arguments, exaggeration) in [
        ("a.asc", 1.0),
        ("a.asc --print-size 40 --exaggeration 3", 3.0),
        ("a.asc --method cpu --exaggeration 0.5", 0.5),
        ("a.asc --method rqt", 1.0),
        ("margin.asc --print-size 40", 1.0),
    ] {
        let error = largest_error(&print(folder.path(), arguments), exaggeration);
        assert!((0.03..0.0501).contains(&error), "{arguments}: {error} mm");
    }
}

#[test]
fn flags_for_the_detail_win_and_a_budget_is_spent_evenly() {
    let folder = tempfile::tempdir().unwrap();
    write_grid(&folder.path().join("a.asc"), 101, ground);
    for flags in ["--max-error 7", "--tolerance 3", "--eye 0,0,900", "--size 64x64", "--error-shader screen"] {
        let surface = run(folder.path(), &format!("mesh a.asc --method cpu {flags} --json -o surface.ply")).json();
        let (solid, _) = print(folder.path(), &format!("a.asc --method cpu {flags}"));
        assert!(["triangles", "tolerance"].iter().all(|key| solid[key] == surface[key]), "{flags}: {solid}");
    }
    let budgeted = print(folder.path(), "a.asc --max-triangles 500");
    let json = &budgeted.0;
    assert!(json["triangles"].as_u64().unwrap() <= 500 && json["tolerance_met"] == false, "{json}");
    assert_eq!(json["tolerance_asked"], 0.5);
    assert!(f64::from(largest_error(&budgeted, 1.0)) <= 0.1001 * json["tolerance"].as_f64().unwrap());
}

#[test]
fn the_size_is_reported_and_an_absurd_one_gets_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    write_grid(&folder.path().join("ramp.asc"), 11, |column, _| 200.0 + 2.0 * column as f32);
    let (json, file) = print(folder.path(), "ramp.asc --method cpu");
    assert_eq!(json["print_size"], serde_json::json!([100.0, 100.0, 23.0]));
    assert_eq!(file.bounds(), [Vec3::ZERO, Vec3::new(100.0, 100.0, 23.0)]);
    let said = |flags| run(folder.path(), &format!("mesh ramp.asc --method cpu --solid -o a.stl {flags}")).ok().stderr;
    let plain = said("");
    assert!(plain.contains("100 x 100 x 23 mm, at 1:1000, with its base at 197 m"), "{plain}");
    assert!(!plain.contains("warning"), "{plain}");
    for (flags, warning) in [
        ("--exaggeration 2560 --json", "51.2 m tall, but only 100 mm long; --cell-size"),
        ("--base-elevation 0", "220 mm tall, but only 100 mm long; most of that is its base"),
        ("--base-elevation 199.9", "only 0.1 mm thick"),
        ("--exaggeration 0.001", "flat, with 0.02 mm of relief"),
        ("--print-size 30000", "30 m long"),
    ] {
        let text = said(flags);
        assert!(text.contains(warning) && text.matches("warning:").count() == 1, "{flags}: {text}");
    }
}

#[test]
fn neighbors_with_one_base_elevation_meet() {
    let folder = tempfile::tempdir().unwrap();
    let [west, east] = [(0, 100.0), (40, 0.0)].map(|(first_column, seam)| {
        write_grid(&folder.path().join("a.asc"), 41, |column, row| ground(first_column + column, row));
        let (json, file) =
            print(folder.path(), "a.asc --method cpu --max-error 0 --exaggeration 2 --base-elevation 450");
        assert!(json["base_elevation"] == 450.0 && file.closed_volume() > 0.0);
        let mut edge: Vec<_> = file.positions.into_iter().filter(|at| at.x == seam && at.z > 0.0).collect();
        edge.sort_by(|a, b| a.y.total_cmp(&b.y));
        edge
    });
    assert_eq!([west.len(), east.len()], [41; 2]);
    for (row, (west, east)) in (0..).zip(west.iter().zip(&east)) {
        // 400 m become 100 mm.
        let expected = (ground(40, row) - 450.0) * 2.0 / 4.0;
        assert!((west.z - expected).abs() < 1e-4 && (east.z - expected).abs() < 1e-4, "{west} {east} {expected}");
    }
}

#[test]
fn a_base_that_is_not_below_the_ground_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    // So coarse a mesh misses the pit.
    write_grid(&folder.path().join("a.asc"), 11, |column, row| if [column, row] == [3, 3] { -20.0 } else { -10.0 });
    for (flags, cause) in [
        ("-15 --method cpu", "not below the lowest ground, which is at -20 m; -23 would leave 3 mm"),
        ("-20 --method bitree", "not below the lowest ground"),
        ("nan", "finite"),
        ("-1e30 --method cpu", "the base elevation must be below the lowest ground"),
        ("-30 --base-thickness 2", "cannot be used with"),
    ] {
        run(folder.path(), &format!("mesh a.asc --solid --max-error 50 -o a.stl --base-elevation {flags}"))
            .fails(2, cause);
    }
    let mesh = Mesh::triangulate(&Dem::from_heights(2, 2, [1.0; 2], vec![5.0; 4]).unwrap(), Method::Hqt, 0.0).unwrap();
    let mut options = SaveOptions::default();
    options.solid.insert(Solid::default()).base_elevation = Some(5.0);
    let error = mesh.save(folder.path().join("a.stl"), &options).unwrap_err().to_string();
    assert!(error.contains("below the lowest ground, which is at 5 m"), "{error}");
    assert!(!folder.path().join("a.stl").exists());
}
