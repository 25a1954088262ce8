//! The GPU's mesh, held against the CPU's reference and against brute force.

use fastrand::Rng;
use glam::{DVec2, DVec3, I64Vec2, Vec3};
use hqterrain::bench::Technique;
use hqterrain::{Camera, Dem, Mesh, Method, Shortfall};

use crate::mesh_check::{TestCamera, check_mesh};
use crate::scenes::{awkward_grid, awkward_views, landscape, renderer, with_tolerance};

fn any_camera() -> Camera {
    TestCamera::new([0.0, 0.0, 1000.0], [100.0, 100.0, 0.0]).camera()
}

fn strip_of(mesh: &Mesh) -> Vec<[f32; 3]> {
    mesh.strip().unwrap().iter().map(|vertex| mesh.positions()[*vertex as usize]).collect()
}

#[test]
fn no_sample_is_further_off_than_the_max_error() {
    for seed in 0..160 {
        let random = &mut Rng::with_seed(seed);
        let dem = awkward_grid(random, seed % 2 == 1);
        let mut renderer = renderer(&dem, "vertical");
        for max_error in [0.0, 1.0 + 4.0 * random.f32(), 45.0] {
            let case = format!("seed {seed}, {:?}, {max_error} m", dem.layout());
            let (mesh, report) = renderer.mesh(&any_camera(), &with_tolerance(max_error)).unwrap();
            assert!(strip_of(&mesh) == strip_of(&Mesh::triangulate(&dem, Method::Hqt, max_error).unwrap()), "{case}");
            assert_eq!(
                (report.triangles as usize, report.indices as usize),
                (mesh.triangles().len(), strip_of(&mesh).len()),
                "{case}"
            );
            assert_eq!((report.tolerance, report.shortfall), (max_error, None), "{case}");

            let checked = check_mesh(&dem, &mesh);
            assert!(checked.vertical_error() <= f64::from(max_error) + 1e-4, "{case}: {}", checked.vertical_error());
            assert_eq!((checked.open_cells, checked.covered_holes), (0, 0), "{case}");
        }
    }
}

#[test]
fn no_sample_in_the_picture_is_further_off_than_the_tolerance() {
    let mut worst_share: f64 = 0.0;
    for seed in 1000..1070 {
        let random = &mut Rng::with_seed(seed);
        let dem = awkward_grid(random, seed % 3 == 0);
        let mut renderer = renderer(&dem, "screen");
        let mut settings = with_tolerance([0.5, 1.0, 6.0][random.usize(..3)]);
        settings.exaggeration = [1.0, 1.0, 0.25, 3.0][random.usize(..4)];
        let terrain = renderer.terrain().terrain().clone();
        for view in awkward_views(random, &terrain, settings.exaggeration.into()) {
            let case = format!("seed {seed}, {view:?}");
            let (mesh, report) = renderer.mesh(&view.camera(), &settings).unwrap();
            let share = check_mesh(&dem, &mesh).pixel_error(&view, settings.exaggeration.into())
                / f64::from(settings.tolerance);
            assert!(share <= 1.001 && report.tolerance_met(), "{case}: {share}");
            worst_share = worst_share.max(share);

            // The CPU rounds in its own way, so the GPU's mesh lies between two of its meshes.
            let [fine, coarse] = [0.99, 1.01].map(|factor| {
                let mut settings = settings.clone();
                settings.tolerance *= factor;
                Technique::Cpu.mesh(&terrain, &view.camera(), renderer.error_shader(), &settings).unwrap()
            });
            let [fine, own, coarse] = [&fine, &mesh, &coarse].map(|mesh| mesh.positions().len());
            assert!((coarse..=fine).contains(&own), "{case}: {coarse}, {own}, {fine}");
        }
    }
    assert!(worst_share > 0.9, "the bound is needlessly loose: {worst_share}");
}

