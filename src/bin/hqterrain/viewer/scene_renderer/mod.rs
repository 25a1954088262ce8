//! Keeps a picture of the scene up to date, with no more work than each change needs.
//!
//! A frame calls [`SceneRenderer::update`] to collect earlier results, and later [`SceneRenderer::draw`], which lists
//! the stages of a picture. Uploading and compiling are in `preparing`, and the work between frames is in `polling`.
//!
//! | Change | Work |
//! | --- | --- |
//! | An asset | Upload it on another thread, while the old picture stays |
//! | A shader, or a setting that needs new pipelines | Compile on other threads, and draw as before meanwhile |
//! | The LOD camera, the LOD settings, the resident pages | Select the mesh, and draw |
//! | The look, or the camera while LOD is frozen | Draw |
//! | Nothing | Prefetch pages, without drawing. While the profile is open, time the picture and measure its mesh |

mod gpu_scene;
mod in_flight;
mod picture;
mod polling;
mod preparing;
mod resolution;
mod trial;

use std::collections::VecDeque;
use std::sync::mpsc::Receiver;

use gpu_scene::{GpuScene, PipelineInputs};
use hqterrain::{
    Camera, Clock, Coloring, ErrorShader, FrameTimes, GpuOptions, GpuTerrain, Look, Paging, Report, Settings, Shading,
    Shortfall,
};
use in_flight::InFlight;
use picture::{Background, PictureTexture};
pub use preparing::UploadFailure;
use preparing::UploadResult;
use resolution::DynamicResolution;
pub use resolution::PictureFormat;
#[cfg(test)]
pub use resolution::PictureTime;
use trial::Trial;
use web_time::Instant;

use super::Waker;
use super::scene::Scene;
use crate::common::gpu::Gpu;
use crate::common::look::target;
use crate::common::{CliResult, report};

/// The number of recent frame times that are kept for the profile's graph.
pub const TIME_HISTORY_LEN: usize = 120;
/// The maximum capacity of the mesh buffers on a GPU, in triangles.
const MAX_CAPACITY: u32 = 1 << 24;
/// The maximum capacity of the mesh buffers on a software adapter, in triangles.
const MAX_SOFTWARE_CAPACITY: u32 = 1 << 22;

/// Statistics of the latest pictures.
#[derive(Default)]
pub struct Stats {
    /// The number of times that the terrain has been drawn.
    pub pictures: u64,
    /// The number of times that the mesh has been selected.
    pub selections: u64,
    pub triangles: usize,
    /// The number of indices in the strip, or `None` if the mesh is a list of triangles.
    pub indices: Option<usize>,
    /// The size of the mesh that the GPU has selected, and the tolerance that it meets. It is `None` while a CPU mesh
    /// is shown.
    pub report: Option<Report>,
    pub times: VecDeque<FrameTimes>,
    /// The time from submission to completion of the last untimed picture, in milliseconds.
    pub latency_ms: Option<f64>,
    pub paging: Paging,
    pub texture_paging: Option<Paging>,
    /// The reason why a page of the heights or of the texture could not be read. It stays set while the page is
    /// retried.
    pub paging_error: Option<String>,
    pub is_refining: bool,
    /// Whether the picture on the screen, or `report`, still comes from a terrain's coarse preview.
    pub is_preview: bool,
    /// The number of samples per pixel of the latest picture, and the way in which it was shaded.
    pub samples: u32,
    pub shading: Option<Shading>,
    /// Whether some shapes of the overlays are not drawn, because there are too many in one place.
    pub has_crowded_overlays: bool,
    /// The GPU memory of the render targets, including the renderer's own textures.
    pub render_target_bytes: u64,
    /// The number of triangles that the mesh buffers may hold.
    pub capacity: u32,
}

impl Stats {
    /// Returns whether a picture with these settings shows the texture while some of its pages are still loading.
    fn lacks_imagery(&self, settings: &Settings) -> bool {
        settings.look.coloring == Coloring::Texture && self.texture_paging.as_ref().is_some_and(|it| it.loading > 0)
    }

