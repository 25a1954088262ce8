//! One view of a terrain: the public face of paging, LOD selection and drawing.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use super::draw::{DrawPass, Scene};
use super::lod::{Audit, LodSelector, Strip};
use super::picture::OffscreenTarget;
use super::util::poll::poll_device;
use super::util::stages::{StageTimer, Untimed};
use super::util::{readback, with_error_scope};
use crate::platform::block_on;
use crate::{
    Camera, ErrorShader, GpuTerrain, Importance, Material, Mesh, Paging, Picture, Report, Result, Settings, Target,
    Texture,
};

/// Selects and draws one view of a terrain, on the host's device.
///
/// For each frame, call [`prepare`](Self::prepare) and then [`draw`](Self::draw), and submit. Neither
/// waits for the device. Two views in one submission need a renderer each.
pub struct Renderer {
    pub(crate) selector: LodSelector,
    draw_pass: DrawPass,
    target: Target,
    report: Arc<Mutex<Option<Report>>>,
    /// Whether the device is still at the work of the last [`prefetch`](Self::prefetch).
    is_prefetch_pending: Arc<AtomicBool>,
}

impl Renderer {
    /// A renderer with the `screen` error function.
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

    /// The terrain that it draws.
    pub fn terrain(&self) -> &GpuTerrain {
        self.selector.terrain()
    }

    /// Draws another terrain of the same device from the next `prepare` on. The shaders that select and draw the mesh
    /// stay compiled. Any importance raster is removed, because it was placed over the terrain from before.
    pub fn set_terrain(&mut self, terrain: &GpuTerrain) -> Result<()> {
        with_error_scope(&terrain.device, "change the terrain", || self.selector.set_terrain(terrain))?;
        self.draw_pass.forget_terrain();
        self.report = Arc::default();
        Ok(())
    }

    /// The error function in use, with the values of its parameters.
    pub fn error_shader(&self) -> &ErrorShader {
        self.selector.error_shader()
    }

    /// Swaps the error function. If the device refuses it, the one before stays. It waits for the compiler, unless
    /// [`precompile`](Self::precompile) has done that work.
    pub fn set_error_shader(&mut self, shader: &ErrorShader) -> Result<()> {
        self.selector.set_error_shader(shader)
    }

    /// Sets a parameter of the error function. Nothing is compiled again.
    pub fn set_parameter(&mut self, name: &str, value: f32) -> Result<()> {
        let mut shader = self.error_shader().clone();
        shader.set_parameter(name, value)?;
        self.set_error_shader(&shader)
    }

    /// Sets the raster that the error function reads with `importance(node)`. It must have been made for this
    /// terrain's layout. Without one, the importance is 1 everywhere. Call `prepare` before the next `draw`.
    pub fn set_importance(&mut self, importance: Option<&Importance>) -> Result<()> {
        let device = self.terrain().device.clone();
        with_error_scope(&device, "hold the importance raster", || self.selector.set_importance(importance))
    }

    /// Drapes an image over the terrain from the next frame on, for [`Coloring::Texture`](crate::Coloring::Texture).
    /// `None` goes back to the [terrain's own](crate::Terrain::texture), if it has one.
    ///
    /// One that fits is uploaded now. Of a larger one, or the imagery of an `.hqt` file, threads load the pages that
    /// frames need, within [`GpuOptions::texture_memory`](crate::GpuOptions::texture_memory); see
    /// [`is_refining`](Self::is_refining).
    pub fn set_texture(&mut self, texture: Option<&Texture>) -> Result<()> {
        self.draw_pass.set_texture(self.selector.terrain(), texture)
    }

    /// Colours the ground with the host's own WGSL from the next frame on. If the device refuses it, the one
    /// before stays. Another bind group of the same layout compiles nothing.
    pub fn set_material(&mut self, material: Option<&Material>) -> Result<()> {
        self.draw_pass.set_material(self.selector.terrain(), self.target, material)
    }

    /// Starts to compile, on other threads, what frames with this material and these settings lack, and returns whether
    /// that has ended. Frames keep the current material until [`set_material`](Self::set_material), which then does not
    /// wait for a compiler. In a browser, this is the only way for `set_material` to learn that the device refuses it.
    pub fn precompile_material(&mut self, material: Option<&Material>, camera: &Camera, settings: &Settings) -> bool {
        let terrain = self.selector.terrain();
        let scene = Scene { terrain, target: self.target, is_in_host_pass: true, camera, settings };
        self.draw_pass.precompile_material(scene, material)
    }

