//! WGSL as text: composing our shaders, and checking a user's. Nothing here needs a device.
//!
//! A user's shader takes this way before it is put beside ours:
//!
//! ```text
//!   text ─► tokens ─► rewrite ───────────────► check ─────────────────► code for `priority.wgsl`
//!                     names get a prefix,      by naga, against the
//!                     parameters a uniform,    contract and nothing else
//!                     loops a limit
//! ```
//!
//! The rewriting is of text and not of naga's module, as wgpu compiles WGSL, and so that a mistake
//! can be traced to the user's own line and column.

mod check;
mod compose;
mod error_shader;
mod explain;
mod material;
mod parameters;
mod rewrite;
mod tokens;

pub(crate) use compose::{Constant, Flag, compose, constants};
pub use error_shader::ErrorShader;
pub(crate) use material::check_material;
pub use parameters::Parameter;

/// The most turns that all loops of one call can take together. A shader cannot hang the device.
pub(crate) const MAX_LOOP_ITERATIONS: u32 = 512;
/// Parameters are kept in this many `vec4f`.
pub(crate) const PARAMETER_VECTORS: u32 = 8;
