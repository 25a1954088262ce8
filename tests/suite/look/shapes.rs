//! The lines and polygons of overlays, against distances that the tests compute for each pixel.

use fastrand::Rng;
use glam::DVec2;
use hqterrain::program::{are_overlays_complete, project};
use hqterrain::{Camera, Overlay, OverlayStyle, Picture, Ramp, Renderer, Settings, Shading, Target};

use super::{TopView, grid, pixels, with_look};
use crate::scenes::{landscape, upload};

fn style(stroke: [u8; 4], stroke_width: f32, fill: [u8; 4]) -> OverlayStyle {
    let mut style = OverlayStyle::default();
    (style.stroke, style.stroke_width, style.fill) = (stroke, stroke_width, fill);
    style
}

const RED: [u8; 4] = [255, 0, 0, 255];
const GREEN: [u8; 4] = [0, 255, 0, 255];

/// Settings with black ground, on which a channel shows exactly how much of a pixel a shape covers.
fn on_black(tolerance: f32) -> Settings {
    with_look(tolerance, |look| {
        (look.coloring, look.unlit) = (hqterrain::Coloring::Height, true);
        look.ramp = Some(Ramp::parse("black", "0 0 0 0").unwrap());
    })
}

/// Returns the share of each pixel that red lines cover.
fn redness(picture: &Picture) -> Vec<f64> {
    pixels(picture).iter().map(|pixel| ((f64::from(pixel[0]) / 255.0 + 0.055) / 1.055).powf(2.4) - 0.0008).collect()
}

fn distance_to_line(point: DVec2, line: &[DVec2]) -> f64 {
    let to_segment = |[from, to]: &[DVec2; 2]| {
        point.distance(from.lerp(*to, ((point - from).dot(to - from) / from.distance_squared(*to)).clamp(0.0, 1.0)))
    };
    line.array_windows().map(to_segment).fold(f64::MAX, f64::min)
}

fn is_inside(point: DVec2, ring: &[DVec2]) -> bool {
    let crosses = |[a, b]: &&[DVec2; 2]| {
        (a.y > point.y) != (b.y > point.y) && point.x < a.x + (point.y - a.y) / (b.y - a.y) * (b.x - a.x)
    };
    ring.array_windows().filter(crosses).count() % 2 == 1
}

/// A closed ring with bays, which repeats its first point.
fn blob(random: &mut Rng, center: DVec2, radius: f64, count: u32) -> Vec<DVec2> {
    let point = |at: u32| {
        let angle = std::f64::consts::TAU * f64::from(at) / f64::from(count);
        center + DVec2::from_angle(angle) * radius * (1.0 + 0.3 * (7.0 * angle).sin() + 0.03 * random.f64())
    };
    let ring: Vec<_> = (0..count).map(point).collect();
    [&ring[..], &ring[..1]].concat()
}

fn arrays(points: &[DVec2]) -> Vec<[f64; 2]> {
    points.iter().map(DVec2::to_array).collect()
}

#[test]
fn every_pixel_has_the_coverage_of_its_distance_at_any_zoom() {
    let (dem, mut random) = (grid([301, 200], 10.0, |x, y| 0.01 * x - 0.02 * y), Rng::with_seed(3));
    let mut walk = vec![DVec2::new(-1e7, 3e6), DVec2::new(1200.0, 900.0)];
    for step in 0..400 {
        let heading = 0.03 * f64::from(step) + 2.0 * random.f64();
        walk.push(walk[walk.len() - 1] + 12.0 * DVec2::from_angle(heading));
    }
    // The outline reaches beyond the terrain, and runs the wrong way round.
    let mut outline = blob(&mut random, DVec2::new(1300.0, 800.0), 900.0, 700);
    outline.reverse();
    let hole = blob(&mut random, DVec2::new(1300.0, 800.0), 200.0, 90);
    let mut overlay = Overlay::default();
    overlay.add_polygon(&[arrays(&outline), arrays(&hole)], &style(RED, 0.0, GREEN)).unwrap();
    overlay.add_line(&arrays(&walk), &style(RED, 3.0, GREEN)).unwrap();
    let mut renderer = Renderer::new(&upload(&dem), Target::default()).unwrap();
    renderer.set_overlays(&[overlay]).unwrap();

    let views = [(walk[1], 1800.0), (walk[200], 300.0), (walk[300], 2.0), (hole[9], 150.0), (outline[600], 0.5)];
    for ((center, meters), shading) in views.into_iter().zip([Shading::Deferred, Shading::Forward].repeat(3)) {
        let (view, mut settings) = (TopView { center, meters, pixels: 120 }, on_black(1.0));
        settings.shading = shading;
        let picture = view.draw(&mut renderer, &settings);
        let mut covered = 0;
        for (at, (pixel, red)) in (0..).zip(pixels(&picture).iter().zip(redness(&picture))) {
            let point = center
                + (DVec2::new(f64::from(at % 120), -f64::from(at / 120)) + DVec2::new(-59.5, 59.5)) * meters / 120.0;
            let [to_walk, to_outline, to_hole] =
                [&walk, &outline, &hole].map(|line| distance_to_line(point, line) * 120.0 / meters);
            assert!((red - (2.0 - to_walk).clamp(0.0, 1.0)).abs() < 0.27, "{red} at {to_walk} px, over {meters} m");
            if to_walk > 2.5 && to_outline.min(to_hole) > 1.3 {
                let is_filled = is_inside(point, &outline) && !is_inside(point, &hole);
                assert_eq!(pixel[1], if is_filled { 255 } else { 0 }, "at {point}, over {meters} m");
            }
            covered += u32::from(pixel[0].max(pixel[1]) > 0);
        }
        assert!(covered > 200, "{covered} over {meters} m");
    }
    renderer.set_overlays(&[]).unwrap();
    assert!(
        pixels(&TopView::of(&dem, 64).draw(&mut renderer, &on_black(1.0))).iter().all(|pixel| pixel[..3] == [0; 3])
    );
}

