//! Colours by height and slope, textures, contours, water and haze.

use hqterrain::{Camera, Coloring, Legend, Renderer, Target, Terrain, Texture};

use super::{TopView, grid, max_difference, mean_difference, pixels, with_look};
use crate::scenes::{renderer, upload, with_tolerance};

pub fn is_blue([red, _, blue, _]: [u8; 4]) -> bool {
    u32::from(blue) > u32::from(red) + 25
}

#[test]
fn a_sea_floor_is_blue_up_to_the_datum_and_a_dip_in_the_land_is_not() {
    let settings = with_look(1.0, |look| look.coloring = Coloring::Height);
    for (low, high, blue_until) in [(-4000.0, 1000.0, 512.0), (-9.0, -2.0, 640.0), (-20.0, 900.0, 0.0), (7.0, 7.0, 0.0)]
    {
        let dem = grid([65; 2], 10.0, |x, _| low + (high - low) * x / 640.0);
        let mut flattened = settings.clone();
        flattened.exaggeration = 0.01;
        let view = TopView::of(&dem, 128);
        let picture = view.draw(&mut renderer(&dem, "vertical"), &flattened);
        for east in [5.0, 300.0, 500.0, 525.0, 600.0] {
            assert_eq!(is_blue(view.at(&picture, [east, 300.0])), east < blue_until, "{low} to {high}, at {east}");
        }
        let terrain = Terrain::new(&dem).unwrap();
        let [first, last] = Legend::new(&terrain, &settings).unwrap().range();
        assert!(f64::from(first) <= low && f64::from(last) >= high && first < last);
    }
}

#[test]
fn slope_ignores_the_exaggeration() {
    let dem = grid([65; 2], 10.0, |x, _| (x - 320.0).max(0.0));
    let (view, mut renderer) = (TopView::of(&dem, 64), renderer(&dem, "vertical"));
    for exaggeration in [0.01, 1.0] {
        let mut settings = with_look(1.0, |look| look.coloring = Coloring::Slope);
        settings.exaggeration = exaggeration;
        let picture = view.draw(&mut renderer, &settings);
        let [level, steep] = [100.0, 500.0].map(|east| view.at(&picture, [east, 300.0]));
        assert!(level[1] >= level[0] && level[2] > 180 && steep[0] / 2 > steep[1], "{level:?} {steep:?}");
    }
}

#[test]
fn a_texture_is_placed_and_filtered() {
    let dem = grid([65; 2], 10.0, |_, _| 0.0);
    let (view, mut renderer) = (TopView::of(&dem, 64), renderer(&dem, "vertical"));
    let settings = with_look(1.0, |look| look.coloring = Coloring::Texture);
    let mut draw = |[width, height]: [u32; 2], texel: &dyn Fn(u32, u32) -> [u8; 4]| {
        let bytes = (0..width * height).flat_map(|at| texel(at % width, at / width)).collect();
        renderer.set_texture(Some(&Texture::from_rgba(width, height, bytes).unwrap())).unwrap();
        view.draw(&mut renderer, &settings)
    };
    let quarters = [[200, 0, 0, 255], [0, 200, 0, 255], [0, 0, 200, 255], [255, 255, 255, 0]];
    let picture = draw([9001, 64], &|x, y| quarters[(x / 4501 + 2 * (y / 32)) as usize]);
    let [north_west, north_east, south_west, south_east] =
        [[100.0, 560.0], [540.0, 560.0], [100.0, 80.0], [540.0, 80.0]].map(|position| view.at(&picture, position));
    for (channel, pixel) in [north_west, north_east, south_west].into_iter().enumerate() {
        assert!((0..3).all(|other| if other == channel { pixel[other] > 150 } else { pixel[other] < 40 }), "{pixel:?}");
    }
    let bare = draw([1, 1], &|_, _| [0; 4]);
    assert!(max_difference(&south_east, &view.at(&bare, [540.0, 80.0])) <= 2 && south_east[1] > 60);

    // From afar, black and white squares are half the light, which is not half the byte.
    let checks = draw([1001, 999], &|x, y| if (x + y) % 2 == 0 { [0, 0, 0, 255] } else { [255; 4] });
    assert!(max_difference(&checks.rgba, &draw([1, 1], &|_, _| [188, 188, 188, 255]).rgba) <= 2);

    renderer.set_texture(None).unwrap();
    let by_height = view.draw(&mut renderer, &with_look(1.0, |look| look.coloring = Coloring::Height));
    assert_eq!(view.draw(&mut renderer, &settings), by_height);
}

