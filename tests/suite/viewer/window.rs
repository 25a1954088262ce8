//! Drives a running viewer, and reads its log and its screen.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};

use glam::DVec3;
use image::RgbImage;
use serde_json::Value;
use tempfile::TempDir;

use super::x_server::{TIMEOUT, XServer, eventually};
use crate::program::Run;

/// The window's size in pixels. It is small, so that a software adapter is quick.
pub const SIZE: [u16; 2] = [640, 400];
/// A pixel near the middle of the window, where the tests' views show the terrain.
pub const ON_TERRAIN: [u32; 2] = [400, 230];

/// A line of `--log`.
#[derive(Clone, Debug, Default)]
pub struct Frame(pub Value);

impl Frame {
    pub fn count(&self, field: &str) -> u64 {
        self.0[field].as_u64().unwrap()
    }

    /// A point, or NaN if the frame has none.
    pub fn point(&self, field: &str) -> DVec3 {
        [0, 1, 2].map(|axis| self.0[field][axis].as_f64().unwrap_or(f64::NAN)).into()
    }

    pub fn forward(&self) -> DVec3 {
        (self.point("target") - self.point("eye")).normalize()
    }

    pub fn says(&self, text: &str) -> bool {
        self.0["messages"].as_array().unwrap().iter().any(|message| message.as_str().unwrap().contains(text))
    }
}

pub struct Window {
    pub id: u32,
    /// The frame that was read last.
    pub frame: Frame,
    pub frames: Receiver<Frame>,
    pub x_server: XServer,
    pub folder: TempDir,
    program: Child,
}

/// The program in `folder`, cut off from the user's desktop. Its only helper programs are those in the folder.
pub fn program(folder: &Path, arguments: &str) -> Command {
    let mut command = crate::program::command(folder, arguments);
    for name in ["DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET", "WINIT_X11_SCALE_FACTOR"] {
        command.env_remove(name);
    }
    command.env("DBUS_SESSION_BUS_ADDRESS", format!("unix:path={}/no-bus", folder.display()));
    command.env("PATH", folder).env("XDG_RUNTIME_DIR", folder);
    command
}

impl Window {
    pub fn open(arguments: &str) -> Self {
        Self::open_in(tempfile::tempdir().unwrap(), arguments)
    }

    pub fn open_in(folder: TempDir, arguments: &str) -> Self {
        Self::open_with(folder, arguments, &[])
    }

    /// Starts the viewer, and waits for its first picture.
    pub fn open_with(folder: TempDir, arguments: &str, environment: &[(&str, &str)]) -> Self {
        Self::open_until(folder, arguments, environment, |frame| frame.0["settled"] == true)
    }

