//! Everything that runs on the GPU: holding the terrain's pages, level-of-detail (LOD) selection, and drawing.
//!
//! ```text
//!   paging ──────► lod ─────────► index buffer, ──► draw ──► the host's render pass
//!   page pool,     select,        draw arguments
//!   page table     count, write
//! ```
//!
//! `renderer.rs` is the public interface to these three modules, and calls them in the order of a frame. After it, read
//! `lod`.

#![warn(clippy::disallowed_methods)]

#[cfg(feature = "bench")]
mod distances;
pub(crate) mod draw;
pub(crate) mod lod;
mod look;
mod measure;
pub(crate) mod paging;
pub(crate) mod picture;
mod renderer;
mod settings;
#[cfg(test)]
mod tests;
pub(crate) mod timing;
pub(crate) mod util;

pub use draw::{Legend, Material};
pub use lod::{Audit, Report, Shortfall};
pub use look::{Coloring, DataLayer, Look, SeaLevel};
pub use measure::{Measured, Measurer};
pub use paging::{GpuOptions, GpuTerrain, Paging};
pub use picture::Picture;
pub use renderer::Renderer;
pub use settings::{Settings, Shading, Target, Viewport};
pub use timing::{Clock, FrameTimer, FrameTimes};
pub use util::poll::poll_device;
