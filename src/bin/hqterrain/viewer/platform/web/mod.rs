//! The viewer's platform layer for a web page, whose own files are in `assets/web`. The page has one thread, which must
//! never block.
//!
//! Threads that share memory would need a server that sends special headers. Slow work therefore goes to a web worker
//! that runs a second instance of this program: `work` makes a request, `message` carries it, and `worker` carries it
//! out.

mod dialog;
mod events;
mod files;
mod message;
mod tasks;
mod watcher;
mod window;
mod work;
mod worker;

pub use dialog::*;
pub use events::*;
pub use files::{deliver, explain, fallback_folders, resolve_name};
pub use tasks::*;
use wasm_bindgen::JsCast;
pub use watcher::*;
pub use window::*;
pub use work::*;

fn browser_window() -> web_sys::Window {
    web_sys::window().expect("the viewer runs in a page")
}

fn document() -> web_sys::Document {
    browser_window().document().expect("a page has a document")
}

/// Returns the element of `index.html` that has this id.
fn element<T: JsCast>(id: &str) -> T {
    document().get_element_by_id(id).unwrap_or_else(|| panic!("the page has no #{id}")).unchecked_into()
}

fn new_element<T: JsCast>(tag: &str) -> T {
    document().create_element(tag).expect("the tag is valid").unchecked_into()
}