    /// Updates `paging_error` from the page pools of the heights and the texture, and prints the error if it is new.
    fn update_paging_error(&mut self) {
        let texture_error = self.texture_paging.as_ref().and_then(|paging| paging.error.clone());
        match self.paging.error.clone().or(texture_error) {
            Some(error) if Some(&error) != self.paging_error.as_ref() => {
                report::print_message(format_args!("warning: {error}"));
                self.paging_error = Some(error);
            }
            None if !self.is_refining => self.paging_error = None,
            _ => {}
        }
    }
}

/// The cameras and options for drawing one frame.
pub struct DrawRequest {
    pub camera: Camera,
    /// The window's scale factor, which multiplies the width of lines.
    pub pixels_per_point: f32,
    /// The camera of a *draft*, which is drawn instead to show a change quickly. A draft has no MSAA, and may be
    /// smaller than the full picture. The mesh is still selected for `camera`.
    pub draft_camera: Option<Camera>,
    /// Whether to time the frame even if the device has no timestamp queries, in which case timing stalls the device.
    pub is_timed: bool,
    /// Whether to time the picture and to measure its mesh, once after each change.
    pub is_profiled: bool,
    /// Whether to select and draw even if nothing has changed.
    pub is_forced: bool,
}

/// The work that a frame needs.
#[derive(Clone, Copy, PartialEq)]
enum Work {
    Nothing,
    Draw,
    SelectAndDraw,
}

pub struct SceneRenderer {
    pub stats: Stats,
    pub trial: Trial,
    pub resolution: DynamicResolution,
    pub gpu: Gpu,
    options: GpuOptions,
    waker: Waker,
    /// The scene on the GPU. It is `None` before the first upload, and while the upload thread has it.
    gpu_scene: Option<GpuScene>,
    upload: Option<Receiver<UploadResult>>,
    /// The shaders and settings whose pipelines are still compiling. The next picture waits for them.
    compiling: Option<PipelineInputs>,
    /// The time at which the current upload or compilation began.
    preparing_since: Instant,
    /// The failure of a shader that the device has rejected. The next `update` returns it.
    shader_failure: Option<Box<UploadFailure>>,
    picture: Option<PictureTexture>,
    /// The pass that fills the background, once a picture has been drawn without a sky.
    background: Option<Background>,
    in_flight: InFlight,
    /// The camera and the LOD settings that the current mesh was selected with.
    selected: Option<(Camera, Settings)>,
    /// The camera and the settings that the current picture was drawn with.
    drawn: Option<(Camera, Settings)>,
    /// Whether the picture is complete, and there may still be pages around the view to prefetch.
    may_prefetch: bool,
    /// The time of the last check for a failed page that is due to be retried.
    retry_polled_at: Instant,
    /// Whether the current picture is a draft.
    is_draft: bool,
    /// The number of the last picture whose statistics have been collected.
    collected: u64,
    /// The number of the last picture that showed a preview.
    last_preview: Option<u64>,
    /// The number of the first picture that was drawn with the current capacity of the mesh buffers.
    resized_at: u64,
    /// The upper limit for the capacity of the mesh buffers, in triangles. It is lowered if selection fails at a larger
    /// capacity.
    max_capacity: u32,
}

impl SceneRenderer {
    pub fn new(gpu: &Gpu, options: GpuOptions, waker: &Waker) -> Self {
        Self {
            stats: Stats { capacity: Settings::default().capacity, ..Stats::default() },
            trial: Trial::default(),
            gpu: gpu.clone(),
            options,
            waker: waker.clone(),
            gpu_scene: None,
            upload: None,
            compiling: None,
            preparing_since: Instant::now(),
            shader_failure: None,
            picture: None,
            background: None,
            in_flight: InFlight::new(gpu),
            resolution: DynamicResolution::default(),
            selected: None,
            drawn: None,
            may_prefetch: false,
            retry_polled_at: Instant::now(),
            is_draft: false,
            collected: 0,
            last_preview: None,
            resized_at: 0,
            max_capacity: if gpu.is_software() { MAX_SOFTWARE_CAPACITY } else { MAX_CAPACITY },
        }
    }

