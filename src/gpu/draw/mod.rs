//! Draws the strip that `lod` wrote, and what surrounds it.
//!
//! The strip is drawn for its depth alone, and then each pixel is shaded once (deferred shading):
//!
//! ```text
//!   when pages arrive      slope pages, horizon pages ───────────┐
//!   when it is stale       shadow map ───────────────────────────┤
//!   in `prepare`           depth prepass, silhouette's tiles ────┤
//!                                                                ▼
//!   in the host's pass     ground and water ─► base ─► water_side ─► curve_connectors ─► frustum ─► sky
//! ```
//!
//! The Rust here fills uniforms and chooses pipelines; the work is in `shaders/draw`. To follow an index of the strip
//! to a pixel, read these in order:
//!
//! | Shader | Does |
//! | --- | --- |
//! | 1. `vertex.wgsl` | Decodes an index into a sample, fetches its height, and makes a camera-relative position |
//! | 2. `depth.wgsl` | Rasterises the strip into the renderer's own depth buffer |
//! | 3. `deferred.wgsl` | Turns a pixel's depths (`depth_samples.wgsl`) into points, and writes to the host's target |
//! | 4. `mip.wgsl` | Finds the page and the mip level under a point |
//! | 5. `slopes.wgsl`, or else `heightmap.wgsl` | Gives the height and the normal there |
//! | 6. `shade.wgsl` | Colours the pixel, by calling the next five. Its uniforms are in `uniforms.wgsl` |
//! | 7. `color.wgsl` | Gives the albedo, with `imagery.wgsl` for a texture, unless `heat_map.wgsl` shows the error |
//! | 8. `lighting.wgsl` | Gives the light, with shadows and `ambient_occlusion.wgsl` |
//! | 9. `default_material.wgsl` | Multiplies the two. A host's material replaces it; `surface.wgsl` is their input |
//! | 10. `shore.wgsl` | Tells land from water |
//! | 11. `atmosphere.wgsl` | Adds haze |
//! | 12. `output.wgsl` | Has the tone mapping and the sRGB encoding |
//!
//! A frame that cannot be shaded from depths has forward shading, in which `ground.wgsl` and `water.wgsl` replace steps
//! 2 and 3. `DrawPass::layout` and `viewport.rs` say when. `ground_pulled.wgsl` replaces `ground.wgsl` for the
//! wireframe, the Hilbert curve and colouring by level.
//!
//! All draws are opaque. Each shader is specialised by `const` flags, so a plain hillshade pays for nothing else.

mod base;
mod bindings;
mod cascades;
mod deferred;
mod frustum;
mod geometry;
mod horizons;
mod legend;
mod lights;
mod material;
mod outline;
mod partial_pixels;
mod pipelines;
mod shaders;
mod shadows;
mod slopes;
mod uniforms;
mod variant;
mod viewport;

pub use legend::Legend;
pub use material::Material;
#[cfg(test)]
pub(crate) use variant::every_variant;

use base::{BorderTriangles, TriangleList};
use bindings::Bindings;
use deferred::{DeferredUniforms, Prepass, sees_only_top};
use geometry::near_borders;
use horizons::HorizonPages;
use partial_pixels::PartialPixelFinder;
use pipelines::{Pipelines, Shading};
use shaders::{FRUSTUM_ENDPOINTS, OUTLINE_VERTICES, WATER_CELLS};
use shadows::Shadows;
use slopes::SlopePages;
use uniforms::{CameraUniforms, DrawUniforms};
use variant::{FrameLayout, Part, Variant};
use viewport::{ViewportCheck, ViewportProbe};

use super::lod::Strip;
use super::paging::{ImagePager, ShadingView};
use super::util::background::all_ready;
use super::util::stages::{Stage, StageTimer, Untimed};
use super::util::{layouts, with_error_scope};
use crate::{Camera, Coloring, GpuTerrain, Paging, Result, Settings, Target, Texture};

