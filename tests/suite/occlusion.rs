//! Occlusion culling saves triangles behind ridges, and keeps the tolerance for all that is visible.

use fastrand::Rng;
use glam::DVec3;
use hqterrain::internal::drawn_strip;
use hqterrain::{Dem, Terrain};

use crate::mesh_check::{TestCamera, check_strip};
use crate::scenes::{awkward_grid, awkward_views, renderer, with_tolerance};

/// Whether the ray from the eye reaches a sample before any other ground.
fn is_visible(terrain: &Terrain, eye: DVec3, sample: DVec3) -> bool {
    let hit = terrain.raycast(eye.into(), (sample - eye).into()).unwrap();
    hit.is_none_or(|hit| eye.distance(hit.into()) > eye.distance(sample) - 1e-3)
}

/// The triangles with occlusion and without, once the first has been found to keep the tolerance.
#[track_caller]
fn triangles(dem: &Dem, views: impl FnOnce(&Terrain) -> Vec<TestCamera>) -> Vec<[u32; 2]> {
    let mut renderer = renderer(dem, "screen");
    let (terrain, mut settings) = (renderer.terrain().terrain().clone(), with_tolerance(1.0));
    settings.occlusion = true;
    let count = |view: TestCamera| {
        let (strip, report) = drawn_strip(&mut renderer, &view.camera(), &settings).unwrap();
        for [truth, drawn] in check_strip(dem, &strip).samples().filter(|[truth, _]| view.sees(*truth)) {
            let pixels = view.project(truth).0.distance(view.project(drawn).0);
            assert!(pixels <= 1.001 || !is_visible(&terrain, view.eye, truth), "{view:?}: {truth} is {pixels} off");
        }
        [report.triangles, renderer.mesh(&view.camera(), &settings).unwrap().1.triangles]
    };
    views(&terrain).into_iter().map(count).collect()
}

#[test]
fn all_that_is_visible_keeps_the_tolerance() {
    let mut savings = 0;
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let counts = triangles(&awkward_grid(random, seed % 10 == 0), |terrain| awkward_views(random, terrain, 1.0));
        assert!(counts.iter().all(|[with, without]| with <= without), "seed {seed}: {counts:?}");
        savings += counts.iter().filter(|[with, without]| with < without).count();
    }
    assert!(savings > 20, "only {savings} views hid anything");
}

#[test]
fn rough_ground_behind_a_wall_is_not_refined() {
    let mut random = Rng::with_seed(1);
    let height = |at: u32| if (220..228).contains(&(at / 257)) { 200.0 } else { 20.0 * random.f32() };
    let dem = Dem::from_heights(257, 257, [10.0; 2], (0..257 * 257).map(height).collect()).unwrap();
    let counts =
        triangles(&dem, |_| [40.0, -40.0].map(|z| TestCamera::new([1280.0, 20.0, z], [1280.0, 2000.0, 0.0])).into());
    let [[above, above_without], [under, under_without]] = counts[..] else { panic!("two views") };
    assert!(4 * above < above_without, "{counts:?}");
    assert_eq!(under, under_without, "from under the ground, the wall hides nothing");
}