    pub fn picture(&self) -> Option<&wgpu::Texture> {
        self.picture.as_ref().map(|picture| &picture.texture)
    }

    pub fn terrain(&self) -> Option<&GpuTerrain> {
        self.gpu_scene.as_ref().map(|gpu_scene| gpu_scene.renderer.terrain())
    }

    /// Returns whether any submitted picture's statistics have yet to be collected.
    pub fn has_frames_in_flight(&self) -> bool {
        self.collected < self.stats.pictures
    }

    pub fn has_finished_a_picture(&self) -> bool {
        self.collected > 0
    }

    /// Collects the frame times that have arrived. Returns the number of the last picture whose statistics are
    /// complete.
    fn collect_times(&mut self) -> u64 {
        let (arrivals, times) = (self.in_flight.poll(), &mut self.stats.times);
        arrivals.frame_times.iter().for_each(|times| self.trial.add_times(times));
        times.extend(arrivals.frame_times);
        times.drain(..times.len().saturating_sub(TIME_HISTORY_LEN));
        arrivals.picture_times.into_iter().for_each(|time| self.resolution.add(time));
        self.stats.latency_ms = arrivals.latency_ms.or(self.stats.latency_ms);
        arrivals.complete
    }

    /// Collects the results of the device and of the upload thread, and enlarges the mesh buffers if they were full.
    /// Fails if an upload has failed or the device has rejected a shader.
    pub fn update(&mut self) -> Result<(), Box<UploadFailure>> {
        let result = self.shader_failure.take().map_or_else(|| self.finish_upload(), Err);
        self.collected = self.collect_times();
        self.trial.collect();
        let stats = &mut self.stats;
        stats.is_preview = self.last_preview.is_some_and(|picture| self.collected <= picture);
        if let Some(gpu_scene) = &self.gpu_scene {
            stats.report = if gpu_scene.cpu_mesh.is_none() { gpu_scene.renderer.report() } else { None };
            (stats.triangles, stats.indices) = match (&stats.report, &gpu_scene.assets.cpu_mesh) {
                (Some(report), _) => (report.triangles as usize, Some(report.indices as usize)),
                (_, Some(cpu_mesh)) => (cpu_mesh.mesh.triangles().len(), cpu_mesh.mesh.strip().map(<[u32]>::len)),
                _ => (0, None),
            };
        }
        let is_full = stats.report.as_ref().is_some_and(|report| report.shortfall == Some(Shortfall::BufferFull));
        if is_full && self.collected >= self.resized_at && stats.capacity < self.max_capacity {
            (stats.capacity, self.resized_at) = (2 * stats.capacity, stats.pictures + 1);
        }
        result
    }

    /// Brings the picture up to date with the scene, with as little work as possible.
    pub fn draw(&mut self, scene: &Scene, request: &DrawRequest) -> CliResult {
        let Some(mut settings) = self.prepare(scene, &request.camera) else { return Ok(()) };
        settings.capacity = self.stats.capacity;
        // A newly frozen camera is taken from the scene, so that it takes effect at once. While pipelines are
        // compiling, `settings` are older than the scene's settings and may lack that camera.
        let lod_camera = settings.look.frozen.or(scene.settings.look.frozen).unwrap_or(request.camera);
        self.update_trial(request, &settings);
        // The pipelines for drafts are compiled as soon as it is clear that they will be needed. Until they are ready,
        // pictures keep their full quality.
        let needs_drafts = request.draft_camera.is_some() || !self.resolution.affords_msaa(request.camera.size());
        let can_draft =
            needs_drafts && self.gpu_scene.as_mut().is_some_and(|it| it.precompile_draft(&request.camera, &settings));
        let request = &DrawRequest { draft_camera: request.draft_camera.filter(|_| can_draft), ..*request };
        let work = self.plan(request, &lod_camera, &settings);
        if work != Work::Nothing {
            let timed_as = self.submit_picture(work, request, &lod_camera, &settings)?;
            self.note_picture(work, request, &settings, timed_as);
        }
        Ok(())
    }

