//! The renderer of one view of a terrain, which is the public interface to paging, LOD selection and drawing.
//!
//! A frame runs through it in this order:
//!
//! ```text
//!   Renderer::prepare
//!     select          LodSelector::plan     uploads the uniforms, and pages that have arrived
//!                     LodSelector::record   records the compute passes that select the mesh and write its strip
//!     prepare_draw    DrawPass::prepare     updates what shading reads, and records the depth prepass
//!   Renderer::draw    DrawPass::draw        shades the terrain, inside the host's render pass
//!   or `draw_to_texture`                    shades the terrain, in the renderer's own render pass
//! ```

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;

use super::draw::{DrawPass, Scene};
use super::lod::{Audit, LodSelector, Strip};
use super::picture::OffscreenTarget;
use super::util::poll::poll_device;
use super::util::stages::{StageTimer, Untimed};
use super::util::{readback, with_error_scope};
use crate::platform::block_on;
use crate::{
    Camera, ErrorShader, GpuTerrain, Importance, Material, Mesh, Overlay, Paging, Picture, Report, Result, Settings,
    Shading, Target, Texture,
};

/// Selects and draws one view of a terrain, on the host's device.
///
/// For each frame, call [`prepare`](Self::prepare), call [`draw`](Self::draw) inside your render pass, and submit the
/// encoder. Neither call waits for the device. To draw two views in one submission, use a renderer for each.
///
/// If you do not need the terrain's depth, set [`Target::has_own_pass`], and call
/// [`draw_to_texture`](Self::draw_to_texture) in place of `draw`. That is much faster with multisampling.
pub struct Renderer {
    pub(crate) selector: LodSelector,
    draw_pass: DrawPass,
    target: Target,
    /// The latest report, which the readback's callback stores here.
    report: Arc<Mutex<Option<Report>>>,
    /// Whether the device is still working on the uploads of the last [`prefetch`](Self::prefetch).
    is_prefetch_pending: Arc<AtomicBool>,
}

impl Renderer {
    /// Creates a renderer that draws into render passes with the attachments that `target` describes. It starts with
    /// the built-in error shader `screen`.
    pub fn new(terrain: &GpuTerrain, target: Target) -> Result<Self> {
        with_error_scope(&terrain.device, "make a renderer", || {
            Ok(Self {
                selector: LodSelector::new(terrain),
                draw_pass: DrawPass::new(&terrain.device),
                target,
                report: Arc::default(),
                is_prefetch_pending: Arc::default(),
            })
        })
    }

    /// Returns the terrain that this renderer draws.
    pub fn terrain(&self) -> &GpuTerrain {
        self.selector.terrain()
    }

    /// Switches to another terrain on the same device, from the next `prepare` on. The shaders that select and draw the
    /// mesh stay compiled. Any importance raster and any overlays are removed, because they were made for the
    /// previous terrain.
    pub fn set_terrain(&mut self, terrain: &GpuTerrain) -> Result<()> {
        with_error_scope(&terrain.device, "change the terrain", || self.selector.set_terrain(terrain))?;
        self.draw_pass.forget_terrain();
        self.report = Arc::default();
        Ok(())
    }

    /// Changes the target from the next `prepare` on, for example to turn multisampling off while the camera moves. The
    /// pipelines for earlier targets stay compiled.
    pub fn set_target(&mut self, target: Target) {
        self.target = target;
    }

    /// Returns the error shader in use, with the current values of its parameters.
    pub fn error_shader(&self) -> &ErrorShader {
        self.selector.error_shader()
    }

    /// Replaces the error shader. If the device rejects the new shader, the previous one stays in use. This waits for
    /// the shader compiler, unless [`precompile`](Self::precompile) has already compiled the shader.
    pub fn set_error_shader(&mut self, shader: &ErrorShader) -> Result<()> {
        self.selector.set_error_shader(shader)
    }

    /// Sets a parameter of the error shader. This needs no recompilation.
    pub fn set_parameter(&mut self, name: &str, value: f32) -> Result<()> {
        let mut shader = self.error_shader().clone();
        shader.set_parameter(name, value)?;
        self.set_error_shader(&shader)
    }

    /// Sets the raster that the error shader reads with `importance(node)`. The raster must have been made for this
    /// terrain's layout. With `None`, the importance is 1 everywhere. Call `prepare` again before the next `draw`.
    pub fn set_importance(&mut self, importance: Option<&Importance>) -> Result<()> {
        let device = self.terrain().device.clone();
        with_error_scope(&device, "hold the importance raster", || self.selector.set_importance(importance))
    }

