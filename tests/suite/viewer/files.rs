//! Files that are dropped, chosen and saved.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use hqterrain::{Dem, Mesh, OpenOptions};

use super::window::{Window, difference};
use crate::program::run;

const RAMP: &str = "ncols 3\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 10\n1 2 3\n2 9 4\n3 4 5\n";

#[test]
fn dropped_and_chosen_files_open_and_a_bad_one_leaves_the_terrain() {
    let mut window = Window::open("sample --no-shadows --samples 1");
    let triangles = window.frame.count("triangles");
    fs::write(window.file("cut.asc"), &RAMP[..RAMP.len() - 6]).unwrap();
    window.drop_files(&["cut.asc"]);
    let refused = window.settled(|frame| frame.says("cut.asc"));
    assert_eq!((&refused.0["terrain"], refused.count("triangles")), (&"sample".into(), triangles));

    let is_magenta = |screen: &image::RgbImage| {
        let magenta = screen.pixels().filter(|&&image::Rgb([red, green, blue])| red.min(blue) / 2 > green);
        magenta.count() > screen.pixels().len() / 100
    };
    window.shows("no texture", |screen| !is_magenta(screen));
    image::RgbImage::from_pixel(4, 4, [255, 0, 255].into()).save(window.file("paint.png")).unwrap();
    window.drop_files(&["paint.png"]);
    window.settled(|frame| frame.0["asking"] == true);
    window.x_server.xdotool("key Return");
    window.shows("the texture", is_magenta);

    image::GrayImage::from_fn(9, 9, |x, y| [(x * y / 16) as u8].into()).save(window.file("grey.png")).unwrap();
    window.drop_files(&["grey.png"]);
    window.settled(|frame| frame.0["terrain"] == "grey.png" && frame.point("eye").length() < 100.0);
    window.shows("a terrain without the old texture", |screen| !is_magenta(screen));

    window.after("key ctrl+l", |frame| frame.0["asking"] == true);
    window.x_server.xdotool("type synthetic:65");
    window.after("key Return", |frame| frame.0["terrain"] == "synthetic:65");

    // The desktop's dialog, which chooses a terrain with its texture.
    fs::write(window.file("ramp.asc"), RAMP).unwrap();
    fs::write(window.file("zenity"), "#!/bin/sh\necho \"$PWD/ramp.asc\n$PWD/paint.png\"\n").unwrap();
    fs::set_permissions(window.file("zenity"), fs::Permissions::from_mode(0o755)).unwrap();
    window.after("key ctrl+o", |frame| frame.0["terrain"] == "ramp.asc");
    window.shows("the terrain's texture", is_magenta);
    window.quit();
}

#[test]
fn the_picture_the_mesh_the_flags_and_the_path_are_saved() {
    let mut window = Window::open("sample --error-shader foveated --tolerance 3 --samples 4 --exaggeration 3");
    fs::write(window.file("sample-1.png"), "taken").unwrap();
    let start = window.point_at_terrain().point("eye");
    window.changes("key space ctrl+r click 5", "eye");
    let end = window.changes("key o", "pictures");
    window.after("key ctrl+r ctrl+c", |frame| frame.says("sample-1.path") && frame.says("Copied"));
    window.after("keydown ctrl keydown s keyup ctrl", |frame| frame.says("sample-2.png"));
    assert_eq!(window.changes("keyup s", "frame").point("eye"), end.point("eye"), "the S of Ctrl+S does not steer");

    let screenshot = image::open(window.file("sample-2.png")).unwrap().into_rgb8();
    assert!(difference(&screenshot, &window.rendered(&format!("sample {}", window.x_server.paste()))) < 0.005);
    assert_eq!(fs::read(window.file("sample-1.png")).unwrap(), b"taken");

    let path = fs::read_to_string(window.file("sample-1.path")).unwrap();
    let eyes: Vec<_> = path.lines().skip(2).map(|line| line.split_whitespace().nth(1).unwrap()).collect();
    let written = |eye: glam::DVec3| eye.to_array().map(|at| at as f32);
    let read = |eye: &str| eye.split(',').map(|at| at.parse::<f64>().unwrap() as f32).collect::<Vec<_>>();
    assert_eq!([read(eyes[0]), read(eyes[eyes.len() - 1])], [start, end.point("eye")].map(written));

    run(window.folder.path(), "profile sample --path sample-1.path --frames 2 --size 64x40").ok();

    // Quitting waits for the export.
    window.x_server.xdotool("key ctrl+e ctrl+q");
    window.ended().ok();
    assert_eq!(triangles_in_glb(&fs::read(window.file("sample-1.glb")).unwrap()), end.count("triangles"));
}

