//! The baselines are a fair comparison: they have no cracks, and keep the same error bound as the renderer.

use fastrand::Rng;
use hqterrain::bench::{BuiltInPath, Profiler, Technique};
use hqterrain::{Dem, ErrorShader, GpuOptions, GpuTerrain, Method, Picture, Settings, Terrain};

use crate::mesh_check::{TestCamera, check_mesh};
use crate::mesh_reader::MeshFile;
use crate::program::run;
use crate::scenes::{GPU, awkward_grid, awkward_views, landscape, upload, with_tolerance};

fn shader(name: &str) -> ErrorShader {
    ErrorShader::built_in(name).unwrap()
}

/// Smooth hills of an awkward size with a few spikes, so that tiles of several levels meet.
fn spiky_hills(random: &mut Rng, holes: bool) -> Dem {
    let [width, height] = [(); 2].map(|()| [66, 130, 199, 258, 291, 387][random.usize(..6)]);
    let hill = |at: u32| 30.0 * (0.02 * (at % width) as f32).sin() * (0.017 * (at / width) as f32).cos();
    let mut heights: Vec<f32> = (0..width * height).map(hill).collect();
    for spike in 0..3 {
        // Many are beside a tile's side, under the triangles that stitching changes.
        let [column, row] =
            [width, height].map(|side| (32 * random.u32(..=side / 32) + random.u32(..4)).clamp(2, side + 1) - 2);
        heights[(row * width + column) as usize] += if holes && spike == 0 { f32::NAN } else { 6.0 * random.f32() };
    }
    Dem::from_heights(width, height, [10.0, 8.0], heights).unwrap()
}

#[test]
fn tiles_are_watertight_and_keep_a_bound_in_meters() {
    let (mut random, mut mixed) = (Rng::with_seed(6), 0);
    for round in 0..48 {
        let dem = [spiky_hills, spiky_hills, awkward_grid][round % 3](&mut random, round % 4 == 0);
        let (terrain, tolerance) = (Terrain::new(&dem).unwrap(), [0.0, 0.5, 1.0, 3.0][random.usize(..4)]);
        let camera = TestCamera::new([0.0; 3], [1.0; 3]).camera();
        let checked = check_mesh(
            &dem,
            &Technique::Tiles.mesh(&terrain, &camera, &shader("vertical"), &with_tolerance(tolerance)).unwrap(),
        );
        assert!(checked.vertical_error() <= f64::from(tolerance) + 1e-4, "round {round}: {}", checked.vertical_error());
        assert_eq!((checked.open_cells, checked.covered_holes), (0, 0), "round {round}");
        let areas = checked.triangles.iter().map(|[a, b, c]| (b - a).perp_dot(c - a));
        mixed += usize::from(areas.clone().max() >= areas.min().map(|min| 16 * min));
    }
    assert!(mixed >= 8, "only {mixed} meshes have tiles of several levels");
}

/// Both tiles are within 1 m on their own, but the triangle that would stitch them is 1.35 m off.
#[test]
fn a_stitch_that_would_break_the_bound_splits_the_coarser_tile() {
    for (inside, [along, across]) in [127, 129].into_iter().flat_map(|inside| [(inside, [1, 257]), (inside, [257, 1])])
    {
        let mut heights = vec![0.0; 257 * 257];
        (heights[34 * along + 128 * across], heights[34 * along + inside * across]) = (0.9, 1.35);
        let (dem, camera) =
            (Dem::from_heights(257, 257, [10.0; 2], heights).unwrap(), TestCamera::new([0.0; 3], [1.0; 3]).camera());
        let mesh = Technique::Tiles
            .mesh(&Terrain::new(&dem).unwrap(), &camera, &shader("vertical"), &with_tolerance(1.0))
            .unwrap();
        let error = check_mesh(&dem, &mesh).vertical_error();
        assert!((error - 0.9).abs() < 1e-4, "{inside}, {along}: {error}");
    }
}

