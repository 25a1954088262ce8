//! Starting the viewer from the command line, and how that fails.

use super::window::{Window, program};
use super::x_server::XServer;
use crate::program::{Run, run};

fn attempt(display: Option<&XServer>, arguments: &str) -> Run {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("cut.asc"), "ncols 3\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2")
        .unwrap();
    let mut program = program(folder.path(), arguments);
    let output = program.envs(display.map(|x_server| ("DISPLAY", &x_server.name))).output().unwrap();
    Run { status: output.status.code(), stdout: String::new(), stderr: String::from_utf8(output.stderr).unwrap() }
}

#[test]
fn with_no_display_it_says_so_and_what_else_to_do() {
    for arguments in ["", "view", "sample", "synthetic:65 --wireframe", "--tolerance 3"] {
        attempt(None, arguments).fails(1, "there is no display");
    }
    attempt(None, "").fails(1, "hqterrain render");
}

#[test]
fn bad_input_fails_as_in_other_commands() {
    let x_server = XServer::start();
    for display in [None, Some(&x_server)] {
        for (arguments, status, cause) in [
            ("gone.tif", 1, "gone.tif"),
            ("view cut.asc", 1, "cut.asc"),
            ("--cell-size -1", 2, "cell size"),
            ("--tolerance -1", 2, "tolerance"),
            ("--eye 1,2,3 --target 1,2,3", 2, "eye is its target"),
            ("--error-shader gone.wgsl", 1, "gone.wgsl"),
            ("--save-to nowhere", 1, "no such folder"),
        ] {
            attempt(display, arguments).fails(status, cause);
        }
    }
    attempt(Some(&x_server), "--texture gone.png").fails(1, "gone.png");
    attempt(Some(&x_server), "--adapter abacus").fails(1, "no adapter's name contains `abacus`");
}

#[test]
fn a_missing_library_is_named_without_a_panic() {
    let (x_server, folder) = (XServer::start(), tempfile::tempdir().unwrap());
    for name in ["libxkbcommon-x11.so.0", "libxkbcommon-x11.so"] {
        std::fs::write(folder.path().join(name), "no library").unwrap();
    }
    let mut program = program(folder.path(), "");
    let output = program.env("DISPLAY", &x_server.name).env("LD_LIBRARY_PATH", folder.path()).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && said.contains("apt install") && !said.contains("panic"), "{said}");
}

#[test]
fn a_mistyped_command_gets_the_right_one() {
    let folder = tempfile::tempdir().unwrap();
    run(folder.path(), "rendr sample -o a.png").fails(2, "'render'");
    run(folder.path(), "veiw").fails(2, "'view'");
    assert!(run(folder.path(), "--help").ok().stdout.contains("Open the viewer"));
}

#[test]
fn with_no_terrain_it_shows_the_sample_until_it_is_closed() {
    let mut window = Window::open("");
    assert_eq!(window.x_server.xdotool(&format!("getwindowname {}", window.id)), "sample - hqterrain");
    window.x_server.close(window.id);
    window.ended().ok();
}

#[test]
fn the_imagery_of_an_hqt_file_is_the_default_coloring() {
    let folder = tempfile::tempdir().unwrap();
    let check = |x: u32, y: u32| image::Rgb([[220, 20, 20], [20, 20, 220]][((x / 40 + y / 40) % 2) as usize]);
    image::RgbImage::from_fn(900, 900, check).save(folder.path().join("a.png")).unwrap();
    run(folder.path(), "build synthetic:513 --texture a.png -o a.hqt").ok();
    let window = Window::open_in(folder, "a.hqt --gpu-memory 12");
    let share = |picture: &image::RgbImage, channel: usize| {
        let is_strong = |pixel: &&image::Rgb<u8>| pixel[channel] > 60 && pixel[channel] / 2 > pixel[1];
        picture.pixels().filter(is_strong).count() as f64 / picture.pixels().len() as f64
    };
    window.shows("red and blue squares", |picture| share(picture, 0) > 0.02 && share(picture, 2) > 0.02);
}
