//! The terrain on a device: its pages, the compute passes that select and strip it, and drawing.
//!
//! ```text
//!   GpuTerrain ──► Selector ──► index buffer, ──► Painter ──► the host's render pass
//!   pages in       select       draw arguments
//!   a pool         count, write
//! ```

#![warn(clippy::disallowed_methods)]

mod baselines;
mod device;
mod error_shader;
mod layouts;
mod legend;
mod look;
mod painter;
mod picture;
mod pool;
#[cfg(test)]
mod portability;
mod profile;
mod readback;
mod renderer;
mod residency;
mod selector;
mod settings;
mod shaders;
mod srgb;
mod terrain;
mod timing;
mod uploads;

pub use baselines::{Technique, UploadedMesh};
pub use device::Gpu;
pub use error_shader::{ErrorShader, Parameter, STARTER_SHADER};
pub use legend::{Legend, contour_interval};
pub use look::{Coloring, Look};
pub use painter::Material;
pub use picture::Picture;
pub use profile::{Flight, Profiler, Sample, Spread};
pub use renderer::Renderer;
pub use residency::Paging;
pub use selector::{Audit, Report, Shortfall, audit, drawn_strip};
pub use settings::{Settings, Target};
pub use terrain::{GpuOptions, GpuTerrain};
pub use timing::{Clock, FrameTimer, FrameTimes};
