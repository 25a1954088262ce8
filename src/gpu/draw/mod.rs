//! Draws the triangle strip that `lod` wrote, and the water, the base and the sky around it.
//!
//! `Renderer` calls [`DrawPass::prepare`] first. It then calls [`DrawPass::draw`] inside the host's render pass, or
//! [`DrawPass::draw_to_texture`], which begins a pass of its own. The strip is first drawn for its depth alone, and
//! then each pixel is shaded once from that depth (deferred shading):
//!
//! ```text
//!   when pages arrive      slope pages, horizon pages ───────────────────┐
//!   when it is stale       shadow map ───────────────────────────────────┤
//!   in every `prepare`     depth prepass, tiles with partial pixels ─────┤
//!                                ┌───────────────────────────────────────┘
//!                                ▼
//!   in the host's pass     ground and water ─► base ─► water_side ─► frustum ─► sky
//! ```
//!
//! In a pass of its own, a frame with deferred shading is *colour-only*: the pass has no depth attachment, and its
//! colour has one sample per pixel even with MSAA. The prepass then decides all visibility, so the base and the water's
//! sides are drawn into it too. Each draw of the colour pass adds its colour times the share of the pixel's samples
//! that it has:
//!
//! ```text
//!   in every `prepare`     depth prepass: strip, base, water_side
//!                                ▼
//!   in the own pass        ground and water ─► deferred_side ─► sky
//! ```
//!
//! The Rust code here fills uniforms and chooses pipelines, and the shaders in `shaders/draw` do the work. To follow an
//! index of the strip to a pixel, read them in this order:
//!
//! | Shader | Job |
//! | --- | --- |
//! | 1. `vertex.wgsl` | Decodes an index into a sample, fetches its height, and makes a camera-relative position |
//! | 2. `depth.wgsl` | Rasterises the strip into the renderer's own depth buffer |
//! | 3. `deferred.wgsl` | Turns a pixel's depths (`depth_samples.wgsl`) into points, and writes to the target |
//! | 4. `mip.wgsl` | Finds the page and the mip level under a point |
//! | 5. `slopes.wgsl`, or else `heightmap.wgsl` | Computes the height and the normal at that point |
//! | 6. `shade.wgsl` | Colours the pixel by calling shaders 7 to 12, with the uniforms of `uniforms.wgsl` |
//! | 7. `color.wgsl` | Computes the albedo. `imagery.wgsl`, `data_layer.wgsl` and `heat_map.wgsl` add to it |
//! | 8. `lighting.wgsl` | Computes the light, with shadows and with `ambient_occlusion.wgsl` |
//! | 9. `default_material.wgsl` | Multiplies albedo and light (see `surface.wgsl`). A host's material replaces it |
//! | 10. `shore.wgsl` | Decides how much of the pixel is land and how much is water |
//! | 11. `overlay.wgsl` | Draws lines and polygons |
//! | 12. `atmosphere.wgsl` | Adds haze |
//! | 13. `output.wgsl` | Provides tone mapping and sRGB encoding |
//!
//! A frame that cannot be shaded from depths uses forward shading, in which `ground.wgsl` and `water.wgsl` replace
//! shaders 2 and 3. `plan.rs` makes that choice. For the wireframe, the Hilbert curve and colouring by level,
//! `ground_pulled.wgsl` replaces `ground.wgsl`.
//!
//! Each shader is specialised by `const` flags, so a frame pays only for the features it uses.

mod base;
mod bindings;
mod cascades;
mod data_layer;
mod deferred;
mod deferred_uniforms;
mod frame;
mod frustum;
mod geometry;
mod horizons;
mod legend;
mod lights;
mod material;
mod outline;
mod overlay;
mod own_pass;
mod partial_pixels;
mod pipelines;
mod plan;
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

use base::BorderTriangles;
use bindings::{Bindings, FrameTextures};
use data_layer::DataTexture;
use deferred::Prepass;
use deferred_uniforms::DeferredUniforms;
use frame::PreparedFrame;
use horizons::HorizonPages;
use overlay::OverlayTexture;
use own_pass::OwnAttachments;
use partial_pixels::PartialPixelFinder;
use pipelines::{FramePipelines, Pipelines};
use shadows::Shadows;
use slopes::SlopePages;
use uniforms::{CameraUniforms, DrawUniforms};
use variant::{FrameLayout, Variant};
use viewport::ViewportCheck;

