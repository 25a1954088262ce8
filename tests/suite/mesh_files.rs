//! Meshes written as PLY, OBJ, STL and GLB, and read back.

use std::path::Path;

use glam::Vec3;
use hqterrain::{Dem, Mesh, Method, OpenOptions, SaveOptions, Solid, Texture};

use crate::mesh_reader::{MeshFile, canonical};
use crate::methods::{grid, hills};

const NAMES: [&str; 4] = ["a.ply", "a.obj", "a.STL", "a.glb"];

fn save(dem: &Dem, method: Method, name: &str, choose: impl Fn(&mut SaveOptions)) -> (Mesh, MeshFile) {
    let (folder, mesh) = (tempfile::tempdir().unwrap(), Mesh::triangulate(dem, method, 3.0).unwrap());
    let mut options = SaveOptions::default();
    choose(&mut options);
    mesh.save(folder.path().join(name), &options).unwrap();
    (mesh, MeshFile::read(&folder.path().join(name)))
}

/// A georeferenced tile at sea level, which is written into `folder`.
fn flat_tile(folder: &Path) -> Dem {
    let path = folder.join("S34W071.hgt");
    std::fs::write(&path, vec![0; 2 * 1201 * 1201]).unwrap();
    Dem::open(&[path], &OpenOptions::default()).unwrap()
}

fn solid(options: &mut SaveOptions) {
    options.solid = Some(Solid::default());
}

#[test]
fn every_format_holds_the_mesh_with_shared_vertices() {
    for name in NAMES {
        let (mesh, file) = save(&hills(40, 23, 0.01, 1), Method::Hqt, name, |options| options.exaggeration = 2.0);
        let exaggerated = |vertex: u32| Vec3::from(mesh.positions()[vertex as usize]) * Vec3::new(1.0, 1.0, 2.0);
        assert!(file.corners().eq(mesh.triangles().iter().map(|triangle| triangle.map(exaggerated))), "{name}");
        assert_eq!(file.positions.len(), mesh.positions().len(), "{name}");
    }
}

#[test]
fn normals_and_texture_coordinates_are_those_of_the_ground() {
    for name in ["a.ply", "a.obj", "a.glb"] {
        // It rises by 1 in 2 to the east, and by 1 in 4 to the south.
        let (_, file) = save(&grid(10, 5, |x, y| (15 * x + 5 * y) as f32), Method::Bitree, name, |_| ());
        assert_eq!([file.normals.len(), file.texture_coordinates.len()], [4; 2], "{name}");
        assert!(file.normals.iter().all(|normal| normal.abs_diff_eq(Vec3::new(-0.5, 0.25, 1.0).normalize(), 1e-6)));
        for (position, [u, v]) in file.positions.iter().zip(file.texture_coordinates) {
            assert!((u - if position.x == 0.0 { 0.05 } else { 0.95 }).abs() < 1e-6, "{name}");
            assert!((v - if position.y == 0.0 { 0.1 } else { 0.9 }).abs() < 1e-6, "{name}");
        }
    }
}

#[test]
fn strips_draw_the_same_triangles() {
    for &method in Method::ALL {
        let (mesh, file) = save(&hills(33, 20, 0.05, 2), method, "a.ply", |options| options.strips = true);
        assert!(file.words.contains("element tristrips"));
        assert_eq!(canonical(&file.triangles), canonical(mesh.triangles()), "{method}");
    }
}

#[test]
fn the_texture_is_embedded_or_named_in_plain_text() {
    let (folder, mesh) =
        (tempfile::tempdir().unwrap(), Mesh::triangulate(&hills(9, 9, 0.0, 0), Method::Hqt, 1.0).unwrap());
    let texture = Texture::from_rgba(1, 2, vec![200, 10, 20, 255, 30, 40, 250, 255]).unwrap();
    let mut options = SaveOptions::default();
    options.texture = Some(&texture);
    let beside = |text: &str, key: &str| {
        let name = text.lines().find_map(|line| line.strip_prefix(key)).unwrap();
        assert!(name.bytes().all(|letter| letter.is_ascii_graphic()) && !name.starts_with('-'), "{name}");
        std::fs::read(folder.path().join(name)).unwrap()
    };
    let stems = ["a", "-ñ #1", "-é #1", if cfg!(unix) { "a\nend_header\nv 1 2 3" } else { "b" }];
    for (stem, extension) in stems.into_iter().flat_map(|stem| ["ply", "obj", "glb"].map(|extension| (stem, extension)))
    {
        let path = folder.path().join(format!("{stem}.{extension}"));
        mesh.save(&path, &options).unwrap();
        let file = MeshFile::read(&path);
        let png = match extension {
            "ply" => beside(&file.words, "comment TextureFile "),
            "obj" => beside(str::from_utf8(&beside(&file.words, "mtllib ")).unwrap(), "map_Kd "),
            _ => file.image,
        };
        assert_eq!(*image::load_from_memory(&png).unwrap().to_rgb8(), [200, 10, 20, 30, 40, 250]);
        assert_eq!(file.positions.len(), mesh.positions().len());
    }
    // No two meshes share a file: each name has 3 meshes, 2 images and a material.
    assert_eq!(folder.path().read_dir().unwrap().count(), 6 * stems.len());
}