/// What a frame shows, and where.
#[derive(Clone, Copy)]
pub(crate) struct Scene<'a> {
    pub terrain: &'a GpuTerrain,
    pub target: Target,
    /// Whether the render pass is a host's, whose viewport may not be the camera's.
    pub is_in_host_pass: bool,
    pub camera: &'a Camera,
    pub settings: &'a Settings,
}

/// What a prepared frame draws with.
struct PreparedFrame {
    variant: Variant,
    /// In the order of drawing. The first shades the ground.
    parts: Vec<(Part, wgpu::RenderPipeline)>,
    /// By number: the terrain's, the frame's, the material's and the prepass's.
    groups: [Option<wgpu::BindGroup>; 4],
    strip: Strip,
    border_triangles: Option<TriangleList>,
    /// The list of tiles that `Part::Silhouette` draws.
    partial_pixels: Option<wgpu::Buffer>,
    viewport_probe: Option<ViewportProbe>,
}

/// Draws one view. For each frame, call [`prepare`](Self::prepare) and then [`draw`](Self::draw).
pub(crate) struct DrawPass {
    bindings: Bindings,
    /// The bind group that stands in for a material's in a deferred frame, if no material has bindings.
    empty_group: wgpu::BindGroup,
    pipelines: Pipelines,
    /// The pipelines that are compiled ahead for a material that has not been set yet.
    next_pipelines: Option<Pipelines>,
    shadows: Shadows,
    slopes: SlopePages,
    horizons: HorizonPages,
    border_triangles: BorderTriangles,
    prepass: Option<Prepass>,
    partial_pixels: PartialPixelFinder,
    viewport: ViewportCheck,
    imagery: Option<ImagePager>,
    /// Whether that is the host's, and not the terrain's own.
    has_hosts_texture: bool,
    frame: Option<PreparedFrame>,
}

impl DrawPass {
    pub fn new(device: &wgpu::Device) -> Self {
        Self {
            bindings: Bindings::new(device),
            empty_group: layouts::empty_group(device),
            pipelines: Pipelines::default(),
            next_pipelines: None,
            shadows: Shadows::default(),
            slopes: SlopePages::default(),
            horizons: HorizonPages::default(),
            border_triangles: BorderTriangles::default(),
            prepass: None,
            partial_pixels: PartialPixelFinder::default(),
            viewport: ViewportCheck::default(),
            imagery: None,
            has_hosts_texture: false,
            frame: None,
        }
    }

    /// Drops the shadow map, the base's triangles, what fills pages and the terrain's own texture.
    pub fn forget_terrain(&mut self) {
        (self.shadows, self.slopes, self.horizons, self.border_triangles) = Default::default();
        self.imagery.take_if(|_| !self.has_hosts_texture);
        self.imagery.iter_mut().for_each(ImagePager::forget_terrain);
    }

    /// `None` goes back to the terrain's own texture, if it has one.
    pub fn set_texture(&mut self, terrain: &GpuTerrain, texture: Option<&Texture>) -> Result<()> {
        self.imagery = texture.map(|texture| open_imagery(terrain, texture)).transpose()?;
        self.has_hosts_texture = texture.is_some();
        Ok(())
    }

    /// The texture's pager, if frames with these settings show one. The terrain's own gets its pool when it is first
    /// shown.
    fn shown_imagery(&mut self, terrain: &GpuTerrain, settings: &Settings) -> Result<Option<&mut ImagePager>> {
        let is_shown = settings.look.coloring == Coloring::Texture;
        if is_shown && self.imagery.is_none() {
            self.imagery = terrain.terrain().texture().map(|texture| open_imagery(terrain, texture)).transpose()?;
        }
        Ok(self.imagery.as_mut().filter(|_| is_shown))
    }

    /// Loads the texture's pages that a picture needs, and waits for them.
    pub fn load_imagery(&mut self, terrain: &GpuTerrain, camera: &Camera, settings: &Settings) -> Result<()> {
        let imagery = self.shown_imagery(terrain, settings)?;
        imagery.map_or(Ok(()), |imagery| imagery.load_for(terrain, ShadingView::new(camera, settings)))
    }

