//! The desktop's window and clipboard. Most of these functions do nothing, because they exist for the browser, and on
//! the desktop winit and egui already do the work.

use winit::dpi::LogicalSize;
use winit::event_loop::ActiveEventLoop;
use winit::window::{Window, WindowAttributes};

use crate::common::Failure;
use crate::viewer::launch::Launch;

/// The number of points of touchpad scrolling that equal one notch of a mouse wheel.
pub const POINTS_PER_NOTCH: f64 = 40.0;

pub fn window_attributes(event_loop: &ActiveEventLoop, launch: &Launch) -> WindowAttributes {
    let [mut width, mut height] = launch.viewpoint.size;
    if let Some(monitor) = event_loop.primary_monitor().or_else(|| event_loop.available_monitors().next()) {
        let screen = monitor.size().to_logical::<u32>(monitor.scale_factor());
        (width, height) = (width.min(screen.width.max(640)), height.min(screen.height.max(480)));
    }
    let attributes = Window::default_attributes().with_title("hqterrain").with_maximized(launch.is_maximized);
    attributes.with_inner_size(LogicalSize::new(width, height))
}

pub fn operating_system() -> egui::os::OperatingSystem {
    egui::os::OperatingSystem::from_target_os()
}

pub fn set_title(window: &Window, title: &str) {
    window.set_title(title);
}

/// Does nothing. A window closes without asking about unsaved shader edits, because the viewer saves them on exit.
pub fn set_has_unsaved_work(_: bool) {}

/// Does nothing, because winit reports all input on the desktop.
pub fn add_input(_: &mut egui::RawInput) {}

/// Puts a text on the clipboard. The future always returns true, because egui reports no failure.
pub fn copy_to_clipboard(egui: &mut egui_winit::State, text: String) -> impl Future<Output = bool> + Send + use<> {
    egui.set_clipboard_text(text);
    std::future::ready(true)
}

/// Returns whether the user is known to have a touch screen and no mouse. A desktop does not report that, so this is
/// always false.
pub fn has_only_touch() -> bool {
    false
}

/// Does nothing, because egui and winit already tell the system when a text field has the focus.
pub fn set_is_typing(_: bool) {}

/// Returns `None`, because a window has no web address to build a link from.
pub fn address_with(_query: &str) -> Option<String> {
    None
}

/// Does nothing, because a window has no address bar.
pub fn set_address(_query: &str) {}

/// Does nothing. While there is no device to draw with, a window goes on showing its last picture.
pub fn show_status(_: Option<&str>) {}

/// Does nothing, because on the desktop the `view` command prints the failure that ended the viewer.
pub fn show_failure(_: &Failure) {}
