//! What the renderer is measured with and against: the baselines, the profiler, the comparison of methods, and the
//! self-test of a device.
//!
//! The benchmarks use this, and so does the program: for `profile`, `compare`, `doctor`, and the other values of
//! `--method`, and for the few things in `viewer_support`.
//!
//! It needs the feature `bench`, and is not part of the stable API: it may change in any release.

#![warn(clippy::disallowed_methods)]

mod baselines;
mod camera_paths;
mod comparison;
mod profiler;
mod screen_error;
mod self_test;

pub use baselines::Technique;
pub use camera_paths::BuiltInPath;
pub use comparison::{Comparison, Trial};
pub use profiler::{FrameStats, Profiler};
pub use self_test::{Check, SelfTest};