    /// Drapes an image over the terrain from the next frame on, for [`Coloring::Texture`](crate::Coloring::Texture).
    /// `None` restores the [terrain's own texture](crate::Terrain::texture), if it has one.
    ///
    /// A texture that fits in [`GpuOptions::texture_memory`](crate::GpuOptions::texture_memory) is uploaded at once. A
    /// larger texture, or the imagery of an `.hqt` file, is paged within that memory: background threads load the pages
    /// that frames need. See [`is_refining`](Self::is_refining).
    pub fn set_texture(&mut self, texture: Option<&Texture>) -> Result<()> {
        self.draw_pass.set_texture(self.selector.terrain(), texture)
    }

    /// Draws the lines and polygons of these overlays on the ground from the next frame on, later ones on top. They
    /// must have been made for this terrain's layout. An empty slice removes them all.
    ///
    /// This builds an index on the CPU, which takes seconds for a million segments. Markers and labels are left to the
    /// host, which gets their places from [`Overlay::points`].
    pub fn set_overlays(&mut self, overlays: &[Overlay]) -> Result<()> {
        self.draw_pass.set_overlays(self.selector.terrain(), overlays)
    }

    #[cfg(feature = "bench")]
    pub(crate) fn are_overlays_complete(&self) -> bool {
        self.draw_pass.overlays.as_ref().is_none_or(|overlays| overlays.is_complete)
    }

    /// Sets the material, which is the host's own WGSL for colouring the ground, from the next frame on. If the device
    /// rejects the new material, the previous one stays in use. Changing only the bind group, to another with the same
    /// layout, needs no recompilation.
    pub fn set_material(&mut self, material: Option<&Material>) -> Result<()> {
        self.draw_pass.set_material(self.selector.terrain(), self.target, material)
    }

    /// Starts compiling, on other threads, the pipelines that frames with this material and these settings still lack.
    /// Returns whether compilation has finished.
    ///
    /// Frames keep the current material until you call [`set_material`](Self::set_material), which then does not wait
    /// for the compiler. In a browser, `set_material` can only report that the device rejects a material if the
    /// material was precompiled.
    pub fn precompile_material(&mut self, material: Option<&Material>, camera: &Camera, settings: &Settings) -> bool {
        let terrain = self.selector.terrain();
        let scene = Scene { terrain, target: self.target, is_picture: false, camera, settings };
        self.draw_pass.precompile_material(scene, material)
    }

    /// Starts compiling, on other threads, the pipelines that frames with this error shader and these settings still
    /// lack. Returns whether compilation has finished. This never waits, and does not change what is drawn.
    ///
    /// Once this returns `true`, neither [`set_error_shader`](Self::set_error_shader) with `shader` nor
    /// [`prepare`](Self::prepare) with `settings` waits for the compiler, wherever the camera moves. If compilation
    /// failed, those two calls return the error. Until then, a host can keep drawing with its previous shader and
    /// settings:
    ///
    /// ```
    /// # use hqterrain::{Camera, ErrorShader, Renderer, Result, Settings, wgpu};
    /// # fn frame(renderer: &mut Renderer, encoder: &mut wgpu::CommandEncoder, camera: &Camera, shader: &ErrorShader,
    /// #     wanted: &Settings, mut shown: Settings) -> Result<()> {
    /// if renderer.precompile(shader, camera, wanted) {
    ///     renderer.set_error_shader(shader)?;
    ///     shown = wanted.clone();
    /// }
    /// renderer.prepare(encoder, camera, &shown)?;
    /// # Ok(()) }
    /// ```
    ///
    /// Call this in every frame, because the result also depends on the terrain, the texture, the material, the kind of
    /// camera, and whether the host's viewport matches the camera's size. The call is cheap once everything is
    /// compiled.
    pub fn precompile(&mut self, shader: &ErrorShader, camera: &Camera, settings: &Settings) -> bool {
        let can_select = self.selector.precompile(shader, settings.lod_camera(camera), settings);
        let can_draw = self.precompile_draw(settings.geomorph, camera, settings);
        can_select && can_draw
    }

