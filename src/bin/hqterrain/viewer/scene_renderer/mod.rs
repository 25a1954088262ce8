//! Keeps a picture of the scene up to date, with no more work than each change needs.
//!
//! | What changed | Work |
//! | --- | --- |
//! | An asset | Upload it on another thread, while the old picture stays |
//! | The LOD camera, the LOD settings, the resident pages | Select the mesh, and draw |
//! | The look, or the camera while LOD is frozen | Draw |
//! | Nothing | None |

mod attachments;
mod gpu_scene;

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::time::{Duration, Instant};

use attachments::Attachments;
use gpu_scene::GpuScene;
use hqterrain::{Camera, GpuOptions, GpuTerrain, Look, Paging, Report, Result, Settings, Shortfall};
use hqterrain::{Clock, FrameTimer, FrameTimes};

use super::Waker;
use super::scene::{Assets, Scene};
use crate::common::gpu::Gpu;
use crate::common::{CliResult, Failure, report, with_flags};

/// How many frame times are kept.
pub const TIME_HISTORY_LEN: usize = 120;
/// The maximum capacity of the mesh buffers in triangles, on a GPU and on a software adapter.
const MAX_CAPACITY: u32 = 1 << 24;
const MAX_SOFTWARE_CAPACITY: u32 = 1 << 22;
/// An upload that takes longer than this gets a message.
const SLOW_UPLOAD: Duration = Duration::from_millis(300);
/// The time between frames while the mesh waits for pages to arrive.
const REFINING_INTERVAL: Duration = Duration::from_millis(15);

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
    pub paging: Paging,
    pub is_refining: bool,
    /// The GPU memory of the terrain.
    pub terrain_bytes: u64,
    /// The GPU memory of the render targets, with the renderer's own textures.
    pub render_target_bytes: u64,
    /// How many triangles the mesh's buffers may hold.
    pub capacity: u32,
}

/// What to draw.
pub struct DrawRequest {
    pub camera: Camera,
    /// The same view at a lower resolution, to show a change quickly. The mesh is still selected for `camera`.
    pub low_res_camera: Option<Camera>,
    /// Whether to time the frame even if the device has no timestamp queries, so that timing stalls it.
    pub is_timed: bool,
    /// Whether to select and draw even if nothing has changed.
    pub is_forced: bool,
}

/// Why assets could not be uploaded.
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
    gpu: Gpu,
    options: GpuOptions,
    waker: Waker,
    /// `None` before the first upload, and while the upload thread has it.
    gpu_scene: Option<GpuScene>,
    upload: Option<Receiver<UploadResult>>,
    upload_started: Instant,
    attachments: Option<Attachments>,
    timer: FrameTimer,
    /// What the mesh was selected with, and what the picture was drawn with.
    selected: Option<(Camera, Settings)>,
    drawn: Option<(Camera, Settings)>,
    /// Whether the picture is at the lower resolution.
    is_low_res: bool,
    /// The number of the last picture that the device has finished.
    finished: Arc<AtomicU64>,
    /// The value of `finished` when the statistics were last collected.
    collected: u64,
    /// The number of the first picture with the current capacity.
    resized_at: u64,
    /// The limit of the capacity, in triangles. It falls if a larger one fails.
    max_capacity: u32,
}

