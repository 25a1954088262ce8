//! The preview of a large terrain, and the swap for the terrain itself.

use std::sync::{Arc, OnceLock};

use super::window::{Frame, Window};
use crate::http::mock::{Server, range, response};
use crate::opening::write_large_hills;

/// The viewer on the preview of a COG. Its server holds back the build until it is told whether that may succeed.
fn previewing(flags: &str) -> (Window, Arc<OnceLock<bool>>) {
    let folder = tempfile::tempdir().unwrap();
    write_large_hills(folder.path(), "a.tif", "-of COG -co COMPRESS=NONE -co BLOCKSIZE=256");
    let (file, may_succeed) = (std::fs::read(folder.path().join("a.tif")).unwrap(), Arc::new(OnceLock::<bool>::new()));
    let verdict = may_succeed.clone();
    let server = Server::start(move |request| {
        let (start, end) = request.header("range").unwrap()["bytes=".len()..].split_once('-').unwrap();
        let [start, end]: [usize; 2] = [start, end].map(|at| at.parse().unwrap());
        // The overviews take the first third or less, and only the build asks for many blocks at once.
        let is_for_build = start > file.len() / 2 && end - start > 1 << 20;
        if is_for_build && !*verdict.wait() { response("404 Gone", b"") } else { range(request, &file) }
    });
    let arguments = format!("{} --no-shadows --no-cache {flags}", server.url("a.tif"));
    (Window::open_until(folder, &arguments, &[], |_| true), may_succeed)
}

fn assert_claims_nothing(frame: &Frame) {
    assert!(frame.0["preview"] == true && frame.0["tolerance_met"] == false && frame.0["settled"] == false);
    assert!(frame.says("no error bound holds yet"));
}

#[test]
fn a_preview_claims_no_bound_and_is_swapped_under_the_camera_that_the_user_has_moved() {
    let (mut window, may_succeed) = previewing("--exaggeration 2");
    let first = window.frame.clone();
    assert_claims_nothing(&first);
    window.x_server.xdotool("key Escape ctrl+e");
    window.next(|frame| frame.says("No mesh is saved of a preview"));
    window.x_server.xdotool("key period t");
    let mut moved = window.next(|frame| frame.forward().z < -0.999);
    while window.next(|_| true).point("eye") != moved.point("eye") {
        moved = window.frame.clone();
    }
    assert_claims_nothing(&moved);
    let exaggeration = |window: &mut Window| {
        window.x_server.xdotool("key ctrl+c");
        let copied = window.next(|frame| frame.says("Copied")).0["messages"].to_string();
        window.x_server.xdotool("key Escape");
        window.next(|frame| !frame.says("Copied"));
        copied.split("--exaggeration ").nth(1).unwrap().split(' ').next().unwrap().to_owned()
    };
    let chosen = exaggeration(&mut window);

    may_succeed.set(true).unwrap();
    let swapped = window.settled(|_| true);
    assert!(swapped.0["preview"] == false && swapped.0["tolerance_met"] == true && !swapped.says("no error bound"));
    assert!(moved.point("eye") != first.point("eye") && swapped.point("eye") == moved.point("eye"));
    assert!(swapped.forward().distance(moved.forward()) < 1e-9);
    assert!(chosen != "2" && exaggeration(&mut window) == chosen);
    assert!(!window.file("a-1.glb").exists());
    window.quit();
}

#[test]
fn a_build_that_fails_after_its_preview_ends_the_program() {
    let (mut window, may_succeed) = previewing("");
    may_succeed.set(false).unwrap();
    window.ended().fails(1, "404");
}
