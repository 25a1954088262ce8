//! `render` along a camera path, to numbered pictures and to videos.

use std::fs;
use std::path::Path;
use std::process::Command;

use super::maps::{PLAIN, open, write_ridge};
use crate::program::{Run, command, run};
use crate::scenes::ATLAS_ROUNDING;

const PATH: &str =
    "hqterrain-path 1\n0 0,0,900 2000,2000,0 60\n1 2000,0,600 2000,2000,0 60\n2 4000,0,900 2000,2000,0 40";

fn names_in(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> =
        folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn each_frame_is_the_picture_of_its_camera_also_on_a_paged_terrain() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    fs::write(folder.join("a.path"), PATH.replace(",900 ", ",3900 ").replace(",600 ", ",3600 ")).unwrap();
    run(folder, "build synthetic:513 -o a.hqt").ok();
    let render = |flags: &str| {
        run(
            folder,
            &format!("render a.hqt --size 160x120 --color hillshade --no-shadows --no-ambient-occlusion {flags}"),
        )
    };
    let film = render("--path a.path --fps 2.5 -o frames/%03d.png --depth frames/%d.exr --measure --json").json();
    assert_eq!((&film["frames"], &film["tolerance_met"]), (&5.into(), &true.into()));
    assert!(film["measured"]["max_pixels"].as_f64().unwrap() <= 1.0);
    assert_eq!(names_in(&folder.join("frames"))[3..7], ["004.png", "005.png", "1.exr", "2.exr"]);
    let are_alike = |one: &str, other: &str| {
        open(folder, one).iter().zip(&*open(folder, other)).all(|(a, b)| a.abs_diff(*b) <= ATLAS_ROUNDING)
    };
    for (frame, camera) in [(2, "--eye 1000,0,3750"), (5, "--eye 4000,0,3900 --fov 40")] {
        render(&format!("{camera} --target 2000,2000,0 -o still%d.png")).ok();
        assert!(are_alike("still%d.png", &format!("frames/00{frame}.png")), "frame {frame}");
    }
    render("--path a.path --frames 5 --smooth -o smooth%d.png").ok();
    assert!(are_alike("smooth3.png", "frames/003.png") && !are_alike("smooth2.png", "frames/002.png"));
    render("--path orbit --frames 2 -o smooth%d.png").fails(0, "smooth3.png is left from a longer film");
    render("--path orbit -o a.png").fails(2, "frames/%04d.png");
    render("--path orbit --eye 1,2,3 -o %d.png").fails(2, "takes no eye");
    render("--frames 3 -o %d.png").fails(2, "--path");
    render("-o a.mp4").fails(2, "a video needs --path");
}

#[test]
fn following_a_track_keeps_it_in_the_middle_and_the_eye_above_the_ground() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_ridge(folder);
    // The track comes from beyond the terrain, crosses the ridge, and returns the same way.
    let points =
        [[10.02, -0.5], [10.02, 0.03], [10.02, 0.01]].map(|[lon, lat]| format!("<trkpt lon='{lon}' lat='{lat}'/>"));
    fs::write(folder.join("walk.gpx"), format!("<gpx><trk><trkseg>{}</trkseg></trk></gpx>", points.concat())).unwrap();
    let flags = format!("--follow-height 60 --frames 40 --size 60x60 -o %d.png {PLAIN}");
    let said = run(folder, &format!("render ridge.asc --follow walk.gpx {flags}")).ok();
    assert!(!said.stderr.contains("warning"), "{}", said.stderr);
    for frame in 1..=40 {
        let picture = open(folder, &format!("{frame}.png"));
        let is_on_track = |at: u32| picture.get_pixel(24 + at % 12, 24 + at / 12)[0] > 150;
        assert!((0..144).any(is_on_track), "frame {frame}");
    }
    fs::write(folder.join("none.gpx"), "<gpx><wpt lon='10.02' lat='0.02'/></gpx>").unwrap();
    run(folder, &format!("render ridge.asc --follow none.gpx {flags}"))
        .fails(1, "none.gpx: it has no line on the terrain");
}

#[test]
fn a_video_has_the_frames_and_their_colours() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_ridge(folder);
    fs::write(folder.join("a.path"), PATH).unwrap();
    for output in ["a.mp4", "%d.png"] {
        run(folder, &format!("render ridge.asc --path a.path --frames 7 --size 64x48 -o {output} {PLAIN}")).ok();
    }
    let mut decode = Command::new("ffmpeg");
    let frames = decode.current_dir(folder).args("-v error -i a.mp4 -f rawvideo -pix_fmt rgb24 -".split(' ')).output();
    let frames = frames.expect("the tests need ffmpeg").stdout;
    assert_eq!(frames.len(), 7 * 64 * 48 * 3);
    let (found, expected) =
        (&frames[3 * (6 * 64 * 48 + 44 * 64 + 32)..][..3], open(folder, "7.png").get_pixel(32, 44).0);
    assert!(
        expected[3] == 255 && found.iter().zip(expected).all(|(one, other)| one.abs_diff(other) <= 4),
        "{found:?} {expected:?}"
    );
    run(folder, "render ridge.asc --path orbit --size 63x48 -o a.mp4").fails(2, "must be even");
}

#[cfg(unix)]
#[test]
fn a_failing_or_missing_encoder_is_named_and_leaves_the_older_video() {
    use std::os::unix::fs::PermissionsExt;
    let [folder, programs] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    fs::write(folder.path().join("a.mp4"), "older").unwrap();
    let flags = "render sample --path orbit --frames 30 --size 160x120 --unlit --no-cache -o a.mp4";
    let render = || Run::of(command(folder.path(), flags).env("PATH", programs.path()));
    render().fails(1, "needs the program ffmpeg, but it is not installed");
    let script = "#!/bin/sh\n[ \"$1\" = -version ] && exit\necho half a video\necho the disk is full >&2\nexit 1";
    fs::write(programs.path().join("ffmpeg"), script).unwrap();
    fs::set_permissions(programs.path().join("ffmpeg"), fs::Permissions::from_mode(0o755)).unwrap();
    render().fails(1, "the disk is full");
    assert_eq!(
        (names_in(folder.path()), fs::read(folder.path().join("a.mp4")).unwrap()),
        (vec!["a.mp4".into()], b"older".into())
    );
}
