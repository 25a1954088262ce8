//! Controls the canvas and the page around it. Everything that goes into the page is set as text, never as markup.

use egui::os::OperatingSystem;
use futures_channel::oneshot;
use wasm_bindgen::JsValue;
use wasm_bindgen_futures::{JsFuture, spawn_local};
use web_sys::{HtmlCanvasElement, HtmlElement};
use winit::event_loop::ActiveEventLoop;
use winit::platform::web::WindowAttributesExtWebSys;
use winit::window::{Window, WindowAttributes};

use super::{browser_window, document, element};
use crate::common::{Failure, report};
use crate::viewer::launch::Launch;

/// The number of points of scrolling that a browser reports for one notch of a mouse wheel.
pub const POINTS_PER_NOTCH: f64 = 100.0;

pub fn window_attributes(_: &ActiveEventLoop, launch: &Launch) -> WindowAttributes {
    let canvas: HtmlCanvasElement = element("viewer");
    // The style sheet makes the canvas fill the page, so a requested size only limits it.
    if !launch.is_maximized {
        for (name, points) in ["max-width", "max-height"].into_iter().zip(launch.viewpoint.size) {
            let _ = canvas.style().set_property(name, &format!("{points}px"));
        }
    }
    Window::default_attributes().with_canvas(Some(canvas))
}

pub fn operating_system() -> OperatingSystem {
    OperatingSystem::from_user_agent(&browser_window().navigator().user_agent().unwrap_or_default())
}

pub fn set_title(_: &Window, title: &str) {
    document().set_title(title);
}

/// Puts a text on the clipboard. The future returns whether the browser allowed that.
pub fn copy_to_clipboard(_: &mut egui_winit::State, text: String) -> impl Future<Output = bool> + Send + use<> {
    let written = JsFuture::from(browser_window().navigator().clipboard().write_text(&text));
    let (sender, is_copied) = oneshot::channel();
    spawn_local(async move { _ = sender.send(written.await.is_ok()) });
    async { is_copied.await.unwrap_or(false) }
}

/// Returns whether the user's main pointer is a finger, as on a phone.
pub fn has_only_touch() -> bool {
    browser_window().match_media("(pointer: coarse)").ok().flatten().is_some_and(|query| query.matches())
}

/// Tells the page whether a text field has the focus, so that `assets/web/keyboard.js` can raise an on-screen keyboard.
pub fn set_is_typing(is_typing: bool) {
    let _ = element::<HtmlElement>("viewer").toggle_attribute_with_force("data-typing", is_typing);
}

/// Returns the page's whole address, with `query` in place of its own query and fragment. `query` starts with `?`.
pub fn address_with(query: &str) -> Option<String> {
    Some(web_sys::Url::new_with_base(query, &browser_window().location().href().ok()?).ok()?.href())
}

/// Puts `query` into the address bar. The page is not loaded again, and the Back button gets no new entry.
pub fn set_address(query: &str) {
    if let Ok(history) = browser_window().history() {
        let _ = history.replace_state_with_url(&JsValue::NULL, "", address_with(query).as_deref());
    }
}

/// Covers the canvas with a status text, for the time when there is no device to draw with. `None` uncovers the canvas.
pub fn show_status(text: Option<&str>) {
    let notice: HtmlElement = element("notice");
    // A status never replaces the message of a failure.
    if notice.class_name() != "failed" && !(text.is_none() && notice.hidden()) {
        notice.set_hidden(text.is_none());
        element::<HtmlElement>("message").set_text_content(text);
    }
}

/// Permanently replaces the canvas with the message of the failure that ended the viewer.
pub fn show_failure(failure: &Failure) {
    let message = failure.to_string();
    report::print_message(format_args!("error: {message}"));
    show_status(Some(&message));
    element::<HtmlElement>("notice").set_class_name("failed");
}
