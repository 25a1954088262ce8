//! `hqterrain mesh` from an elevation file to each kind of mesh file.

use glam::Vec3;
use hqterrain::{Mesh, Method};
use serde_json::Value;
use tempfile::TempDir;

use crate::mesh_reader::MeshFile;
use crate::methods::hills;
use crate::program::run;

const SIZE: [u32; 2] = [45, 30];

/// A folder with `hills.asc`, which has holes.
fn folder_with_hills() -> TempDir {
    let (folder, [width, height]) = (tempfile::tempdir().unwrap(), SIZE);
    let heights = hills(width, height, 0.02, 4).heights().unwrap();
    let values: String = heights.iter().map(|z| format!("{} ", if z.is_nan() { -9999.0 } else { *z })).collect();
    let header =
        format!("ncols {width}\nnrows {height}\nxllcenter 5000\nyllcenter 7000\ndx 30\ndy 20\nnodata_value -9999");
    std::fs::write(folder.path().join("hills.asc"), format!("{header}\n{values}\n")).unwrap();
    folder
}

fn library_mesh(method: Method) -> Mesh {
    Mesh::triangulate(&hills(SIZE[0], SIZE[1], 0.02, 4), method, 4.0).unwrap()
}

fn mesh(folder: &TempDir, name: &str, flags: &str) -> (Value, MeshFile) {
    let report = run(folder.path(), &format!("mesh hills.asc --max-error 4 --json -o {name} {flags}")).json();
    (report, MeshFile::read(&folder.path().join(name)))
}

/// Asserts that the file holds this mesh, and that the JSON counts it.
#[track_caller]
fn assert_holds((report, file): &(Value, MeshFile), mesh: &Mesh) {
    // A triangle may start at any of its corners, so each is rotated to start at its smallest.
    let normalized = |[a, b, c]: [[f32; 3]; 3]| {
        [[a, b, c], [b, c, a], [c, a, b]].into_iter().min_by(|one, other| one.partial_cmp(other).unwrap())
    };
    assert!(!mesh.triangles().is_empty());
    let expected = mesh.triangles().iter().map(|triangle| triangle.map(|vertex| mesh.positions()[vertex as usize]));
    assert!(file.corners().map(|corners| corners.map(<[f32; 3]>::from)).map(normalized).eq(expected.map(normalized)));
    assert_eq!(report["triangles"], mesh.triangles().len());
    assert_eq!(report["indices"], mesh.strip().unwrap().len());
}

#[test]
fn every_format_holds_the_mesh_and_its_origin() {
    let (folder, expected) = (folder_with_hills(), library_mesh(Method::Hqt));
    for (name, flags) in [("a.ply", ""), ("b.ply", "--strips"), ("a.obj", ""), ("a.stl", ""), ("a.glb", "")] {
        let written = mesh(&folder, name, flags);
        assert_holds(&written, &expected);
        let words = &written.1.words;
        assert!(words.contains("5000.0") && words.contains("7000.0"), "{words}");
        assert_eq!(words.contains("tristrips"), flags == "--strips");
    }
}

#[test]
fn a_solid_is_closed_and_has_the_dimensions_asked_for() {
    let folder = folder_with_hills();
    let flags = "--solid --print-size 132 --base-thickness 5 --exaggeration 2";
    let (_, file) = mesh(&folder, "a.stl", flags);
    assert!(file.closed_volume() > 0.0);
    let heights = library_mesh(Method::Hqt).positions().iter().map(|position| position[2]).collect::<Vec<_>>();
    let [low, high] = [f32::min, f32::max].map(|extreme| heights.iter().copied().reduce(extreme).unwrap());
    // 1320 m become 132 mm.
    assert!(
        file.bounds()[1].abs_diff_eq(Vec3::new(132.0, 58.0, 5.0 + 0.2 * (high - low)), 1e-3),
        "{:?}",
        file.bounds()
    );
}

#[test]
fn a_wrong_output_is_refused_before_the_terrain_is_read() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("folder.ply")).unwrap();
    for (flags, status, cause) in [
        ("-o a.fbx", 2, ".ply, .obj, .stl or .glb"),
        ("-o a.glb --strips", 2, "only a .ply"),
        ("-o a.ply --strips --solid", 2, "strips"),
        ("-o a.stl --print-size 50", 2, "--solid"),
        ("-o a.stl --solid --base-thickness -1", 2, "base thickness"),
        ("-o nowhere/a.ply", 1, "folder does not exist"),
        ("-o folder.ply", 1, "it is a folder"),
    ] {
        run(folder.path(), &format!("mesh missing.tif {flags}")).fails(status, cause);
    }
}

#[test]
fn each_method_writes_its_own_mesh_and_a_closed_solid() {
    let folder = folder_with_hills();
    for &method in Method::ALL {
        assert_holds(&mesh(&folder, "a.ply", &format!("--method {method} --strips")), &library_mesh(method));
        assert!(mesh(&folder, "a.stl", &format!("--method {method} --solid")).1.closed_volume() > 0.0);
    }
}

#[test]
fn the_texture_goes_into_a_glb() {
    let (folder, texture) = (folder_with_hills(), image::RgbImage::from_fn(3, 2, |x, y| [x as u8, y as u8, 9].into()));
    texture.save(folder.path().join("photo.png")).unwrap();
    let (_, file) = mesh(&folder, "a.glb", "--texture photo.png");
    assert_eq!(image::load_from_memory(&file.image).unwrap().to_rgb8(), texture);
}
