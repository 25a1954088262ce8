//! Lists the screen tiles that have partial pixels, for a frame that is shaded into a multisampled target. A partial
//! pixel is one in which the terrain covers only some of the samples, so that the other samples must not be written.
//!
//! The main draw of deferred shading skips partial pixels, and a second draw over the listed screen tiles shades them
//! once for each sample. A single draw that wrote `@builtin(sample_mask)` would be enough. But naga 30 declares that
//! output as a scalar in SPIR-V, where Vulkan requires an array, so the validation layer rejects the shader.

use wgpu::BindingResource;

use super::deferred::{Prepass, TILE_LIST_HEADER_BYTES, depths_binding};
use super::shaders::{Kernel, PARTIAL_PIXELS_TILE, PARTIAL_PIXELS_WORKGROUP_SIDE};
use super::variant::Variant;
use crate::gpu::util::background::Background;
use crate::gpu::util::layouts::{READ_WRITE, UNIFORM};
use crate::gpu::util::stages::{Stage, StageTimer};
use crate::{GpuTerrain, Result};

/// The compute shader that lists the screen tiles with partial pixels, in three variants: without water, with water,
/// and with water that leaves out the holes.
#[derive(Default)]
pub(super) struct PartialPixelFinder([Background<Kernel>; 3]);

impl PartialPixelFinder {
    fn kernel(&mut self, variant: Variant) -> &mut Background<Kernel> {
        &mut self.0[usize::from(variant.water) + usize::from(variant.dry_holes)]
    }

    /// Starts to compile the compute shader in the background, and returns whether compilation has finished.
    pub fn precompile(&mut self, terrain: &GpuTerrain, variant: Variant) -> bool {
        let flags = [("MULTISAMPLED", true), ("WATER", variant.water), ("DRY_HOLES", variant.dry_holes)];
        let bindings = [UNIFORM, depths_binding(4), READ_WRITE];
        let compile = move |terrain: &GpuTerrain| Kernel::new(terrain, "draw/partial_pixels", &flags, &bindings);
        self.kernel(variant).start(&terrain.device, "find the partial pixels", terrain, compile)
    }

    /// Records the compute pass that lists the screen tiles with partial pixels in a multisampled prepass.
    pub fn find(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        timer: &mut dyn StageTimer,
        terrain: &GpuTerrain,
        prepass: &mut Prepass,
        variant: Variant,
    ) -> Result<()> {
        self.precompile(terrain, variant);
        let kernel = &*self.kernel(variant).wait()?;
        let list = &prepass.partial_pixel_tiles;
        let depths = BindingResource::TextureView(&prepass.depths);
        let resources = [prepass.uniforms.binding(), depths, list.as_entire_binding()];
        let group = kernel.bind(&terrain.device, &mut prepass.partial_pixels_group, &resources)?;
        let [x, y] = prepass.size().map(|side| side.div_ceil(PARTIAL_PIXELS_TILE * PARTIAL_PIXELS_WORKGROUP_SIDE));
        timer.time(Stage::PartialPixels, encoder, &|encoder, timestamps| {
            encoder.clear_buffer(list, 0, Some(TILE_LIST_HEADER_BYTES));
            kernel.record(encoder, timestamps, terrain, &group, [x, y, 1]);
        })
    }
}
