//! The shore comes from the heights, and so is where it is whatever the mesh.

use hqterrain::{Camera, Dem, Renderer, Target};

use super::colors::is_blue;
use super::{grid, pixels, with_look};
use crate::scenes::upload;

/// Asserts that a coarse mesh has the water of the finest, and that that covers some of the picture but not all.
#[track_caller]
fn assert_shore_is_that_of_the_finest_mesh(dem: &Dem, water_level: f32) {
    for (sample_count, wireframe) in [(1, false), (4, false), (4, true)] {
        let mut target = Target::default();
        target.sample_count = sample_count;
        let mut renderer = Renderer::new(&upload(dem), target).unwrap();
        let camera = Camera::overview(renderer.terrain().terrain(), [300, 200]).unwrap();
        // The wireframe needs forward shading. On the coarse mesh, its lines hide few pixels.
        let [(fine, many), (coarse, few)] = [(0.0, false), (1.0, wireframe)].map(|(tolerance, wireframe)| {
            let settings =
                with_look(tolerance, |look| (look.water_level, look.wireframe) = (Some(water_level), wireframe));
            renderer.picture(&camera, &settings).unwrap()
        });
        assert!(many.triangles > 20 * few.triangles, "{} {}", many.triangles, few.triangles);
        let water = pixels(&fine).iter().filter(|pixel| is_blue(**pixel)).count();
        let other = pixels(&fine).iter().zip(pixels(&coarse)).filter(|(one, other)| is_blue(**one) != is_blue(**other));
        let (other, share) = (other.count(), if wireframe { 5 } else { 30 });
        assert!((400..15_000).contains(&water) && other < water / share, "{other} of {water}, {sample_count} samples");
    }
}

#[test]
fn a_low_coast_has_no_false_land() {
    let coast = |x: f64, y: f64| (0.004 * (x - 1300.0) + 2.0 * (y / 150.0).sin() * (x / 210.0).cos()).max(0.0);
    assert_shore_is_that_of_the_finest_mesh(&grid([257; 2], 10.0, coast), 0.0);
}

#[test]
fn a_shallow_river_that_the_mesh_leaves_out_is_not_dry() {
    let from_river = |x: f64, y: f64| (x - 1300.0 - 400.0 * (y / 300.0).sin()).abs();
    assert_shore_is_that_of_the_finest_mesh(
        &grid([257; 2], 10.0, |x, y| 99.0 + (from_river(x, y) / 60.0).min(2.0)),
        100.0,
    );
}
