//! The interactive viewer, on the desktop and in a browser.
//!
//! The table lists its modules in layers, from the bottom up. A module uses only modules in its own or an earlier row.
//!
//! | Layer | Modules | Job |
//! | --- | --- | --- |
//! | Arguments | `launch`, `link` | The options that the viewer starts with, from flags or from a link |
//! | Scene | `navigation`, `scene`, `notifications` | The camera controller, the terrain and settings, and messages |
//! | Platform | `platform` | Everything that differs between the desktop and a browser |
//! | Jobs | `jobs` | Runs slow work in the background |
//! | Rendering | `scene_renderer` | Draws a scene into an off-screen texture, the *picture* |
//! | State | `state` | Everything that the user has opened and set, in parts that own their data |
//! | Commands | `share`, `commands` | Copies the view as flags or a link, and runs the commands of keys and buttons |
//! | Interface | `ui`, `input` | The egui panels, the mouse and the keys |
//! | Window | `surface` | Acquires the window's texture for each frame, or reports why it cannot |
//! | Output | `display`, `frame_log`, `address` | Presents each frame, prints `--log`, and updates the URL |
//! | Recovery | `recovery` | Finds a new device after a loss |
//! | Event loop | `app` | Decides when a frame runs, and calls all of the above |
//! | Start | `desktop`, `page` | Starts the event loop in a window, or in a web page |
//!
//! A frame runs only when something requests it. The state holds no GPU resources, so after a device is lost,
//! everything on that device can be created again from the state.

mod address;
mod app;
mod commands;
#[cfg(not(target_family = "wasm"))]
pub mod desktop;
mod display;
mod frame_log;
mod input;
mod jobs;
mod launch;
#[cfg_attr(not(target_family = "wasm"), allow(dead_code, reason = "only a browser opens links, but the tests do too"))]
mod link;
mod navigation;
mod notifications;
#[cfg(target_family = "wasm")]
pub mod page;
mod platform;
mod recovery;
mod scene;
mod scene_renderer;
mod share;
mod state;
mod surface;
#[cfg(test)]
mod tests;
mod ui;

use std::sync::Arc;

pub use launch::Arguments;
use launch::Launch;

/// A handle that wakes the event loop for another frame, from any thread.
#[derive(Clone)]
struct Waker(Arc<dyn Fn() + Send + Sync>);

impl Waker {
    fn wake(&self) {
        self.0();
    }
}
