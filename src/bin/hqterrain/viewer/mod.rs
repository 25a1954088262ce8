//! The interactive viewer.
//!
//! Its modules are in layers, from the bottom up. Each uses only those in earlier rows.
//!
//! | Layer | Modules | Job |
//! | --- | --- | --- |
//! | Parts | `jobs`, `navigation`, `notifications`, `scene` | Background jobs, the camera, messages, what is shown |
//! | Rendering | `scene_renderer` | Draws a scene into an off-screen texture, the *picture* |
//! | State | `state` | Everything that the user has opened and set, as plain data |
//! | Actions | `actions` | What can be done to that state: commands, opening and saving |
//! | Interface | `input`, `ui` | Mouse, keys and egui panels, which run the actions |
//! | Window | `surface` | Gets a texture of the window for each frame, or says why it cannot |
//! | Output | `display`, `frame_log` | Presents the picture with the panels over it, and prints `--log` |
//! | Recovery | `recovery` | Finds a new device after a loss |
//! | Event loop | `app` | Decides when a frame runs, and calls all of the above |
//!
//! A frame runs only when something asks for one. The state holds nothing of the GPU, so everything on a lost device
//! can be created again from it.

mod actions;
mod app;
mod display;
mod frame_log;
mod input;
mod jobs;
mod navigation;
mod notifications;
mod recovery;
mod scene;
mod scene_renderer;
mod state;
mod surface;
#[cfg(test)]
mod tests;
mod ui;

use std::path::PathBuf;
use std::sync::Arc;

use hqterrain::{ErrorShader, Method, Settings};
use winit::event_loop::EventLoop;

use crate::common::camera::Viewpoint;
use crate::common::device::Device;
use crate::common::look::LookArguments;
use crate::common::source::Source;
use crate::common::{CliResult, Failure};

/// What the viewer starts with.
#[derive(Clone)]
pub struct Launch {
    pub source: Source,
    pub viewpoint: Viewpoint,
    /// The camera that LOD selection is frozen at, if any.
    pub frozen: Option<Viewpoint>,
    pub device: Device,
    pub settings: Settings,
    /// The tolerance, exaggeration and look, where the user gave them. The viewer chooses only the others.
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

/// Wakes the event loop for another frame, from any thread.
#[derive(Clone)]
struct Waker(Arc<dyn Fn() + Send + Sync>);

impl Waker {
    fn wake(&self) {
        self.0();
    }
}

/// A connection to the window system.
pub struct Desktop(EventLoop<()>);

impl Desktop {
    pub fn connect() -> CliResult<Self> {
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
        // winit starts its messages with a file and line of its own source.
        let cause = cause.split_once(".rs:").and_then(|(_, rest)| rest.split_once(": ")).map_or(&*cause, |it| it.1);
        let cause = cause.trim_end_matches('.');
        Err(Failure::Run(match set("WAYLAND_DISPLAY").or_else(|| set("DISPLAY")) {
            Some((name, value)) => format!("cannot open the display {name}={value}: {cause}. {ADVICE}"),
            None => format!("there is no display to open a window on: {cause}. {ADVICE}"),
        }))
    }

    /// Shows the window until the user closes it.
    pub fn run(self, launch: Launch) -> CliResult {
        let proxy = self.0.create_proxy();
        // Sending fails only once the window has closed.
        let mut app = app::App::new(launch, Waker(Arc::new(move || _ = proxy.send_event(()))));
        let ended = self.0.run_app(&mut app);
        app.result.and(ended.map_err(|error| Failure::Run(format!("the connection to the display broke: {error}"))))
    }
}