#[test]
fn every_format_records_its_origin() {
    let folder = tempfile::tempdir().unwrap();
    let dem = flat_tile(folder.path());
    let commented = "origin_longitude_latitude [-71.0,-34.0]";
    let records = [commented, commented, "lon -71.00000000 lat -34.00000000", r#"_longitude_latitude":[-71.0,-34.0]"#];
    for (name, record) in NAMES.into_iter().zip(records) {
        let words = save(&dem, Method::Rqt, name, |_| ()).1.words;
        assert!(words.contains(record), "{words}");
    }
}

#[test]
fn comments_and_extras_have_their_keys_in_a_fixed_order() {
    let folder = tempfile::tempdir().unwrap();
    let dem = flat_tile(folder.path());
    let text_of = |name| {
        let choose = |options: &mut SaveOptions| (options.solid, options.exaggeration) = (Some(Solid::default()), 1.1);
        save(&dem, Method::Rqt, name, choose).1.words
    };
    let keys = [
        "units",
        "exaggeration",
        "millimetres_per_metre",
        "base_elevation",
        "crs",
        "origin",
        "origin_longitude_latitude",
    ];
    let mut entries = Vec::new();
    for (name, prefix) in [("a.obj", "# "), ("a.ply", "comment ")] {
        let text = text_of(name);
        let comments = text.lines().filter_map(|line| line.strip_prefix(prefix)?.split_once(' '));
        let comments: Vec<_> = comments.skip(1).collect();
        assert!(comments.iter().map(|(key, _)| *key).eq(keys), "{text}");
        assert_eq!(comments[..2], [("units", r#""millimetres""#), ("exaggeration", "1.100000023841858")]);
        entries = comments.iter().map(|(key, value)| format!(r#""{key}":{value}"#)).collect();
    }
    let json = text_of("a.glb");
    assert!(json.contains(&format!(r#""extras":{{{}}}"#, entries.join(","))), "{json}");
}

#[test]
fn the_json_of_a_glb_file_is_fixed_byte_for_byte() {
    let folder = tempfile::tempdir().unwrap();
    let mesh = Mesh::triangulate(&grid(2, 2, |x, _| 0.1 * x as f32), Method::Hqt, 0.0).unwrap();
    let (path, texture) = (folder.path().join("a.glb"), Texture::from_rgba(1, 1, vec![255; 4]).unwrap());
    let mut options = SaveOptions::default();
    options.texture = Some(&texture);
    mesh.save(&path, &options).unwrap();
    let file = MeshFile::read(&path);
    let expected = r#"{
        "asset": {"version": "2.0", "generator": "hqterrain", "extras": {"units": "metres", "exaggeration": 1.0}},
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [{"name": "terrain", "mesh": 0, "scale": [1.0, 1.0, 1.0]}],
        "meshes": [{"name": "terrain", "primitives": [
            {"attributes": {"POSITION": 0, "TEXCOORD_0": 1, "NORMAL": 2}, "indices": 3, "material": 0}
        ]}],
        "materials": [
            {"name": "terrain", "pbrMetallicRoughness": {"metallicFactor": 0.0, "baseColorTexture": {"index": 0}}}
        ],
        "images": [{"bufferView": 4, "mimeType": "image/png"}],
        "samplers": [{"magFilter": 9729, "minFilter": 9987, "wrapS": 33071, "wrapT": 33071}],
        "textures": [{"source": 0, "sampler": 0}],
        "accessors": [
            {"componentType": 5126, "type": "VEC3", "count": 4, "bufferView": 0,
                "min": [0.0, 0.0, -20.0], "max": [30.0, 0.10000000149011612, 0.0]},
            {"componentType": 5126, "type": "VEC2", "count": 4, "bufferView": 1},
            {"componentType": 5126, "type": "VEC3", "count": 4, "bufferView": 2},
            {"componentType": 5125, "type": "SCALAR", "count": 6, "bufferView": 3}
        ],
        "bufferViews": [
            {"buffer": 0, "byteOffset": 0, "byteLength": 48, "target": 34962},
            {"buffer": 0, "byteOffset": 48, "byteLength": 32, "target": 34962},
            {"buffer": 0, "byteOffset": 80, "byteLength": 48, "target": 34962},
            {"buffer": 0, "byteOffset": 128, "byteLength": 24, "target": 34963},
            {"buffer": 0, "byteOffset": 152, "byteLength": PNG_BYTES}
        ],
        "buffers": [{"byteLength": ALL_BYTES}]
    }"#;
    let expected = expected.split_whitespace().collect::<String>().replace("PNG_BYTES", &file.image.len().to_string());
    assert_eq!(file.words, expected.replace("ALL_BYTES", &(152 + file.image.len()).to_string()));
}

#[test]
fn a_solid_has_its_dimensions() {
    let mut dimensions = Solid::default();
    (dimensions.base_thickness, dimensions.print_size) = (2.0, 60.0);
    for name in NAMES {
        // 300 by 100 m, and 50 m high at one end, at 0.2 mm per metre.
        let ramp = grid(11, 6, |x, _| 1000.0 + 5.0 * x as f32);
        let (_, file) = save(&ramp, Method::Hqt, name, |options| options.solid = Some(dimensions));
        assert_eq!(file.bounds(), [Vec3::ZERO, Vec3::new(60.0, 20.0, 12.0)], "{name}");
        assert!((file.closed_volume() - 60.0 * 20.0 * 7.0).abs() < 0.01, "{name}");
    }
}

#[test]
fn a_solid_is_a_closed_manifold_around_holes_pinches_and_t_junctions() {
    let touching = grid(9, 9, |x, y| if x.max(y) <= 3 || x.min(y) >= 3 { (x * y) as f32 } else { f32::NAN });
    let rough = (0..8).map(|seed| hills(21 + seed, 17, [0.0, 0.02, 0.2, 0.4][seed as usize / 2], seed.into()));
    for dem in rough.chain([touching]) {
        for (&method, name) in Method::ALL.iter().flat_map(|method| ["a.ply", "a.stl"].map(|name| (method, name))) {
            let (_, file) = save(&dem, method, name, solid);
            // The body is the columns under the triangles that face up.
            let column = |[a, b, c]: [Vec3; 3]| f64::from((b - a).cross(c - a).z.max(0.0) * (a + b + c).z / 6.0);
            let columns: f64 = file.corners().map(column).sum();
            assert!((file.closed_volume() / columns - 1.0).abs() < 1e-4, "{method} {name}");
            let is_flipped = |[a, b, c]: [Vec3; 3]| (b - a).cross(c - a).z * (a.z.min(b.z).min(c.z) - 1.0) < -1e-4;
            assert!(!file.corners().any(is_flipped), "{method} {name}");
        }
    }
}

#[test]
fn a_refused_save_leaves_the_older_file() {
    let folder = tempfile::tempdir().unwrap();
    let mesh = Mesh::triangulate(&hills(9, 9, 0.0, 0), Method::Bitree, 1.0).unwrap();
    let refused = |name: &str, choose: fn(&mut SaveOptions), cause: &str| {
        let (path, mut options) = (folder.path().join(name), SaveOptions::default());
        std::fs::write(&path, "older").unwrap();
        choose(&mut options);
        let error = mesh.save(&path, &options).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        assert_eq!(std::fs::read(&path).unwrap(), b"older");
    };
    refused("a.gltf", |_| (), ".ply, .obj, .stl or .glb");
    refused("a.obj", |options| options.strips = true, "only a .ply");
    refused("a.ply", |options| (options.strips, options.solid) = (true, Some(Solid::default())), "strips");
    refused("a.ply", |options| options.exaggeration = -1.0, "exaggeration");
    refused("a.glb", |options| options.exaggeration = f32::MAX, "too large");
    refused("a.stl", |options| options.solid.insert(Solid::default()).print_size = f32::NAN, "print size");
}