    pub fn texture_paging(&self) -> Option<Paging> {
        self.imagery.as_ref().map(ImagePager::status)
    }

    fn is_textured(&self) -> bool {
        self.frame.as_ref().is_some_and(|frame| frame.variant.coloring == Coloring::Texture)
    }

    /// Between frames, computes what shading needs of new pages of heights, and uploads some prefetched pages of the
    /// texture. Returns whether more of those are to come.
    pub fn prefetch(&mut self, terrain: &GpuTerrain) -> Result<bool> {
        self.slopes.update(&mut Untimed, terrain, false)?;
        self.horizons.update(&mut Untimed, terrain, false)?;
        Ok(self.is_textured() && self.imagery.as_mut().is_some_and(|imagery| imagery.prefetch(terrain)))
    }

    /// Compiles a new material at once, so that the one before stays if the device refuses it.
    pub fn set_material(&mut self, terrain: &GpuTerrain, target: Target, material: Option<&Material>) -> Result<()> {
        if let Some(mut next) = self.next_pipelines.take_if(|next| next.are_for(material)) {
            match next.wait_for_all() {
                Ok(()) => self.pipelines = next,
                // A way of shading that needs fewer bindings may still fit beside the material's.
                Err(_) if material.is_some_and(|material| material.bindings.is_some()) => {}
                Err(error) => return Err(error),
            }
        }
        if !self.pipelines.try_swap_bindings(material) {
            let last = self.frame.as_ref().map(|frame| frame.variant);
            let variant = last.unwrap_or(Variant::hillshade(terrain.shader_flags(), target));
            let compile = |material| Pipelines::with_material(terrain, material, variant);
            self.pipelines = material.map(compile).transpose()?.unwrap_or_default();
        }
        Ok(())
    }

    /// Does what [`precompile`](Self::precompile) would do if `material` were set, while frames keep the current one.
    pub fn precompile_material(&mut self, scene: Scene<'_>, material: Option<&Material>) -> bool {
        if self.pipelines.are_for(material) {
            return self.precompile(scene, scene.settings.geomorph);
        }
        // Dropping the pipelines of an earlier candidate would wait for their compiler.
        if self.next_pipelines.as_ref().is_some_and(|next| !next.are_for(material) && next.are_compiling()) {
            return false;
        }
        let next = self.next_pipelines.take().filter(|next| next.are_for(material));
        let current = std::mem::replace(&mut self.pipelines, next.unwrap_or_else(|| Pipelines::new(material)));
        let is_ready = self.precompile(scene, scene.settings.geomorph);
        self.next_pipelines = Some(std::mem::replace(&mut self.pipelines, current));
        is_ready
    }

    /// Starts to compile what frames with these settings lack in a host's pass, wherever the camera goes from here.
    /// Returns whether nothing is left to wait for.
    pub fn precompile(&mut self, scene: Scene<'_>, is_morphed: bool) -> bool {
        let variant = self.variant(scene, is_morphed);
        let layout = FrameLayout { sides: [variant.base; 2], ..self.layout(scene, variant, true) };
        let can_cull = layout.is_deferred && !scene.terrain.header().coding.has_holes;
        all_ready([
            self.start_compiling(scene, variant, layout),
            !can_cull || self.start_compiling(scene, variant.with_culling(true), layout),
        ])
    }

    /// Starts all that a frame lacks at once, so that it compiles side by side.
    fn start_compiling(&mut self, scene: Scene<'_>, variant: Variant, layout: FrameLayout) -> bool {
        let Scene { terrain, target, settings, .. } = scene;
        all_ready([
            self.pipelines.start(terrain, &layout.parts(variant, settings.look.sky), variant),
            self.slopes.precompile(terrain, layout.is_deferred && variant.slope_pages),
            self.horizons.precompile(terrain, variant.ambient_occlusion),
            !variant.shadows || self.shadows.precompile(terrain),
            !layout.lists_border_triangles() || self.border_triangles.precompile(terrain, variant.morph),
            !layout.probes_viewport || self.viewport.precompile(&terrain.device, target),
            !layout.is_deferred || target.sample_count == 1 || self.partial_pixels.precompile(terrain, variant.water),
        ])
    }

