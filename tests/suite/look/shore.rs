//! The shore comes from the heights, and so is where it is whatever the mesh.

use hqterrain::{Camera, Dem, Material, Renderer, Target};

use super::colors::is_blue;
use super::{TopView, grid, pixels, with_look};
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

#[test]
fn from_a_low_camera_the_waterline_on_a_steep_bank_is_level_and_sharp() {
    // The bank runs from west to east. Its samples are alternately just above the water and just below it.
    let dem = grid([129; 2], 20.0, |x, y| (0.8 * (y - 2000.0) + 0.3 * (x / 20.0 % 2.0 - 0.5)).max(-50.0));
    let mut renderer = Renderer::new(&upload(&dem), Target::default()).unwrap();
    let camera = Camera::look_at([1280.0, 500.0, 15.0], [1280.0, 2000.0, 0.0], 20.0, [200, 200]).unwrap();
    let [dry, wet] = [-100.0, 0.0]
        .map(|level| renderer.picture(&camera, &with_look(0.0, |look| look.water_level = Some(level))).unwrap().0);
    // The waterline is between rows 99 and 100.
    assert!(pixels(&dry)[..99 * 200] == pixels(&wet)[..99 * 200]);
    assert!(pixels(&wet)[101 * 200..].iter().all(|pixel| is_blue(*pixel)));
}

#[test]
fn a_material_that_discards_cuts_no_hole_in_the_water() {
    let dem = grid([65; 2], 10.0, |x, _| 0.1 * x);
    let (view, mut renderer) = (TopView::of(&dem, 64), Renderer::new(&upload(&dem), Target::default()).unwrap());
    let source =
        "fn material(surface: Surface) -> vec3f { if surface.height < 40.0 { discard; } return surface.light; }";
    renderer.set_material(Some(&Material::new("test", source).unwrap())).unwrap();
    let picture = view.draw(&mut renderer, &with_look(1.0, |look| look.water_level = Some(20.0)));
    let [water, discarded, land] = [100.0, 300.0, 500.0].map(|east| view.at(&picture, [east, 320.0]));
    assert!(is_blue(water) && is_blue(discarded) && land[3] == 255 && !is_blue(land));
}
