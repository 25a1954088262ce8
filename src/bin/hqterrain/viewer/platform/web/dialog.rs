//! The browser's file picker.

use std::path::PathBuf;

use futures_channel::oneshot;
use wasm_bindgen::prelude::*;
use web_sys::HtmlInputElement;

use super::{files, new_element};
use crate::viewer::platform::{FilePurpose, IMAGE_EXTENSIONS};

/// Shows the file picker. The future returns the chosen files, or an empty list if the user cancels.
pub fn choose_files(purpose: FilePurpose) -> impl Future<Output = Option<Vec<PathBuf>>> + Send {
    let (picker, (sender, closed)) = (new_element::<HtmlInputElement>("input"), oneshot::channel());
    picker.set_type("file");
    match purpose {
        FilePurpose::Texture => picker.set_accept(&IMAGE_EXTENSIONS.map(|it| format!(".{it}")).join(",")),
        FilePurpose::Shader(_) => picker.set_accept(".wgsl"),
        FilePurpose::Any | FilePurpose::Data | FilePurpose::Saving => picker.set_multiple(true),
        FilePurpose::Ramp => {}
    }
    // The callback can run only once, which is enough because the picker fires either `change` or `cancel`.
    let on_close = Closure::once_into_js(move || _ = sender.send(()));
    for event in ["change", "cancel"] {
        let _ = picker.add_event_listener_with_callback(event, on_close.unchecked_ref());
    }
    picker.click();
    async move {
        closed.await.ok()?;
        Some(files::add(&picker.files()?).into_iter().map(|(path, _)| path).collect())
    }
}
