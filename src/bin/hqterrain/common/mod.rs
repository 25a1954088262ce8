//! What the commands and the viewer share: arguments, failures, the device and camera paths.

pub mod camera;
pub mod detail;
pub mod device;
mod flag_names;
pub mod gpu;
pub mod look;
pub mod path;
pub mod report;
pub mod source;

pub use flag_names::with_flags;
pub use report::{Failure, Outcome};