impl SceneRenderer {
    pub fn new(gpu: &Gpu, options: GpuOptions, waker: &Waker) -> Self {
        Self {
            stats: Stats { capacity: Settings::default().capacity, ..Stats::default() },
            gpu: gpu.clone(),
            options,
            waker: waker.clone(),
            gpu_scene: None,
            upload: None,
            upload_started: Instant::now(),
            attachments: None,
            timer: FrameTimer::new(&gpu.device, &gpu.queue),
            selected: None,
            drawn: None,
            is_low_res: false,
            finished: Arc::default(),
            collected: 0,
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

    pub fn is_uploading(&self) -> bool {
        self.upload.is_some()
    }

    /// Whether to tell the user of the upload. The message for a quick one would only flash by.
    pub fn is_upload_slow(&self) -> bool {
        self.is_uploading() && (self.upload_started.elapsed() >= SLOW_UPLOAD || self.attachments.is_none())
    }

    /// How soon it wants another frame, if nothing else happens.
    pub fn next_frame(&self) -> Option<Duration> {
        match self.is_uploading() {
            true => Some(SLOW_UPLOAD),
            false => self.stats.is_refining.then_some(REFINING_INTERVAL),
        }
    }

    /// Whether the statistics of a submitted picture have yet to be collected.
    pub fn has_frames_in_flight(&self) -> bool {
        self.collected < self.stats.pictures
    }

    pub fn has_finished_a_picture(&self) -> bool {
        self.collected > 0
    }

    /// Asks the device, without waiting, and says whether it has just finished the last picture.
    pub fn poll(&self) -> bool {
        self.has_frames_in_flight()
            && (self.gpu.device.poll(wgpu::PollType::Poll).is_err()
                || self.finished.load(Ordering::Acquire) == self.stats.pictures)
    }

    /// Collects the results of the device and of the upload thread, and grows mesh buffers that were full.
    pub fn update(&mut self) -> Result<(), Box<UploadFailure>> {
        let result = self.finish_upload();
        self.collected = self.finished.load(Ordering::Acquire);
        // A finished picture's report may be one poll behind.
        let _ = self.gpu.device.poll(wgpu::PollType::Poll);
        let stats = &mut self.stats;
        stats.times.extend(self.timer.collect());
        stats.times.drain(..stats.times.len().saturating_sub(TIME_HISTORY_LEN));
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
        (self.upload, self.selected, self.drawn) = (None, None, None);
        result.map_err(|failure| {
            Box::new(UploadFailure { failure, kept: self.gpu_scene.as_ref().map(|gpu_scene| gpu_scene.assets.clone()) })
        })
    }

    fn start_upload(&mut self, assets: Assets) {
        let (sender, receiver) = mpsc::channel();
        let (mut gpu_scene, gpu, options, waker) =
            (self.gpu_scene.take(), self.gpu.clone(), self.options.clone(), self.waker.clone());
        (self.upload, self.upload_started) = (Some(receiver), Instant::now());
        std::thread::spawn(move || {
            let result = GpuScene::upload(&mut gpu_scene, &assets, &gpu, &options);
            let _ = sender.send(UploadResult { gpu_scene, result });
            waker.wake();
        });
    }

    /// Brings the picture up to date.
    pub fn draw(&mut self, scene: &Scene, request: &DrawRequest) -> CliResult {
        let DrawRequest { ref camera, low_res_camera, is_timed, is_forced } = *request;
        let Some(gpu_scene) = self.gpu_scene.as_mut().filter(|gpu_scene| gpu_scene.holds(&scene.assets)) else {
            if self.upload.is_none() {
                self.start_upload(scene.assets.clone());
            }
            return Ok(());
        };
        let (stats, device) = (&mut self.stats, &self.gpu.device);
        let mut settings = scene.drawn_settings();
        settings.capacity = stats.capacity;
        let mut lod_settings = settings.clone();
        lod_settings.look = Look::default();
        let selection = Some((settings.look.frozen.unwrap_or(*camera), lod_settings));
        // An export shares the page pool, and may have evicted pages that the mesh refers to.
        let have_pages_changed = gpu_scene.renderer.terrain().paging().uploaded != stats.paging.uploaded;
        let is_stale =
            self.selected != selection || gpu_scene.assets.shader != scene.assets.shader || have_pages_changed;
        let selects = gpu_scene.cpu_mesh.is_none() && (is_forced || is_stale || gpu_scene.renderer.is_refining());
        let frame = Some((*camera, settings.clone()));
        stats.is_refining = false;
        let needs_full_res = low_res_camera.is_none() && std::mem::take(&mut self.is_low_res);
        if !is_forced && !selects && !needs_full_res && self.drawn == frame {
            return Ok(());
        }
        // A frame that fails is not tried again until something changes.
        (self.selected, self.drawn, gpu_scene.assets.shader) = (selection, frame, scene.assets.shader.clone());
        gpu_scene.renderer.set_error_shader(&scene.assets.shader)?;

        self.is_low_res = low_res_camera.is_some();
        let draw_camera = &low_res_camera.unwrap_or(*camera);

        let mut encoder =
            device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: Some("viewer frame") });
        let mut timer = Some(&mut self.timer).filter(|timer| is_timed || timer.clock() == Clock::Timestamps);
        let selected = match &mut timer {
            _ if !selects => Ok(()),
            Some(timer) => timer.select(&mut gpu_scene.renderer, &mut encoder, camera, &settings),
            None => gpu_scene.renderer.select(&mut encoder, camera, &settings),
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
        timer.map(|timer| timer.end_frame(&mut encoder)).transpose()?;
        if selects {
            gpu_scene.renderer.request_report(&mut encoder);
            stats.selections += 1;
        }
        self.gpu.queue.submit([encoder.finish()]);
        stats.pictures += 1;
        let (finished, number) = (self.finished.clone(), stats.pictures);
        self.gpu.queue.on_submitted_work_done(move || _ = finished.fetch_max(number, Ordering::Release));

        let terrain = gpu_scene.renderer.terrain();
        let paging = terrain.paging();
        if let Some(error) = paging.error.as_ref().filter(|_| paging.error != stats.paging.error) {
            report::print_message(format_args!("warning: {}", with_flags(error)));
        }
        (stats.paging, stats.is_refining) = (paging, selects && gpu_scene.renderer.is_refining());
        (stats.terrain_bytes, stats.render_target_bytes) =
            (terrain.memory(), attachments.bytes() + gpu_scene.renderer.memory());
        Ok(())
    }
}

impl Drop for SceneRenderer {
    /// Some drivers crash if the program ends while another thread is inside them.
    fn drop(&mut self) {
        self.upload.iter().for_each(|upload| drop(upload.recv()));
    }
}
