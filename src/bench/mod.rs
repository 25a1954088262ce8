//! What the renderer is measured with and against: the baselines, the profiler and the comparison of methods.
//!
//! The program's `profile` and `compare` commands and the benchmarks use this. It needs the feature `bench`, and is not
//! part of the stable API: it may change in any release.

#![warn(clippy::disallowed_methods)]

mod baselines;
mod camera_paths;
mod comparison;
mod profiler;
mod screen_error;

pub use baselines::{Technique, UploadedMesh};
pub use camera_paths::BuiltInPath;
pub use comparison::{Comparison, Trial};
pub use profiler::{FrameStats, Percentiles, Profiler};
