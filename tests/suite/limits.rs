//! A triangle budget, or a full buffer, makes the mesh coarser and leaves it whole.

use fastrand::Rng;
use hqterrain::internal::{TestDevice, drawn_strip};
use hqterrain::{Camera, GpuOptions, GpuTerrain, Renderer, Shortfall, Target, Terrain, wgpu};

use crate::mesh_check::{TestCamera, check_mesh, check_strip};
use crate::scenes::{awkward_grid, awkward_views, landscape, renderer, with_tolerance};

#[test]
fn a_budget_is_nearly_spent_and_the_raised_tolerance_holds() {
    let dem = landscape(513);
    let mut renderer = renderer(&dem, "screen");
    let terrain = renderer.terrain().terrain().clone();
    let views = awkward_views(&mut Rng::with_seed(3), &terrain, 1.0);
    for (view, budget) in [0, 1, 4, 5].into_iter().map(|at| views[at]).zip([2_000, 5_000, 20_000, 777]) {
        let mut settings = with_tolerance(0.0);
        settings.max_triangles = Some(budget);
        let (mesh, report) = renderer.mesh(&view.camera(), &settings).unwrap();
        assert!((budget * 9 / 10..=budget).contains(&(mesh.triangles().len() as u32)), "{budget}: {report:?}");
        assert_eq!(report.shortfall, Some(Shortfall::TriangleBudget));
        assert!(check_mesh(&dem, &mesh).pixel_error(&view, 1.0) <= f64::from(report.tolerance), "{report:?}");
        // No frame depends on the one before, so a still camera cannot flicker.
        assert!(renderer.mesh(&view.camera(), &settings).unwrap().0.triangles() == mesh.triangles());
    }
}

#[test]
fn a_budget_that_is_not_reached_changes_nothing() {
    let dem = landscape(257);
    let mut renderer = renderer(&dem, "screen");
    let (camera, mut settings) =
        (Camera::overview(renderer.terrain().terrain(), [640, 480]).unwrap(), with_tolerance(1.0));
    let (free, report) = renderer.mesh(&camera, &settings).unwrap();
    settings.max_triangles = Some(report.triangles);
    let (kept, kept_report) = renderer.mesh(&camera, &settings).unwrap();
    assert!(kept.strip() == free.strip() && kept_report == report);
    settings.max_triangles = Some(report.triangles - 1);
    assert!(renderer.mesh(&camera, &settings).unwrap().1.triangles < report.triangles);
}

#[test]
fn any_budget_holds_on_any_grid() {
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let dem = awkward_grid(random, seed % 2 == 0);
        let mut settings = with_tolerance(0.0);
        let budget = 4 + (3000.0 * random.f32().powi(4)) as u32;
        settings.max_triangles = Some(budget);
        let (mesh, report) =
            renderer(&dem, "vertical").mesh(&TestCamera::new([0.0; 3], [1.0; 3]).camera(), &settings).unwrap();
        assert!(
            report.triangles <= budget && report.triangles as usize == mesh.triangles().len(),
            "seed {seed}: {report:?}"
        );
        assert!(
            check_mesh(&dem, &mesh).vertical_error() <= f64::from(report.tolerance) + 1e-4,
            "seed {seed}: {report:?}"
        );
    }
}

#[test]
fn a_full_buffer_leaves_a_frame_whole_and_says_so() {
    let dem = landscape(300);
    let mut renderer = renderer(&dem, "vertical");
    let mut triangles = Vec::new();
    for capacity in [0, 17, 100, 1001, 6000, 30_000] {
        let mut settings = with_tolerance(0.0);
        settings.capacity = capacity;
        let (strip, report) =
            drawn_strip(&mut renderer, &TestCamera::new([0.0; 3], [1.0; 3]).camera(), &settings).unwrap();
        assert_eq!(report.shortfall, Some(Shortfall::BufferFull));
        assert!(check_strip(&dem, &strip).vertical_error() <= f64::from(report.tolerance), "{report:?}");
        triangles.push(report.triangles);
    }
    assert!(triangles.is_sorted() && triangles[5] > 20_000, "{triangles:?}");
}

#[test]
fn mesh_stops_growing_at_the_devices_limit() {
    // The strip of the full grid takes about 1.9 MiB.
    let limits = wgpu::Limits { max_storage_buffer_binding_size: 1 << 20, ..Default::default() };
    let gpu = TestDevice::with_limits(|_| limits).unwrap();
    let dem = landscape(385);
    let terrain =
        GpuTerrain::new(&gpu.device, &gpu.queue, &Terrain::new(&dem).unwrap(), &GpuOptions::default()).unwrap();
    let mut renderer = Renderer::new(&terrain, Target::default()).unwrap();
    renderer.set_error_shader(&hqterrain::ErrorShader::built_in("vertical").unwrap()).unwrap();
    let (mesh, report) = renderer.mesh(&TestCamera::new([0.0; 3], [1.0; 3]).camera(), &with_tolerance(0.0)).unwrap();
    assert_eq!(report.shortfall, Some(Shortfall::BufferFull));
    assert!((100_000..=1 << 18).contains(&report.indices) && report.tolerance < 4.0, "{report:?}");
    assert!(check_mesh(&dem, &mesh).vertical_error() <= f64::from(report.tolerance));
}
