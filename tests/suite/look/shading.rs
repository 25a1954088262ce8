//! Lighting comes from the heights: it is right, and steady whatever the mesh and the camera.

use fastrand::Rng;
use glam::DVec2;
use hqterrain::{Camera, Coloring, Look};

use super::{TopView, grid, max_difference, mean_difference, pixels, with_look};
use crate::scenes::{landscape, renderer, with_tolerance};

#[test]
fn shading_does_not_change_with_the_mesh() {
    let dem = landscape(300);
    let (view, mut renderer) = (TopView::of(&dem, 256), renderer(&dem, "vertical"));
    let mut draw = |tolerance, sun_azimuth| {
        let settings = with_look(tolerance, |look| {
            *look = Look::scenic();
            (look.haze, look.sun_azimuth) = (0.0, sun_azimuth);
        });
        renderer.picture(&view.camera(), &settings).unwrap()
    };
    let [(fine, many), (coarse, few), (relit, _)] = [draw(0.5, 260.0), draw(1e4, 260.0), draw(0.5, 80.0)];
    assert!(many.triangles > 1000 * few.triangles);
    assert!(max_difference(&fine.rgba, &coarse.rgba) <= 2);
    assert!(mean_difference(&fine.rgba, &relit.rgba) > 10.0);
}

#[test]
fn a_plane_has_one_shade_at_every_mip_level_up_to_its_borders_and_holes() {
    let mut shades = Vec::new();
    for has_holes in [false, true] {
        let is_hole =
            |x: f64, y: f64| has_holes && ((x - 900.0).hypot(y - 700.0) < 200.0 || (x + 7.0 * y) % 970.0 == 0.0);
        let dem = grid([262, 139], 10.0, |x, y| if is_hole(x, y) { f64::NAN } else { 0.3 * x - 0.25 * y });
        let mut renderer = renderer(&dem, "vertical");
        for side in [16, 45, 130, 700] {
            let picture = TopView::of(&dem, side).draw(&mut renderer, &with_tolerance(0.0));
            let ground = pixels(&picture).iter().filter(|pixel| pixel[3] > 0).map(|pixel| pixel[1]);
            assert!(ground.clone().count() as u32 > side * side / 3);
            shades.extend([ground.clone().min().unwrap(), ground.max().unwrap()]);
        }
    }
    assert!(shades.iter().all(|shade| shade.abs_diff(shades[0]) <= 1), "{shades:?}");
}

#[test]
fn distant_ground_does_not_shimmer_or_jump_between_mip_levels() {
    let dem = grid([1025; 2], 10.0, |x, y| 60.0 * Rng::with_seed((x * 1e5 + y) as u64).f64());
    let mut renderer = renderer(&dem, "vertical");
    let mut draw = |view: TopView| view.draw(&mut renderer, &with_tolerance(1e3)).rgba;
    // A pixel is 12 cells wide. Moving by one cell would change every pixel of a picture of the finest level.
    let view = TopView { meters: 7680.0, ..TopView::of(&dem, 64) };
    let [still, nudged, elsewhere] =
        [0.0, 10.0, 700.0].map(|east| draw(TopView { center: view.center + DVec2::X * east, ..view }));
    assert!(mean_difference(&still, &elsewhere) > 2.0);
    assert!(mean_difference(&still, &nudged) < 0.2 * mean_difference(&still, &elsewhere));

    // Through more than an octave, no step of a zoom changes the picture much more than the others.
    let zoom: Vec<_> =
        (0..80).map(|step| draw(TopView { meters: 2000.0 * 1.01f64.powi(step), pixels: 32, ..view })).collect();
    let steps: Vec<_> = zoom.windows(2).map(|pair| mean_difference(&pair[0], &pair[1])).collect();
    assert!(steps.windows(2).all(|pair| pair[1] < 1.4 * pair[0]), "{steps:?}");
}

#[test]
fn a_meter_above_the_ground_the_picture_is_the_same_a_thousand_kilometers_away() {
    // The ground repeats every 64 cells. An f32 has steps of 6 cm at its far end.
    let dem = grid([8193, 65], 128.0, |x, y| 3000.0 + 40.0 * ((x % 8192.0) / 1303.8).sin() * (y / 900.0).cos());
    let mut renderer = renderer(&dem, "vertical");
    let settings = with_look(0.0, |look| {
        (look.coloring, look.wireframe, look.contours, look.shadows) = (Coloring::Height, true, Some(0.02), true);
    });
    let ground = renderer.terrain().terrain().height_at(8193.0, 4095.0).unwrap().unwrap();
    let mut draw = |east: f64| {
        let camera =
            Camera::look_at([east + 1.0, 4095.0, ground + 1.0], [east, 4096.0, ground - 0.5], 60.0, [160, 120]);
        renderer.picture(&camera.unwrap(), &settings).unwrap().0.rgba
    };
    let [near, far, moved] = [8192.013, 126.0 * 8192.0 + 0.013, 126.0 * 8192.0 + 0.023].map(&mut draw);
    assert!(mean_difference(&near, &far) < 0.05, "{}", mean_difference(&near, &far));
    assert!(mean_difference(&far, &moved) > 0.5, "a centimetre shows: {}", mean_difference(&far, &moved));
}

#[test]
fn the_underside_is_darker_and_the_base_hides_it() {
    let dem = grid([33; 2], 10.0, |x, y| 0.1 * x + 0.5 * (y - 160.0).abs());
    let mut renderer = renderer(&dem, "vertical");
    let mut middle = |eye, base| {
        let camera = Camera::look_at(eye, [160.0, 60.0, 66.0], 1.0, [3, 3]).unwrap();
        pixels(&renderer.picture(&camera, &with_look(0.0, |look| look.base = base)).unwrap().0)[4]
    };
    let [above, below] = [middle([160.0, 50.0, 500.0], false), middle([160.0, -300.0, 50.0], false)];
    assert!(below[3] == 255 && u32::from(below[1]) * 4 < u32::from(above[1]) * 3, "{above:?} {below:?}");
    assert_eq!(below[0], below[2]);
    let side = middle([160.0, -300.0, 50.0], true);
    assert!(side[0] > side[2] + 5, "the base is brown: {side:?}");
}

#[test]
fn a_terrain_whose_page_table_has_links_is_shaded_like_a_small_one() {
    // The ground repeats every 512 cells, so both grids end in the same hills. The wide one has more than 256 pages
    // across, and its two finest mip levels are reached by links.
    let wave = |x: f64| (std::f64::consts::TAU * (x % 512.0) / 16.0).sin();
    let [narrow, wide] = [1, 130].map(|periods| grid([512 * periods + 1, 65], 1.0, |x, y| 3.0 * wave(x) * wave(y)));
    let settings = with_look(0.5, |look| look.coloring = hqterrain::Coloring::Slope);
    for meters in [40.0, 130.0, 400.0] {
        let [expected, found] = [&narrow, &wide].map(|dem| {
            let center = DVec2::new(dem.layout().extent()[0] - 256.0, 32.0);
            TopView { center, meters, pixels: 64 }.draw(&mut renderer(dem, "screen"), &settings).rgba
        });
        let colors: std::collections::HashSet<_> = expected.chunks(4).collect();
        assert!(
            colors.len() > 10 && mean_difference(&found, &expected) < 0.1,
            "{meters}: {}",
            mean_difference(&found, &expected)
        );
    }
}