#[test]
fn tiles_and_the_cpu_keep_the_bound_in_pixels_for_any_camera() {
    let (mut random, mut worst) = (Rng::with_seed(7), 0.0f64);
    for round in 0..9 {
        let dem = if round == 0 {
            landscape(257)
        } else {
            [spiky_hills, awkward_grid][round % 2](&mut random, round % 3 == 0)
        };
        let (terrain, mut settings) = (Terrain::new(&dem).unwrap(), with_tolerance([1.0, 4.0][random.usize(..2)]));
        settings.exaggeration = [1.0, 2.5][random.usize(..2)];
        for view in awkward_views(&mut random, &terrain, settings.exaggeration.into()) {
            for technique in [Technique::Tiles, Technique::Cpu] {
                let mesh = technique.mesh(&terrain, &view.camera(), &shader("screen"), &settings).unwrap();
                let fraction = check_mesh(&dem, &mesh).pixel_error(&view, settings.exaggeration.into())
                    / f64::from(settings.tolerance);
                assert!(fraction <= 1.001, "round {round}, {technique}, {view:?}: {fraction} of the tolerance");
                worst = worst.max(if technique == Technique::Tiles { fraction } else { 0.0 });
            }
        }
    }
    assert!(worst > 0.6, "tiles are finer than they need be, at {worst} of the tolerance at most");
}

#[test]
fn the_grid_has_every_cell_with_data() {
    let (mut random, mut triangles) = (Rng::with_seed(8), 0);
    for round in 0..16 {
        let dem = awkward_grid(&mut random, round % 2 == 0);
        let camera = TestCamera::new([0.0; 3], [1.0; 3]).camera();
        let mesh = Technique::Grid
            .mesh(&Terrain::new(&dem).unwrap(), &camera, &shader("screen"), &with_tolerance(1.0))
            .unwrap();
        let checked = check_mesh(&dem, &mesh);
        assert_eq!((checked.open_cells, checked.covered_holes, checked.vertical_error()), (0, 0, 0.0), "round {round}");
        assert!(checked.triangles.iter().all(|[a, b, c]| (b - a).perp_dot(c - a) == 1));
        triangles += checked.triangles.len();
    }
    assert!(triangles > 1000, "only {triangles} triangles were checked");
}

/// The number of pixels that one picture covers and the other does not.
fn outline_difference([one, other]: [&Picture; 2]) -> usize {
    one.rgba.iter().zip(&other.rgba).skip(3).step_by(4).filter(|(one, other)| one != other).count()
}

#[test]
fn every_method_draws_its_mesh_and_covers_the_same_pixels_as_hqt() {
    let hills = |at: u32| {
        let (x, y) = ((at % 291) as f32, (at / 291) as f32);
        let rough = if x < 70.0 { 4.0 * (1.3 * x).sin() * y.cos() } else { 0.0 };
        if (x - 130.0).hypot(y - 60.0) < 6.0 { f32::NAN } else { 90.0 * (0.02 * x).sin() * (0.03 * y).cos() + rough }
    };
    let terrain = upload(&Dem::from_heights(291, 170, [10.0; 2], (0..291 * 170).map(hills).collect()).unwrap());
    let views = [
        TestCamera::new([1400.0, -900.0, 2200.0], [1400.0, 800.0, 0.0]),
        TestCamera::new([300.0, 300.0, 400.0], [900.0, 900.0, 0.0]),
    ];
    let draw = |technique: Technique, name: &str| {
        let mut profiler =
            Profiler::new(&terrain, technique, &shader(name), &with_tolerance(0.5), views[0].size, 1).unwrap();
        views.map(|view| (profiler.frame(&view.camera()).unwrap(), profiler.picture().unwrap()))
    };
    let hqt = draw(Technique::Hqt, "screen");
    for (technique, name) in [
        (Technique::Cpu, "screen"),
        (Technique::Tiles, "screen"),
        (Technique::Grid, "screen"),
        (Technique::Paper(Method::Bitree), "vertical"),
    ] {
        for (at, (stats, picture)) in draw(technique, name).iter().enumerate() {
            let covered = picture.rgba.iter().skip(3).step_by(4).filter(|alpha| **alpha > 0).count();
            let (difference, shade) =
                (outline_difference([picture, &hqt[at].1]), |picture: &Picture, at: usize| picture.rgba[4 * at]);
            assert!(covered > 15_000 && difference < 100, "{technique}: {difference} of {covered} pixels differ");
            let shading_difference: usize =
                (0..320 * 240).map(|pixel| usize::from(shade(picture, pixel).abs_diff(shade(&hqt[at].1, pixel)))).sum();
            assert!(
                shading_difference < 8 * covered,
                "{technique} is shaded differently: {shading_difference} over {covered} pixels"
            );

            let mesh =
                technique.mesh(terrain.terrain(), &views[at].camera(), &shader(name), &with_tolerance(0.5)).unwrap();
            let is_culled = technique == Technique::Tiles && at == 1;
            let order = if is_culled { std::cmp::Ordering::Less } else { std::cmp::Ordering::Equal };
            assert_eq!(stats.triangles.cmp(&(mesh.triangles().len() as u64)), order, "{technique}, view {at}");
            assert!(technique != Technique::Cpu || stats.upload_bytes >= 4 * stats.indices);
        }
    }
}

