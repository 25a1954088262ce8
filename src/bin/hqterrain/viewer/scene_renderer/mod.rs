//! Keeps a picture of the scene up to date, with no more work than each change needs.
//!
//! | What changed | Work |
//! | --- | --- |
//! | An asset | Upload it on another thread, while the old picture stays |
//! | A shader, or a setting that needs new pipelines | Compile on other threads, and draw as before meanwhile |
//! | The LOD camera, the LOD settings, the resident pages | Select the mesh, and draw |
//! | The look, or the camera while LOD is frozen | Draw |
//! | Nothing | Prefetch pages, without drawing. While the profile is open, time the picture and measure its mesh |

mod attachments;
mod gpu_scene;
mod in_flight;
mod resolution;
mod trial;

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::time::Duration;

use attachments::Attachments;
use gpu_scene::{GpuScene, PipelineInputs};
use hqterrain::{
    Camera, Clock, Coloring, ErrorShader, FrameTimes, GpuOptions, GpuTerrain, Look, Paging, Report, Result, Settings,
    Shortfall,
};
use in_flight::InFlight;
use resolution::DynamicResolution;
use trial::Trial;
use web_time::Instant;

use super::scene::{Assets, Scene};
use super::{Waker, platform};
use crate::common::gpu::Gpu;
use crate::common::{CliResult, Failure, IS_WEB, report};

/// How many frame times are kept.
pub const TIME_HISTORY_LEN: usize = 120;
/// The maximum capacity of the mesh buffers in triangles, on a GPU and on a software adapter.
const MAX_CAPACITY: u32 = 1 << 24;
const MAX_SOFTWARE_CAPACITY: u32 = 1 << 22;
/// Uploading or compiling that takes longer than this gets a message.
const SLOW_PREPARATION: Duration = Duration::from_millis(300);
/// The time between frames while the mesh waits for pages to arrive.
const REFINING_INTERVAL: Duration = Duration::from_millis(15);
/// How often an idle viewer asks the device whether it has finished a frame.
const POLL_INTERVAL: Duration = Duration::from_millis(4);
/// How often an idle viewer asks whether it is time to try a page again that could not be read.
const RETRY_POLL_INTERVAL: Duration = Duration::from_secs(1);

/// Statistics of the latest pictures.
#[derive(Default)]
pub struct Stats {
    /// How often the terrain has been drawn, and how often its mesh has been selected.
    pub pictures: u64,
    pub selections: u64,
    pub triangles: usize,
    /// The strip's length, unless the mesh is a list of triangles.
    pub indices: Option<usize>,
    /// The report of the live mesh, if that is shown.
    pub report: Option<Report>,
    pub times: VecDeque<FrameTimes>,
    /// The milliseconds from its submission to its end, of the last picture that has no times.
    pub latency_ms: Option<f64>,
    pub paging: Paging,
    pub texture_paging: Option<Paging>,
    /// Why a page of the heights or of the texture could not be read. It stays while the page is tried again.
    pub paging_error: Option<String>,
    pub is_refining: bool,
    /// Whether the picture, or the report, is of a terrain's preview.
    pub is_preview: bool,
    /// The GPU memory of the render targets, with the renderer's own textures.
    pub render_target_bytes: u64,
    /// How many triangles the mesh's buffers may hold.
    pub capacity: u32,
}

