//! Draws the strip that `lod` wrote, and what surrounds it.
//!
//! The Rust here fills uniforms and chooses pipelines; the work is in `shaders/draw`. To follow an index of the strip
//! to a pixel, read these in order:
//!
//! | Shader | Does |
//! | --- | --- |
//! | 1. `vertex.wgsl` | Decodes an index into a sample, fetches its height, and makes a camera-relative position |
//! | 2. `ground.wgsl` | Has the two entry points of the ground |
//! | 3. `shade.wgsl` | Colours a pixel, by calling the next five. Its uniforms are in `uniforms.wgsl` |
//! | 4. `heightmap.wgsl` | Filters the heights under the pixel (`grid_point.wgsl`), for its normal |
//! | 5. `color.wgsl` | Gives the albedo, unless `heat_map.wgsl` shows the error |
//! | 6. `lighting.wgsl` | Gives the light, with the shadows that `shadow_map.wgsl` has computed |
//! | 7. `default_material.wgsl` | Multiplies the two. A host's material replaces it; `surface.wgsl` is their input |
//! | 8. `atmosphere.wgsl` | Adds haze |
//! | 9. `output.wgsl` | Has the tone mapping and the sRGB encoding |
//!
//! `ground_pulled.wgsl` replaces `ground.wgsl` for the wireframe, the Hilbert curve and colouring by level, with the
//! help of `strip_triangles.wgsl`. Each other file is an optional draw. All are opaque, and go into the host's one
//! render pass in this order:
//!
//! ```text
//!   ground ─► base ─► water ─► water_side ─► curve_connectors ─► frustum ─► sky
//! ```
//!
//! Each shader is specialised by `const` flags, so a plain hillshade pays for nothing else.

mod bindings;
mod drape;
mod frustum;
mod geometry;
mod legend;
mod material;
mod pipelines;
mod shaders;
mod shadows;
mod uniforms;

pub use legend::Legend;
pub use material::Material;
#[cfg(test)]
pub(crate) use pipelines::every_variant;

use bindings::Bindings;
use geometry::near_borders;
use pipelines::{Part, Pipelines, Variant};
use shaders::{FRUSTUM_ENDPOINTS, WATER_CELLS};
use shadows::Shadows;
use uniforms::{CameraUniforms, DrawUniforms};

use super::lod::Strip;
use super::util::{layouts, uploads, with_error_scope};
use crate::{Camera, Coloring, GpuTerrain, Result, Settings, Target, Texture};

/// What a prepared frame draws with.
struct PreparedFrame {
    variant: Variant,
    ground: wgpu::RenderPipeline,
    /// The other parts, in the order of drawing.
    others: Vec<(Part, wgpu::RenderPipeline)>,
    groups: Vec<wgpu::BindGroup>,
    strip: Strip,
    has_shadows: bool,
}

/// Draws one view. For each frame, call [`prepare`](Self::prepare) and then [`draw`](Self::draw).
pub(crate) struct DrawPass {
    bindings: Bindings,
    pipelines: Pipelines,
    shadows: Shadows,
    frame: Option<PreparedFrame>,
}

impl DrawPass {
    pub fn new(device: &wgpu::Device) -> Self {
        let bindings = Bindings::new(device);
        Self { pipelines: Pipelines::new(&bindings, None), bindings, shadows: Shadows::default(), frame: None }
    }

    pub fn set_texture(&mut self, terrain: &GpuTerrain, texture: Option<&Texture>) -> Result<()> {
        let GpuTerrain { device, queue, .. } = terrain;
        let upload = || Ok(texture.map(|texture| drape::upload(device, queue, &texture.image)));
        self.bindings.image = with_error_scope(device, "hold the texture", upload)?;
        Ok(())
    }

    /// Compiles a new material at once, so that the one before stays if the device refuses it.
    pub fn set_material(&mut self, terrain: &GpuTerrain, target: Target, material: Option<&Material>) -> Result<()> {
        if !self.pipelines.try_swap_bindings(material) {
            let mut pipelines = Pipelines::new(&self.bindings, material);
            let last = self.frame.as_ref().map(|frame| frame.variant);
            pipelines.get(terrain, Part::Ground, last.unwrap_or(Variant::hillshade(terrain.shader_flags(), target)))?;
            self.pipelines = pipelines;
        }
        Ok(())
    }

