//! The mouse and the keys, and how much work each change costs.

use std::time::Duration;

use hqterrain::{OpenOptions, Terrain};

use super::window::{Frame, ON_TERRAIN, Window, difference};

const LEFT_BUTTON: u8 = 1;
const RIGHT_BUTTON: u8 = 3;

/// Presses a button and moves the pointer to an offset in pixels from [`ON_TERRAIN`]. The button stays down.
fn begin_drag(window: &mut Window, button: u8, [right, down]: [u32; 2]) -> Frame {
    let [x, y] = ON_TERRAIN;
    window.changes(&format!("mousedown {button} mousemove {} {}", x + right, y + down), "target")
}

/// Releases the button, and waits until the camera is at rest and the picture has its full resolution.
fn end_drag(window: &mut Window, button: u8) -> Frame {
    window.after(&format!("mouseup {button}"), |frame| frame.0["picture"] == frame.0["size"])
}

/// A whole drag that turns the camera. Unlike a pan, that has no inertia, so the release must not change the mesh.
fn turn(window: &mut Window, button: u8, offset: [u32; 2]) -> Frame {
    let held = begin_drag(window, button, offset);
    let released = end_drag(window, button);
    assert_eq!(released.count("selections"), held.count("selections"), "both resolutions have the same mesh");
    released
}

#[test]
fn the_map_pans_orbits_and_zooms_about_the_ground_under_the_cursor() {
    let terrain = Terrain::open(&["sample"], &OpenOptions::default()).unwrap();
    let mut window = Window::open("sample --exaggeration 2 --color hillshade --no-shadows");
    let start = window.point_at_terrain();
    let ground = start.point("cursor");
    assert!((terrain.height_at(ground.x, ground.y).unwrap().unwrap() - ground.z).abs() < 0.01);
    let distance = |frame: &Frame| frame.point("eye").distance(ground.with_z(2.0 * ground.z));

    let zoomed = window.changes("click 4", "eye");
    assert!(distance(&zoomed) < 0.85 * distance(&start) && zoomed.point("cursor").distance(ground) < 1.0);

    let orbited = turn(&mut window, RIGHT_BUTTON, [80, 10]);
    assert!(orbited.forward().x > start.forward().x + 0.3 && (distance(&orbited) - distance(&zoomed)).abs() < 1.0);
    let [x, y] = ON_TERRAIN;
    assert!(window.changes(&format!("mousemove {x} {y}"), "cursor").point("cursor").distance(ground) < 1.0);

    // The pan is checked while the button is down, as inertia may carry it on after the release.
    let panned = begin_drag(&mut window, LEFT_BUTTON, [80, 50]);
    assert!(panned.point("cursor").distance(ground) < 1.0 && panned.forward().abs_diff_eq(orbited.forward(), 1e-9));
    assert!(panned.point("eye").distance(orbited.point("eye")) > 500.0);
    end_drag(&mut window, LEFT_BUTTON);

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
    let start = window.point_at_terrain();
    window.x_server.xdotool("key f");
    let turned = turn(&mut window, LEFT_BUTTON, [60, 0]);
    assert!(turned.forward().x > 0.1 && turned.point("eye") == start.point("eye"));
    let moved = window.changes("key w", "eye");
    assert!((moved.point("eye") - start.point("eye")).normalize().abs_diff_eq(turned.forward(), 1e-6));

    window.x_server.xdotool("keydown shift keydown q");
    let landed = window.next(|frame| altitude(frame) < 1.81).count("frame");
    window.next(|frame| frame.count("frame") > landed + 3);
    assert!(altitude(&window.after("keyup q keyup shift", |_| true)) > 1.79);
    window.quit();
}

#[test]
fn it_selects_and_draws_only_what_has_changed() {
    let mut window = Window::open("sample --tolerance 2 --samples 1");
    let work = |frame: &Frame| [frame.count("pictures"), frame.count("selections")];
    assert_eq!(work(&window.point_at_terrain()), [1, 1]);
    // Late events of the window system may bring a few frames, but then there is silence.
    assert!((0..8).any(|_| window.frames.recv_timeout(Duration::from_millis(500)).is_err()));

    assert_eq!(work(&window.changes("key m", "pictures")), [2, 1]);
    let (fine, coarse) = (window.frame.clone(), window.changes("key bracketright", "triangles"));
    assert_eq!((work(&coarse), &coarse.0["tolerance"]), ([3, 2], &4.0.into()));
    assert!(coarse.count("triangles") < fine.count("triangles"));

    let frozen = window.changes("key space click 4", "eye");
    assert_eq!([frozen.count("selections"), frozen.count("triangles")], [2, coarse.count("triangles")]);
    let unfrozen = window.changes("key space", "selections");
    assert!(unfrozen.count("triangles") > coarse.count("triangles"));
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
    window.shows("the picture with its panels", |screen| (0.05..0.6).contains(&difference(screen, &plain)));
    window.x_server.xdotool("key h");
    window.shows("the help", |screen| difference(screen, &plain) > 0.7);
    window.x_server.xdotool("key Escape Tab Escape");
    window.shows("the picture alone", |screen| difference(screen, &plain) < 0.005);
    window.x_server.xdotool("key m 2");
    window.shows("edges and slopes", |screen| difference(screen, &toggled) < 0.005);
    window.quit();
}
