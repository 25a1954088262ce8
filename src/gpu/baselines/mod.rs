//! Other ways to draw a terrain, through the renderer's own pipeline and shading.

mod slots;
mod uploaded;

pub use uploaded::UploadedMesh;
