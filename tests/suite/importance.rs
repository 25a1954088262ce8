//! The importance raster: where it lies, what its values mean, and that no thin line of it is lost.

use std::fs;
use std::path::Path;
use std::sync::{LazyLock, Mutex};

use hqterrain::{Dem, ErrorShader, Importance, Renderer, Settings, Target};

use crate::formats::tiff_writer::Tiff;
use crate::mesh_check::{TestCamera, check_mesh};
use crate::program::run;
use crate::scenes::{landscape, upload, with_tolerance};

/// The samples, as columns and rows from the north-west, of the mesh that keeps each vertex whose importance is above
/// `threshold`. It asserts that no parent has less importance than its child.
fn samples_above(threshold: f32, dem: &Dem, importance: &Importance) -> Vec<[u32; 2]> {
    static RENDERER: LazyLock<Mutex<Renderer>> = LazyLock::new(|| {
        let mut renderer = Renderer::new(&upload(&landscape(9)), Target::default()).unwrap();
        let source = "fn node_error(node: Node, view: View) -> f32 { return importance(node); }";
        renderer.set_error_shader(&ErrorShader::new("plain", source).unwrap()).unwrap();
        Mutex::new(renderer)
    });
    let mut renderer = RENDERER.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
    renderer.set_terrain(&upload(dem)).unwrap();
    renderer.set_importance(Some(importance)).unwrap();
    let (camera, layout) = (TestCamera::new([0.0; 3], [1.0; 3]).camera(), dem.layout());
    assert_eq!(renderer.audit_error_shader(&camera, &with_tolerance(threshold)).unwrap().orphans, 0);
    let (mesh, _) = renderer.mesh(&camera, &with_tolerance(threshold)).unwrap();
    check_mesh(dem, &mesh);
    let cells = |meters: f32, axis: usize| (f64::from(meters) / layout.cell_size[axis]).round() as u32;
    mesh.positions().iter().map(|[x, y, _]| [cells(*x, 0), layout.height - 1 - cells(*y, 1)]).collect()
}

fn flat(width: u32, height: u32) -> Dem {
    Dem::from_heights(width, height, [10.0; 2], vec![0.0; (width * height) as usize]).unwrap()
}

#[test]
fn a_thin_river_keeps_all_its_samples_and_little_else() {
    // The second raster has 7 pixels for each sample. The third terrain has more cells than the pyramid has texels.
    for ([width, height], pixels_per_sample) in [([257, 257], 1), ([150, 99], 7), ([9001, 40], 1)] {
        let (dem, [columns, rows]) = (flat(width, height), [width, height].map(|side| side * pixels_per_sample));
        let river = |row: u32| columns / 3 + row / 2;
        let values: Vec<_> =
            (0..columns * rows).map(|at| 0.01 * f32::from(at % columns == river(at / columns))).collect();
        let kept = samples_above(0.005, &dem, &Importance::from_values(columns, rows, &values, dem.layout()).unwrap());
        for row in pixels_per_sample..rows - pixels_per_sample {
            assert!(
                kept.contains(&[river(row), row].map(|at| at / pixels_per_sample)),
                "row {row} of {width}x{height}"
            );
        }
        // A sample in an odd column and an odd row is the centre of a node of the finest level.
        let finest = kept.iter().filter(|[column, row]| column % 2 == 1 && row % 2 == 1 && *row < height - 1);
        let furthest =
            finest.map(|[column, row]| column.abs_diff(river(row * pixels_per_sample) / pixels_per_sample)).max();
        assert!(furthest.unwrap() <= if width > 4097 { 9 } else { 4 }, "{furthest:?} in {width}x{height}");
    }
}

/// Asserts that the importance of a file is `expected` around the middle sample of a terrain, and returns the notes.
#[track_caller]
fn assert_importance(file: &Path, expected: f32) -> String {
    let dem = flat(33, 33);
    let importance = Importance::open(file, dem.layout()).unwrap();
    let is_above = |threshold| samples_above(threshold, &dem, &importance).contains(&[17, 17]);
    assert!(is_above(expected - 0.002) && !is_above(expected + 0.002), "{file:?}");
    importance.notes().concat()
}

#[test]
fn the_values_of_each_kind_of_file_run_from_0_to_1() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str| folder.path().join(name);
    let png = |image: image::DynamicImage| image.save(file("a.png")).map(|()| file("a.png")).unwrap();
    let gray = |level: u8| png(image::GrayImage::from_pixel(3, 3, [level].into()).into());
    assert_eq!(assert_importance(&gray(153), 0.6), "");
    assert!(assert_importance(&gray(1), 1.0).contains("1 all over"), "a mask of 0 and 1");
    assert!(assert_importance(&gray(51), 0.2).contains("255 stands for 1"));
    assert_importance(&png(image::ImageBuffer::from_pixel(3, 3, image::Luma([49_152u16])).into()), 0.75);
    assert_importance(&png(image::RgbaImage::from_pixel(3, 3, [0, 20, 255, 204].into()).into()), 0.8);

    let tiff = |corner: f32, middle: f32| {
        let values: Vec<_> = (0..49).map(|at| if at == 0 { corner } else { middle }).collect();
        fs::write(file("a.tif"), Tiff::new(&values, 7).text(42113, "9999").bytes()).map(|()| file("a.tif")).unwrap()
    };
    assert_eq!(assert_importance(&tiff(-3.0, 0.125), 0.125), "");
    assert_eq!(assert_importance(&tiff(9999.0, 0.125), 0.125), "", "nodata is no value");
    assert!(assert_importance(&tiff(400.0, 100.0), 0.25).contains("largest value, 400"));

    // A colour TIFF of 16 bits is not stretched, as it would be for a texture.
    let deep = png(image::ImageBuffer::from_pixel(3, 3, image::Rgb([0u16, 13_107, 0])).into());
    crate::opening::gdal(folder.path(), &format!("gdal_translate {} deep.tif", deep.file_name().unwrap().display()));
    assert!(assert_importance(&file("deep.tif"), 0.2).contains("65535 stands for 1"));
}