    fn variant(&self, Scene { terrain, target, camera, settings, .. }: Scene<'_>, is_morphed: bool) -> Variant {
        let lacks_image = settings.look.coloring == Coloring::Texture
            && self.imagery.is_none()
            && terrain.terrain().texture().is_none();
        let coloring = if lacks_image { Coloring::Height } else { settings.look.coloring };
        self.pipelines.restrict(Variant::new(terrain, is_morphed, target, camera, settings, coloring))
    }

    fn layout(&self, scene: Scene<'_>, variant: Variant, has_encoder: bool) -> FrameLayout {
        use wgpu::DownlevelFlags as Flags;
        let Scene { terrain, target, is_in_host_pass, camera, .. } = scene;
        let can_defer = has_encoder
            && variant.can_defer()
            && self.pipelines.shading() == Shading::Deferred
            && camera.size().iter().all(|side| *side <= terrain.device.limits().max_texture_dimension_2d)
            // The silhouette's draw needs the first, and the viewport's probe the second.
            && (target.sample_count == 1 || terrain.downlevel_flags.contains(Flags::MULTISAMPLED_SHADING))
            && (!is_in_host_pass || terrain.downlevel_flags.contains(Flags::FRAGMENT_WRITABLE_STORAGE));
        FrameLayout {
            is_deferred: can_defer && !(is_in_host_pass && self.viewport.has_mismatch()),
            sides: near_borders(terrain.header(), camera).map(|border| variant.base && border.is_some()),
            is_base_listed: has_encoder,
            probes_viewport: can_defer && is_in_host_pass,
        }
    }

    /// Uploads a frame's uniforms, brings the shadow map and the slope and horizon pages up to date, and compiles the
    /// pipelines that it lacks. With an `encoder` that has written the strip, it also records the passes that read
    /// that. Without one, the frame has forward shading, and the base is drawn from the whole strip.
    pub fn prepare(
        &mut self,
        mut encoder: Option<&mut wgpu::CommandEncoder>,
        timer: &mut dyn StageTimer,
        scene: Scene<'_>,
        strip: &Strip,
    ) -> Result<()> {
        self.frame = None;
        let Scene { terrain, target, camera, settings, .. } = scene;
        let variant = self.variant(scene, strip.is_morphed);
        let variant = variant.with_culling(sees_only_top(terrain, strip, camera, settings.exaggeration, variant.base));
        self.prepass.take_if(|prepass| prepass.size() != camera.size());
        let layout @ FrameLayout { is_deferred, .. } = self.layout(scene, variant, encoder.is_some());
        self.start_compiling(scene, variant, layout);
        let parts = layout.parts(variant, settings.look.sky);
        let mut parts: Vec<_> = parts.iter().copied().zip(self.pipelines.get(terrain, &parts, variant)?).collect();
        let depth = is_deferred.then(|| parts.remove(0).1);

        self.slopes.update(timer, terrain, is_deferred && variant.slope_pages)?;
        self.horizons.update(timer, terrain, variant.ambient_occlusion)?;
        // A picture has waited for its pages.
        if let Some(imagery) = self.shown_imagery(terrain, settings)?.filter(|_| scene.is_in_host_pass) {
            imagery.begin_frame(terrain, ShadingView::new(camera, settings));
        }
        self.write_uniforms(timer, scene, variant)?;
        let (shadow_map, horizons) = (self.shadows.map(), self.horizons.atlas());
        let optional = self.pipelines.optional_bindings(variant);
        let image_pool = self.imagery.as_ref().map(|imagery| &imagery.pool);
        let group = self.bindings.group(&terrain.device, strip, optional, shadow_map, horizons, image_pool)?;
        let mut frame = PreparedFrame {
            variant,
            parts,
            groups: [Some(terrain.bindings.group.clone()), Some(group), self.pipelines.material_group(), None],
            strip: strip.clone(),
            border_triangles: None,
            partial_pixels: None,
            viewport_probe: None,
        };
        if let Some(encoder) = encoder.as_mut().filter(|_| layout.lists_border_triangles()) {
            let list = self.border_triangles.find(encoder, timer, terrain, strip, self.bindings.camera.binding())?;
            frame.border_triangles = Some(list);
        }
        if let Some(encoder) = encoder.as_mut().filter(|_| layout.probes_viewport) {
            frame.viewport_probe = self.viewport.prepare(&terrain.device, encoder, target, camera.size())?;
        }
        if let Some((encoder, depth)) = encoder.zip(depth) {
            frame.groups[2].get_or_insert_with(|| self.empty_group.clone());
            frame.groups[3] = Some(self.record_prepass(encoder, timer, scene, &depth, &frame)?);
            frame.partial_pixels = self.prepass.as_ref().map(|prepass| prepass.partial_pixels.clone());
        }
        self.frame = Some(frame);
        Ok(())
    }