#[test]
fn the_ground_between_the_samples_keeps_the_tolerance_too() {
    let mut points = 0;
    // The second grid has several pages, and the eye stands where they meet.
    for (size, seed) in (0..40).map(|seed| ([33, 257][seed as usize % 2], seed)) {
        let random = &mut Rng::with_seed(seed);
        let spike = |_| if random.f32() < 0.3 { 25.0 * random.f32() } else { 0.0 };
        let dem = Dem::from_heights(size, size, [10.0; 2], (0..size * size).map(spike).collect()).unwrap();
        let mut renderer = renderer(&dem, "screen");
        let terrain = renderer.terrain().terrain().clone();
        let ground = |at: DVec2| at.extend(terrain.height_at(at.x, at.y).unwrap().unwrap());
        let middle = DVec2::splat(5.0 * f64::from(size - 1));
        let mut near = |meters: f64| middle + meters * (DVec2::new(random.f64(), random.f64()) - 0.5);
        for fov in [5.0, 15.0, 60.0] {
            let view = TestCamera {
                fov,
                ..TestCamera::new((ground(near(80.0)) + 9.0 * DVec3::Z).into(), near(80.0).extend(22.0).into())
            };
            let (mesh, _) = renderer.mesh(&view.camera(), &with_tolerance(1.0)).unwrap();
            let corners = mesh
                .triangles()
                .iter()
                .map(|triangle| triangle.map(|at| Vec3::from(mesh.positions()[at as usize]).as_dvec3()));
            for [a, b, c] in corners.filter(|corners| corners.iter().all(|at| at.truncate().distance(middle) < 150.0)) {
                for drawn in (1..8)
                    .flat_map(|u| (1..8 - u).map(move |v| a + ((b - a) * f64::from(u) + (c - a) * f64::from(v)) / 8.0))
                {
                    let truth = ground(drawn.truncate());
                    if view.sees(truth) || view.sees(drawn) {
                        let error = view.project(truth).0.distance(view.project(drawn).0);
                        assert!(error <= 1.01, "seed {seed}, {view:?}: {truth} is {error} px off");
                        points += 1;
                    }
                }
            }
        }
    }
    assert!(points > 10_000, "{points}");
}

#[test]
fn a_deep_tree_of_many_pages_gives_the_references_strip() {
    let source = landscape(1100).heights().unwrap();
    let dem = Dem::from_heights(1100, 700, [30.0; 2], source[..1100 * 700].to_vec()).unwrap();
    let (mesh, _) = renderer(&dem, "vertical").mesh(&any_camera(), &with_tolerance(12.0)).unwrap();
    assert!(strip_of(&mesh) == strip_of(&Mesh::triangulate(&dem, Method::Hqt, 12.0).unwrap()));
    assert!(check_mesh(&dem, &mesh).vertical_error() <= 12.0);
}

/// The rank of a cell along the Hilbert curve that starts in the north-west and ends in the north-east.
fn hilbert_rank(mut east: i64, mut south: i64, cells: i64) -> i64 {
    let (mut rank, mut half) = (0, cells / 2);
    while half > 0 {
        let (is_east, is_south) = (east >= half, south >= half);
        rank = 4 * rank + [[0, 3], [1, 2]][usize::from(is_south)][usize::from(is_east)];
        (east, south) = match (is_east, is_south) {
            (false, false) => (south, east),
            (true, false) => (half - 1 - south, 2 * half - 1 - east),
            _ => (east % half, south % half),
        };
        half /= 2;
    }
    rank
}

#[test]
fn the_strip_is_short_and_follows_the_hilbert_curve() {
    let dem = landscape(257);
    for (max_error, max_indices) in [(0.0, 2.01), (4.0, 2.0), (30.0, 2.0)] {
        let (mesh, report) = renderer(&dem, "vertical").mesh(&any_camera(), &with_tolerance(max_error)).unwrap();
        assert!(f64::from(report.indices) <= max_indices * f64::from(report.triangles), "{report:?}");
        let triangles = check_mesh(&dem, &mesh).triangles;
        for side in [2, 4, 8, 16, 32, 64, 128] {
            let inside_a_node = triangles.iter().filter(|[a, b, c]| {
                let span = a.max(*b).max(*c) - a.min(*b).min(*c);
                span.max_element() <= side && span.min_element() < side
            });
            let node = |[a, b, c]: &[I64Vec2; 3]| (a + b + c) / (3 * side);
            let ranks: Vec<_> =
                inside_a_node.map(node).map(|node| hilbert_rank(node.x, 256 / side - 1 - node.y, 256 / side)).collect();
            assert!(ranks.is_sorted() && (side < 32 || !ranks.is_empty()), "{max_error} m, nodes of {side}");
        }
    }
}