use super::lod::Strip;
use super::paging::{ImagePager, ShadingView};
use super::util::stages::{Stage, StageTimer, Untimed};
use super::util::{layouts, with_error_scope};
use crate::{Camera, Coloring, Error, GpuTerrain, Overlay, Paging, Result, Settings, Shading, Target, Texture};

/// The inputs of a frame: the terrain, the camera and the settings, and the target that it is drawn on.
#[derive(Clone, Copy)]
pub(crate) struct Scene<'a> {
    pub terrain: &'a GpuTerrain,
    pub target: Target,
    /// Whether the frame is a picture, for which the pages of the draped texture have already been loaded.
    pub is_picture: bool,
    pub camera: &'a Camera,
    pub settings: &'a Settings,
}

/// Draws one view of a terrain. For each frame, call [`prepare`](Self::prepare) and then [`draw`](Self::draw).
pub(crate) struct DrawPass {
    bindings: Bindings,
    pipelines: Pipelines,
    /// The pipelines that are being compiled in advance for a material that has not been set yet.
    next_pipelines: Option<Pipelines>,
    shadows: Shadows,
    slopes: SlopePages,
    horizons: HorizonPages,
    border_triangles: BorderTriangles,
    prepass: Option<Prepass>,
    own_attachments: Option<OwnAttachments>,
    partial_pixel_finder: PartialPixelFinder,
    viewport: ViewportCheck,
    /// The pager of the texture that is draped over the terrain.
    imagery: Option<ImagePager>,
    /// Whether `imagery` holds a texture that the host has set, and not the terrain's own.
    has_hosts_texture: bool,
    pub overlays: Option<OverlayTexture>,
    data: Option<DataTexture>,
    /// The frame that `draw` records. It is `None` before the first `prepare`, and after one that failed.
    frame: Option<PreparedFrame>,
}

impl DrawPass {
    pub fn new(device: &wgpu::Device) -> Self {
        Self {
            bindings: Bindings::new(device),
            pipelines: Pipelines::default(),
            next_pipelines: None,
            shadows: Shadows::default(),
            slopes: SlopePages::default(),
            horizons: HorizonPages::default(),
            border_triangles: BorderTriangles::default(),
            prepass: None,
            own_attachments: None,
            partial_pixel_finder: PartialPixelFinder::default(),
            viewport: ViewportCheck::default(),
            imagery: None,
            has_hosts_texture: false,
            overlays: None,
            data: None,
            frame: None,
        }
    }

    /// Does all the work of drawing a frame that must come before the render pass in which it is drawn.
    ///
    /// The passes that read the strip are recorded in `encoder`, after the commands that write the strip. Without an
    /// encoder there are no such passes, so the frame uses forward shading and draws the base from the whole strip.
    pub fn prepare(
        &mut self,
        encoder: Option<&mut wgpu::CommandEncoder>,
        timer: &mut dyn StageTimer,
        scene: Scene<'_>,
        strip: &Strip,
    ) -> Result<()> {
        let Scene { terrain, settings, .. } = scene;
        self.frame = None;

        // Choose how to draw the frame, and wait for any pipelines that are not compiled yet.
        let (variant, layout) = self.choose_for(scene, strip, encoder.is_some());
        self.start_compiling(scene, variant, layout);
        let pipelines = self.pipelines.get(terrain, &layout.parts(variant), variant)?;
        self.update_attachments(scene, variant, layout)?;

        // Bring everything that shading reads up to date. These calls send their work straight to the queue, and record
        // nothing in the encoder.
        let legend = Legend::for_ramp(terrain.terrain(), settings);
        self.slopes.update(timer, terrain, variant.slope_pages)?;
        self.horizons.update(timer, terrain, variant.ambient_occlusion)?;
        self.update_imagery(scene)?;
        self.update_data(scene)?;
        self.write_uniforms(scene, variant, &legend);
        if variant.shadows {
            let cascades = self.shadows.update(timer, scene)?;
            self.bindings.cascades.write(&terrain.queue, &cascades);
        }
        self.write_ramp(terrain, legend);
        let mut frame = self.bind_frame(scene, strip, variant, pipelines)?;

        // Record the passes whose results the frame's draw calls need.
        if let Some(encoder) = encoder {
            if layout.lists_border_triangles() {
                let camera = self.bindings.camera.binding();
                frame.border_triangles = Some(self.border_triangles.find(encoder, timer, terrain, strip, camera)?);
            }
            if layout.probes_viewport {
                frame.viewport_probe = self.viewport.prepare(encoder, scene)?;
            }
            self.record_prepass(encoder, timer, scene, layout, &mut frame)?;
        }
        self.frame = Some(frame);
        Ok(())
    }

