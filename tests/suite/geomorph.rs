//! Geomorphing has no pops and no cracks, and keeps the tolerance.

use fastrand::Rng;
use hqterrain::Shortfall;
use hqterrain::internal::drawn_strip;

use crate::mesh_check::{TestCamera, check_strip};
use crate::scenes::{awkward_grid, awkward_views, landscape, renderer, with_tolerance};

#[test]
fn a_morphing_mesh_is_whole_and_keeps_the_tolerance() {
    let (mut worst_share, mut over_budget, mut over_capacity) = (0.0f64, 0, 0);
    for seed in 0..48 {
        let random = &mut Rng::with_seed(seed);
        let dem = awkward_grid(random, seed % 3 == 0);
        let mut renderer = renderer(&dem, "screen");
        let mut settings = with_tolerance(4.0);
        (settings.geomorph, settings.max_triangles) = (true, (seed % 3 == 1).then_some(600));
        let has_small_buffers = seed >= 40;
        if has_small_buffers {
            (settings.capacity, settings.max_triangles) = (1000, None);
        }
        for view in awkward_views(random, renderer.terrain().terrain(), 1.0) {
            let (strip, report) = drawn_strip(&mut renderer, &view.camera(), &settings).unwrap();
            let case = format!("seed {seed}, {view:?}, {report:?}");
            let share = check_strip(&dem, &strip).pixel_error(&view, 1.0) / f64::from(report.tolerance);
            assert!(share <= 1.001, "{case}: {share}");
            match report.shortfall {
                None => {
                    assert_eq!(report.tolerance, settings.tolerance, "{case}");
                    worst_share = worst_share.max(share);
                }
                Some(Shortfall::TriangleBudget) => {
                    // Morphing adds half a doubling, which is at most a factor of 1.5, to the budget's tolerance.
                    let (_, unmorphed) = renderer.mesh(&view.camera(), &settings).unwrap();
                    assert!(report.tolerance <= 1.501 * unmorphed.tolerance, "{case}: {unmorphed:?}");
                    over_budget += 1;
                }
                Some(Shortfall::BufferFull) if has_small_buffers => over_capacity += 1,
                Some(_) => panic!("{case}"),
            }
        }
    }
    assert!(worst_share > 0.7 && over_budget > 0 && over_capacity > 0, "{worst_share}, {over_budget}, {over_capacity}");
}

#[test]
fn the_surface_moves_in_small_steps() {
    let dem = landscape(129);
    let mut renderer = renderer(&dem, "screen");
    let [east, north] = dem.layout().extent();
    let top = renderer.terrain().terrain().statistics().max;
    let [popping, morphing] = [false, true].map(|geomorph| {
        let mut settings = with_tolerance(2.0);
        settings.geomorph = geomorph;
        let mut surface = |frame: u32| {
            let view = TestCamera::new(
                [east / 2.0, -north * (0.8 - 0.002 * f64::from(frame)), top + north / 4.0],
                [east / 2.0, north / 2.0, top],
            );
            let (strip, _) = drawn_strip(&mut renderer, &view.camera(), &settings).unwrap();
            check_strip(&dem, &strip).samples().map(|[_, drawn]| drawn.z).collect::<Vec<_>>()
        };
        let frames: Vec<_> = (0..40).map(&mut surface).collect();
        let steps = frames
            .windows(2)
            .flat_map(|pair| pair[0].iter().zip(&pair[1]).map(|(before, after)| (after - before).abs()));
        steps.fold(0.0, f64::max)
    });
    assert!(morphing > 0.0 && morphing < popping / 10.0, "steps of {morphing} m against {popping} m");
}
