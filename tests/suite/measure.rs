//! The measured error, through the library and the commands, against the brute force of `mesh_check`.

use std::fs;

use glam::DVec3;
use hqterrain::{Dem, GpuOptions, GpuTerrain, Measured, Measurer, Mesh, Method, Renderer, Settings, Target, Terrain};

use crate::mesh_check::{CheckedMesh, TestCamera, check_mesh, try_check_mesh};
use crate::program::run;
use crate::scenes::{GPU, awkward_grid, awkward_views, landscape, renderer, upload, with_tolerance};

#[track_caller]
fn assert_close(found: f64, expected: f64, what: &str) {
    assert!((found - expected).abs() <= 1e-3 * expected + 2e-4, "{what} is {found}, not {expected}");
}

/// The distance in the picture between each sample in view and the mesh.
fn pixel_errors(checked: &CheckedMesh, view: &TestCamera, exaggeration: f64) -> Vec<f64> {
    let drawn = checked.samples().map(|points| points.map(|point| point.with_z(point.z * exaggeration)));
    let seen = drawn.filter(|[truth, _]| view.sees(*truth));
    seen.map(|[truth, drawn]| view.project(truth).0.distance(view.project(drawn).0)).collect()
}

#[track_caller]
fn assert_agrees(measured: Measured, checked: &CheckedMesh, view: &TestCamera, exaggeration: f64) {
    let errors = pixel_errors(checked, view, exaggeration);
    let rms = (errors.iter().map(|error| error * error).sum::<f64>() / errors.len().max(1) as f64).sqrt();
    assert_close(measured.max_meters, checked.vertical_error(), "max_meters");
    assert_close(measured.max_pixels, errors.iter().copied().fold(0.0, f64::max), "max_pixels");
    assert_close(measured.rms_pixels, rms, "rms_pixels");
    // A sample on the very edge of the picture may be rounded either way.
    assert!(measured.samples.abs_diff(errors.len() as u64) <= 1, "{measured:?} of {} samples", errors.len());
    assert!(measured.has_finest_data);
}

/// The mesh that a picture draws, which may be geomorphed.
fn drawn(renderer: &mut Renderer, dem: &Dem, view: &TestCamera, settings: &Settings) -> (Mesh, CheckedMesh) {
    renderer.picture(&view.camera(), settings).unwrap();
    let mesh = renderer.drawn_mesh().unwrap();
    let checked = try_check_mesh(dem, mesh.positions(), mesh.triangles()).unwrap();
    (mesh, checked)
}

#[test]
fn awkward_grids_and_views_agree_with_brute_force() {
    let (mut random, mut worst_pixels, mut uncovered) = (fastrand::Rng::with_seed(22), 0.0f64, 0);
    for round in 0..16 {
        let dem = awkward_grid(&mut random, round % 2 == 1);
        let mut renderer = renderer(&dem, "foveated");
        let (mut measurer, mut settings) = (Measurer::new(renderer.terrain()), with_tolerance(2.0));
        settings.exaggeration = [1.0, 2.5, 0.5][round % 3];
        settings.max_triangles = (round % 4 == 3).then_some(60);
        let exaggeration = settings.exaggeration.into();
        let views = awkward_views(&mut random, renderer.terrain().terrain(), exaggeration);
        // From the other views, a coarse mesh can pass behind the eye, where a distance in pixels has no bound.
        for view in [0, 4, 5, 6].map(|number| views[number]) {
            let (mesh, _) = renderer.mesh(&view.camera(), &settings).unwrap();
            let measured = measurer.measure(&mesh, &view.camera(), &settings, None).unwrap();
            assert_agrees(measured, &check_mesh(&dem, &mesh), &view, exaggeration);
            assert!(measured.uncovered_samples == 0 || round % 2 == 1);
            (worst_pixels, uncovered) = (worst_pixels.max(measured.max_pixels), uncovered + measured.uncovered_samples);
        }
    }
    assert!(worst_pixels > 4.0 && uncovered > 0, "{worst_pixels} pixels, {uncovered} samples without a triangle");
}

