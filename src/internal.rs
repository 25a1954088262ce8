//! Gives the tests and the benchmarks access to private parts of the library. The program does not use this module.
//!
//! This module needs the feature `bench`. It is not part of the API, and may change in any release.

pub use crate::dem::inspect::{heights_in, open_by_window};
pub use crate::gpu::util::test_device::TestDevice;
use crate::mesh::GridVertex;
use crate::platform::block_on;
use crate::{Camera, Renderer, Report, Result, Settings, Texture};

/// Returns a texture's pixels as the single image that is exported with a mesh. A very large texture is scaled down.
pub fn texture_image(texture: &Texture) -> Result<image::RgbaImage> {
    texture.to_image()
}

/// Runs one frame's compute passes exactly as [`Renderer::prepare`] records them, and returns the strip's vertices and
/// the frame's report. The positions are in real metres, without the exaggeration, and are geomorphed if the settings
/// say so. A vertex without data is at height 0.
pub fn drawn_strip(renderer: &mut Renderer, camera: &Camera, settings: &Settings) -> Result<(Vec<[f32; 3]>, Report)> {
    let selector = &mut renderer.selector;
    selector.plan(camera, settings)?;
    let report = selector.report_of(&block_on(selector.run())?);
    let layout = selector.terrain().terrain().layout();
    let position = |vertex: GridVertex| vertex.position(layout).map(|at| if at.is_nan() { 0.0 } else { at });
    Ok((block_on(selector.selected_strip().vertices())?.map(position).collect(), report))
}