    /// Starts to compile, on other threads, what frames with this error function and these settings lack, and returns
    /// whether that has ended. It never waits, and changes nothing that is drawn.
    ///
    /// Once it returns `true`, neither [`set_error_shader`](Self::set_error_shader) with `shader` nor
    /// [`prepare`](Self::prepare) with `settings` waits for a compiler, wherever the camera moves. They report any
    /// failure. Until then, a host can go on drawing with the shader and the settings from before:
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
    /// Call it for each frame. It costs little once all is compiled, and the answer also depends on the terrain, the
    /// texture, the material, the kind of camera, and whether the host's viewport fits that.
    pub fn precompile(&mut self, shader: &ErrorShader, camera: &Camera, settings: &Settings) -> bool {
        self.selector.precompile(shader, settings.lod_camera(camera), settings)
            & self.precompile_draw(settings.geomorph, camera, settings)
    }

    /// Likewise for drawing any strip of the terrain.
    pub(crate) fn precompile_draw(&mut self, is_morphed: bool, camera: &Camera, settings: &Settings) -> bool {
        let terrain = self.selector.terrain();
        let scene = Scene { terrain, target: self.target, is_in_host_pass: true, camera, settings };
        self.draw_pass.precompile(scene, is_morphed)
    }

    /// Records all that a frame needs before the host's render pass: [`select`](Self::select), and then
    /// [`prepare_draw`](Self::prepare_draw).
    ///
    /// It never waits for the device. But it waits for the shaders that no earlier frame needed, unless
    /// [`precompile`](Self::precompile) has done that work: those for a new kind of settings, or for a camera that is
    /// the first to see the base or to be able to see the ground's underside.
    pub fn prepare(&mut self, encoder: &mut wgpu::CommandEncoder, camera: &Camera, settings: &Settings) -> Result<()> {
        self.select(encoder, camera, settings)?;
        self.prepare_draw(encoder, camera, settings)
    }

    /// The first half of [`prepare`](Self::prepare): records the compute passes that select the frame's mesh and write
    /// its strip.
    ///
    /// If the terrain is paged, it also uploads pages that have been read. It records a copy of the frame's page
    /// requests, and maps that for reading when the encoder is submitted. They arrive with a later submission or poll.
    pub fn select(&mut self, encoder: &mut wgpu::CommandEncoder, camera: &Camera, settings: &Settings) -> Result<()> {
        self.select_timed(encoder, &mut Untimed, camera, settings)
    }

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

    /// The second half of [`prepare`](Self::prepare): uploads the uniforms and records the depth prepass, for the mesh
    /// that was selected last. Call it alone to draw the same mesh with another camera or look.
    ///
    /// It submits work of its own to the queue for new pages of the terrain, and for shadows that are out of date. In
    /// one frame of eight, it also maps a small readback, which tells whether the host's viewport fits the camera.
    pub fn prepare_draw(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        camera: &Camera,
        settings: &Settings,
    ) -> Result<()> {
        self.prepare_strip(Some(encoder), &mut Untimed, &self.selector.strip(), camera, settings)
    }

    /// As [`prepare_draw`](Self::prepare_draw), for a host that has no encoder at hand. There is then no depth prepass,
    /// so the frame is shaded several times a pixel, which is slower.
    pub fn reframe(&mut self, camera: &Camera, settings: &Settings) -> Result<()> {
        self.prepare_strip(None, &mut Untimed, &self.selector.strip(), camera, settings)
    }

