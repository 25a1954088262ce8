//! The mouse and the keys, and how much work each change costs.

use std::time::Duration;

use hqterrain::{OpenOptions, Terrain};

use super::window::{Frame, Window, difference};

/// Drags with a button, and rests before it lets go, so that the map is not thrown.
fn drag(window: &mut Window, button: u8, [x, y]: [u32; 2]) -> Frame {
    window.changes(&format!("mousedown {button} mousemove {x} {y}"), "target");
    let held = window.frame.clone();
    let released = window.after(&format!("sleep 0.2 mouseup {button}"), |next| next.0["picture"] == next.0["size"]);
    assert_eq!(released.count("selections"), held.count("selections"), "a draft has the mesh of the full picture");
    released
}

#[test]
fn the_map_pans_orbits_and_zooms_about_the_ground_under_the_cursor() {
    let terrain = Terrain::open(&["sample"], &OpenOptions::default()).unwrap();
    let mut window = Window::open("sample --exaggeration 2 --color hillshade --no-shadows");
    let start = window.changes("mousemove 400 230", "cursor");
    let ground = start.point("cursor");
    assert!((terrain.height_at(ground.x, ground.y).unwrap().unwrap() - ground.z).abs() < 0.01);
    let distance = |frame: &Frame| frame.point("eye").distance(ground.with_z(2.0 * ground.z));

    let zoomed = window.changes("click 4", "eye");
    assert!(distance(&zoomed) < 0.85 * distance(&start) && zoomed.point("cursor").distance(ground) < 1.0);

    let panned = drag(&mut window, 1, [480, 280]);
    assert!(panned.point("cursor").distance(ground) < 1.0 && panned.forward().abs_diff_eq(start.forward(), 1e-9));
    assert!(panned.point("eye").distance(zoomed.point("eye")) > 500.0);

    let orbited = drag(&mut window, 3, [560, 290]);
    assert!(orbited.forward().x > start.forward().x + 0.3 && (distance(&orbited) - distance(&panned)).abs() < 1.0);
    assert!(window.changes("mousemove 480 280", "cursor").point("cursor").distance(ground) < 1.0);

    window.after("key n", |frame| frame.forward().x.abs() < 1e-9);
    window.after("key t", |frame| frame.forward().z < -0.999);
    window.after("key r", |frame| frame.point("eye").distance(start.point("eye")) < 1e-3);
    window.quit();
}

#[test]
fn flight_goes_where_it_looks_and_ends_above_the_ground() {
    let terrain = Terrain::open(&["sample"], &OpenOptions::default()).unwrap();
    let altitude = |frame: &Frame| {
        let eye = frame.point("eye");
        eye.z - terrain.height_at(eye.x, eye.y).unwrap().unwrap()
    };
    let mut window = Window::open("sample --eye 9000,9000,1300 --target 9000,10000,700 --color hillshade --no-shadows");
    let start = window.changes("key f mousemove 400 230", "cursor");
    let turned = drag(&mut window, 1, [460, 230]);
    assert!(turned.forward().x > 0.1 && turned.point("eye") == start.point("eye"));
    let moved = window.changes("key w", "eye");
    assert!((moved.point("eye") - start.point("eye")).normalize().abs_diff_eq(turned.forward(), 1e-6));

    window.desktop.xdotool("keydown shift keydown q");
    let landed = window.next(|frame| altitude(frame) < 1.81).count("frame");
    window.next(|frame| frame.count("frame") > landed + 3);
    assert!(altitude(&window.after("keyup q keyup shift", |_| true)) > 1.79);
    window.quit();
}

#[test]
fn it_selects_and_draws_only_what_has_changed() {
    let mut window = Window::open("sample --tolerance 2 --samples 1");
    let work = |frame: &Frame| [frame.count("pictures"), frame.count("selections")];
    assert_eq!(work(&window.changes("mousemove 400 230", "cursor")), [1, 1]);
    // Late events of the window system may bring a few frames, but then there is silence.
    assert!((0..8).any(|_| window.frames.recv_timeout(Duration::from_millis(500)).is_err()));

    assert_eq!(work(&window.changes("key m", "pictures")), [2, 1]);
    let (fine, coarse) = (window.frame.clone(), window.changes("key bracketright", "triangles"));
    assert_eq!((work(&coarse), &coarse.0["tolerance"]), ([3, 2], &4.0.into()));
    assert!(coarse.count("triangles") < fine.count("triangles"));

    let frozen = window.changes("key space click 4", "eye");
    assert_eq!([frozen.count("selections"), frozen.count("triangles")], [2, coarse.count("triangles")]);
    let thawed = window.changes("key space", "selections");
    assert!(thawed.count("triangles") > coarse.count("triangles"));
    let timed = window.after("key p bracketleft", |frame| frame.0["tolerance"] == 2.0);
    assert!(["compute_ms", "raster_ms"].iter().all(|time| timed.0[time].as_f64().unwrap() > 0.0));
    window.quit();
}

#[test]
fn the_screen_shows_what_render_draws_with_the_panels_over_it() {
    let flags = "sample --tolerance 6 --samples 1 --size 640x400";
    let mut window = Window::open(flags);
    let [plain, toggled] = ["", "--wireframe --color slope"].map(|more| window.rendered(&format!("{flags} {more}")));
    assert!(difference(&plain, &toggled) > 0.1);
    window.shows("the picture with its panels", |screen| (0.1..0.4).contains(&difference(screen, &plain)));
    window.desktop.xdotool("key h");
    window.shows("the help", |screen| difference(screen, &plain) > 0.7);
    window.desktop.xdotool("key Escape Tab Escape");
    window.shows("the picture alone", |screen| difference(screen, &plain) < 0.005);
    window.desktop.xdotool("key m 2");
    window.shows("edges and slopes", |screen| difference(screen, &toggled) < 0.005);
    window.quit();
}

#[test]
fn the_panel_sets_the_detail_and_keeps_its_input_from_the_camera() {
    let mut window = Window::open("sample --tolerance 2 --samples 1 --size 900x400 --color hillshade --no-shadows");
    let start = window.frame.clone();
    let coarse = window.changes("mousemove 215 166 mousedown 1", "triangles");
    assert!(coarse.0["tolerance"].as_f64().unwrap() > 20.0 && coarse.count("triangles") < start.count("triangles"));
    let fine = window.changes("mousemove 30 300", "triangles");
    window.after("mouseup 1", |frame| frame.0["picture"] == frame.0["size"]);
    assert_eq!((&fine.0["tolerance"], fine.point("eye")), (&0.25.into(), start.point("eye")));
    let budgeted = window.changes("mousemove 27 191 click 1", "triangles");
    assert!((45_000..=50_000).contains(&budgeted.count("triangles")) && budgeted.0["tolerance_met"] == false);
    window.quit();
}