    /// Starts compiling only the pipelines that draw a strip, for callers that bring their own strip. Returns whether
    /// compilation has finished.
    pub(crate) fn precompile_draw(&mut self, is_morphed: bool, camera: &Camera, settings: &Settings) -> bool {
        let terrain = self.selector.terrain();
        let scene = Scene { terrain, target: self.target, is_picture: false, camera, settings };
        self.draw_pass.precompile(scene, is_morphed)
    }

    /// Records everything that a frame needs before the host's render pass. This is [`select`](Self::select) followed
    /// by [`prepare_draw`](Self::prepare_draw).
    ///
    /// This never waits for the device. It does wait for the compiler if the frame needs shaders that no earlier frame
    /// needed, unless [`precompile`](Self::precompile) has compiled them. New shaders are needed for a new combination
    /// of features in the settings, and for the first camera that sees the terrain's base or may see the underside of
    /// the ground.
    pub fn prepare(&mut self, encoder: &mut wgpu::CommandEncoder, camera: &Camera, settings: &Settings) -> Result<()> {
        self.select(encoder, camera, settings)?;
        self.prepare_draw(encoder, camera, settings)
    }

    /// Records the compute passes that select the frame's mesh and write its triangle strip. This is the first half of
    /// [`prepare`](Self::prepare).
    ///
    /// If the terrain is paged, this also uploads pages that have been read, and records a readback of the frame's page
    /// requests. The readback's buffer is mapped when the encoder is submitted, and the requests arrive with a later
    /// submission or poll.
    pub fn select(&mut self, encoder: &mut wgpu::CommandEncoder, camera: &Camera, settings: &Settings) -> Result<()> {
        self.select_timed(encoder, &mut Untimed, camera, settings)
    }

    /// Does the work of [`select`](Self::select), and passes each compute pass through `timer`.
    pub(crate) fn select_timed(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        timer: &mut dyn StageTimer,
        camera: &Camera,
        settings: &Settings,
    ) -> Result<()> {
        settings.check()?;
        self.selector.plan(settings.lod_camera(camera), settings)?;
        self.selector.record(encoder, timer)
    }

    /// Uploads the uniforms for drawing and records the depth prepass, for the most recently selected mesh. This is the
    /// second half of [`prepare`](Self::prepare). Call it alone to draw the same mesh with another camera or look.
    ///
    /// This submits its own work to the queue for new pages of the terrain, and for shadows that are out of date. If
    /// the host's viewport is not [stated](Settings::viewport), it also maps a small readback buffer in one frame out
    /// of eight, to check whether the viewport matches the camera's size.
    pub fn prepare_draw(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        camera: &Camera,
        settings: &Settings,
    ) -> Result<()> {
        self.prepare_strip(Some(encoder), &mut Untimed, &self.selector.strip(), camera, settings)
    }

    /// Prepares to draw the most recently selected mesh like [`prepare_draw`](Self::prepare_draw), for a host that has
    /// no encoder at hand. The frame then has no depth prepass, so a pixel may be shaded several times, which is
    /// slower.
    pub fn reframe(&mut self, camera: &Camera, settings: &Settings) -> Result<()> {
        self.prepare_strip(None, &mut Untimed, &self.selector.strip(), camera, settings)
    }

    /// Prepares to draw a strip of this terrain, which need not come from this renderer's own selection. Without an
    /// encoder, there is no depth prepass.
    pub(crate) fn prepare_strip(
        &mut self,
        encoder: Option<&mut wgpu::CommandEncoder>,
        timer: &mut dyn StageTimer,
        strip: &Strip,
        camera: &Camera,
        settings: &Settings,
    ) -> Result<()> {
        settings.check()?;
        let terrain = self.selector.terrain();
        let camera = &if self.target.has_own_pass { camera.for_own_depth_buffer() } else { *camera };
        let scene = Scene { terrain, target: self.target, is_picture: false, camera, settings };
        self.draw_pass.prepare(encoder, timer, scene, strip)
    }

    /// Draws the prepared frame into the host's render pass. This may replace the pass's pipeline, its index buffer,
    /// and its bind groups 0 to 3.
    pub fn draw(&self, pass: &mut wgpu::RenderPass<'_>) {
        self.draw_pass.draw(pass);
    }