#[test]
fn a_mesh_from_the_cpu_can_be_drawn_as_a_wireframe() {
    let (terrain, mut settings) = (upload(&landscape(65)), with_tolerance(30.0));
    let camera = hqterrain::Camera::overview(terrain.terrain(), [160, 120]).unwrap();
    let [plain, wired] = [false, true].map(|wireframe| {
        settings.look.wireframe = wireframe;
        let mut profiler =
            Profiler::new(&terrain, Technique::Paper(Method::Qbt), &shader("vertical"), &settings, camera.size(), 1)
                .unwrap();
        profiler.frame(&camera).unwrap();
        profiler.picture().unwrap()
    });
    assert!(plain != wired && outline_difference([&plain, &wired]) == 0);
}

#[test]
fn a_baseline_says_how_much_memory_all_pages_need() {
    let mut options = GpuOptions::default();
    options.memory = 1 << 20;
    let terrain = GpuTerrain::new(&GPU.device, &GPU.queue, &Terrain::new(&landscape(513)).unwrap(), &options).unwrap();
    let refusal =
        Profiler::new(&terrain, Technique::Grid, &shader("screen"), &Settings::default(), [8, 8], 1).err().unwrap();
    assert!(
        refusal.to_string().contains("`grid` needs all") && refusal.to_string().contains("`GpuOptions::memory`"),
        "{refusal}"
    );
}

#[test]
fn every_built_in_path_stays_above_the_ground_of_any_terrain() {
    let mut random = Rng::with_seed(9);
    for dem in (0..8).map(|round| awkward_grid(&mut random, round % 2 == 0)).chain([landscape(257)]) {
        let terrain = Terrain::new(&dem).unwrap();
        for (name, path) in BuiltInPath::ALL {
            let cameras = path.cameras(&terrain, 2.0, 60.0, [64, 48], 12).unwrap();
            assert!(cameras.len() == 12 && cameras[0] != cameras[6], "{name}");
            for [x, y, z] in cameras.iter().map(|camera| camera.eye()) {
                assert!(
                    terrain.height_at(x, y).unwrap().is_none_or(|ground| z > 2.0 * ground),
                    "{name} is underground"
                );
            }
        }
    }
}

#[test]
fn mesh_writes_each_method_and_refuses_what_does_not_apply() {
    let folder = tempfile::tempdir().unwrap();
    let mesh = |flags: &str| run(folder.path(), &format!("mesh synthetic:65 -o out.ply --json {flags}"));
    for (flags, cause) in [
        ("--method rqt", "--method rqt needs --max-error"),
        ("--method qbt --max-error 1 --eye 0,0,900", "--eye does not apply"),
        ("--method tiles --max-triangles 100", "--max-triangles does not apply to --method tiles"),
        ("--method cpu --error-shader isotropic", "--error-shader isotropic"),
        ("--method grid --adapter any", "--adapter does not apply"),
        ("--method roam", "hqt, cpu, rqt, nrqt, qbt, bitree, tiles, grid"),
    ] {
        mesh(flags).fails(2, cause);
    }
    mesh("--method cpu --texture none.png").fails(1, "none.png");
    assert!(!folder.path().join("out.ply").exists());

    let triangles = ["hqt", "cpu", "rqt", "nrqt", "qbt", "bitree", "tiles", "grid"].map(|method| {
        let figures = mesh(&format!("--method {method} --max-error 9")).json();
        assert_eq!(figures["triangles"], MeshFile::read(&folder.path().join("out.ply")).corners().count(), "{method}");
        assert!(
            figures["tolerance"] == 9.0 && figures["tolerance_met"] == true && figures["indices"].is_u64(),
            "{method}"
        );
        figures["triangles"].as_u64().unwrap()
    });
    assert_eq!((triangles[0], triangles[7]), (triangles[1], 2 * 64 * 64));

    image::RgbImage::from_pixel(4, 4, image::Rgb([9, 99, 199])).save(folder.path().join("drape.png")).unwrap();
    run(folder.path(), "mesh synthetic:65 -o out.glb --method cpu --texture drape.png").ok();
    assert!(
        String::from_utf8_lossy(&std::fs::read(folder.path().join("out.glb")).unwrap()).contains("baseColorTexture")
    );
}
