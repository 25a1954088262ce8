//! The default colours, scale and overview are true to the data.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use hqterrain::{Camera, Coloring, Dem, Legend, SeaLevel, Terrain};

use super::colors::is_blue;
use super::{TopView, grid, mean_difference, pixels, with_look};
use crate::program::run;
use crate::scenes::{renderer, with_tolerance};

const UTM: &str = "EPSG:32631";
const MARS: &str = "+proj=eqc +a=3396190 +b=3396190 +units=m";

/// Writes `a.asc`, of 100 by 100 cells of 10 m, with a coordinate system. `z` takes the metres east and north.
fn write_map(folder: &Path, crs: &str, z: impl Fn(f64, f64) -> f64) -> Dem {
    let mut text = "ncols 100\nnrows 100\nxllcenter 500000\nyllcenter 100000\ncellsize 10\n".to_owned();
    (0..100 * 100)
        .for_each(|at| writeln!(text, "{:.3}", z(f64::from(at % 100 * 10), f64::from(990 - at / 100 * 10))).unwrap());
    fs::write(folder.join("a.asc"), text).unwrap();
    fs::write(folder.join("a.prj"), crs).unwrap();
    Dem::open(&[folder.join("a.asc")], &Default::default()).unwrap()
}

fn hills(x: f64, y: f64) -> f64 {
    200.0 + 60.0 * (x / 170.0).sin() * (y / 140.0).cos()
}

#[test]
fn the_sea_is_guessed_from_the_heights_unless_it_is_given() {
    use SeaLevel::{At, Auto};
    let folder = tempfile::tempdir().unwrap();
    // The ground rises to the east from `low` to `high`, and is cut off at `floor`. The sea reaches up to `shore`.
    for (name, crs, [floor, low, high], sea_level, shore) in [
        ("a sea floor", UTM, [-900.0, -900.0, 900.0], Auto, 500.0),
        ("a level sea, in floats", UTM, [0.0, -90.3, 90.3], Auto, 500.0),
        ("a level sea below the datum", UTM, [-0.8, -91.1, 89.5], Auto, 500.0),
        ("a polder", UTM, [-6.0, -6.0, 2.0], Auto, 0.0),
        ("a high plain", UTM, [40.5, -50.0, 130.0], Auto, 0.0),
        ("Mars", MARS, [-4000.0, -4000.0, 1000.0], Auto, 0.0),
        ("a sea floor, without a sea", UTM, [-900.0, -900.0, 900.0], SeaLevel::None, 0.0),
        ("a level sea, without a sea", UTM, [0.0, -90.3, 90.3], SeaLevel::None, 0.0),
        ("a lake", UTM, [40.5, -50.0, 130.0], At(40.5), 500.0),
        ("Mars with an ocean", MARS, [-4000.0, -4000.0, 1000.0], At(-3000.0), 200.0),
    ] {
        let dem = write_map(folder.path(), crs, |x, _| (low + (high - low) * x / 1000.0f64).max(floor));
        let mut settings = with_look(1.0, |look| (look.coloring, look.sea_level) = (Coloring::Height, sea_level));
        settings.exaggeration = 0.01;
        let view = TopView::of(&dem, 100);
        let picture = view.draw(&mut renderer(&dem, "vertical"), &settings);
        for east in [20.0, 150.0, 250.0, 450.0, 550.0, 700.0] {
            assert_eq!(is_blue(view.at(&picture, [east, 500.0])), east < shore, "{name}, at {east}");
        }
    }
}

#[test]
fn a_level_sea_is_the_same_blue_beside_a_depression_and_just_below_the_given_level() {
    let folder = tempfile::tempdir().unwrap();
    let sea_color = |sea_level, depression: f64| {
        let coast = |x: f64, y: f64| if x > 850.0 && y > 850.0 { depression } else { (0.3 * (x - 500.0)).max(0.0) };
        let dem = write_map(folder.path(), UTM, coast);
        let settings = with_look(1.0, |look| (look.coloring, look.sea_level) = (Coloring::Height, sea_level));
        let view = TopView::of(&dem, 100);
        view.at(&view.draw(&mut renderer(&dem, "vertical"), &settings), [200.0, 500.0])
    };
    let expected = sea_color(SeaLevel::Auto, 50.0);
    assert_eq!([sea_color(SeaLevel::Auto, -200.0), sea_color(SeaLevel::At(0.5), 50.0)], [expected; 2]);
}

#[test]
fn the_base_closes_a_small_deep_pit() {
    let dem = grid([201; 2], 2.5, |x, y| if (x - 250.0).hypot(y - 250.0) < 10.0 { -40.0 } else { 0.01 * x });
    let mut renderer = renderer(&dem, "screen");
    assert!(renderer.terrain().terrain().typical_heights()[0] > -1.0);
    let camera = Camera::look_at([250.0, -500.0, -35.0], [250.0, 0.0, -35.0], 30.0, [100, 100]).unwrap();
    let picture = renderer.picture(&camera, &with_look(1.0, |look| look.base = true)).unwrap().0;
    assert!(pixels(&picture)[50 * 100..51 * 100].iter().all(|pixel| pixel[3] == 255));
}