    /// Compiles the pipelines that a frame lacks, uploads its uniforms, and brings the shadow map up to date.
    pub fn prepare(
        &mut self,
        terrain: &GpuTerrain,
        strip: &Strip,
        target: Target,
        camera: &Camera,
        settings: &Settings,
    ) -> Result<()> {
        self.frame = None;
        let look = &settings.look;
        let lacks_image = look.coloring == Coloring::Texture && self.bindings.image.is_none();
        let coloring = if lacks_image { Coloring::Height } else { look.coloring };
        let variant = Variant::new(terrain, strip, target, camera, look, coloring);
        let ground = self.pipelines.get(terrain, Part::Ground, variant)?;
        let [east_or_west, north_or_south] =
            near_borders(terrain.header(), camera).map(|border| variant.base && border.is_some());
        let wanted = [
            (Part::Base(0), east_or_west),
            (Part::Base(1), north_or_south),
            (Part::Water, variant.water),
            (Part::WaterSide(0), variant.water && east_or_west),
            (Part::WaterSide(1), variant.water && north_or_south),
            (Part::CurveConnectors, look.curve),
            (Part::Frustum, variant.frozen),
            (Part::Sky, look.sky),
        ];
        let parts = wanted.into_iter().filter(|(_, is_wanted)| *is_wanted);
        let others = parts.map(|(part, _)| Ok((part, self.pipelines.get(terrain, part, variant)?)));
        let others = others.collect::<Result<_>>()?;

        let legend = Legend::new(terrain.terrain(), settings).unwrap_or_else(|| Legend::of_heights(terrain.terrain()));
        let (header, bindings) = (terrain.header(), &mut self.bindings);
        let write = |buffer, bytes: Vec<u8>| uploads::write_buffer(&terrain.queue, buffer, 0, &bytes);
        write(&bindings.camera, layouts::bytes_of(&CameraUniforms::new(header, camera, settings.exaggeration)));
        write(&bindings.uniforms, layouts::bytes_of(&DrawUniforms::new(header, camera, settings, coloring, &legend)));
        if let Some(frozen) = &look.frozen {
            write(&bindings.frustum, layouts::bytes_of(&frustum::lines(header, frozen, camera, settings.exaggeration)));
        }
        if look.shadows {
            write(&bindings.cascades, layouts::bytes_of(&self.shadows.update(terrain, camera, settings)?));
        }
        bindings.set_ramp(&terrain.queue, legend);

        let draw_group = bindings.group(&terrain.device, strip, variant.uses_vertex_pulling(), self.shadows.map())?;
        let groups =
            [terrain.bindings.group.clone(), draw_group].into_iter().chain(self.pipelines.material_group()).collect();
        self.frame =
            Some(PreparedFrame { variant, ground, others, groups, strip: strip.clone(), has_shadows: look.shadows });
        Ok(())
    }

    /// Whether the prepared frame's shadows are older than the resident pages.
    pub fn is_refining(&self) -> bool {
        self.frame.as_ref().is_some_and(|frame| frame.has_shadows) && self.shadows.has_stale_cascades()
    }

    /// Makes the next frame bring all its shadows up to date with the resident pages.
    pub fn invalidate_stale_shadows(&mut self, terrain: &GpuTerrain) {
        self.shadows.invalidate_stale(terrain);
    }

    pub fn draw(&self, pass: &mut wgpu::RenderPass<'_>) {
        let Some(PreparedFrame { variant, ground, others, groups, strip, .. }) = &self.frame else { return };
        pass.set_pipeline(ground);
        (0..).zip(groups).for_each(|(number, group)| pass.set_bind_group(number, group, &[]));
        pass.set_index_buffer(strip.indices.slice(..), wgpu::IndexFormat::Uint32);
        if variant.uses_vertex_pulling() {
            // The indirect arguments of an indexed draw begin like those of a draw without indices.
            pass.draw_indirect(&strip.arguments, 0);
        } else {
            pass.multi_draw_indexed_indirect(&strip.arguments, 0, strip.draws);
        }
        for (part, pipeline) in others {
            pass.set_pipeline(pipeline);
            match part {
                Part::Ground | Part::Base(_) => pass.multi_draw_indexed_indirect(&strip.arguments, 0, strip.draws),
                Part::Water => pass.draw(0..2 * (WATER_CELLS + 1), 0..WATER_CELLS),
                Part::WaterSide(axis) => pass.draw(0..4, *axis..axis + 1),
                Part::CurveConnectors => pass.draw_indirect(&strip.arguments, 0),
                Part::Frustum => pass.draw(0..4, 0..FRUSTUM_ENDPOINTS / 2),
                Part::Sky => pass.draw(0..3, 0..1),
            }
        }
    }
}

/// The structs that drawing shares with WGSL, by their names there.
#[cfg(test)]
pub(crate) fn shared_structs() -> [(&'static str, layouts::StructLayout); 7] {
    [
        ("CameraUniforms", CameraUniforms::layout()),
        ("DrawUniforms", DrawUniforms::layout()),
        ("FrustumLines", frustum::FrustumLines::layout()),
        ("Cascade", shadows::Cascade::layout()),
        ("ShadowCascades", shadows::ShadowCascades::layout()),
        ("ShadowMapUniforms", shadows::ShadowMapUniforms::layout()),
        ("ShadowLayer", shadows::ShadowLayer::layout()),
    ]
}