#[test]
fn the_full_mesh_has_no_error_and_a_cpu_method_has_its_own() {
    let (dem, view) = (landscape(300), TestCamera::new([500.0, 500.0, 2500.0], [5000.0, 5000.0, 0.0]));
    let (mut measurer, settings) = (Measurer::new(&upload(&dem)), Settings::default());
    let mut measure = |mesh: &Mesh| measurer.measure(mesh, &view.camera(), &settings, None);
    let exact = measure(&Mesh::triangulate(&dem, Method::Hqt, 0.0).unwrap()).unwrap();
    assert!(exact.max_meters < 1e-4 && exact.max_pixels < 1e-4 && exact.samples > 10_000, "{exact:?}");
    let coarse = Mesh::triangulate(&dem, Method::Hqt, 20.0).unwrap();
    assert_agrees(measure(&coarse).unwrap(), &check_mesh(&dem, &coarse), &view, 1.0);

    let of_another = Mesh::triangulate(&landscape(9), Method::Hqt, 1.0).unwrap();
    assert!(measure(&of_another).unwrap_err().to_string().contains("not one of the terrain"));
    let unused = Renderer::new(&upload(&dem), Target::default()).unwrap();
    assert!(unused.drawn_mesh().unwrap_err().to_string().contains("no mesh has been selected"));
}

#[test]
fn geomorphed_meshes_and_their_jumps_agree_with_brute_force() {
    let dem = landscape(257);
    let mut renderer = renderer(&dem, "screen");
    let mut measurer = Measurer::new(renderer.terrain());
    // The camera turns as well, so some ground that was coarse comes into view.
    let [before, after] = [0.0, 60.0].map(|way| TestCamera::new([way, way, 2000.0], [4000.0 + 3.0 * way, 4000.0, 0.0]));
    let [popping, morphing] = [false, true].map(|geomorph| {
        let mut settings = with_tolerance(3.0);
        settings.geomorph = geomorph;
        let (old_mesh, old) = drawn(&mut renderer, &dem, &before, &settings);
        let (mesh, new) = drawn(&mut renderer, &dem, &after, &settings);
        let measured =
            measurer.measure(&mesh, &after.camera(), &settings, Some((&old_mesh, &before.camera()))).unwrap();
        assert_agrees(measured, &new, &after, 1.0);

        let in_both =
            old.samples().zip(new.samples()).filter(|([truth, _], _)| before.sees(*truth) && after.sees(*truth));
        let jump = |([_, old], [_, new]): ([DVec3; 2], [DVec3; 2])| after.project(old).0.distance(after.project(new).0);
        assert_close(measured.pop_pixels, in_both.map(jump).fold(0.0, f64::max), "pop_pixels");
        measured.pop_pixels
    });
    assert!(0.0 < morphing && morphing < 0.7 * popping, "{morphing} against {popping}");
}

#[test]
fn a_paged_terrain_is_read_whole_or_says_that_it_was_not() {
    let (dem, mut options) = (landscape(1100), GpuOptions::default());
    options.memory = 2 << 20;
    let terrain = GpuTerrain::new(&GPU.device, &GPU.queue, &Terrain::new(&dem).unwrap(), &options).unwrap();
    let (view, settings) = (TestCamera::new([900.0, 900.0, 2500.0], [3000.0, 3000.0, 0.0]), with_tolerance(2.0));
    let (mesh, _) = Renderer::new(&terrain, Target::default()).unwrap().mesh(&view.camera(), &settings).unwrap();
    let (mut measurer, pool_before) = (Measurer::new(&terrain), terrain.paging().uploaded);
    let whole = measurer.measure(&mesh, &view.camera(), &settings, None).unwrap();
    assert_agrees(whole, &check_mesh(&dem, &mesh), &view, 1.0);
    assert_eq!(terrain.paging().uploaded, pool_before);

    measurer.max_samples = 1000;
    let part = measurer.measure(&mesh, &view.camera(), &settings, None).unwrap();
    assert!(!part.has_finest_data && 0 < part.samples && part.samples < whole.samples, "{part:?}");
    assert!(part.uncovered_samples == 0 && (0.5..=1.0).contains(&(part.max_pixels / whole.max_pixels)), "{part:?}");
}