#[test]
fn one_spike_or_pit_changes_neither_the_ramp_nor_the_overview_but_a_mountain_does() {
    let settings = with_look(1.0, |look| look.coloring = Coloring::Height);
    let defaults = |dem: Dem| {
        let terrain = Terrain::new(&dem).unwrap();
        (Legend::new(&terrain, &settings).unwrap().range(), Camera::overview(&terrain, [400, 300]).unwrap().eye())
    };
    for side in [120, 700] {
        let (range, eye) = defaults(grid([side; 2], 10.0, hills));
        assert!((range[0] - 140.0).abs() < 0.5 && (range[1] - 260.0).abs() < 0.5, "{range:?}");
        // The first is a sample of every mip level.
        for (at, outlier) in [(0.0, 32_000.0), (510.0, 32_000.0), (510.0, -9999.0)] {
            let top = 10.0 * f64::from(side - 1);
            let spiked = |x, y| if (x, top - y) == (at, at) { outlier } else { hills(x, y) };
            let (same_range, same_eye) = defaults(grid([side; 2], 10.0, spiked));
            assert!((0..2).all(|end| (same_range[end] - range[end]).abs() < 3.0), "{same_range:?}");
            assert!((0..3).all(|axis| (same_eye[axis] - eye[axis]).abs() < 10.0), "{same_eye:?} {eye:?}");
        }
        let mountain = |x: f64, y: f64| hills(x, y) + (2000.0 - 5.0 * (x - 600.0).hypot(y - 600.0)).max(0.0);
        assert!(defaults(grid([side; 2], 10.0, mountain)).0[1] > 2100.0);
    }
}

/// The leftmost and the rightmost column, and the top and the bottom row, that the terrain covers.
fn bounds_in_overview(dem: &Dem, size: [u32; 2], covered: u32) -> [[u32; 2]; 2] {
    let mut renderer = renderer(dem, "screen");
    let [eye, target] = renderer.terrain().terrain().overview_eye_and_target(1.0, 60.0, size, covered);
    let picture = renderer.picture(&Camera::look_at(eye, target, 60.0, size).unwrap(), &with_tolerance(1.0)).unwrap().0;
    let drawn =
        (0..).zip(pixels(&picture)).filter(|(_, pixel)| pixel[3] > 0).map(|(at, _)| [at % size[0], at / size[0]]);
    [0, 1].map(|axis| drawn.clone().fold([u32::MAX, 0], |[min, max], at| [min.min(at[axis]), max.max(at[axis])]))
}

#[test]
fn the_overview_is_centered_on_the_data_and_clears_a_panel() {
    let in_corner = |x: f64, y: f64| if x > 4000.0 && y < 1500.0 { 0.1 * hills(x, y) } else { f64::NAN };
    for (dem, covered) in [0, 150].into_iter().flat_map(|covered| {
        [(grid([601; 2], 10.0, |x, y| 0.1 * hills(x, y)), covered), (grid([601; 2], 10.0, in_corner), covered)]
    }) {
        let [[left, right], [top, bottom]] = bounds_in_overview(&dem, [400, 300], covered);
        let margins = [left.checked_sub(covered).expect("it is clear of the panel"), 399 - right];
        assert!(margins.iter().all(|margin| (3..40).contains(margin)), "{margins:?} beside {covered}");
        assert!(top.abs_diff(299 - bottom) < 30, "{top} to {bottom}");
    }
}

#[test]
fn heights_from_0_to_1_show_their_relief() {
    let folder = tempfile::tempdir().unwrap();
    let height = |at: u32| ((hills(f64::from(at % 129 * 10), f64::from(at / 129 * 10)) - 140.0) / 120.0) as f32;
    fs::write(
        folder.path().join("unit.r32"),
        (0..129 * 129).flat_map(|at| height(at).to_le_bytes()).collect::<Vec<_>>(),
    )
    .unwrap();
    let render = |flags: &str| {
        let run = run(
            folder.path(),
            &format!("render unit.r32 -o a.png --size 120x80 --color hillshade --no-sky --no-base {flags}"),
        );
        let stderr = run.ok().stderr;
        let picture = image::open(folder.path().join("a.png")).unwrap().into_rgba8();
        let greens = picture.pixels().filter(|pixel| pixel[3] == 255).map(|pixel| pixel[1]);
        (greens.clone().max().unwrap() - greens.min().unwrap(), stderr.contains("--exaggeration"))
    };
    let [(contrast, has_note), (true_contrast, has_true_note)] = ["", "--exaggeration 1"].map(render);
    assert!(contrast > 3 * true_contrast && has_note && !has_true_note, "{contrast} {true_contrast}");
}

#[test]
fn an_hqt_file_has_the_colors_of_its_source() {
    let folder = tempfile::tempdir().unwrap();
    write_map(
        folder.path(),
        UTM,
        |x, y| if (x, y) == (700.0, 700.0) { 9000.0 } else { (hills(x, y) - 200.0).max(-0.8) },
    );
    run(folder.path(), "build a.asc -o a.hqt").ok();
    let [source, built, dry] = ["a.asc", "a.hqt", "a.hqt --sea-level none"].map(|arguments| {
        run(folder.path(), &format!("render {arguments} -o a.png --size 120x80")).ok();
        image::open(folder.path().join("a.png")).unwrap().into_rgba8()
    });
    assert!(mean_difference(&source, &built) < 0.05 && mean_difference(&source, &dry) > 1.0);
}
