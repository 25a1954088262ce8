//! Draws a strip, and what surrounds it.
//!
//! ```text
//!   ground ─► base ─► water ─► frustum ─► sky      all opaque, in the host's one pass
//!     ▲
//!   heights, shadow map, ramp, image
//! ```
//!
//! Each part's shader is specialised by `const` flags, so plain relief pays for nothing else.

mod bindings;
mod drape;
mod frustum;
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
use shaders::{FRUSTUM_ENDS, WATER_CELLS};

use bindings::Bindings;
use pipelines::{Part, Pipelines, Variant};
use shadows::Shadows;
use uniforms::{EyeUniform, Paint, near_borders};

use super::lod::Strip;
use super::util::{layouts, uploads, with_error_scope};
use crate::{Camera, Coloring, GpuTerrain, Result, Settings, Target, Texture};

/// What a prepared frame draws with.
struct Frame {
    variant: Variant,
    ground: wgpu::RenderPipeline,
    /// The other parts, in the order of drawing.
    others: Vec<(Part, wgpu::RenderPipeline)>,
    groups: Vec<wgpu::BindGroup>,
    strip: Strip,
    has_shadows: bool,
}

pub(crate) struct DrawPass {
    bindings: Bindings,
    pipelines: Pipelines,
    shadows: Shadows,
    frame: Option<Frame>,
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
        if !self.pipelines.swap_bindings(material) {
            let mut pipelines = Pipelines::new(&self.bindings, material);
            let last = self.frame.as_ref().map(|frame| frame.variant);
            pipelines.get(terrain, Part::Ground, last.unwrap_or(Variant::plain(terrain.shader_flags(), target)))?;
            self.pipelines = pipelines;
        }
        Ok(())
    }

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
        let [beside, before] = near_borders(terrain.header(), camera).map(|border| variant.base && border.is_some());
        let wanted = [
            (Part::Base(0), beside),
            (Part::Base(1), before),
            (Part::Water, variant.water),
            (Part::Tank(0), variant.water && beside),
            (Part::Tank(1), variant.water && before),
            (Part::Jumps, look.curve),
            (Part::Frustum, variant.frozen),
            (Part::Sky, look.sky),
        ];
        let parts = wanted.into_iter().filter(|(_, is_wanted)| *is_wanted);
        let others = parts.map(|(part, _)| Ok((part, self.pipelines.get(terrain, part, variant)?)));
        let others = others.collect::<Result<_>>()?;

        let legend = Legend::new(terrain.terrain(), settings).unwrap_or_else(|| Legend::of_heights(terrain.terrain()));
        let (header, bindings) = (terrain.header(), &mut self.bindings);
        let write = |buffer, bytes: Vec<u8>| uploads::write_buffer(&terrain.queue, buffer, 0, &bytes);
        write(&bindings.eye, layouts::bytes_of(&EyeUniform::new(header, camera, settings.exaggeration)));
        write(&bindings.paint, layouts::bytes_of(&Paint::new(header, camera, settings, coloring, &legend)));
        if let Some(frozen) = &look.frozen {
            write(&bindings.frustum, layouts::bytes_of(&frustum::lines(header, frozen, camera, settings.exaggeration)));
        }
        if look.shadows {
            write(&bindings.cascades, layouts::bytes_of(&self.shadows.update(terrain, camera, settings)?));
        }
        bindings.set_ramp(&terrain.queue, legend);

        let own = bindings.group(&terrain.device, strip, variant.is_pulled(), self.shadows.map())?;
        let groups = [terrain.bindings.group.clone(), own].into_iter().chain(self.pipelines.material_group()).collect();
        self.frame = Some(Frame { variant, ground, others, groups, strip: strip.clone(), has_shadows: look.shadows });
        Ok(())
    }

    /// Whether the prepared frame's shadows have yet to catch up with the terrain's pages.
    pub fn is_refining(&self) -> bool {
        self.frame.as_ref().is_some_and(|frame| frame.has_shadows) && self.shadows.is_behind()
    }

    /// Makes them do so in the next frame.
    pub fn catch_up(&mut self, terrain: &GpuTerrain) {
        self.shadows.catch_up(terrain);
    }

    pub fn draw(&self, pass: &mut wgpu::RenderPass<'_>) {
        let Some(Frame { variant, ground, others, groups, strip, .. }) = &self.frame else { return };
        pass.set_pipeline(ground);
        (0..).zip(groups).for_each(|(number, group)| pass.set_bind_group(number, group, &[]));
        pass.set_index_buffer(strip.indices.slice(..), wgpu::IndexFormat::Uint32);
        if variant.is_pulled() {
            // The arguments of an indexed draw start with those of one that is not.
            pass.draw_indirect(&strip.arguments, 0);
        } else {
            pass.multi_draw_indexed_indirect(&strip.arguments, 0, strip.draws);
        }
        for (part, pipeline) in others {
            pass.set_pipeline(pipeline);
            match part {
                Part::Ground | Part::Base(_) => pass.multi_draw_indexed_indirect(&strip.arguments, 0, strip.draws),
                Part::Water => pass.draw(0..2 * (WATER_CELLS + 1), 0..WATER_CELLS),
                Part::Tank(axis) => pass.draw(0..4, *axis..axis + 1),
                Part::Jumps => pass.draw_indirect(&strip.arguments, 0),
                Part::Frustum => pass.draw(0..4, 0..FRUSTUM_ENDS / 2),
                Part::Sky => pass.draw(0..3, 0..1),
            }
        }
    }
}

/// The structs that the painter shares with WGSL, by their names there.
#[cfg(test)]
pub(crate) fn shared_structs() -> [(&'static str, layouts::StructLayout); 6] {
    [
        ("Eye", EyeUniform::layout()),
        ("Paint", Paint::layout()),
        ("Frustum", frustum::Frustum::layout()),
        ("Cascades", shadows::Cascades::layout()),
        ("Sweeps", shadows::Sweeps::layout()),
        ("Line", shadows::Line::layout()),
    ]
}
