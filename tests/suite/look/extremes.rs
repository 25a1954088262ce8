//! The look at its extremes: a huge exaggeration, white ground, water beside nodata, and an eye on the ground.

use hqterrain::{Camera, Coloring, Look, Renderer, Shading, Target, Texture};

use super::colors::is_blue;
use super::{TopView, grid, max_difference, own_target, pixels, with_look};
use crate::scenes::upload;

#[test]
fn haze_leaves_a_much_exaggerated_continent_visible() {
    let dem = grid([65; 2], 500e3, |x, y| 4000.0 * (x / 2e6).sin() * (y / 3e6).cos());
    let mut renderer = Renderer::new(&upload(&dem), Target::default()).unwrap();
    let [eye, target] = renderer.terrain().terrain().overview_eye_and_target(50.0, 60.0, [64, 64], 0);
    let [clear, hazy] = [0.0, 1.0].map(|haze| {
        let mut settings = with_look(1.0, |look| (look.coloring, look.haze) = (Coloring::Height, haze));
        settings.exaggeration = 50.0;
        renderer.picture(&Camera::look_at(eye, target, 60.0, [64, 64]).unwrap(), &settings).unwrap().0
    });
    let largest = pixels(&clear).iter().zip(pixels(&hazy)).map(|(one, other)| max_difference(one, other)).max();
    assert!((5..80).contains(&largest.unwrap()), "{largest:?}");
}

#[test]
fn white_ground_keeps_its_relief_in_the_sun() {
    // The ground faces the sun in the west at 5° on one half, and at 25° on the other.
    let dem = grid([65; 2], 10.0, |x, _| 0.09 * x + 0.38 * (x - 320.0).max(0.0));
    let (view, mut renderer) = (TopView::of(&dem, 64), Renderer::new(&upload(&dem), Target::default()).unwrap());
    renderer.set_texture(Some(&Texture::from_rgba(1, 1, vec![245, 245, 245, 255]).unwrap())).unwrap();
    let settings = with_look(1.0, |look| {
        *look = Look::scenic();
        (look.coloring, look.haze) = (Coloring::Texture, 0.0);
    });
    let picture = view.draw(&mut renderer, &settings);
    let [gentle, steep] = [160.0, 480.0].map(|east| view.at(&picture, [east, 320.0])[1]);
    assert!(gentle > 200 && steep >= gentle + 10 && steep < 245, "{gentle} {steep}");
}

#[test]
fn water_leaves_wide_nodata_dry_but_covers_a_small_void() {
    let from_middle = |x: f64, y: f64| (x - 320.0).hypot(y - 320.0);
    let lake = grid([65; 2], 10.0, |x, y| if from_middle(x, y) < 200.0 { 1000.0 + 0.1 * x } else { f64::NAN });
    let with_void = grid([65; 2], 10.0, |x, y| if (x - 60.0).hypot(y - 60.0) > 25.0 { 1000.0 } else { f64::NAN });
    let mut hosts = Target::default();
    hosts.sample_count = 4;
    for (target, shading) in
        [(own_target(4), Shading::Deferred), (own_target(1), Shading::Deferred), (hosts, Shading::Forward)]
    {
        for (dem, is_wet) in [(&lake, false), (&with_void, true)] {
            let (view, mut settings) = (TopView::of(dem, 64), with_look(0.5, |look| look.water_level = Some(1100.0)));
            settings.shading = shading;
            let picture = view.draw(&mut Renderer::new(&upload(dem), target).unwrap(), &settings);
            let [middle, corner] = [[320.0; 2], [60.0; 2]].map(|at| view.at(&picture, at));
            assert!(is_blue(middle) && if is_wet { is_blue(corner) } else { corner[3] == 0 }, "{corner:?} {shading:?}");
        }
    }
}

#[test]
fn ground_a_millimetre_below_the_eye_is_drawn() {
    // The terrain is small, because SwiftShader drops a triangle that is a million times wider than its distance.
    let mut renderer = Renderer::new(&upload(&grid([65; 2], 1.0, |_, _| 250.0)), Target::default()).unwrap();
    let camera = Camera::look_at([31.5, 30.2, 250.001], [31.5, 60.0, 250.001], 90.0, [64, 64]).unwrap();
    let picture = renderer.picture(&camera, &with_look(1.0, |_| {})).unwrap().0;
    let (sky, ground) = pixels(&picture).split_at(32 * 64);
    assert!(sky.iter().all(|pixel| pixel[3] == 0) && ground.iter().all(|pixel| pixel[3] == 255));
}
