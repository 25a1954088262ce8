//! Starts the viewer in a desktop window.

use winit::event_loop::EventLoop;

use super::app::App;
use super::launch::Launch;
use crate::common::{CliResult, Failure};

/// A connection to the window system.
pub struct Desktop(EventLoop<()>);

impl Desktop {
    pub fn connect() -> CliResult<Self> {
        const ADVICE: &str = "To draw without a window, use `hqterrain render TERRAIN -o FILE.png`";
        let set = |name| std::env::var(name).ok().filter(|value| !value.is_empty()).map(|value| (name, value));
        // winit panics if a library that it loads at run time is missing.
        let hook = std::panic::take_hook();
        std::panic::set_hook(Box::new(|_| {}));
        let connected = std::panic::catch_unwind(EventLoop::new);
        std::panic::set_hook(hook);
        let cause = match connected {
            Ok(Ok(event_loop)) => return Ok(Self(event_loop)),
            Ok(Err(error)) => error.to_string(),
            Err(_) => "a library is missing (Debian and Ubuntu: `apt install libxkbcommon-x11-0`)".into(),
        };
        // winit starts its messages with a file name and a line number in its own source, which mean nothing to the
        // user.
        let cause = cause.split_once(".rs:").and_then(|(_, rest)| rest.split_once(": ")).map_or(&*cause, |it| it.1);
        let cause = cause.trim_end_matches('.');
        Err(Failure::Run(match set("WAYLAND_DISPLAY").or_else(|| set("DISPLAY")) {
            Some((name, value)) => format!("cannot open the display {name}={value}: {cause}. {ADVICE}"),
            None => format!("there is no display to open a window on: {cause}. {ADVICE}"),
        }))
    }

    /// Shows the window until the user closes it.
    pub fn run(self, launch: Launch) -> CliResult {
        let mut app = App::new(launch, &self.0);
        let ended = self.0.run_app(&mut app);
        app.result.and(ended.map_err(|error| Failure::Run(format!("the connection to the display broke: {error}"))))
    }
}
