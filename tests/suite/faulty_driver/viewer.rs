//! The viewer.

use std::fs;

use super::environment;
use crate::program::Run;
use crate::viewer::window::{Frame, Window, difference, program};
use crate::viewer::x_server::XServer;

const VIEW: &str = "sample --tolerance 3 --samples 1 --eye 9000,-2000,6000 --target 15000,15000,0";

fn open(faults: &str, arguments: &str) -> Window {
    Window::open_with(tempfile::tempdir().unwrap(), arguments, &environment(faults))
}

#[test]
fn a_lost_device_is_dropped_whole_and_opened_again() {
    let mut window = open("", VIEW);
    let picture = window.rendered(&format!("{VIEW} --size 640x400"));
    // The device is lost in a frame of the terrain, in one of the panels alone, and in a screenshot.
    for keys in ["bracketright bracketleft", "h h", "ctrl+s"] {
        fs::write(window.file("lose"), "").unwrap();
        window.after(&format!("key {keys}"), |frame| frame.says("restarted") && frame.count("triangles") > 0);
        window.after("key Escape", |frame| !frame.says("restarted"));
    }
    // A modifier that is held through a loss still counts.
    window.x_server.xdotool("keydown ctrl");
    fs::write(window.file("lose"), "").unwrap();
    window.after("mousemove 400 230", |frame| frame.says("restarted") && frame.count("triangles") > 0);
    let eye = window.frame.point("eye");
    let after = window.after("key s keyup ctrl", |frame| frame.says("Saved") || frame.point("eye") != eye);
    assert_eq!(after.point("eye"), eye);
    window.x_server.xdotool("key Tab Escape");
    window.shows("the picture on a new device", |screen| difference(screen, &picture) < 0.005);
    window.x_server.xdotool("key ctrl+q");
    let said = window.ended().ok().stderr;
    assert!(!said.contains("panic") && !said.contains("cannot be used"), "{said}");
}

#[test]
fn a_device_that_is_lost_during_the_start_is_opened_again() {
    for submission in 1..=10 {
        let mut window = open(&format!("lose-at={submission}"), "synthetic:33 --no-shadows");
        window.x_server.xdotool("key ctrl+q");
        let said = window.ended().ok().stderr;
        assert!(
            said.contains("restarted") && !said.contains("panic") && !said.contains("error"),
            "{submission}: {said}"
        );
    }
}

#[test]
fn an_adapter_that_cannot_draw_on_the_window_gives_way_to_the_next() {
    let said = open("twice no-swapchain=1", VIEW).quit().stderr;
    assert!(said.contains("cannot be used: it cannot draw on the window: its surface cannot be configured"), "{said}");

    let (x_server, folder) = (XServer::start(), tempfile::tempdir().unwrap());
    let mut program = program(folder.path(), "");
    Run::of(program.env("DISPLAY", &x_server.name).envs(environment("no-swapchain=99")))
        .fails(1, "cannot be configured");
}

#[test]
fn a_surface_that_stops_working_gets_a_new_device_but_is_not_tried_for_ever() {
    let mut window = open("", VIEW);
    fs::write(window.file("break-surface"), "once").unwrap();
    window.after("key h", |frame| frame.says("restarted") && frame.count("triangles") > 0);
    fs::write(window.file("break-surface"), "").unwrap();
    window.x_server.xdotool("key h");
    window.ended().fails(1, "it cannot draw on the window");
}

#[test]
fn the_camera_moves_on_while_a_toggle_or_a_saved_shader_compiles() {
    let folder = tempfile::tempdir().unwrap();
    let shader = |factor| format!("fn node_error(node: Node, view: View) -> f32 {{ return {factor} * node.error; }}");
    fs::write(folder.path().join("mine.wgsl"), shader("0.1")).unwrap();
    let mut window = Window::open_with(folder, &format!("{VIEW} --error-shader mine.wgsl"), &environment(""));
    let is_compiling = |frame: &Frame| frame.0["compiling"] == true;

    for changes_shader in [true, false] {
        let triangles = window.frame.count("triangles");
        fs::write(window.file("hold-compiler"), "").unwrap();
        match changes_shader {
            true => fs::write(window.file("mine.wgsl"), shader("0.05")).unwrap(),
            false => drop(window.x_server.xdotool("key m")),
        }
        let before = window.next(is_compiling);
        window.x_server.xdotool("key minus");
        let moved = window.next(|frame| frame.count("pictures") > before.count("pictures") + 1);
        assert!(is_compiling(&moved) && moved.point("eye") != before.point("eye"));
        assert_eq!(moved.count("triangles"), triangles);
        fs::remove_file(window.file("hold-compiler")).unwrap();
        let done = window.settled(|frame| !is_compiling(frame));
        assert_eq!(done.count("triangles") != triangles, changes_shader);
    }
    window.quit();
}

#[test]
fn only_a_slow_device_gives_up_msaa_and_pixels_in_motion() {
    for (faults, is_slow) in [("tick-scale=1e-5", false), ("tick-scale=1e3", true)] {
        // The mesh is small, so that it is shading that takes the time.
        let mut window = open(faults, "sample --tolerance 30 --samples 4 --size 640x400");
        window.point_at_terrain();
        let mut held = window.changes("mousedown 3 mousemove 420 240", "target");
        // The pictures keep their size until the pipelines without MSAA are compiled and a few pictures are timed.
        for step in 1..if is_slow { 200 } else { 4 } {
            if held.0["picture"] == held.0["size"] {
                held = window.changes(&format!("mousemove {} 240", 420 + step % 2 * 9), "target");
            }
        }
        assert_eq!([held.0["picture"] != held.0["size"], held.count("samples") == 1], [is_slow; 2], "{}", held.0);
        window.after("mouseup 3", |frame| frame.0["picture"] == frame.0["size"] && frame.0["samples"] == 4);
    }
}
