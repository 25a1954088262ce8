//! What the tests and the benchmarks need to see of the library. The program uses none of it.
//!
//! It needs the feature `bench`, and is not part of the API: it may change in any release.

pub use crate::dem::inspect::{heights_in, open_by_window};
pub use crate::gpu::util::test_device::TestDevice;
use crate::mesh::GridVertex;
use crate::platform::block_on;
use crate::{Camera, Renderer, Report, Result, Settings, Texture};

/// A texture's pixels, as they go with a mesh.
pub fn texture_image(texture: &Texture) -> Result<image::RgbaImage> {
    texture.to_image()
}

/// Runs one frame's compute passes just as [`Renderer::prepare`] records them, and gives the vertices of
/// the strip in real metres, geomorphed if the settings say so. A vertex without data is at height 0.
pub fn drawn_strip(renderer: &mut Renderer, camera: &Camera, settings: &Settings) -> Result<(Vec<[f32; 3]>, Report)> {
    let selector = &mut renderer.selector;
    selector.plan(camera, settings)?;
    let report = selector.report_of(&block_on(selector.run())?);
    let layout = selector.terrain().terrain().layout();
    let position = |vertex: GridVertex| vertex.position(layout).map(|at| if at.is_nan() { 0.0 } else { at });
    Ok((block_on(selector.selected_strip().vertices())?.map(position).collect(), report))
}