    /// Records the draw calls of the prepared frame in the host's `pass`. Does nothing if no frame is prepared.
    pub fn draw(&self, pass: &mut wgpu::RenderPass<'_>) {
        match &self.frame {
            Some(frame) if frame.variant.target.has_own_pass => {
                log::error!("nothing is drawn: a target with `has_own_pass` needs `draw_to_texture`, and not `draw`");
            }
            Some(frame) => frame.draw(pass),
            None => {}
        }
    }

    /// Records the renderer's own render pass, which draws the prepared frame onto `texture`.
    pub fn draw_to_texture(
        &self,
        device: &wgpu::Device,
        encoder: &mut wgpu::CommandEncoder,
        texture: &wgpu::Texture,
        timestamp_writes: Option<wgpu::RenderPassTimestampWrites<'_>>,
    ) -> Result<()> {
        let Some(frame) = self.frame.as_ref().filter(|frame| frame.variant.target.has_own_pass) else {
            return Err(Error::Invalid("no frame has been prepared for a target with `has_own_pass`".into()));
        };
        let view = &own_pass::view_of(device, texture, frame.size, frame.variant.target)?;
        let attachments = self.own_attachments.as_ref();
        frame.draw(&mut own_pass::begin(encoder, view, attachments, frame.variant.reversed_depth, timestamp_writes));
        Ok(())
    }

    /// Returns the way in which the prepared frame is shaded, or `None` if no frame is prepared.
    pub fn shading(&self) -> Option<Shading> {
        self.frame
            .as_ref()
            .map(|frame| if frame.prepass_group.is_some() { Shading::Deferred } else { Shading::Forward })
    }

    /// Creates the attachments that the frame needs, after dropping those that it cannot use.
    fn update_attachments(&mut self, scene: Scene<'_>, variant: Variant, layout: FrameLayout) -> Result<()> {
        let Scene { terrain: GpuTerrain { device, .. }, target, camera, .. } = scene;
        let needs_own_attachments = target.has_own_pass && !variant.color_only;
        // A frame without an encoder keeps the prepass, because a host may call `reframe` between its usual frames.
        self.prepass.take_if(|prepass| !prepass.suits(scene) || !layout.is_deferred && layout.has_encoder);
        self.own_attachments.take_if(|attachments| !attachments.suit(scene) || !needs_own_attachments);
        if layout.is_deferred && self.prepass.is_none() {
            let create = || Ok(Prepass::new(device, camera.size(), target.sample_count));
            self.prepass = Some(with_error_scope(device, "hold the depth prepass", create)?);
        }
        if needs_own_attachments && self.own_attachments.is_none() {
            let create = || Ok(OwnAttachments::new(scene));
            self.own_attachments = Some(with_error_scope(device, "hold the frame's attachments", create)?);
        }
        Ok(())
    }

    /// Requests the pages of the draped texture that the frame needs, and uploads those that have arrived. A picture
    /// skips this, because [`load_imagery`](Self::load_imagery) has already waited for its pages.
    fn update_imagery(&mut self, Scene { terrain, is_picture, camera, settings, .. }: Scene<'_>) -> Result<()> {
        if let Some(imagery) = self.shown_imagery(terrain, settings)?
            && !is_picture
        {
            imagery.begin_frame(terrain, ShadingView::new(camera, settings));
        }
        Ok(())
    }

    /// Uploads the uniforms of the camera and the look, and the lines of a frozen camera's frustum.
    fn write_uniforms(&mut self, scene: Scene<'_>, variant: Variant, legend: &Legend) {
        let Scene { terrain, camera, settings, .. } = scene;
        let (header, queue) = (terrain.header(), &terrain.queue);
        self.bindings.camera.write(queue, &CameraUniforms::new(header, camera, settings.exaggeration));
        let horizons = if variant.ambient_occlusion { self.horizons.atlas() } else { None };
        let imagery = if variant.coloring == Coloring::Texture { self.imagery.as_ref() } else { None };
        let uniforms = DrawUniforms::new(scene, variant.coloring, legend, horizons, imagery, self.overlays.as_ref());
        self.bindings.uniforms.write(queue, &uniforms);
        if let Some(frozen) = &settings.look.frozen {
            self.bindings.frustum.write(queue, &frustum::lines(header, frozen, camera, settings.exaggeration));
        }
    }

