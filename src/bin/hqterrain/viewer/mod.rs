//! The interactive viewer, on the desktop and in a browser.
//!
//! Its modules are in layers, from the bottom up. Each uses only those in earlier rows.
//!
//! | Layer | Modules | Job |
//! | --- | --- | --- |
//! | Arguments | `launch`, `link` | What it starts with, from flags or from a link |
//! | Scene | `scene`, `navigation`, `notifications` | What is shown, the camera, and messages |
//! | Platform | `platform` | All that differs between the desktop and a browser |
//! | Jobs | `jobs` | Slow work in the background |
//! | Rendering | `scene_renderer` | Draws a scene into an off-screen texture, the *picture* |
//! | State | `state` | Everything that the user has opened and set, as plain data |
//! | Actions | `actions` | What can be done to that state: commands, opening and saving |
//! | Interface | `input`, `ui` | Mouse, keys and egui panels, which run the actions |
//! | Window | `surface` | Gets a texture of the window for each frame, or says why it cannot |
//! | Output | `display`, `frame_log`, `address` | Presents the picture and the panels, prints `--log`, updates the URL |
//! | Recovery | `recovery` | Finds a new device after a loss |
//! | Event loop | `app` | Decides when a frame runs, and calls all of the above |
//! | Start | `desktop`, `page` | Starts the event loop in a window, or in a web page |
//!
//! A frame runs only when something asks for one. The state holds nothing of the GPU, so everything on a lost device
//! can be created again from it.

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

/// Wakes the event loop for another frame, from any thread.
#[derive(Clone)]
struct Waker(Arc<dyn Fn() + Send + Sync>);

impl Waker {
    fn wake(&self) {
        self.0();
    }
}
