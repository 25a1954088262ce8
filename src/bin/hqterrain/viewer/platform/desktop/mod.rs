//! The viewer's platform layer for the desktop, which has windows, a file system and threads.

mod dialog;
mod tasks;
mod watcher;
mod window;
mod work;

pub use dialog::*;
pub use tasks::*;
pub use watcher::*;
pub use window::*;
pub use work::*;
