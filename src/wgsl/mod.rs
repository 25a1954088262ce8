//! Handles WGSL as text: it composes our own shaders, and validates and rewrites those of users. Nothing here needs a
//! device.
//!
//! A user's error shader goes through these stages before it is appended to our code. A material goes through similar
//! ones.
//!
//! ```text
//!   text ─► tokens ─► size ─────────► rewrite ───────────────► check ─────────────────► code for `priority.wgsl`
//!                     with calls      names get a prefix,      by naga, against the
//!                     expanded        parameters a uniform,    contract and nothing else
//!                                     loops a limit
//! ```
//!
//! We rewrite the text instead of naga's module, because wgpu compiles WGSL text, and because a diagnostic can then
//! point at the user's own line and column.

mod array_counts;
mod brackets;
mod check;
mod compose;
mod error_shader;
mod explain;
mod inputs;
mod locate;
mod material;
mod parameters;
mod rewrite;
mod size;
mod text_file;
mod tokens;

pub(crate) use compose::{Constant, Flag, compose, constants};
pub use error_shader::ErrorShader;
#[cfg(feature = "bench")]
pub use error_shader::{MAX_SOURCE_BYTES, read_source};
pub use inputs::ShaderInputs;
pub(crate) use inputs::{HEIGHT_AT_ITERATIONS, IMPORTANCE_ITERATIONS};
pub(crate) use material::{CheckedMaterial, MaterialRules, check_material, locate_in_material};
pub use parameters::Parameter;
#[cfg(feature = "bench")]
pub use rewrite::normalize_text;
#[cfg(feature = "bench")]
pub use text_file::read_text_bytes;

/// The maximum number of loop iterations in one call of an error shader or a standalone material, over all its loops
/// together. The limit keeps a shader from hanging the device.
pub(crate) const MAX_LOOP_ITERATIONS: u32 = 512;
/// The number of `vec4f` in the uniform buffer that hold an error shader's parameters, four in each.
pub(crate) const PARAMETER_VECTORS: u32 = 8;
