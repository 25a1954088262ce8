//! Functions for a host that runs in a browser, where there is no file system and the main thread cannot block. This
//! module exists only when the crate is built for WebAssembly.
//!
//! | To | Call |
//! | --- | --- |
//! | Open an `.hqt` file, or query its surface, on the main thread | [`with_reads`] |
//! | Open a file that the user has chosen | [`add_file`] |
//! | Get a file that this crate has written | [`take_file`] |
//! | Read the selected mesh back | [`mesh`], [`drawn_mesh`] |
//! | Measure the true error of a mesh | [`measure`] |
//!
//! In a web worker, reads block just as they do natively. Use a worker to read other formats and to call
//! [`build_hqt`](crate::build_hqt), because both would freeze the page on the main thread.

pub use crate::platform::files::{add_file, take_file};
pub use crate::platform::with_reads;
use crate::{Camera, Measured, Measurer, Mesh, Renderer, Report, Result, Settings};

/// Selects a mesh and reads it back. This is the asynchronous form of [`Renderer::mesh`], which cannot wait for the
/// device in a browser.
pub async fn mesh(renderer: &mut Renderer, camera: &Camera, settings: &Settings) -> Result<(Mesh, Report)> {
    renderer.select_mesh(camera, settings).await
}

/// Reads back the mesh of the last submitted frame. This is the asynchronous form of [`Renderer::drawn_mesh`], which
/// cannot wait for the device in a browser.
pub async fn drawn_mesh(renderer: &Renderer) -> Result<Mesh> {
    renderer.selector.selected_strip().mesh().await
}

/// Measures the true error of a mesh. This is the asynchronous form of [`Measurer::measure`], which cannot wait for the
/// device in a browser.
pub async fn measure(
    measurer: &mut Measurer,
    mesh: &Mesh,
    camera: &Camera,
    settings: &Settings,
    previous: Option<(&Mesh, &Camera)>,
) -> Result<Measured> {
    measurer.measure_later(mesh, camera, settings, previous).await
}