    /// Gets ready to draw any strip of the terrain.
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
        let scene = Scene { terrain, target: self.target, is_in_host_pass: true, camera, settings };
        self.draw_pass.prepare(encoder, timer, scene, strip)
    }

    /// Records the draw of the prepared frame. It may replace the pass's pipeline, index buffer and bind groups 0 to 3.
    pub fn draw(&self, pass: &mut wgpu::RenderPass<'_>) {
        self.draw_pass.draw(pass);
    }

    /// The device memory of the renderer's own textures, in bytes: the depth prepass, the shadow map and ambient
    /// occlusion, as far as its frames have used them. The renderers of one terrain share the last. It is not part of
    /// [`GpuTerrain::memory`]. [`texture_paging`](Self::texture_paging) has that of the draped texture.
    pub fn memory(&self) -> u64 {
        self.draw_pass.memory()
    }

    /// Whether pages of the terrain or its texture are still on their way for the last [`prepare`](Self::prepare), so
    /// that the same frame will come out finer. A host that draws on demand goes on while this holds.
    pub fn is_refining(&self) -> bool {
        self.selector.is_refining() || self.draw_pass.is_refining()
    }

    /// Uploads some pages that later frames may need, and returns whether more are to come. It never waits, and the
    /// prepared frame can still be drawn.
    ///
    /// Every frame does this too. A host that draws on demand calls it every few milliseconds between frames, for as
    /// long as it returns `true`, so that the next motion finds its pages. It does nothing while
    /// [`is_refining`](Self::is_refining) holds, which asks for a frame instead.
    pub fn prefetch(&mut self) -> Result<bool> {
        let GpuTerrain { device, queue, .. } = self.terrain().clone();
        if self.is_refining() {
            return Ok(false);
        }
        // A slow device must not pile up work before the next frame.
        poll_device(&device, wgpu::PollType::Poll)?;
        if self.is_prefetch_pending.load(Ordering::Acquire) {
            return Ok(true);
        }
        let has_more = self.selector.prefetch() | self.draw_pass.prefetch(self.selector.terrain())?;
        queue.submit([]);
        let is_pending = self.is_prefetch_pending.clone();
        is_pending.store(has_more, Ordering::Release);
        queue.on_submitted_work_done(move || is_pending.store(false, Ordering::Release));
        Ok(has_more)
    }

    /// The state of the texture's page pool, once a texture is set or the terrain's own has been shown.
    pub fn texture_paging(&self) -> Option<Paging> {
        self.draw_pass.texture_paging()
    }

    /// Loads the pages that a frame needs, as far as there is room, and waits for them.
    pub(crate) fn load_for(&mut self, camera: &Camera, settings: &Settings) -> Result<Report> {
        let report = self.selector.select_and_wait(settings.lod_camera(camera), settings)?;
        self.draw_pass.load_imagery(self.selector.terrain(), camera, settings).map(|()| report)
    }

    /// Records a small copy after [`prepare`](Self::prepare), from which the frame's
    /// [`report`](Self::report) arrives once the device has finished it. Nothing waits for it.
    pub fn request_report(&self, encoder: &mut wgpu::CommandEncoder) {
        let slot = self.report.clone();
        self.selector
            .report_later(encoder, move |report| *slot.lock().unwrap_or_else(PoisonError::into_inner) = Some(report));
    }

    /// The latest report that has arrived. Reports arrive when the host submits or polls.
    pub fn report(&self) -> Option<Report> {
        self.report.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Selects a mesh and waits for it, with buffers as large as it needs and the device allows.
    /// It covers the whole terrain, without geomorphing or occlusion. Call `prepare` before the next `draw`.
    pub fn mesh(&mut self, camera: &Camera, settings: &Settings) -> Result<(Mesh, Report)> {
        let device = self.terrain().device.clone();
        with_error_scope(&device, "select the mesh", || block_on(self.select_mesh(camera, settings)))
    }

    /// Waits for the last frame that was submitted, or the last [`picture`](Self::picture), and gives its mesh just as
    /// it was drawn: with geomorphing, occlusion culling and any shortfall. A [`Measurer`](crate::Measurer) finds its
    /// error.
    pub fn drawn_mesh(&self) -> Result<Mesh> {
        with_error_scope(&self.terrain().device, "read the mesh", || block_on(self.selector.selected_strip().mesh()))
    }

    pub(crate) async fn select_mesh(&mut self, camera: &Camera, settings: &Settings) -> Result<(Mesh, Report)> {
        let plain = Settings { geomorph: false, occlusion: false, ..settings.clone() };
        let report = self.selector.select_for_export(settings.lod_camera(camera), &plain).await?;
        Ok((self.selector.selected_strip().mesh().await?, report))
    }

    /// Runs the error function on every vertex, and waits for the result. It finds the vertices that the function
    /// requests although it rejects one that they need. Call `prepare` before the next `draw`.
    pub fn audit_error_shader(&mut self, camera: &Camera, settings: &Settings) -> Result<Audit> {
        let device = self.terrain().device.clone();
        with_error_scope(&device, "check the error shader", || self.selector.audit(camera, settings))
    }

    /// Draws a picture and waits for it, with buffers as large as it needs and the device allows.
    /// Of the [`Target`], only the sample count matters. Call `prepare` before the next `draw`.
    pub fn picture(&mut self, camera: &Camera, settings: &Settings) -> Result<(Picture, Report)> {
        let GpuTerrain { device, queue, .. } = self.terrain().clone();
        with_error_scope(&device, "draw the picture", || {
            let canvas = OffscreenTarget::new(&device, camera.size(), self.target.sample_count)?;
            let report = self.load_for(camera, settings)?;
            self.draw_pass.invalidate_stale_shadows(self.selector.terrain());
            let (terrain, strip) = (self.selector.terrain(), &self.selector.strip());
            let mut encoder = readback::encoder(&device, "picture");
            let scene = Scene { terrain, target: canvas.target, is_in_host_pass: false, camera, settings };
            self.draw_pass.prepare(Some(&mut encoder), &mut Untimed, scene, strip)?;
            self.draw(&mut canvas.begin(&mut encoder, camera, None));
            Ok((canvas.finish(&device, &queue, encoder)?, report))
        })
    }
}