    fn write_uniforms(&mut self, timer: &mut dyn StageTimer, scene: Scene<'_>, variant: Variant) -> Result<()> {
        let Scene { terrain, camera, settings, .. } = scene;
        let legend =
            Legend::new(terrain.terrain(), settings).unwrap_or_else(|| Legend::of_heights(terrain.terrain(), settings));
        let (header, queue, bindings) = (terrain.header(), &terrain.queue, &mut self.bindings);
        bindings.camera.write(queue, &CameraUniforms::new(header, camera, settings.exaggeration));
        let horizons = self.horizons.atlas().filter(|_| variant.ambient_occlusion);
        let imagery = self.imagery.as_ref().filter(|_| variant.coloring == Coloring::Texture);
        bindings
            .uniforms
            .write(queue, &DrawUniforms::new(terrain, camera, settings, variant.coloring, &legend, horizons, imagery));
        if let Some(frozen) = &settings.look.frozen {
            bindings.frustum.write(queue, &frustum::lines(header, frozen, camera, settings.exaggeration));
        }
        if settings.look.shadows {
            bindings.cascades.write(queue, &self.shadows.update(timer, terrain, camera, settings)?);
        }
        bindings.set_ramp(queue, legend, self.imagery.as_ref().map(|imagery| &imagery.pool));
        Ok(())
    }

    /// Records the depth prepass, and returns the bind group from which it is read.
    fn record_prepass(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        timer: &mut dyn StageTimer,
        Scene { terrain, target, camera, settings, .. }: Scene<'_>,
        pipeline: &wgpu::RenderPipeline,
        frame: &PreparedFrame,
    ) -> Result<wgpu::BindGroup> {
        let device = &terrain.device;
        let (size, samples) = (camera.size(), target.sample_count);
        let create = || Ok(Prepass::new(device, size, samples, partial_pixels::create_list(device, size, samples)));
        let prepass = match &mut self.prepass {
            Some(prepass) => prepass,
            empty => empty.insert(with_error_scope(device, "hold the depth prepass", create)?),
        };
        prepass.uniforms.write(&terrain.queue, &DeferredUniforms::new(terrain.header(), camera, settings));
        timer.time(Stage::Depth, encoder, &|encoder, timestamps| {
            let mut pass = prepass.begin(encoder, frame.variant.culled, timestamps);
            pass.set_pipeline(pipeline);
            bind(&mut pass, &frame.groups[..2]);
            frame.strip.draw(&mut pass);
        })?;
        if samples > 1 {
            self.partial_pixels.find(encoder, timer, terrain, prepass, frame.variant.water)?;
        }
        Ok(prepass.group(device, terrain.bindings.slopes.as_ref().unwrap_or(&self.bindings.placeholder_image)))
    }

