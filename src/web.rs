//! What a host needs in a browser, where there are no files and the main thread cannot wait. It exists only there.
//!
//! | To | Call |
//! | --- | --- |
//! | Open an `.hqt` file, or query its surface, on the main thread | [`with_reads`] |
//! | Open a file that the user has chosen | [`add_file`] |
//! | Get a file that this crate has written | [`take_file`] |
//! | Read the selected mesh back | [`mesh`], [`drawn_mesh`] |
//! | Measure the true error of a mesh | [`measure`] |
//!
//! In a worker, reads block as they do elsewhere. That is the place to read other formats and to
//! [`build_hqt`](crate::build_hqt), which would freeze the page.

pub use crate::platform::files::{add_file, take_file};
pub use crate::platform::with_reads;
use crate::{Camera, Measured, Measurer, Mesh, Renderer, Report, Result, Settings};

/// Does [`Renderer::mesh`], which cannot wait for the device here.
pub async fn mesh(renderer: &mut Renderer, camera: &Camera, settings: &Settings) -> Result<(Mesh, Report)> {
    renderer.select_mesh(camera, settings).await
}

/// Does [`Renderer::drawn_mesh`], which cannot wait for the device here.
pub async fn drawn_mesh(renderer: &Renderer) -> Result<Mesh> {
    renderer.selector.selected_strip().mesh().await
}

/// Does [`Measurer::measure`], which cannot wait for the device here.
pub async fn measure(
    measurer: &mut Measurer,
    mesh: &Mesh,
    camera: &Camera,
    settings: &Settings,
    previous: Option<(&Mesh, &Camera)>,
) -> Result<Measured> {
    measurer.measure_later(mesh, camera, settings, previous).await
}