#[test]
fn a_raster_is_placed_by_its_coordinates() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, tiff: Tiff| {
        fs::write(folder.path().join(name), tiff.bytes()).unwrap();
        folder.path().join(name)
    };
    // In UTM zone 31, the meridian of 3° east is at 500,000 m and the equator at 0.
    let terrain = write("dem.tif", Tiff::new(&[0.0; 129 * 129], 129).placed(32631, [499_035.0, 2905.0], [30.0, 30.0]));
    let dem = Dem::open(&[terrain], &Default::default()).unwrap();
    // One pixel of 11 m, at the crossing of those two, in a raster that covers only a part of the terrain.
    let values: Vec<_> = (0..101 * 101).map(|at| f32::from(at == 50 * 101 + 50)).collect();
    let raster = write("spot.tif", Tiff::new(&values, 101).placed(4326, [2.99495, 0.00505], [0.0001, 0.0001]));
    let kept = samples_above(0.5, &dem, &Importance::open(&raster, dem.layout()).unwrap());
    let finest: Vec<_> = kept.iter().filter(|[column, row]| column % 2 == 1 && row % 2 == 1).collect();
    assert!(finest.contains(&&[31, 97]) && finest.iter().all(|[x, y]| x.abs_diff(32) <= 3 && y.abs_diff(96) <= 3));

    let far_away = write("far.tif", Tiff::new(&values, 101).placed(4326, [50.0, 50.0], [0.0001, 0.0001]));
    let refusal = Importance::open(far_away, dem.layout()).unwrap_err().to_string();
    assert!(refusal.contains("importance raster") && refusal.contains("does not overlap"), "{refusal}");

    fs::create_dir(folder.path().join("tiles")).unwrap();
    write("tiles/west.tif", Tiff::new(&[1.0; 4], 2).placed(32631, [499_035.0, 2905.0], [30.0, 30.0]));
    write("east.tif", Tiff::new(&[1.0; 4], 2).placed(32631, [499_095.0, 2905.0], [30.0, 30.0]));
    crate::opening::gdal(folder.path(), "gdal_translate -ot UInt16 east.tif tiles/east.tif");
    let refusal = Importance::open(folder.path().join("tiles"), dem.layout()).unwrap_err().to_string();
    assert!(refusal.contains("differ in bit depth"), "{refusal}");
}

#[test]
fn bad_rasters_are_refused_and_another_terrain_drops_the_raster() {
    let dem = landscape(65);
    assert!(Importance::from_values(2, 2, &[0.0; 3], dem.layout()).is_err());
    assert!(Importance::from_values(1, 1, &[1.5], dem.layout()).is_err());
    let nowhere = Importance::from_values(1, 1, &[f32::NAN], dem.layout()).unwrap();
    assert!(nowhere.notes()[0].contains("0 all over"));

    let mut renderer = crate::scenes::renderer(&dem, "importance");
    let camera = TestCamera::new([0.0, 0.0, 2500.0], [900.0, 900.0, 1700.0]).camera();
    let triangles = |renderer: &mut Renderer| renderer.mesh(&camera, &Settings::default()).unwrap().1.triangles;
    let without_raster = triangles(&mut renderer);
    renderer.set_importance(Some(&nowhere)).unwrap();
    assert!(triangles(&mut renderer) < without_raster / 2);
    renderer.set_terrain(&upload(&dem)).unwrap();
    assert_eq!(triangles(&mut renderer), without_raster);
    renderer.set_terrain(&upload(&landscape(33))).unwrap();
    assert!(renderer.set_importance(Some(&nowhere)).unwrap_err().to_string().contains("65x65"));
}

#[test]
fn the_flag_chooses_its_shader_and_protects_its_file() {
    let folder = tempfile::tempdir().unwrap();
    image::GrayImage::from_fn(4, 4, |x, _| [if x == 0 { 255 } else { 0 }].into())
        .save(folder.path().join("a.png"))
        .unwrap();
    let mesh = |flags: &str| run(folder.path(), &format!("mesh synthetic:65 -o a.ply --json {flags}")).ok();
    let (with_raster, without) = (mesh("--importance a.png"), mesh("--error-shader importance"));
    assert!(with_raster.stderr.is_empty() && without.stderr.contains("1 everywhere"));
    let with_raster = with_raster.json();
    assert!(with_raster["triangles"].as_u64() < without.json()["triangles"].as_u64());
    assert!(mesh("--importance a.png --error-shader screen --method cpu").stderr.contains("has no effect"));
    // A file with the name of this built-in shader is opened, but only if the user names it.
    fs::write(folder.path().join("importance"), "fn node_error(node: Node, view: View) -> f32 { return 0.0; }")
        .unwrap();
    assert_eq!(mesh("--error-shader importance").json()["triangles"], 4);
    assert_eq!(mesh("--importance a.png").json(), with_raster);
    run(folder.path(), "render sample -o a.png --importance a.png").fails(2, "write over an input");
    run(folder.path(), "mesh sample -o a.ply --importance missing.tif").fails(1, "missing.tif");
}