    /// The device memory of the textures that it has made for itself, in bytes.
    pub fn memory(&self) -> u64 {
        let views =
            self.prepass.iter().flat_map(Prepass::attachments).chain(self.shadows.map()).chain(self.horizons.atlas());
        views.map(|view| layouts::texture_bytes(view.texture())).sum()
    }

    /// Whether the prepared frame's shadows are older than the resident pages, or its texture lacks pages.
    pub fn is_refining(&self) -> bool {
        self.frame.as_ref().is_some_and(|frame| frame.variant.shadows) && self.shadows.has_stale_cascades()
            || self.is_textured() && self.imagery.as_ref().is_some_and(ImagePager::is_refining)
    }

    /// Makes the next frame bring all its shadows up to date with the resident pages.
    pub fn invalidate_stale_shadows(&mut self, terrain: &GpuTerrain) {
        self.shadows.invalidate_stale(terrain);
    }

    pub fn draw(&self, pass: &mut wgpu::RenderPass<'_>) {
        let Some(PreparedFrame {
            variant, parts, groups, strip, border_triangles, partial_pixels, viewport_probe, ..
        }) = &self.frame
        else {
            return;
        };
        viewport_probe.iter().for_each(|probe| probe.draw(pass));
        bind(pass, groups);
        for (part, pipeline) in parts {
            pass.set_pipeline(pipeline);
            match (part, border_triangles) {
                (Part::Deferred, _) => pass.draw(0..OUTLINE_VERTICES, 0..1),
                (Part::PartialPixels, _) => partial_pixels.iter().for_each(|list| pass.draw_indirect(list, 0)),
                // The indirect arguments of an indexed draw begin like those of a draw without indices.
                (Part::Ground, _) if variant.uses_vertex_pulling() => pass.draw_indirect(&strip.arguments, 0),
                (Part::CurveConnectors, _) => pass.draw_indirect(&strip.arguments, 0),
                (Part::Base { .. }, Some(list)) => list.draw(pass),
                (Part::Depth | Part::Ground | Part::Base { .. }, _) => strip.draw(pass),
                (Part::Water, _) => pass.draw(0..2 * (WATER_CELLS + 1), 0..WATER_CELLS),
                (Part::WaterSide(axis), _) => pass.draw(0..4, *axis..axis + 1),
                (Part::Frustum, _) => pass.draw(0..4, 0..FRUSTUM_ENDPOINTS / 2),
                (Part::Sky, _) => pass.draw(0..3, 0..1),
            }
        }
    }
}

fn open_imagery(terrain: &GpuTerrain, texture: &Texture) -> Result<ImagePager> {
    with_error_scope(&terrain.device, "hold the texture", || ImagePager::new(terrain, texture, terrain.texture_memory))
}

/// Sets the bind groups that there are, and leaves the host's other ones alone.
fn bind(pass: &mut wgpu::RenderPass<'_>, groups: &[Option<wgpu::BindGroup>]) {
    for (number, group) in (0..).zip(groups).filter(|(_, group)| group.is_some()) {
        pass.set_bind_group(number, group.as_ref(), &[]);
    }
}

/// The structs that drawing shares with WGSL, by their names there.
#[cfg(test)]
pub(crate) fn shared_structs() -> [(&'static str, layouts::StructLayout); 10] {
    [
        ("CameraUniforms", CameraUniforms::layout()),
        ("AtlasShape", uniforms::AtlasShape::layout()),
        ("ImageryShape", uniforms::ImageryShape::layout()),
        ("DrawUniforms", DrawUniforms::layout()),
        ("DeferredUniforms", DeferredUniforms::layout()),
        ("FrustumLines", frustum::FrustumLines::layout()),
        ("ShadowCascades", cascades::ShadowCascades::layout()),
        ("ShadowMapUniforms", shadows::ShadowMapUniforms::layout()),
        ("ShadowLayer", cascades::ShadowLayer::layout()),
        ("ShadowBand", shadows::ShadowBand::layout()),
    ]
}