    /// Draws the prepared frame onto a texture, in a render pass that this records in `encoder`. The renderer's target
    /// must have [`has_own_pass`](Target::has_own_pass).
    ///
    /// The texture must have the camera's size and one sample per pixel, and the target's colour format must be its
    /// format or one of its view formats. Every pixel is replaced. Without a [sky](crate::Look::sky), the background is
    /// transparent black, and the colours are premultiplied by alpha. `timestamp_writes` is for
    /// [`FrameTimer::raster_timestamp_writes`](crate::FrameTimer::raster_timestamp_writes), and can be `None`.
    pub fn draw_to_texture(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        texture: &wgpu::Texture,
        timestamp_writes: Option<wgpu::RenderPassTimestampWrites<'_>>,
    ) -> Result<()> {
        self.draw_pass.draw_to_texture(&self.terrain().device, encoder, texture, timestamp_writes)
    }

    /// Returns the way in which the prepared frame is shaded, which is never [`Shading::Auto`]. Returns `None` if no
    /// frame is prepared.
    pub fn shading(&self) -> Option<Shading> {
        self.draw_pass.shading()
    }

    /// Returns the GPU memory of the renderer's own textures, in bytes. This counts the depth prepass, the attachments
    /// of its own pass, the shadow map, ambient occlusion, the overlays and the data layer, as far as frames have used
    /// them. All renderers of one terrain share the texture for ambient occlusion.
    ///
    /// None of this memory is counted in [`GpuTerrain::memory`]. For the memory of the draped texture, see
    /// [`texture_paging`](Self::texture_paging).
    pub fn memory(&self) -> u64 {
        self.draw_pass.memory()
    }

    /// Returns whether pages of the terrain or its texture are still loading for the last [`prepare`](Self::prepare),
    /// so that drawing the same frame again will show more detail. A host that draws on demand should keep drawing
    /// while this is `true`.
    pub fn is_refining(&self) -> bool {
        self.selector.is_refining() || self.draw_pass.is_refining()
    }

    /// Uploads some pages that later frames may need, and returns whether more are to come. This never waits, and the
    /// prepared frame can still be drawn afterwards.
    ///
    /// Every frame also prefetches. A host that draws on demand should call this every few milliseconds between frames,
    /// for as long as it returns `true`, so that the pages are ready when the camera next moves. While
    /// [`is_refining`](Self::is_refining) is `true`, this does nothing, and the host should draw a frame instead.
    pub fn prefetch(&mut self) -> Result<bool> {
        let GpuTerrain { device, queue, .. } = self.terrain().clone();
        if self.is_refining() {
            return Ok(false);
        }
        // Upload nothing until the previous uploads have finished. Otherwise work would pile up on a slow device, and
        // delay the next frame.
        poll_device(&device, wgpu::PollType::Poll)?;
        if self.is_prefetch_pending.load(Ordering::Acquire) {
            return Ok(true);
        }
        let has_more_heights = self.selector.prefetch();
        let has_more = self.draw_pass.prefetch(self.selector.terrain())? || has_more_heights;
        queue.submit([]);
        let is_pending = self.is_prefetch_pending.clone();
        is_pending.store(has_more, Ordering::Release);
        queue.on_submitted_work_done(move || is_pending.store(false, Ordering::Release));
        Ok(has_more)
    }

    /// Returns the state of the draped texture's page pool. This is `None` until a texture is set, or the terrain's own
    /// texture has been drawn.
    pub fn texture_paging(&self) -> Option<Paging> {
        self.draw_pass.texture_paging()
    }

    /// Selects a frame's mesh, loads the pages of terrain and texture that it needs, as far as they fit, and waits for
    /// them.
    pub(crate) fn load_for(&mut self, camera: &Camera, settings: &Settings) -> Result<Report> {
        let report = self.selector.select_and_wait(settings.lod_camera(camera), settings)?;
        self.draw_pass.load_imagery(self.selector.terrain(), camera, settings)?;
        Ok(report)
    }

    /// Requests a [`report`](Self::report) of the current frame. Call this after [`prepare`](Self::prepare). It records
    /// a small readback, and the report arrives once the device has finished the frame. Nothing waits for it.
    pub fn request_report(&self, encoder: &mut wgpu::CommandEncoder) {
        let slot = self.report.clone();
        self.selector.report_later(encoder, move |report| *slot.lock() = Some(report));
    }

    /// Returns the latest report that has arrived, if any. Reports are requested with
    /// [`request_report`](Self::request_report), and arrive when the host submits work or polls the device.
    pub fn report(&self) -> Option<Report> {
        self.report.lock().clone()
    }

