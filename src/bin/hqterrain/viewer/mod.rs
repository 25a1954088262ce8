//! The window.
//!
//! ```text
//!   window events ─► input, ui ─► Workspace ─────► Stage ─────────────► Display
//!   files, jobs ────────────────► what is shown  selects and draws,   the picture with the
//!                                 and from where only what changed    panels over it
//! ```
//!
//! A frame runs only when something asks for one. The workspace outlives the device: all that is on
//! the device can be made again from it.

mod app;
mod commands;
mod display;
mod files;
mod input;
mod jobs;
mod log;
mod navigation;
mod notices;
mod scene;
mod stage;
mod triangulation;
mod ui;
mod workspace;

use std::path::PathBuf;

use hqterrain::{ErrorShader, Method, Settings};
use winit::event_loop::{EventLoop, EventLoopProxy};

use crate::common::camera::Viewpoint;
use crate::common::device::Device;
use crate::common::look::LookArguments;
use crate::common::source::Source;
use crate::common::{Failure, Outcome};

/// What the viewer starts with.
#[derive(Clone)]
pub struct Launch {
    pub source: Source,
    pub viewpoint: Viewpoint,
    /// The camera whose mesh is shown, if it is another.
    pub frozen: Option<Viewpoint>,
    pub device: Device,
    pub settings: Settings,
    /// The tolerance, exaggeration and look as far as the user gave them. The viewer adapts only the rest.
    pub tolerance: Option<f32>,
    pub exaggeration: Option<f32>,
    pub look: LookArguments,
    /// The CPU method whose mesh is shown at first.
    pub method: Option<Method>,
    pub shader: ErrorShader,
    pub shader_file: Option<PathBuf>,
    /// Where screenshots, meshes and camera paths go.
    pub folder: PathBuf,
    pub logs_frames: bool,
}

/// Asks for a frame, from any thread.
#[derive(Clone)]
struct Waker(EventLoopProxy<()>);

impl Waker {
    fn wake(&self) {
        // This fails only once the window has closed.
        let _ = self.0.send_event(());
    }
}

/// A connection to the desktop.
pub struct Desktop(EventLoop<()>);

impl Desktop {
    pub fn connect() -> Outcome<Self> {
        const ADVICE: &str = "To draw without a window, use `hqterrain render TERRAIN -o FILE.png`";
        let set = |name| std::env::var(name).ok().filter(|value| !value.is_empty()).map(|value| (name, value));
        // winit panics where a library that it loads is missing.
        let hook = std::panic::take_hook();
        std::panic::set_hook(Box::new(|_| {}));
        let connected = std::panic::catch_unwind(EventLoop::new);
        std::panic::set_hook(hook);
        let cause = match connected {
            Ok(Ok(event_loop)) => return Ok(Self(event_loop)),
            Ok(Err(error)) => error.to_string(),
            Err(_) => "a library is missing (Debian and Ubuntu: `apt install libxkbcommon-x11-0`)".into(),
        };
        // winit starts its messages with the place in its own source.
        let cause = cause.split_once(".rs:").and_then(|(_, rest)| rest.split_once(": ")).map_or(&*cause, |it| it.1);
        let cause = cause.trim_end_matches('.');
        Err(Failure::Run(match set("WAYLAND_DISPLAY").or_else(|| set("DISPLAY")) {
            Some((name, value)) => format!("cannot open the display {name}={value}: {cause}. {ADVICE}"),
            None => format!("there is no display to open a window on: {cause}. {ADVICE}"),
        }))
    }

    /// Shows the window until the user closes it.
    pub fn run(self, launch: Launch) -> Outcome {
        let mut app = app::App::new(launch, Waker(self.0.create_proxy()));
        let ended = self.0.run_app(&mut app);
        app.outcome.and(ended.map_err(|error| Failure::Run(format!("the connection to the display broke: {error}"))))
    }
}