    /// Colours the look's data layer if it has changed, and drops its colours if the frame shows no data.
    fn update_data(&mut self, Scene { terrain, settings, .. }: Scene<'_>) -> Result<()> {
        let layer = legend::shown_data(&settings.look);
        self.data.take_if(|data| layer.is_none_or(|layer| !data.shows(layer)));
        if let (Some(layer), None) = (layer, &self.data) {
            let create = || Ok(DataTexture::new(terrain, layer));
            self.data = Some(with_error_scope(&terrain.device, "hold the data layer", create)?);
        }
        Ok(())
    }

    /// Uploads the legend's colours, if they have changed. They go into the first rows of the draped texture's atlas if
    /// there is one.
    fn write_ramp(&mut self, terrain: &GpuTerrain, legend: Legend) {
        self.bindings.write_ramp(&terrain.queue, legend, self.imagery.as_ref().map(|imagery| &imagery.pool));
    }

    /// Returns a frame with its pipelines and bind groups, but still without the results of any recorded pass.
    fn bind_frame(
        &mut self,
        Scene { terrain, camera, .. }: Scene<'_>,
        strip: &Strip,
        variant: Variant,
        pipelines: FramePipelines,
    ) -> Result<PreparedFrame> {
        let optional = self.pipelines.optional_bindings(variant);
        let textures = FrameTextures {
            shadow_map: self.shadows.map(),
            horizon_pages: self.horizons.atlas(),
            imagery: self.imagery.as_ref().map(|imagery| &imagery.pool),
            overlays: self.overlays.as_ref(),
            data: self.data.as_ref(),
        };
        Ok(PreparedFrame {
            variant,
            size: camera.size(),
            pipelines,
            strip: strip.clone(),
            terrain_group: terrain.bindings.group.clone(),
            frame_group: self.bindings.group(terrain, strip, optional, textures)?,
            material_group: self.pipelines.material_group(),
            prepass_group: None,
            border_triangles: None,
            partial_pixel_tiles: None,
            viewport_probe: None,
        })
    }

    /// If the frame has deferred shading, records the depth prepass, and the pass that finds its partial pixels if that
    /// is needed. Gives `frame` the bind groups and the list of tiles with which shading reads their results.
    fn record_prepass(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        timer: &mut dyn StageTimer,
        scene @ Scene { terrain, .. }: Scene<'_>,
        layout: FrameLayout,
        frame: &mut PreparedFrame,
    ) -> Result<()> {
        let (Some(prepass), true) = (&mut self.prepass, layout.is_deferred) else { return Ok(()) };
        prepass.uniforms.write(&terrain.queue, &DeferredUniforms::new(scene, frame.variant));
        timer.time(Stage::Depth, encoder, &|encoder, timestamps| {
            frame.draw_depth(&mut prepass.begin(encoder, frame.variant.culled, timestamps));
        })?;
        if layout.lists_partial_pixels(frame.variant) {
            self.partial_pixel_finder.find(encoder, timer, terrain, prepass, frame.variant)?;
            frame.partial_pixel_tiles = Some(prepass.partial_pixel_tiles.clone());
        }
        frame.prepass_group = Some(prepass.group.clone());
        // Deferred shading reads the prepass through bind group 3. All lower groups must then be bound, so bind an
        // empty group 2 if no material has bindings.
        frame.material_group.get_or_insert_with(|| self.bindings.empty_group.clone());
        Ok(())
    }

    /// Drops everything that was made for the current terrain: the shadow map, the border triangles, the passes that
    /// fill slope and horizon pages, the overlays, and the terrain's own texture. A texture that the host has set
    /// stays.
    pub fn forget_terrain(&mut self) {
        (self.shadows, self.slopes, self.horizons, self.border_triangles, self.overlays) = Default::default();
        match &mut self.imagery {
            Some(imagery) if self.has_hosts_texture => imagery.forget_terrain(),
            _ => self.imagery = None,
        }
    }

    /// Sets the texture that is draped over the terrain. `None` goes back to the terrain's own texture, if it has one.
    pub fn set_texture(&mut self, terrain: &GpuTerrain, texture: Option<&Texture>) -> Result<()> {
        self.imagery = open_imagery(terrain, texture)?;
        self.has_hosts_texture = texture.is_some();
        Ok(())
    }

    /// Replaces the lines and polygons that are drawn on the ground. If that fails, the previous ones stay.
    pub fn set_overlays(&mut self, terrain: &GpuTerrain, overlays: &[Overlay]) -> Result<()> {
        self.overlays =
            with_error_scope(&terrain.device, "hold the overlays", || OverlayTexture::new(terrain, overlays))?;
        Ok(())
    }