#[test]
fn psnr_is_that_of_the_colours() {
    let view = TestCamera::new([0.0, 0.0, 900.0], [200.0, 200.0, 0.0]);
    let (mut picture, _) = renderer(&landscape(9), "screen").picture(&view.camera(), &Settings::default()).unwrap();
    picture.rgba = [[100, 100, 100, 255]; 320 * 240].concat();
    let mut other = picture.clone();
    assert_eq!(other.psnr_db(&picture).unwrap(), 100.0);
    other.rgba = [[110, 90, 110, 255]; 320 * 240].concat();
    assert_close(other.psnr_db(&picture).unwrap(), 20.0 * 25.5f64.log10(), "the PSNR");
    other.size = [240, 320];
    assert!(other.psnr_db(&picture).is_err());
}

const SCENE: &str = "synthetic:129 --size 320x240 --eye 200,200,1500 --target 2000,2000,0 --json --measure";

#[test]
fn the_commands_report_the_true_error_and_not_the_shaders_own() {
    let folder = tempfile::tempdir().unwrap();
    let lenient = "fn node_error(node: Node, view: View) -> f32 { return screen_error(node, view) / 4.0; }";
    fs::write(folder.path().join("lenient.wgsl"), lenient).unwrap();
    let (dem, view) = (landscape(129), TestCamera::new([200.0, 200.0, 1500.0], [2000.0, 2000.0, 0.0]));
    let (mesh, _) = renderer(&dem, "screen").mesh(&view.camera(), &with_tolerance(4.0)).unwrap();
    let checked = check_mesh(&dem, &mesh);
    for command in [
        "render -o a.png --samples 1 --color hillshade --no-shadows --error-shader lenient.wgsl",
        "mesh -o a.ply --method cpu --tolerance 4",
        "profile --frames 2 --warm-up 1 --error-shader lenient.wgsl",
    ] {
        let measured = &run(folder.path(), &format!("{command} {SCENE}")).json()["measured"];
        assert_close(measured["max_pixels"].as_f64().unwrap(), checked.pixel_error(&view, 1.0), command);
        assert_close(measured["max_meters"].as_f64().unwrap(), checked.vertical_error(), command);
        assert_eq!(measured["finest_data"], true);
    }
    let text =
        run(folder.path(), "mesh synthetic:129 -o a.ply --method rqt --max-error 9 --eye 0,0,2000 --measure").ok();
    assert!(text.stderr.contains("measured error: ") && text.stderr.contains(" m at most"), "{}", text.stderr);
}

#[test]
fn one_profile_compares_shaders_budgets_and_parameters() {
    let folder = tempfile::tempdir().unwrap();
    let profile = |flags: &str| {
        run(folder.path(), &format!("profile synthetic:129 --size 160x120 --frames 3 --warm-up 1 --measure {flags}"))
    };
    let lists = "--error-shader screen,foveated --param falloff=1,4 --max-triangles 500,2000 --tolerance 0";
    let json = profile(&format!("{lists} --json --chart a.svg --csv a.csv")).json();
    let runs = json["runs"].as_array().unwrap();
    let number = |case: usize, key: &str| runs[case].pointer(key).unwrap().as_f64().unwrap();
    assert_eq!(runs.len(), 6);
    assert_eq!([number(3, "/parameters/falloff"), number(4, "/parameters/falloff")], [1.0, 4.0]);
    for small in [0, 2, 4] {
        let large = small + 1;
        assert!(number(small, "/triangles/max") <= 500.0 && number(large, "/max_triangles") == 2000.0);
        assert!(number(large, "/measured/rms_pixels") < number(small, "/measured/rms_pixels"));
        assert!(number(large, "/psnr_db") > number(small, "/psnr_db") && number(small, "/pop_pixels") > 0.0);
    }
    assert!(number(1, "/measured/max_pixels") < number(5, "/measured/max_pixels"), "`screen` has the least error");

    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    let chart = read("a.svg");
    assert_eq!([chart.matches("<polyline").count(), chart.matches(">foveated falloff=4<").count()], [6, 2]);
    let csv = read("a.csv");
    assert!(
        csv.lines()
            .next()
            .unwrap()
            .ends_with(",parameters,max_pixels,rms_pixels,max_meters,psnr_db,pop_pixels,shading")
    );
    assert!(csv.lines().last().unwrap().contains(",2000,fovea=8 falloff=4,"), "{csv}");

    // The baselines are measured too. The grid has no error, but cuts some cells along their other diagonal.
    let report = profile("--method tiles,grid --tolerance 2").ok().stdout;
    let cells = |case: &str| -> Vec<f64> {
        let row = report.lines().find(|line| line.starts_with(&format!("| {case} "))).unwrap();
        row.split('|').filter_map(|cell| cell.trim().parse().ok()).collect()
    };
    let [tiles, grid] = ["tiles", "grid"].map(cells);
    assert!(0.0 < tiles[4] && tiles[4] <= 2.0 && grid[4..7] == [0.0; 3] && grid[7] > 60.0, "{report}");
    assert!(grid[7] > tiles[7], "{report}");
}

