//! Chooses how a [`DrawPass`] draws a frame, and gets the pipelines for that choice compiled.
//!
//! The choice has two halves. The [`Variant`] holds the flags of the shaders, and the [`FrameLayout`] says which passes
//! and draw calls the frame has. A host can have the same choice made in advance, for other settings or for another
//! material, so that no frame has to wait for the compiler.

use super::deferred::sees_only_top;
use super::geometry::near_borders;
use super::pipelines::{BestShading, Pipelines};
use super::variant::{FrameLayout, Variant};
use super::viewport::fits_camera;
use super::{DrawPass, Material, Scene};
use crate::gpu::lod::Strip;
use crate::gpu::paging::ImagePool;
use crate::gpu::util::background::all_ready;
use crate::{Coloring, GpuTerrain, Result, Shading, Target, Viewport};

impl DrawPass {
    /// Chooses the shader flags, the passes and the draw calls of a frame. The flags cull no back faces, which is
    /// correct for any camera.
    fn choose(&self, scene: Scene<'_>, is_morphed: bool, has_encoder: bool) -> (Variant, FrameLayout) {
        let mut variant = self.choose_variant(scene, is_morphed);
        let layout = self.choose_layout(scene, variant, has_encoder);
        // The lines of a frozen camera's frustum need a depth test, which a colour-only pass cannot do.
        variant.color_only = scene.target.has_own_pass && layout.is_deferred && !variant.frozen;
        (variant, layout)
    }

    /// Chooses how to draw `strip`. Back faces are culled if the camera cannot see the ground's underside.
    pub(super) fn choose_for(&self, scene: Scene<'_>, strip: &Strip, has_encoder: bool) -> (Variant, FrameLayout) {
        let (variant, layout) = self.choose(scene, strip.is_morphed, has_encoder);
        (variant.with_culling(sees_only_top(scene, strip, variant.base)), layout)
    }

    /// Returns the shader flags that a scene's look needs. A look that asks for a texture falls back to colouring by
    /// height if there is no texture.
    fn choose_variant(&self, scene: Scene<'_>, is_morphed: bool) -> Variant {
        let mut variant = Variant::new(scene, is_morphed);
        variant.overlays = self.overlays.is_some();
        variant.overlay_fills = self.overlays.as_ref().is_some_and(|overlays| overlays.has_fills);
        if variant.coloring == Coloring::Texture {
            match self.imagery.as_ref().map(|pager| &pager.texture).or(scene.terrain.terrain().texture()) {
                Some(texture) => variant.imagery_links = ImagePool::table_shape(&texture.header).has_links(),
                None => variant.coloring = Coloring::Height,
            }
        }
        self.pipelines.restrict(variant)
    }

    /// Chooses the passes and draw calls of a frame, and in particular between deferred and forward shading.
    fn choose_layout(&self, scene: Scene<'_>, variant: Variant, has_encoder: bool) -> FrameLayout {
        use wgpu::DownlevelFlags as Flags;
        let Scene { terrain, target, camera, settings, .. } = scene;
        let has_flag = |flag| terrain.options.downlevel_flags.contains(flag);
        let stated_viewport = if target.has_own_pass { Some(Viewport::of(camera)) } else { settings.viewport };
        let has_partial_pixels = target.sample_count > 1 && (!target.has_own_pass || variant.frozen);
        let can_defer = has_encoder
            && settings.shading != Shading::Forward
            && variant.can_defer()
            && self.pipelines.best_shading == BestShading::Deferred
            && camera.size().iter().all(|side| *side <= terrain.device.limits().max_texture_dimension_2d)
            // The partial pixels of a multisampled target are shaded for each sample.
            && (!has_partial_pixels || has_flag(Flags::MULTISAMPLED_SHADING))
            // An unknown viewport needs the probe, whose fragment shader writes to a buffer.
            && (stated_viewport.is_some() || has_flag(Flags::FRAGMENT_WRITABLE_STORAGE));
        let does_viewport_fit = match stated_viewport {
            Some(viewport) => fits_camera(viewport, camera.size()),
            None => !self.viewport.has_mismatch(),
        };
        FrameLayout {
            is_deferred: can_defer && does_viewport_fit,
            sides: near_borders(terrain.header(), camera).map(|border| variant.base && border.is_some()),
            has_encoder,
            probes_viewport: can_defer && stated_viewport.is_none(),
            has_sky: settings.look.sky,
        }
    }

