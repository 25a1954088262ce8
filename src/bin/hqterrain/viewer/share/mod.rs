//! Describes the current view as command-line flags or as a link, so that it can be shown again elsewhere.

mod flags;
pub mod links;

pub use flags::copy_flags;
pub use links::{address_query, copy_link};

use super::jobs::{JobKind, Jobs};
use super::state::ViewerState;

/// Tells the user whether a text has reached the clipboard, once the future `is_copied` knows that.
pub fn report_copying(
    is_copied: impl Future<Output = bool> + Send + 'static,
    confirmation: Option<&'static str>,
    jobs: &mut Jobs<ViewerState>,
) {
    let work = async move |_, _| Ok(is_copied.await);
    jobs.start(JobKind::Copying, "Copying".into(), work, move |state, is_copied| match (is_copied, confirmation) {
        (Ok(true), Some(text)) => state.notifications.hint(text),
        (Ok(true), None) => {}
        _ => state.notifications.error("Nothing was copied, because the browser did not allow it."),
    });
}
