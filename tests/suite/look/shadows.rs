//! Cast shadows fall where geometry says, and the shadow map is never stale.

use glam::DVec2;
use hqterrain::{Camera, GpuOptions, GpuTerrain, Terrain};

use super::{TopView, grid, max_difference, mean_difference, with_look};
use crate::scenes::{GPU, renderer};

#[test]
fn a_towers_shadow_has_the_right_direction_and_length() {
    let tower = DVec2::new(2500.0, 2400.0);
    let dem = grid([1300, 1200], 4.0, |x, y| if tower.distance(DVec2::new(x, y)) < 100.0 { 300.0 } else { 0.0 });
    let mut renderer = renderer(&dem, "vertical");
    for (azimuth, elevation, exaggeration, water) in [
        (270.0, 45.0, 1.0, None),
        (270.0, 20.0, 1.0, None),
        (270.0, 20.0, 2.0, None),
        (270.0, 20.0, 2.0, Some(150.0)),
        (0.0, 30.0, 1.0, None),
        (-217.0, 12.0, 1.0, None),
    ] {
        let mut settings = with_look(5.0, |look| {
            (look.shadows, look.sun_azimuth, look.sun_elevation, look.water_level) = (true, azimuth, elevation, water);
        });
        settings.exaggeration = exaggeration;
        let away = -DVec2::from(f64::from(azimuth).to_radians().sin_cos());
        let length = f64::from((300.0 - water.unwrap_or(0.0)) * exaggeration / elevation.to_radians().tan());
        let along_shadow = |share: f64| tower + away * (100.0 + share * length);
        // The second view is so close that the tower is outside the finest cascade.
        for view in [TopView::of(&dem, 500), TopView { center: along_shadow(1.0), meters: 0.6 * length, pixels: 200 }] {
            let picture = view.draw(&mut renderer, &settings);
            let beside = along_shadow(0.85) + 170.0 * away.perp();
            let lit = f32::from(view.at(&picture, along_shadow(1.15))[1]);
            assert!(
                f32::from(view.at(&picture, along_shadow(0.85))[1]) < 0.75 * lit,
                "{azimuth} {elevation} {water:?}"
            );
            if view.center.distance(beside) < 0.5 * view.meters {
                assert!((f32::from(view.at(&picture, beside)[1]) - lit).abs() < 2.0, "{azimuth} {elevation} {water:?}");
            }
        }
    }
}

#[test]
fn open_ground_does_not_shade_itself() {
    // It falls away from the sun, nearly as steeply as the light.
    let dem = grid([300, 200], 10.0, |x, y| 0.05 * y - 0.3 * x);
    let mut renderer = renderer(&dem, "vertical");
    for elevation in [20.0, 90.0] {
        let [with, without] = [true, false].map(|shadows| {
            let settings = with_look(1.0, |look| {
                (look.shadows, look.sun_azimuth, look.sun_elevation) = (shadows, 270.0, elevation)
            });
            TopView::of(&dem, 150).draw(&mut renderer, &settings).rgba
        });
        assert!(mean_difference(&with, &without) < 0.02, "{elevation}: {}", mean_difference(&with, &without));
    }
}

#[test]
fn the_shadow_map_follows_the_camera_and_the_pages() {
    let dem =
        grid([1500; 2], 10.0, |x, y| 60.0 * (x / 90.0).sin() * (y / 130.0).sin() + 4.0 * (x / 11.0 + y / 7.0).sin());
    let (terrain, mut renderer) = (Terrain::new(&dem).unwrap(), renderer(&dem, "screen"));
    let [east, north] = terrain.layout().extent();
    let camera = |share: f64| {
        let (x, y) = (share * east, share * north);
        let z = terrain.height_at(x, y).unwrap().unwrap();
        Camera::look_at([x, y, z + 600.0], [x, y + 200.0, z], 60.0, [160, 120]).unwrap()
    };
    let [shaded, plain] =
        [true, false].map(|shadows| with_look(1.0, |look| (look.shadows, look.sun_elevation) = (shadows, 8.0)));
    let [first, _, again] = [0.3, 0.7, 0.3].map(|share| renderer.picture(&camera(share), &shaded).unwrap().0.rgba);
    assert_eq!(first, again);
    let unshaded = renderer.picture(&camera(0.3), &plain).unwrap().0.rgba;
    assert!(mean_difference(&first, &unshaded) > 2.0, "{}", mean_difference(&first, &unshaded));

    // A frame from the coarsest pages fills the shadow map. The picture after it has waited for the others.
    let mut options = GpuOptions::default();
    options.memory = renderer.terrain().memory() / 2;
    renderer.set_terrain(&GpuTerrain::new(&GPU.device, &GPU.queue, &terrain, &options).unwrap()).unwrap();
    renderer.reframe(&camera(0.3), &shaded).unwrap();
    let paged = renderer.picture(&camera(0.3), &shaded).unwrap().0.rgba;
    let elsewhere = with_look(1.0, |look| look.shadows = true);
    renderer.reframe(&camera(0.3), &elsewhere).unwrap();
    assert_eq!(paged, renderer.picture(&camera(0.3), &shaded).unwrap().0.rgba);
}

#[test]
fn shadows_that_were_filled_as_the_camera_turned_are_those_of_a_fresh_map() {
    let dem = grid([900; 2], 10.0, |x, y| 90.0 * (x / 190.0).sin() * (y / 230.0).sin());
    let settings = with_look(1.0, |look| (look.shadows, look.sun_elevation) = (true, 6.0));
    let camera = |degrees: f64| {
        let [east, north] = (4500.0 + 1000.0 * DVec2::from_angle(degrees.to_radians())).to_array();
        Camera::look_at([4500.0, 4500.0, 95.0], [east, north, 0.0], 40.0, [200, 100]).unwrap()
    };
    let mut renderer = renderer(&dem, "screen");
    // Small turns extend the bands that are filled, and a large one fills the rest.
    let turns = [0.0, 3.0, 6.0, 2.0, -3.0, 150.0, 280.0];
    let turned = turns.map(|degrees| renderer.picture(&camera(degrees), &settings).unwrap().0.rgba);
    for (degrees, turned) in turns.into_iter().zip(turned) {
        // Another sun empties the map.
        renderer.reframe(&camera(degrees + 180.0), &with_look(1.0, |look| look.shadows = true)).unwrap();
        let fresh = renderer.picture(&camera(degrees), &settings).unwrap().0.rgba;
        assert!(max_difference(&turned, &fresh) <= 2, "at {degrees}: {}", max_difference(&turned, &fresh));
    }
}