#[test]
fn a_cases_result_does_not_depend_on_its_place_in_the_list() {
    let folder = tempfile::tempdir().unwrap();
    run(folder.path(), "build synthetic:1025 -o a.hqt").ok();
    run(folder.path(), "shader new copy.wgsl --from screen").ok();
    let flags = "--size 320x240 --frames 4 --warm-up 1 --gpu-memory 3 --error-shader screen,copy.wgsl --measure --json";
    let json = run(folder.path(), &format!("profile a.hqt {flags}")).json();
    for key in ["triangles", "measured", "pop_pixels"] {
        assert_eq!(json["runs"][0][key], json["runs"][1][key]);
    }
    assert_eq!(json["tolerance_met"], true);
}

#[test]
fn a_profile_warns_of_figures_that_flatter_or_mean_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let cells: Vec<_> = (0..33 * 33).map(|at| if at / 33 % 32 == 0 { "-9999" } else { "5" }).collect();
    let header = "ncols 33\nnrows 33\nxllcorner 0\nyllcorner 0\ncellsize 10\nNODATA_value -9999\n";
    fs::write(folder.path().join("a.asc"), header.to_owned() + &cells.join(" ")).unwrap();
    fs::write(folder.path().join("none.wgsl"), "fn node_error(node: Node, view: View) -> f32 { return 0.0; }").unwrap();
    let warnings = |flags: &str| {
        run(folder.path(), &format!("profile a.asc --size 160x120 --frames 2 --warm-up 1 --measure {flags}"))
            .ok()
            .stderr
    };
    let dropped = warnings("--path orbit --error-shader screen,none.wgsl");
    assert!(dropped.contains("none.wgsl: 100% of the samples in view have no triangle"), "{dropped}");
    assert!(!dropped.contains("screen: ") && !dropped.contains("PSNR"), "{dropped}");
    let skyward = warnings("--eye 0,0,100 --target 1,1,900 --color error");
    assert!(skyward.contains("no sample is in view") && skyward.contains("PSNR says nothing"), "{skyward}");
}

#[test]
fn more_cases_than_run_at_once_are_each_measured_with_their_own_settings() {
    let tolerances: Vec<_> = (1..=18).map(|tolerance| tolerance.to_string()).collect();
    let flags = format!("--size 64x48 --frames 1 --warm-up 1 --measure --json --max-error {}", tolerances.join(","));
    let json = run(tempfile::tempdir().unwrap().path(), &format!("profile synthetic:65 {flags}")).json();
    let meters = |run: &serde_json::Value| run["measured"]["max_meters"].as_f64().unwrap();
    let errors: Vec<_> = json["runs"].as_array().unwrap().iter().map(meters).collect();
    assert!(errors.len() == 18 && errors[17] > 12.0, "{errors:?}");
    assert!(errors.iter().zip(1..).all(|(error, tolerance)| *error <= f64::from(tolerance)), "{errors:?}");
}