    /// Returns whether pages have been uploaded since the last picture. A mesh export uploads pages to the same page
    /// pool, and may have evicted pages that the picture's mesh refers to.
    fn have_pages_changed(&self) -> bool {
        self.terrain().is_some_and(|terrain| terrain.paging().uploaded != self.stats.paging.uploaded)
    }

    /// Restarts the `Trial`, which collects the profile's figures, if the picture has changed. Starts to measure the
    /// mesh's true error once that is due.
    fn update_trial(&mut self, request: &DrawRequest, settings: &Settings) {
        let Some(gpu_scene) = &self.gpu_scene else { return };
        self.trial.set_subject(&request.camera, settings);
        // `selected` or `drawn` is `None` after an asset or a shader has changed.
        if self.selected.is_none() || self.drawn.is_none() || self.have_pages_changed() || self.stats.is_refining {
            self.trial.restart();
        }
        // A preview does not have the terrain's samples, so its measured error would mislead.
        if request.is_profiled && self.trial.needs_measuring() && !gpu_scene.assets.is_preview() {
            self.trial.start_measuring(gpu_scene, &self.waker);
        }
    }

    /// Decides how much work this frame needs, by comparing its inputs with those of the last picture. The inputs are
    /// recorded before the work is done, so that a frame that fails is not tried again until something changes.
    fn plan(&mut self, request: &DrawRequest, lod_camera: &Camera, settings: &Settings) -> Work {
        let Some(GpuScene { renderer, cpu_mesh, .. }) = &self.gpu_scene else { return Work::Nothing };
        let selection = Some((*lod_camera, lod_settings(settings, renderer.error_shader())));
        let frame = Some((request.camera, settings.clone()));
        // A picture that is drawn only for the profile's timing waits until the previous picture has finished, so that
        // such pictures cannot pile up on a slow device.
        let is_trial_due = request.is_profiled && self.trial.needs_picture() && !self.has_frames_in_flight();
        let is_forced = request.is_forced || is_trial_due;
        let is_mesh_stale = self.selected != selection || self.have_pages_changed() || renderer.is_refining();
        let needs_full_quality = self.is_draft && request.draft_camera.is_none();
        self.stats.is_refining = false;
        let work = if cpu_mesh.is_none() && (is_forced || is_mesh_stale) {
            Work::SelectAndDraw
        } else if is_forced || needs_full_quality || self.drawn != frame || self.stats.lacks_imagery(settings) {
            Work::Draw
        } else {
            return Work::Nothing;
        };
        (self.selected, self.drawn, self.is_draft) = (selection, frame, request.draft_camera.is_some());
        work
    }

