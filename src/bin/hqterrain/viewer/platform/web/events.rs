//! Collects the page's events that winit does not report, which are dropped files and pasted text. It also keeps winit
//! from swallowing the browser's own keyboard shortcuts.

use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::sync::Arc;

use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;
use web_sys::{ClipboardEvent, DragEvent, KeyboardEvent};

use super::{browser_window, files};
use crate::viewer::Waker;

/// The input that the page has received since the last frame.
#[derive(Default)]
struct PageInput {
    pasted: Vec<String>,
    dropped: Vec<DroppedFile>,
    are_files_hovered: bool,
}

thread_local! {
    static INPUT: RefCell<PageInput> = RefCell::default();
    static HAS_UNSAVED_WORK: Cell<bool> = const { Cell::new(false) };
}

#[derive(Debug)]
struct DroppedFile(PathBuf, web_sys::File);

impl egui::DroppedFile for DroppedFile {
    fn path(&self) -> &Path {
        &self.0
    }

    fn bytes_async(&self) -> Pin<Box<dyn Future<Output = Result<Vec<u8>, String>> + '_>> {
        Box::pin(async {
            let buffer = JsFuture::from(self.1.array_buffer()).await.map_err(|error| format!("{error:?}"))?;
            Ok(js_sys::Uint8Array::new(&buffer).to_vec())
        })
    }
}

/// Adds an event listener that runs before the canvas gets the event, and that stays for as long as the page does.
fn on<Event: JsCast>(name: &str, handle: impl Fn(Event) + 'static) {
    let handler = Closure::<dyn Fn(JsValue)>::new(move |event: JsValue| handle(event.unchecked_into()));
    let _ = browser_window().add_event_listener_with_callback_and_bool(name, handler.as_ref().unchecked_ref(), true);
    handler.forget();
}

/// Returns whether a key is one of the browser's own shortcuts, such as paste, reload, zoom or changing tabs. winit
/// would otherwise prevent the browser from acting on it.
fn is_for_browser(event: &KeyboardEvent) -> bool {
    // With a keyboard layout that is not Latin, a shortcut is identified by the key's physical position.
    let place = event.code().strip_prefix("Key").map(str::to_owned).filter(|_| !event.key().is_ascii());
    let key = place.unwrap_or(event.key()).to_lowercase();
    let function_key = key.strip_prefix('f').and_then(|number| number.parse::<u8>().ok());
    // Some keyboards report AltGr as Ctrl with Alt.
    let is_shortcut = (event.ctrl_key() || event.meta_key()) && !event.alt_key() && (key.len() == 1 || key == "tab");
    let is_ours = ["a", "c", "e", "o", "s", "x", "y"].contains(&&*key) && !event.shift_key() || key == "z";
    function_key.is_some_and(|number| ![1, 2, 8].contains(&number)) || is_shortcut && !is_ours
}

/// Starts to collect the page's events, for [`add_input`].
pub fn listen(waker: &Waker) {
    let waker = waker.clone();
    let update = move |change: &dyn Fn(&mut PageInput)| {
        INPUT.with_borrow_mut(change);
        waker.wake();
    };
    for name in ["dragover", "dragleave", "drop"] {
        let update = update.clone();
        on(name, move |event: DragEvent| {
            // By default, the browser would leave the page to show the dropped file.
            event.prevent_default();
            let dropped = event.data_transfer().and_then(|data| data.files()).filter(|_| name == "drop");
            update(&|input| {
                input.are_files_hovered = name == "dragover";
                input.dropped.extend(dropped.iter().flat_map(files::add).map(|(path, file)| DroppedFile(path, file)));
            });
        });
    }
    on("paste", move |event: ClipboardEvent| {
        let text = event.clipboard_data().and_then(|data| data.get_data("text/plain").ok()).unwrap_or_default();
        update(&|input| input.pasted.push(text.replace("\r\n", "\n")));
    });
    on("keydown", |event: KeyboardEvent| {
        if is_for_browser(&event) {
            event.stop_propagation();
        }
    });
    on("beforeunload", |event: web_sys::Event| {
        if HAS_UNSAVED_WORK.get() {
            event.prevent_default();
        }
    });
}

/// Sets whether the browser asks for confirmation before it leaves the page.
pub fn set_has_unsaved_work(has_any: bool) {
    HAS_UNSAVED_WORK.set(has_any);
}

/// Adds the dropped files and the pasted text, which winit does not report, to egui's input.
pub fn add_input(raw: &mut egui::RawInput) {
    // In a browser, winit reports each finger as a separate input device. All touches are given the same device ID
    // here, so that egui recognises two-finger gestures.
    for event in &mut raw.events {
        if let egui::Event::Touch { device_id, .. } = event {
            *device_id = egui::TouchDeviceId(0);
        }
    }
    INPUT.with_borrow_mut(|input| {
        raw.events.extend(input.pasted.drain(..).filter(|text| !text.is_empty()).map(egui::Event::Paste));
        raw.dropped_files.extend(input.dropped.drain(..).map(|file| Arc::new(file) as _));
        raw.hovered_files = input.are_files_hovered.then(egui::HoveredFile::default).into_iter().collect();
    });
}