    /// Starts the viewer, and waits for a frame that has a picture and passes the test.
    pub fn open_until(
        folder: TempDir,
        arguments: &str,
        environment: &[(&str, &str)],
        test: fn(&Frame) -> bool,
    ) -> Self {
        let (x_server, [width, height]) = (XServer::start(), SIZE);
        x_server.scale(1);
        let size = if arguments.contains("--size") { String::new() } else { format!("--size {width}x{height}") };
        let mut program = program(folder.path(), &format!("{arguments} --log {size}"))
            .env("DISPLAY", &x_server.name)
            .envs(environment.iter().copied())
            .stdout(Stdio::piped())
            .stderr(std::fs::File::create(folder.path().join("stderr")).unwrap())
            .spawn()
            .unwrap();
        let ((sender, frames), log) = (mpsc::channel(), BufReader::new(program.stdout.take().unwrap()));
        std::thread::spawn(move || {
            log.lines().map_while(Result::ok).try_for_each(|line| sender.send(Frame(line.parse().unwrap())))
        });
        let mut window = Self { id: 0, frame: Frame::default(), frames, x_server, folder, program };
        window.next(|frame| frame.count("triangles") > 0 && test(frame));
        window.id = window.x_server.xdotool("search --name hqterrain").parse().unwrap();
        window.x_server.xdotool(&format!("windowfocus --sync {}", window.id));
        window
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn stderr(&self) -> String {
        std::fs::read_to_string(self.file("stderr")).unwrap()
    }

    /// The next frame that passes the test.
    #[track_caller]
    pub fn next(&mut self, test: impl Fn(&Frame) -> bool) -> Frame {
        let end = std::time::Instant::now() + TIMEOUT;
        while let Ok(frame) = self.frames.recv_timeout(end.saturating_duration_since(std::time::Instant::now())) {
            self.frame = frame;
            if test(&self.frame) {
                return self.frame.clone();
            }
        }
        panic!("no such frame came; the last was {}, and the viewer said:\n{}", self.frame.0, self.stderr());
    }

    /// The next frame that has no work pending, and passes the test.
    #[track_caller]
    pub fn settled(&mut self, test: impl Fn(&Frame) -> bool) -> Frame {
        self.next(|frame| frame.0["settled"] == true && test(frame))
    }

    /// Runs xdotool, and waits until the viewer has settled on a frame that passes the test.
    #[track_caller]
    pub fn after(&mut self, xdotool: &str, test: impl Fn(&Frame) -> bool) -> Frame {
        self.x_server.xdotool(xdotool);
        self.settled(test)
    }

    /// Runs xdotool, and waits until the viewer has settled with another value in a field.
    #[track_caller]
    pub fn changes(&mut self, xdotool: &str, field: &str) -> Frame {
        let before = self.frame.0[field].clone();
        self.after(xdotool, |frame| frame.0[field] != before)
    }

    /// Hides the panels, so that none can be in the way, and moves the pointer to [`ON_TERRAIN`].
    #[track_caller]
    pub fn point_at_terrain(&mut self) -> Frame {
        let [x, y] = ON_TERRAIN;
        // Escape closes the hint that Tab brings up.
        self.after("key Tab", |frame| frame.says("Tab"));
        self.after("key Escape", |frame| !frame.says("Tab"));
        self.after(&format!("mousemove {x} {y}"), |frame| frame.point("cursor").is_finite())
    }

    pub fn drop_files(&self, names: &[&str]) {
        self.x_server.drop_files(self.id, names.iter().map(|name| self.file(name)));
    }

    /// The screen, once it passes the test.
    #[track_caller]
    pub fn shows(&self, what: &str, test: impl Fn(&RgbImage) -> bool) -> RgbImage {
        eventually(what, || Some(self.x_server.screen(SIZE)).filter(&test))
    }

    /// What `render` draws with these arguments.
    pub fn rendered(&self, arguments: &str) -> RgbImage {
        crate::program::run(self.folder.path(), &format!("render {arguments} -o rendered.png")).ok();
        image::open(self.file("rendered.png")).unwrap().into_rgb8()
    }

    /// Waits for the program's end.
    pub fn ended(&mut self) -> Run {
        let status = eventually("the viewer to end", || self.program.try_wait().unwrap());
        Run { status: status.code(), stdout: String::new(), stderr: self.stderr() }
    }

    #[track_caller]
    pub fn quit(&mut self) -> Run {
        self.x_server.xdotool("key ctrl+q");
        let run = self.ended().ok();
        assert!(!run.stderr.contains("error: the device"), "{}", run.stderr);
        run
    }
}

impl Drop for Window {
    fn drop(&mut self) {
        let _ = self.program.kill();
        let _ = self.program.wait();
    }
}

/// The fraction of pixels in which two pictures of the same size differ visibly.
pub fn difference(one: &RgbImage, other: &RgbImage) -> f64 {
    assert_eq!(one.dimensions(), other.dimensions());
    let pairs = one.pixels().zip(other.pixels());
    let differing = pairs.filter(|(one, other)| (0..3).any(|channel| one[channel].abs_diff(other[channel]) > 8));
    differing.count() as f64 / f64::from(one.width() * one.height())
}