impl Stats {
    /// Takes the error from the two pools' states, and prints it if it is new.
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

/// What to draw.
pub struct DrawRequest {
    pub camera: Camera,
    /// The same view at a lower resolution, to show a change quickly. The mesh is still selected for `camera`.
    pub low_res_camera: Option<Camera>,
    /// Whether to time the frame even if the device has no timestamp queries, so that timing stalls it.
    pub is_timed: bool,
    /// Whether to time the picture and to measure its mesh, once after each change.
    pub is_profiled: bool,
    /// Whether to select and draw even if nothing has changed.
    pub is_forced: bool,
}

/// Why assets could not be uploaded, or their shader compiled.
pub struct UploadFailure {
    pub failure: Failure,
    /// The assets that are on the GPU instead.
    pub kept: Option<Assets>,
}

/// What the upload thread hands back. The scene returns to the renderer even if the upload failed.
struct UploadResult {
    gpu_scene: Option<GpuScene>,
    result: Result<()>,
}

pub struct SceneRenderer {
    pub stats: Stats,
    pub trial: Trial,
    gpu: Gpu,
    options: GpuOptions,
    waker: Waker,
    /// `None` before the first upload, and while the upload thread has it.
    gpu_scene: Option<GpuScene>,
    upload: Option<Receiver<UploadResult>>,
    /// What the next picture waits for the compiler for.
    compiling: Option<PipelineInputs>,
    /// When the upload or the compiling began.
    preparing_since: Instant,
    /// A shader that the device has refused, until the next update reports it.
    shader_failure: Option<Box<UploadFailure>>,
    attachments: Option<Attachments>,
    in_flight: InFlight,
    resolution: DynamicResolution,
    /// What the mesh was selected with, and what the picture was drawn with.
    selected: Option<(Camera, Settings)>,
    drawn: Option<(Camera, Settings)>,
    /// Whether the picture is complete, and pages around it may still be prefetched.
    may_prefetch: bool,
    /// The time of the last check of whether a failed page is due for another try.
    retry_polled_at: Instant,
    /// Whether the picture is at the lower resolution.
    is_low_res: bool,
    /// The number of the last picture whose statistics have been collected.
    collected: u64,
    /// The number of the last picture of a preview.
    last_preview: Option<u64>,
    /// The number of the first picture with the current capacity.
    resized_at: u64,
    /// The limit of the capacity, in triangles. It falls if a larger one fails.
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
            attachments: None,
            in_flight: InFlight::new(gpu),
            resolution: DynamicResolution::default(),
            selected: None,
            drawn: None,
            may_prefetch: false,
            retry_polled_at: Instant::now(),
            is_low_res: false,
            collected: 0,
            last_preview: None,
            resized_at: 0,
            max_capacity: if gpu.is_software() { MAX_SOFTWARE_CAPACITY } else { MAX_CAPACITY },
        }
    }

    pub fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    pub fn picture(&self) -> Option<&wgpu::Texture> {
        self.attachments.as_ref().map(|attachments| &attachments.picture)
    }

    pub fn terrain(&self) -> Option<&GpuTerrain> {
        self.gpu_scene.as_ref().map(|gpu_scene| gpu_scene.renderer.terrain())
    }

    pub fn is_compiling(&self) -> bool {
        self.compiling.is_some()
    }

    /// Whether the picture is not yet of the scene, as other threads are uploading or compiling for it.
    pub fn is_preparing(&self) -> bool {
        self.upload.is_some() || self.is_compiling()
    }

    /// Whether to tell the user of that. The message would only flash by if it is quick.
    pub fn is_slow_to_prepare(&self) -> bool {
        self.is_preparing() && (self.preparing_since.elapsed() >= SLOW_PREPARATION || self.attachments.is_none())
    }

    /// The size that a moving picture should have in a window of `size` pixels.
    pub fn size_in_motion(&self, size: [u32; 2]) -> [u32; 2] {
        self.resolution.size_in_motion(size)
    }

    /// How soon it wants another frame, if nothing else happens.
    pub fn next_frame(&self) -> Option<Duration> {
        let reasons = [
            (self.shader_failure.is_some(), Duration::ZERO),
            (self.stats.is_refining && self.upload.is_none(), REFINING_INTERVAL),
            (self.is_preparing(), SLOW_PREPARATION),
        ];
        reasons.into_iter().find_map(|(holds, delay)| holds.then_some(delay))
    }

    /// Whether the statistics of a submitted picture have yet to be collected.
    pub fn has_frames_in_flight(&self) -> bool {
        self.collected < self.stats.pictures
    }

    pub fn has_finished_a_picture(&self) -> bool {
        self.collected > 0
    }

    /// The time until [`poll`](Self::poll) should be called again. It is `None` if the renderer waits for nothing that
    /// needs polling.
    pub fn time_until_polling(&self) -> Option<Duration> {
        if self.has_frames_in_flight() || self.is_compiling() || self.may_prefetch {
            Some(POLL_INTERVAL)
        } else {
            self.stats.paging_error.as_ref().map(|_| RETRY_POLL_INTERVAL)
        }
    }

    /// Says, without waiting, whether a frame is called for: the last picture's statistics have just arrived, its
    /// pipelines are ready, or a failed page is due for another try. While there is nothing else to do, it prefetches.
    pub fn poll(&mut self) -> bool {
        let compiling = self.gpu_scene.as_mut().zip(self.compiling.as_ref());
        // The next frame asks again, if there is one. A hidden window has none, and must not be woken for ever.
        let has_compiled = compiling.is_some_and(|(gpu_scene, wanted)| gpu_scene.precompile(wanted));
        self.compiling.take_if(|_| has_compiled);
        let has_finished = self.has_frames_in_flight() && self.collect_times() == self.stats.pictures;
        self.prefetch() || has_compiled || has_finished || self.start_retry()
    }

    /// Makes the next frame draw if it is time to read a failed page again, because only a picture starts that read.
    /// Returns whether it has done so.
    fn start_retry(&mut self) -> bool {
        if self.stats.paging_error.is_none() || self.retry_polled_at.elapsed() < RETRY_POLL_INTERVAL {
            return false;
        }
        self.retry_polled_at = Instant::now();
        let is_due = self.gpu_scene.as_ref().is_some_and(|gpu_scene| gpu_scene.renderer.is_refining());
        if is_due {
            self.drawn = None;
        }
        is_due
    }

    /// Uploads some pages that a later picture may need, if the device is idle. Returns whether that calls for a frame.
    fn prefetch(&mut self) -> bool {
        if self.has_frames_in_flight() || !std::mem::take(&mut self.may_prefetch) {
            return false;
        }
        // If an export has changed the pool, the next frame must see that.
        let is_undisturbed = |it: &&mut GpuScene| it.renderer.terrain().paging().uploaded == self.stats.paging.uploaded;
        let Some(GpuScene { renderer, .. }) = self.gpu_scene.as_mut().filter(is_undisturbed) else { return false };
        // Whatever fails here fails in the next frame too, which reports it.
        self.may_prefetch = renderer.prefetch().unwrap_or(false);
        self.stats.paging = renderer.terrain().paging();
        renderer.is_refining()
    }

    /// Returns the number of the last picture whose statistics have all arrived.
    fn collect_times(&mut self) -> u64 {
        let (arrivals, times) = (self.in_flight.poll(), &mut self.stats.times);
        arrivals.frame_times.iter().for_each(|times| self.trial.add_times(times));
        times.extend(arrivals.frame_times);
        times.drain(..times.len().saturating_sub(TIME_HISTORY_LEN));
        arrivals.picture_times.into_iter().for_each(|time| self.resolution.add(time));
        self.stats.latency_ms = arrivals.latency_ms.or(self.stats.latency_ms);
        arrivals.complete
    }

    /// Collects the results of the device and of the upload thread, and grows mesh buffers that were full.
    pub fn update(&mut self) -> Result<(), Box<UploadFailure>> {
        let result = self.shader_failure.take().map_or_else(|| self.finish_upload(), Err);
        self.collected = self.collect_times();
        self.trial.collect();
        let stats = &mut self.stats;
        stats.is_preview = self.last_preview.is_some_and(|picture| self.collected <= picture);
        if let Some(gpu_scene) = &self.gpu_scene {
            stats.report = gpu_scene.renderer.report().filter(|_| gpu_scene.cpu_mesh.is_none());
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

    fn finish_upload(&mut self) -> Result<(), Box<UploadFailure>> {
        let result = match self.upload.as_ref().map(Receiver::try_recv) {
            None | Some(Err(TryRecvError::Empty)) => return Ok(()),
            Some(Err(TryRecvError::Disconnected)) => Err(Failure::Run("preparing the device met a fault".into())),
            Some(Ok(UploadResult { gpu_scene, result })) => {
                self.gpu_scene = gpu_scene;
                result.map_err(Failure::from)
            }
        };
        (self.upload, self.selected, self.drawn, self.stats.paging_error) = (None, None, None, None);
        result.map_err(|failure| {
            Box::new(UploadFailure { failure, kept: self.gpu_scene.as_ref().map(|gpu_scene| gpu_scene.assets.clone()) })
        })
    }

    fn start_upload(&mut self, assets: Assets) {
        let (sender, receiver) = mpsc::channel();
        let (mut gpu_scene, gpu, options, waker) =
            (self.gpu_scene.take(), self.gpu.clone(), self.options.clone(), self.waker.clone());
        (self.upload, self.compiling, self.preparing_since) = (Some(receiver), None, Instant::now());
        platform::run_beside_frames(move || {
            let result = GpuScene::upload(&mut gpu_scene, &assets, &gpu, &options);
            // Whoever receives the result may count on this thread's holding nothing of the device.
            drop(gpu);
            let _ = sender.send(UploadResult { gpu_scene, result });
            waker.wake();
        });
    }

    /// Starts whatever the scene needs of other threads. Returns the settings to draw with: the scene's once that is
    /// done, and until then the last ones that were ready, if the assets are the same.
    fn prepare(&mut self, scene: &Scene, camera: &Camera) -> Option<Settings> {
        let Some(gpu_scene) = self.gpu_scene.as_mut().filter(|gpu_scene| gpu_scene.holds(&scene.assets)) else {
            if self.upload.is_none() {
                self.start_upload(scene.assets.clone());
            }
            return None;
        };
        let Assets { shader, material, .. } = scene.assets.clone();
        let wanted = PipelineInputs { shader, material, camera: *camera, settings: scene.drawn_settings() };
        let mut is_ready = gpu_scene.precompile(&wanted);
        if is_ready && gpu_scene.material != wanted.material {
            if let Err(error) = gpu_scene.renderer.set_material(wanted.material.as_deref()) {
                let material = gpu_scene.material.clone();
                self.refuse_shader(error, Assets { material, ..scene.assets.clone() });
                return None;
            }
            (gpu_scene.material, self.drawn) = (wanted.material.clone(), None);
            is_ready = gpu_scene.precompile(&wanted);
        }
        if !is_ready {
            if self.compiling.replace(wanted).is_none() && gpu_scene.compiled_settings.is_some() {
                self.preparing_since = Instant::now();
            }
            return gpu_scene.compiled_settings.clone();
        }
        self.compiling = None;
        if gpu_scene.cpu_mesh.is_none() && *gpu_scene.renderer.error_shader() != wanted.shader {
            if let Err(error) = gpu_scene.renderer.set_error_shader(&wanted.shader) {
                let shader = gpu_scene.renderer.error_shader().clone();
                self.refuse_shader(error, Assets { shader, ..scene.assets.clone() });
                return None;
            }
            self.selected = None;
        }
        Some(gpu_scene.compiled_settings.insert(wanted.settings).clone())
    }

    /// Notes that the device has refused an error shader or a material, and that it draws with `kept` instead.
    fn refuse_shader(&mut self, error: hqterrain::Error, kept: Assets) {
        // A page goes on even without a picture, because its editor is the only place to mend a link's shader.
        let kept = (self.attachments.is_some() || IS_WEB).then_some(kept);
        self.shader_failure = Some(Box::new(UploadFailure { failure: error.into(), kept }));
    }

    /// Brings the picture up to date.
    pub fn draw(&mut self, scene: &Scene, request: &DrawRequest) -> CliResult {
        let DrawRequest { ref camera, low_res_camera, is_timed, is_profiled, is_forced } = *request;
        let Some((mut settings, gpu_scene)) = self.prepare(scene, camera).zip(self.gpu_scene.as_mut()) else {
            return Ok(());
        };
        let (stats, device) = (&mut self.stats, &self.gpu.device);
        settings.capacity = stats.capacity;
        let lod_settings = lod_settings(&settings, gpu_scene.renderer.error_shader());
        // Freezing holds at once, although its pipelines may not be ready.
        let frozen = settings.look.frozen.or(scene.settings.look.frozen);
        let lod_camera = &frozen.unwrap_or(*camera);
        let selection = Some((*lod_camera, lod_settings));
        // An export shares the page pool, and may have evicted pages that the mesh refers to.
        let have_pages_changed = gpu_scene.renderer.terrain().paging().uploaded != stats.paging.uploaded;
        let is_stale = self.selected != selection || have_pages_changed;
        let is_refining = gpu_scene.renderer.is_refining();

        self.trial.set_subject(camera, &settings);
        // Another asset or shader clears `selected` or `drawn`.
        if self.selected.is_none() || self.drawn.is_none() || have_pages_changed || stats.is_refining {
            self.trial.restart();
        }
        // A preview's samples are not the terrain's, so its error would mislead.
        if is_profiled && self.trial.needs_measuring() && !gpu_scene.assets.is_preview() {
            self.trial.start_measuring(gpu_scene, &self.waker);
        }
        // The timed pictures follow each other, so that they cannot pile up on a slow device.
        let is_forced = is_forced || (is_profiled && self.trial.needs_picture() && self.collected == stats.pictures);
        let selects = gpu_scene.cpu_mesh.is_none() && (is_forced || is_stale || is_refining);
        let is_textured = settings.look.coloring == Coloring::Texture;
        let lacks_imagery =
            |stats: &Stats| is_textured && stats.texture_paging.as_ref().is_some_and(|it| it.loading > 0);
        let frame = Some((*camera, settings.clone()));
        stats.is_refining = false;
        let needs_full_res = low_res_camera.is_none() && std::mem::take(&mut self.is_low_res);
        if !is_forced && !selects && !lacks_imagery(stats) && !needs_full_res && self.drawn == frame {
            return Ok(());
        }
        // A frame that fails is not tried again until something changes.
        (self.selected, self.drawn) = (selection, frame);

        self.is_low_res = low_res_camera.is_some();
        let draw_camera = &low_res_camera.unwrap_or(*camera);

        let mut encoder =
            device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: Some("viewer frame") });
        let mut timer = Some(&mut self.in_flight.timer).filter(|timer| is_timed || timer.clock() == Clock::Timestamps);
        let selected = match &mut timer {
            _ if !selects => Ok(()),
            Some(timer) => timer.select(&mut gpu_scene.renderer, &mut encoder, lod_camera, &settings),
            None => gpu_scene.renderer.select(&mut encoder, lod_camera, &settings),
        };
        if selected.is_err() && stats.capacity > Settings::default().capacity {
            stats.capacity /= 2;
            self.max_capacity = stats.capacity;
        }
        selected?;
        let renderer = &mut gpu_scene.renderer;
        match (&gpu_scene.cpu_mesh, timer.as_deref_mut()) {
            (Some(mesh), timer) => mesh.prepare(renderer, timer, &mut encoder, draw_camera, &settings)?,
            (None, Some(timer)) => timer.prepare_draw(renderer, &mut encoder, draw_camera, &settings)?,
            (None, None) => renderer.prepare_draw(&mut encoder, draw_camera, &settings)?,
        }
        self.attachments.take_if(|attachments| !attachments.matches(gpu_scene.target(), draw_camera.size()));
        let attachments =
            self.attachments.get_or_insert_with(|| Attachments::new(device, gpu_scene.target(), draw_camera.size()));
        gpu_scene.renderer.draw(
            &mut attachments.begin(&mut encoder, timer.as_ref().and_then(|timer| timer.raster_timestamp_writes())),
        );
        let timed_as = timer.map(|timer| timer.end_frame(&mut encoder)).transpose()?;
        if selects {
            gpu_scene.renderer.request_report(&mut encoder);
            stats.selections += 1;
        }
        stats.pictures = self.in_flight.submit(encoder, draw_camera.size(), timed_as);
        if is_profiled && !self.is_low_res && (selects || gpu_scene.cpu_mesh.is_some()) {
            self.trial.add_picture(timed_as);
        }
        if gpu_scene.assets.is_preview() {
            (self.last_preview, stats.is_preview) = (Some(stats.pictures), true);
        }

        stats.paging = gpu_scene.renderer.terrain().paging();
        stats.texture_paging = gpu_scene.renderer.texture_paging();
        stats.is_refining = selects && gpu_scene.renderer.is_refining() || lacks_imagery(stats);
        stats.update_paging_error();
        self.may_prefetch = gpu_scene.cpu_mesh.is_none() && !stats.is_refining;
        stats.render_target_bytes = attachments.bytes() + gpu_scene.renderer.memory();
        Ok(())
    }
}

/// The settings without the parts of the look that cannot change the mesh that `shader` selects.
fn lod_settings(settings: &Settings, shader: &ErrorShader) -> Settings {
    let mut lod_settings = settings.clone();
    lod_settings.look = Look::default();
    if shader.inputs().sun {
        lod_settings.look.sun_azimuth = settings.look.sun_azimuth;
        lod_settings.look.sun_elevation = settings.look.sun_elevation;
    }
    lod_settings
}

impl Drop for SceneRenderer {
    /// Some drivers crash if the program ends while another thread is inside them.
    fn drop(&mut self) {
        self.upload.iter().for_each(|upload| drop(upload.recv()));
    }
}
