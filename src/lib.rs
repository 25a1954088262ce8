//! A terrain renderer that selects a crack-free, error-bounded mesh on the GPU in every frame.

mod camera;
mod dem;
mod error;
mod gpu;
mod mesh;
mod output;
mod progress;
mod quadtree;
mod store;
mod terrain;

pub use camera::Camera;
pub use dem::{Dem, Encoding, Layout, OpenOptions, Statistics, Texture};
pub use error::{Error, Result};
pub use gpu::{Coloring, Look};
pub use gpu::{
    ErrorShader, GpuOptions, GpuTerrain, Paging, Parameter, Picture, Renderer, Report, Settings, Shortfall, Target,
};
pub use mesh::{Mesh, Method, SaveOptions, Solid};
pub use progress::Progress;
pub use terrain::Terrain;
/// The version of wgpu that the API's devices, encoders and passes come from.
pub use wgpu;

/// What the `hqterrain` program, the tests and the benchmarks share with the library.
/// None of it is part of the API: it may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::camera::overview;
    pub use crate::dem::DECODER_THREAD;
    pub use crate::dem::inspect::{heights_in, open_by_window, origin_lon_lat, texture_image};
    pub use crate::gpu::{Audit, Gpu, STARTER_SHADER, audit, drawn_strip};
    pub use crate::gpu::{Clock, FrameTimer, FrameTimes, UploadedMesh};
    pub use crate::gpu::{Legend, contour_interval};
    pub use crate::mesh::{Comparison, Trial};
    pub use crate::output::write_atomically;
    pub use crate::quadtree::screen::reference_screen_mesh;
    pub use crate::store::{Built, build_file};
    pub use crate::terrain::{dem_of, is_prepared};
}