    /// Encodes and submits a picture: selection if `work` asks for it, the passes that prepare drawing, and the render
    /// pass. Returns the timer's frame number for the picture, if the picture is timed.
    fn submit_picture(
        &mut self,
        work: Work,
        request: &DrawRequest,
        lod_camera: &Camera,
        settings: &Settings,
    ) -> CliResult<Option<u64>> {
        let Some(gpu_scene) = &mut self.gpu_scene else { return Ok(None) };
        let (renderer, device) = (&mut gpu_scene.renderer, &self.gpu.device);
        let (camera, samples) =
            request.draft_camera.as_ref().map_or((&request.camera, gpu_scene.assets.samples), |draft| (draft, 1));
        renderer.set_target(target(samples));
        // Lines keep their width on the screen, however many pixels the picture has.
        let zoom = request.pixels_per_point * camera.size()[1] as f32 / request.camera.size()[1] as f32;
        let settings = &mut settings.clone();
        settings.look.line_scale = (settings.look.line_scale * zoom).clamp(0.01, 64.0);
        let mut encoder =
            device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: Some("viewer frame") });
        let is_timed = request.is_timed || self.in_flight.timer.clock() == Clock::Timestamps;
        let mut timer = is_timed.then_some(&mut self.in_flight.timer);

        let selected = match &mut timer {
            _ if work == Work::Draw => Ok(()),
            Some(timer) => timer.select(renderer, &mut encoder, lod_camera, settings),
            None => renderer.select(&mut encoder, lod_camera, settings),
        };
        if selected.is_err() && self.stats.capacity > Settings::default().capacity {
            self.stats.capacity /= 2;
            self.max_capacity = self.stats.capacity;
        }
        selected?;

        match (&gpu_scene.cpu_mesh, timer.as_deref_mut()) {
            (Some(mesh), timer) => mesh.prepare(renderer, timer, &mut encoder, camera, settings)?,
            (None, Some(timer)) => timer.prepare_draw(renderer, &mut encoder, camera, settings)?,
            (None, None) => renderer.prepare_draw(&mut encoder, camera, settings)?,
        }

        self.picture.take_if(|picture| picture.size() != camera.size());
        let picture = self.picture.get_or_insert_with(|| PictureTexture::new(device, camera.size()));
        let timestamp_writes = timer.as_ref().and_then(|timer| timer.raster_timestamp_writes());
        renderer.draw_to_texture(&mut encoder, &picture.texture, timestamp_writes)?;
        if !settings.look.sky {
            self.background.get_or_insert_with(|| Background::new(device)).draw_under(&mut encoder, picture);
        }

        let timed_as = timer.map(|timer| timer.end_frame(&mut encoder)).transpose()?;
        if work == Work::SelectAndDraw {
            renderer.request_report(&mut encoder);
            self.stats.selections += 1;
        }
        self.stats.pictures = self.in_flight.submit(encoder, PictureFormat { size: camera.size(), samples }, timed_as);
        (self.stats.samples, self.stats.shading) = (samples, renderer.shading());
        self.stats.render_target_bytes = picture.bytes() + renderer.memory();
        Ok(timed_as)
    }

    /// Updates the statistics after a picture has been submitted, and counts the picture towards the profile's `Trial`.
    fn note_picture(&mut self, work: Work, request: &DrawRequest, settings: &Settings, timed_as: Option<u64>) {
        let Some(GpuScene { renderer, cpu_mesh, assets, .. }) = &self.gpu_scene else { return };
        let (stats, has_selected) = (&mut self.stats, work == Work::SelectAndDraw);
        if request.is_profiled && !self.is_draft && (has_selected || cpu_mesh.is_some()) {
            self.trial.add_picture(timed_as);
        }
        if assets.is_preview() {
            (self.last_preview, stats.is_preview) = (Some(stats.pictures), true);
        }
        (stats.paging, stats.texture_paging) = (renderer.terrain().paging(), renderer.texture_paging());
        stats.is_refining = has_selected && renderer.is_refining() || stats.lacks_imagery(settings);
        stats.has_crowded_overlays = !hqterrain::program::are_overlays_complete(renderer);
        stats.update_paging_error();
        self.may_prefetch = cpu_mesh.is_none() && !stats.is_refining;
    }
}

/// Returns the settings without the parts of the look that cannot affect the mesh that `shader` selects.
fn lod_settings(settings: &Settings, shader: &ErrorShader) -> Settings {
    let mut lod_settings = settings.clone();
    lod_settings.look = Look::default();
    if shader.inputs().sun {
        lod_settings.look.sun_azimuth = settings.look.sun_azimuth;
        lod_settings.look.sun_elevation = settings.look.sun_elevation;
    }
    lod_settings
}