#[test]
fn holes_take_no_indices() {
    let heights = landscape(300).heights().unwrap();
    let mut sorted = heights.clone();
    sorted.sort_by(f32::total_cmp);
    let above_the_sea = heights.iter().map(|z| if *z > sorted[sorted.len() / 2] { *z } else { f32::NAN });
    let dem = Dem::from_heights(300, 300, [30.0; 2], above_the_sea.collect()).unwrap();
    let (_, report) = renderer(&dem, "vertical").mesh(&any_camera(), &with_tolerance(3.0)).unwrap();
    assert!(f64::from(report.indices) <= 2.1 * f64::from(report.triangles), "{report:?}");
}

#[test]
fn the_strip_stays_short_where_a_third_of_the_ground_is_holes() {
    let height = |[x, y]: [u32; 2]| if (x / 3 + y / 5) % 3 == 0 { f32::NAN } else { (x * y % 7) as f32 };
    let dem =
        Dem::from_heights(65, 65, [30.0; 2], (0..65 * 65).map(|at| height([at % 65, at / 65])).collect()).unwrap();
    let (mesh, report) = renderer(&dem, "vertical").mesh(&any_camera(), &with_tolerance(0.0)).unwrap();
    assert_eq!(check_mesh(&dem, &mesh).open_cells, 0);
    assert!(f64::from(report.indices) <= 2.28 * f64::from(report.triangles), "{report:?}");
}

#[test]
fn ground_beside_holes_is_covered_out_of_view_too() {
    let in_disc = |at: u32| {
        if (at % 500).abs_diff(250).pow(2) + (at / 500).abs_diff(250).pow(2) < 240 * 240 { 5.0 } else { f32::NAN }
    };
    let dem = Dem::from_heights(500, 500, [10.0; 2], (0..500 * 500).map(in_disc).collect()).unwrap();
    let looking_away = TestCamera::new([0.0, 0.0, 3000.0], [-1000.0, -1000.0, 3000.0]).camera();
    let (mesh, _) = renderer(&dem, "screen").mesh(&looking_away, &with_tolerance(1.0)).unwrap();
    let open_cells = check_mesh(&dem, &mesh).open_cells;
    assert!(open_cells < 240 * 240 * 3 / 50, "{open_cells}");
}

#[test]
fn work_follows_the_view_and_not_the_terrain() {
    let dem = landscape(513);
    let mut renderer = renderer(&dem, "screen");
    let [east, north] = dem.layout().extent();
    let top = renderer.terrain().terrain().statistics().max;
    let mut nodes = |target| {
        let camera = TestCamera::new([east / 2.0, north / 2.0, top + 100.0], target).camera();
        let (_, report) = renderer.mesh(&camera, &with_tolerance(0.5)).unwrap();
        let nodes: u32 = report.nodes_by_level.iter().sum();
        assert!(2 * nodes <= report.triangles, "{report:?}");
        nodes
    };
    assert_eq!(nodes([east / 2.0, north / 2.0, 1e6]), 1);
    assert!((500..20_000).contains(&nodes([east, north, 0.0])));
}

#[test]
fn mesh_grows_its_buffers() {
    let (dem, mut settings) = (landscape(257), with_tolerance(1.0));
    settings.capacity = 100;
    let (mesh, report) = renderer(&dem, "vertical").mesh(&any_camera(), &settings).unwrap();
    assert_eq!(report.shortfall, None::<Shortfall>);
    assert!(mesh.triangles().len() > 10_000 && check_mesh(&dem, &mesh).vertical_error() <= 1.0);
}