#[test]
fn a_line_keeps_its_width_in_pixels_near_and_far_and_scales_with_the_look() {
    let mut overlay = Overlay::default();
    // Each line has many points, so that the index is deep where the camera sees it at a grazing angle.
    let norths = [130.0, 300.0, 900.0];
    for north in norths {
        let across: Vec<_> = (0..=2560).map(|east| [f64::from(east), north + 0.001 * f64::from(east % 2)]).collect();
        overlay.add_line(&across, &style(RED, 3.0, RED)).unwrap();
    }
    overlay.add_line(&[[1280.0, 0.0], [1280.0, 2560.0]], &style(RED, 3.0, RED)).unwrap();
    let mut renderer = Renderer::new(&upload(&grid([257; 2], 10.0, |_, _| 0.0)), Target::default()).unwrap();
    renderer.set_overlays(&[overlay]).unwrap();
    let camera = Camera::look_at([1280.0, 0.0, 40.0], [1280.0, 300.0, 0.0], 30.0, [300, 400]).unwrap();
    for scale in [1.0, 2.0] {
        let mut settings = on_black(1.0);
        settings.look.line_scale = scale;
        let red = redness(&renderer.picture(&camera, &settings).unwrap().0);
        for north in norths {
            let row = project(&camera, [1280.0, north, 0.0]).unwrap().0[1] as usize;
            let across: f64 = (row - 9..row + 9).map(|y| red[300 * y + 40]).sum();
            let along: f64 = red[300 * (row + 15)..][130..170].iter().sum();
            assert!(
                [across, along].iter().all(|width| (width / f64::from(scale) - 3.0).abs() < 0.2),
                "{across} {along} at {north} m"
            );
        }
    }
}

#[test]
fn a_line_is_whole_on_a_mesh_of_any_coarseness() {
    let dem = landscape(257);
    let [east, north] = dem.layout().extent();
    let mut overlay = Overlay::default();
    overlay.add_line(&[[0.0, 0.4 * north], [east, 0.6 * north]], &style(RED, 3.0, RED)).unwrap();
    let mut renderer = Renderer::new(&upload(&dem), Target::default()).unwrap();
    renderer.set_overlays(&[overlay]).unwrap();
    let camera =
        Camera::look_at([0.5 * east, 0.2 * north, east], [0.5 * east, 0.5 * north, 0.0], 30.0, [200, 200]).unwrap();
    for tolerance in [0.1, 3.0, 50.0] {
        let red = redness(&renderer.picture(&camera, &on_black(tolerance)).unwrap().0);
        let widths: Vec<f64> = (0..200).map(|x| red.iter().skip(x).step_by(200).sum()).collect();
        assert!(widths.iter().all(|width| (1.5..6.0).contains(width)), "{widths:?} at {tolerance}");
    }
}

#[test]
fn later_shapes_are_on_top_and_a_crowd_hides_no_lone_line() {
    let (dem, mut random) = (grid([129; 2], 10.0, |_, _| 0.0), Rng::with_seed(5));
    let (mut crowd, mut top) = (Overlay::default(), Overlay::default());
    crowd.add_line(&[[0.0, 705.0], [1280.0, 705.0]], &style(RED, 2.0, RED)).unwrap();
    for _ in 0..30_000 {
        let from = DVec2::new(600.0, 600.0) + 60.0 * DVec2::new(random.f64(), random.f64());
        crowd
            .add_line(&[from.into(), (from + DVec2::from_angle(7.0 * random.f64())).into()], &style(RED, 2.0, RED))
            .unwrap();
    }
    top.add_line(&[[635.0, 0.0], [635.0, 1280.0]], &style(GREEN, 2.0, RED)).unwrap();
    let mut renderer = Renderer::new(&upload(&dem), Target::default()).unwrap();
    renderer.set_overlays(&[crowd, top]).unwrap();
    let view = TopView::of(&dem, 128);
    let picture = view.draw(&mut renderer, &on_black(1.0));
    let found = [[615.0, 625.0], [635.0, 625.0], [605.0, 705.0], [635.0, 705.0]].map(|at| view.at(&picture, at));
    assert_eq!(found, [RED, GREEN, RED, GREEN]);
    assert!(are_overlays_complete(&renderer));

    let mut heap = Overlay::default();
    (0..5000).for_each(|_| heap.add_line(&[[0.0, 0.0], [1280.0, 1280.0]], &style(RED, 2.0, RED)).unwrap());
    renderer.set_overlays(&[heap]).unwrap();
    assert!(!are_overlays_complete(&renderer));
    assert_eq!(view.at(&view.draw(&mut renderer, &on_black(1.0)), [305.0, 305.0]), RED);
}