    /// Returns the pager of the draped texture, if frames with these settings show a texture. The pager of the
    /// terrain's own texture is created here, when that texture is first shown.
    fn shown_imagery(&mut self, terrain: &GpuTerrain, settings: &Settings) -> Result<Option<&mut ImagePager>> {
        if settings.look.coloring != Coloring::Texture {
            return Ok(None);
        }
        if self.imagery.is_none() {
            self.imagery = open_imagery(terrain, terrain.terrain().texture())?;
        }
        Ok(self.imagery.as_mut())
    }

    /// Loads the pages of the draped texture that a picture needs, and waits for them.
    pub fn load_imagery(&mut self, terrain: &GpuTerrain, camera: &Camera, settings: &Settings) -> Result<()> {
        let Some(imagery) = self.shown_imagery(terrain, settings)? else { return Ok(()) };
        imagery.load_for(terrain, ShadingView::new(camera, settings))
    }

    pub fn texture_paging(&self) -> Option<Paging> {
        self.imagery.as_ref().map(ImagePager::status)
    }

    fn is_textured(&self) -> bool {
        self.frame.as_ref().is_some_and(|frame| frame.variant.coloring == Coloring::Texture)
    }

    /// Does work for later frames between two frames: fills the slope and horizon pages of newly resident pages, and
    /// uploads some prefetched pages of the draped texture. Returns whether more pages of the texture are to come.
    pub fn prefetch(&mut self, terrain: &GpuTerrain) -> Result<bool> {
        self.slopes.update(&mut Untimed, terrain, false)?;
        self.horizons.update(&mut Untimed, terrain, false)?;
        Ok(self.is_textured() && self.imagery.as_mut().is_some_and(|imagery| imagery.prefetch(terrain)))
    }

    /// Returns the device memory, in bytes, of the attachments, the shadow map, the horizon pages and the layers.
    pub fn memory(&self) -> u64 {
        let own_attachments = self.own_attachments.iter().flat_map(OwnAttachments::in_memory);
        let attachments = self.prepass.iter().flat_map(Prepass::attachments).chain(own_attachments);
        let views = attachments.chain(self.shadows.map()).chain(self.horizons.atlas());
        let layers = self.overlays.iter().map(|it| &it.view).chain(self.data.iter().map(|it| &it.view));
        views.chain(layers).map(layouts::texture_bytes).sum()
    }

    /// Returns whether drawing the prepared frame again would improve it, because its shadows are older than the
    /// resident pages or its texture still lacks pages.
    pub fn is_refining(&self) -> bool {
        self.frame.as_ref().is_some_and(|frame| frame.variant.shadows) && self.shadows.has_stale_cascades()
            || self.is_textured() && self.imagery.as_ref().is_some_and(ImagePager::is_refining)
    }

    /// Makes the next frame bring all its shadows up to date with the resident pages, and not only one cascade.
    pub fn invalidate_stale_shadows(&mut self, terrain: &GpuTerrain) {
        self.shadows.invalidate_stale(terrain);
    }
}

/// Creates the pager and the page pool of a texture, if there is one.
fn open_imagery(terrain: &GpuTerrain, texture: Option<&Texture>) -> Result<Option<ImagePager>> {
    let Some(texture) = texture else { return Ok(None) };
    with_error_scope(&terrain.device, "hold the texture", || ImagePager::new(terrain, texture)).map(Some)
}

/// Returns the layouts of the structs that drawing shares with WGSL, each with its name in WGSL.
#[cfg(test)]
pub(crate) fn shared_structs() -> [(&'static str, layouts::StructLayout); 11] {
    [
        ("CameraUniforms", CameraUniforms::layout()),
        ("AtlasShape", uniforms::AtlasShape::layout()),
        ("ImageryShape", uniforms::ImageryShape::layout()),
        ("DrawUniforms", DrawUniforms::layout()),
        ("DeferredUniforms", DeferredUniforms::layout()),
        ("SampleFunction", deferred_uniforms::SampleFunction::layout()),
        ("FrustumLines", frustum::FrustumLines::layout()),
        ("ShadowCascades", cascades::ShadowCascades::layout()),
        ("ShadowMapUniforms", shadows::ShadowMapUniforms::layout()),
        ("ShadowLayer", cascades::ShadowLayer::layout()),
        ("ShadowBand", shadows::ShadowBand::layout()),
    ]
}