#[test]
fn a_texture_has_no_dots_from_elsewhere_along_ridges() {
    // The camera sees only the west, where the image is red. Too coarse a mip level would bring in the east's blue.
    let dem = grid([257; 2], 10.0, |x, y| 70.0 * (x / 37.0).sin() * (y / 29.0).sin());
    let texels = (0..512 * 512).flat_map(|at| if at % 512 < 256 { [255, 0, 0, 255] } else { [0, 0, 255, 255] });
    let mut target = Target::default();
    target.sample_count = 4;
    let mut renderer = Renderer::new(&upload(&dem), target).unwrap();
    renderer.set_texture(Some(&Texture::from_rgba(512, 512, texels.collect()).unwrap())).unwrap();
    let camera = Camera::look_at([1000.0, 100.0, 250.0], [0.0, 1500.0, 0.0], 40.0, [400, 300]).unwrap();
    for wireframe in [false, true] {
        let settings = with_look(1.0, |look| (look.coloring, look.wireframe) = (Coloring::Texture, wireframe));
        let picture = renderer.picture(&camera, &settings).unwrap().0;
        assert!(pixels(&picture).iter().filter(|[red, green, ..]| red.saturating_sub(*green) > 20).count() > 30_000);
        assert_eq!(pixels(&picture).iter().filter(|[_, green, blue, _]| blue.saturating_sub(*green) > 20).count(), 0);
    }
}

#[test]
fn contours_lie_at_multiples_of_the_interval_and_do_not_cover_level_ground() {
    let dem = grid([129; 2], 5.0, |x, _| (0.5 * x - 57.0).min(200.0));
    let (view, mut renderer) = (TopView::of(&dem, 640), renderer(&dem, "vertical"));
    let [plain, lined] =
        [None, Some(20.0)].map(|interval| view.draw(&mut renderer, &with_look(1.0, |look| look.contours = interval)));
    let darkening = |east: f64| view.at(&plain, [east, 300.0])[1].saturating_sub(view.at(&lined, [east, 300.0])[1]);
    for east in (0..500).chain(530..640).map(|pixel| f64::from(pixel) + 0.5) {
        let from_line = ((east - 114.0 + 20.0).rem_euclid(40.0) - 20.0).abs();
        assert_eq!(darkening(east) > 5, from_line < 1.0 && east < 500.0, "at {east}");
    }
    assert!(
        darkening(114.5) > darkening(154.5) + 10 && darkening(314.5) > darkening(274.5) + 10,
        "every fifth is heavier"
    );
}

#[test]
fn water_hides_what_is_below_it_and_nothing_above() {
    let dem = grid([65; 2], 10.0, |x, y| 100.0 - 0.4 * (x - 320.0).hypot(y - 320.0));
    let (view, mut renderer) = (TopView::of(&dem, 256), renderer(&dem, "vertical"));
    let dry = view.draw(&mut renderer, &with_tolerance(0.1));
    let wet = view.draw(&mut renderer, &with_look(0.1, |look| look.water_level = Some(40.0)));
    for east in [5.0, 100.0, 160.0, 180.0, 320.0, 460.0, 480.0, 630.0] {
        let [before, after] = [&dry, &wet].map(|picture| view.at(picture, [east, 321.0]));
        assert!(if (east - 320.0f64).abs() > 150.0 { is_blue(after) } else { before == after }, "at {east}");
    }
    assert!(view.at(&wet, [5.0, 321.0])[1] + 10 < view.at(&wet, [160.0, 321.0])[1], "deep water is darker");

    // It is a plane: this ray passes over the ground and meets only water.
    let camera = Camera::look_at([320.0, 20.0, 60.0], [20.0, 20.0, 40.0], 1.0, [3, 3]).unwrap();
    let alphas = [None, Some(40.0)].map(|level| {
        pixels(&renderer.picture(&camera, &with_look(0.1, |look| look.water_level = level)).unwrap().0)[4][3]
    });
    assert_eq!(alphas, [0, 255]);
}

#[test]
fn haze_grows_with_distance() {
    let dem = grid([65; 2], 100.0, |_, _| 0.0);
    let mut renderer = renderer(&dem, "vertical");
    let camera = Camera::look_at([3200.0, 0.0, 100.0], [3200.0, 180.0, 0.0], 55.0, [8, 200]).unwrap();
    let [clear, hazy] =
        [0.0, 3.0].map(|haze| renderer.picture(&camera, &with_look(1.0, |look| look.haze = haze)).unwrap().0);
    let change = |row: usize| mean_difference(&pixels(&clear)[8 * row], &pixels(&hazy)[8 * row]);
    assert!(
        change(199) < 3.0 && change(199) < change(20) && change(20) + 3.0 < change(0),
        "{:?}",
        [199, 20, 0].map(change)
    );
}