    /// Selects a mesh, waits for it, and returns it with its report. The buffers grow as large as the mesh needs and
    /// the device allows. The mesh covers the whole terrain, without geomorphing or occlusion culling. Call `prepare`
    /// again before the next `draw`.
    pub fn mesh(&mut self, camera: &Camera, settings: &Settings) -> Result<(Mesh, Report)> {
        let device = self.terrain().device.clone();
        with_error_scope(&device, "select the mesh", || block_on(self.select_mesh(camera, settings)))
    }

    /// Waits for the last submitted frame, or the last [`picture`](Self::picture), and returns its mesh exactly as it
    /// was drawn, with geomorphing, occlusion culling and any shortfall. Use a [`Measurer`](crate::Measurer) to find
    /// the mesh's true error.
    pub fn drawn_mesh(&self) -> Result<Mesh> {
        with_error_scope(&self.terrain().device, "read the mesh", || block_on(self.selector.selected_strip().mesh()))
    }

    /// Does the work of [`mesh`](Self::mesh) as a future, which a browser can await.
    pub(crate) async fn select_mesh(&mut self, camera: &Camera, settings: &Settings) -> Result<(Mesh, Report)> {
        let plain = Settings { geomorph: false, occlusion: false, ..settings.clone() };
        let report = self.selector.select_for_export(settings.lod_camera(camera), &plain).await?;
        Ok((self.selector.selected_strip().mesh().await?, report))
    }

    /// Checks the error shader by running it on every resident vertex, and waits for the result. The audit finds
    /// vertices that the shader requests although it rejects a vertex that they depend on. Call `prepare` again before
    /// the next `draw`.
    pub fn audit_error_shader(&mut self, camera: &Camera, settings: &Settings) -> Result<Audit> {
        let device = self.terrain().device.clone();
        with_error_scope(&device, "check the error shader", || self.selector.audit(camera, settings))
    }

    /// Draws a picture offscreen, waits for it, and returns it with its report. The buffers grow as large as the mesh
    /// needs and the device allows. Only the sample count of the renderer's [`Target`] is used. Call `prepare` again
    /// before the next `draw`.
    pub fn picture(&mut self, camera: &Camera, settings: &Settings) -> Result<(Picture, Report)> {
        let GpuTerrain { device, queue, .. } = self.terrain().clone();
        with_error_scope(&device, "draw the picture", || {
            let canvas = OffscreenTarget::new(&device, camera.size(), self.target.sample_count)?;
            let report = self.load_for(camera, settings)?;
            self.draw_pass.invalidate_stale_shadows(self.selector.terrain());
            let (terrain, strip) = (self.selector.terrain(), &self.selector.strip());
            let mut encoder = readback::encoder(&device, "picture");
            let camera = &camera.for_own_depth_buffer();
            let scene = Scene { terrain, target: canvas.target, is_picture: true, camera, settings };
            self.draw_pass.prepare(Some(&mut encoder), &mut Untimed, scene, strip)?;
            self.draw_to_texture(&mut encoder, &canvas.texture, None)?;
            Ok((canvas.finish(&device, &queue, encoder)?, report))
        })
    }

    /// Draws a frame offscreen for its depths, and returns the distance to the surface in each pixel.
    #[cfg(feature = "bench")]
    pub(crate) fn distances(&mut self, camera: &Camera, settings: &Settings) -> Result<Vec<f32>> {
        let device = self.terrain().device.clone();
        with_error_scope(&device, "measure the distances", || {
            let canvas = super::distances::DepthTarget::new(&device, camera.size())?;
            // Only the base and the water add surfaces to the ground, so most of the look is left out. The data layer
            // stays, because the next picture would otherwise have to colour it again.
            let crate::Look { base, water_level, frozen, ref data, .. } = settings.look;
            let look = crate::Look { base, water_level, data: data.clone(), ..Default::default() };
            let camera = &camera.for_own_depth_buffer();
            self.selector.select_and_wait(frozen.as_ref().unwrap_or(camera), settings)?;
            let settings = &Settings { look, viewport: Some(crate::Viewport::of(camera)), ..settings.clone() };
            let (terrain, strip) = (self.selector.terrain(), &self.selector.strip());
            let mut encoder = readback::encoder(&device, "distances");
            let scene = Scene { terrain, target: Target::default(), is_picture: true, camera, settings };
            self.draw_pass.prepare(Some(&mut encoder), &mut Untimed, scene, strip)?;
            self.draw(&mut canvas.begin(&mut encoder, camera));
            canvas.finish(terrain, encoder, camera)
        })
    }
}