fn triangles_in_glb(bytes: &[u8]) -> u64 {
    let length = u32::from_le_bytes(bytes[12..16].try_into().unwrap()) as usize;
    let json: serde_json::Value = serde_json::from_slice(&bytes[20..20 + length]).unwrap();
    let indices = json["meshes"][0]["primitives"][0]["indices"].as_u64().unwrap() as usize;
    json["accessors"][indices]["count"].as_u64().unwrap() / 3
}

#[test]
fn each_methods_mesh_replaces_the_live_one() {
    let mut window = Window::open("synthetic:129 --max-error 8 --method qbt --wireframe --no-shadows --samples 1");
    let dem = Dem::open(&["synthetic:129"], &OpenOptions::default()).unwrap();
    let triangles = |method: &str, meters: u8| {
        Mesh::triangulate(&dem, method.parse().unwrap(), meters.into()).unwrap().triangles().len() as u64
    };
    assert_eq!(window.frame.count("triangles"), triangles("qbt", 8));
    let live = window.rendered("synthetic:129 --max-error 8 --wireframe --no-shadows --samples 1 --size 640x400");
    window.x_server.xdotool("key Tab Escape");
    // After the last method comes the live mesh, and then the first method at the live one's error.
    for (keys, method, meters) in
        [("bracketright", "qbt", 16), ("v", "bitree", 16), ("v v", "hqt", 8), ("v", "rqt", 8), ("v", "nrqt", 8)]
    {
        let expected = triangles(method, meters);
        window.after(&format!("key {keys}"), |frame| frame.count("triangles") == expected);
        let unlike_the_live_one = if method == "hqt" { 0.0..0.01 } else { 0.02..0.3 };
        window.shows(method, |screen| unlike_the_live_one.contains(&difference(screen, &live)));
    }
    window.after("key ctrl+e", |frame| frame.says("Saved"));
    let exported = triangles_in_glb(&fs::read(window.file("synthetic-129-1.glb")).unwrap());
    assert_eq!(exported, triangles("nrqt", 8));
    window.quit();
}

#[test]
fn a_streamed_terrain_refines_by_itself_and_reports_a_damaged_page() {
    let folder = tempfile::tempdir().unwrap();
    run(folder.path(), "build synthetic:1025 -o whole.hqt").ok();
    let wanted = run(folder.path(), "mesh whole.hqt --max-error 12 -o mesh.ply --json").json()["triangles"].clone();
    let mut bytes = fs::read(folder.path().join("whole.hqt")).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle..].iter_mut().step_by(4096).take(40).for_each(|byte| *byte ^= 0xff);
    fs::write(folder.path().join("damaged.hqt"), bytes).unwrap();

    let mut window = Window::open_in(folder, "whole.hqt --max-error 12 --color hillshade --no-shadows --samples 1");
    let whole = window.frame.clone();
    assert!(whole.count("selections") > 1 && whole.0["triangles"] == wanted && whole.0["tolerance_met"] == true);
    window.quit();
    let mut window = Window::open(&format!("{} --max-error 12 --samples 1", window.file("damaged.hqt").display()));
    let damaged = window.frame.clone();
    assert!(damaged.says("damaged.hqt") && damaged.says("stays coarse") && damaged.0["tolerance_met"] == false);
    assert!(damaged.count("triangles") < whole.count("triangles"));
    window.quit();
}
