//! Tools that measure the renderer: the baselines that it is compared with, the profiler, the comparison of
//! triangulation methods, and the self-test of a device.
//!
//! The benchmarks use this module, and so do the program's commands `profile`, `compare`, `doctor` and
//! `mesh --method`.
//!
//! This module needs the feature `bench`. It is not part of the stable API, and may change in any release.

#![warn(clippy::disallowed_methods)]

mod baselines;
mod comparison;
mod metric;
mod profiler;
mod self_test;

pub use baselines::Technique;
pub use comparison::{Comparison, Trial};
pub use profiler::{FrameStats, Profiler};
pub use self_test::{Check, SelfTest};

pub use crate::program::BuiltInPath;