    /// Starts to compile every pipeline that a frame lacks, so that they compile in parallel. Returns whether all of
    /// them have finished.
    pub(super) fn start_compiling(&mut self, scene: Scene<'_>, variant: Variant, layout: FrameLayout) -> bool {
        let Scene { terrain, target, .. } = scene;
        all_ready([
            self.pipelines.start(terrain, &layout.parts(variant), variant),
            self.slopes.precompile(terrain, variant.slope_pages),
            self.horizons.precompile(terrain, variant.ambient_occlusion),
            !variant.shadows || self.shadows.precompile(terrain),
            !layout.lists_border_triangles() || self.border_triangles.precompile(terrain, variant.morph),
            !layout.probes_viewport || self.viewport.precompile(&terrain.device, target),
            !layout.lists_partial_pixels(variant) || self.partial_pixel_finder.precompile(terrain, variant),
        ])
    }

    /// Starts to compile the pipelines that frames with these settings can need, wherever the camera moves.
    /// Returns whether all of them have finished.
    pub fn precompile(&mut self, scene: Scene<'_>, is_morphed: bool) -> bool {
        let (variant, layout) = self.choose(scene, is_morphed, true);
        let layout = FrameLayout { sides: [variant.base; 2], ..layout };
        let can_cull = layout.is_deferred && !scene.terrain.header().coding.has_holes;
        all_ready([
            self.start_compiling(scene, variant, layout),
            !can_cull || self.start_compiling(scene, variant.with_culling(true), layout),
        ])
    }

    /// Starts to compile the pipelines that [`precompile`](Self::precompile) would compile if `material` were set, and
    /// returns whether all of them have finished. Frames keep the current material in the meantime.
    pub fn precompile_material(&mut self, scene: Scene<'_>, material: Option<&Material>) -> bool {
        if self.pipelines.are_for(material) {
            return self.precompile(scene, scene.settings.geomorph);
        }
        // If another material is still being precompiled, let it finish first, because dropping its pipelines would
        // block until they are compiled.
        if self.next_pipelines.as_ref().is_some_and(|next| !next.are_for(material) && next.are_compiling()) {
            return false;
        }
        let next = self.next_pipelines.take().filter(|next| next.are_for(material));
        let current = std::mem::replace(&mut self.pipelines, next.unwrap_or_else(|| Pipelines::new(material)));
        let is_ready = self.precompile(scene, scene.settings.geomorph);
        self.next_pipelines = Some(std::mem::replace(&mut self.pipelines, current));
        is_ready
    }

    /// Switches to another material. The new material is compiled at once, so that the previous material can stay if
    /// the device refuses the new one.
    pub fn set_material(&mut self, terrain: &GpuTerrain, target: Target, material: Option<&Material>) -> Result<()> {
        if let Some(mut next) = self.next_pipelines.take_if(|next| next.are_for(material)) {
            match next.wait_for_all() {
                Ok(()) => self.pipelines = next,
                // The material's bindings may have exceeded the device's limits. `with_material` below then tries the
                // ways of shading that need fewer bindings.
                Err(_) if material.is_some_and(|material| material.bindings.is_some()) => {}
                Err(error) => return Err(error),
            }
        }
        match material {
            // The current pipelines suit the new material, which differs at most in its bind group.
            _ if self.pipelines.are_for(material) => self.pipelines.material = material.cloned(),
            Some(material) => {
                let last = self.frame.as_ref().map(|frame| frame.variant);
                let variant = last.unwrap_or(Variant::hillshade(terrain.shader_flags(), target));
                self.pipelines = Pipelines::with_material(terrain, material, variant)?;
            }
            None => self.pipelines = Pipelines::default(),
        }
        Ok(())
    }
}
