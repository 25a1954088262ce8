//! The profiler, which draws frames without a window, one at a time, and measures each frame.

use std::sync::mpsc;
use std::time::Duration;

use web_time::Instant;

use super::baselines::{Baseline, Technique};
use crate::gpu::picture::OffscreenTarget;
use crate::gpu::timing::{FrameTimer, FrameTimes, milliseconds_since};
use crate::gpu::util::poll::submit_and_wait;
use crate::gpu::util::{readback, uploads, with_error_scope};
use crate::program::strip_buffers::DrawCounts;
use crate::{
    Camera, Error, ErrorShader, GpuTerrain, Mesh, Picture, Renderer, Report, Result, Settings, Shading, Shortfall,
};

/// The limit up to which the profiler grows `Settings::capacity`. No device can hold a mesh of this many triangles.
const MAX_CAPACITY: u32 = 1 << 28;
/// The milliseconds that submitting a frame may add to the time of its passes. The check of the GPU's timestamps
/// against the CPU's clock allows for this overhead.
const SUBMISSION_OVERHEAD_MS: f64 = 2.0;
/// The maximum number of times that one frame is drawn. A frame is drawn again if its buffers had to grow or its
/// timestamps were unusable.
const MAX_ATTEMPTS: u32 = 64;
/// The maximum number of extra frames that a warm-up draws while pages are still being loaded.
const MAX_REFINING_FRAMES: u32 = 64;

/// The times and counts of one frame.
#[derive(Clone, Debug)]
pub struct FrameStats {
    /// The moment at which the CPU began the frame.
    pub start: Instant,
    /// The time that the device took for each stage of the frame.
    pub times: FrameTimes,
    /// The wall-clock milliseconds from the beginning of the frame until the device had finished it.
    pub frame_ms: f64,
    /// The milliseconds that the CPU spent selecting, uploading and recording, before the commands went to the driver.
    pub cpu_ms: f64,
    /// The number of triangles drawn, not counting degenerate triangles.
    pub triangles: u64,
    /// The number of indices drawn, including those of degenerate triangles.
    pub indices: u64,
    /// The number of indirect draws. A single multi-draw call issues them all.
    pub draws: u64,
    /// The number of compute dispatches that selected the mesh and wrote its strip. A baseline has none.
    pub dispatches: u64,
    /// The number of bytes that the CPU wrote to buffers and textures during the frame.
    pub upload_bytes: u64,
    /// The reason why the mesh is coarser than the tolerance asks, or `None` if it meets the tolerance.
    pub shortfall: Option<Shortfall>,
    /// The way in which the frame was shaded, which is never `Auto`.
    pub shading: Shading,
}

impl FrameStats {
    /// Returns whether the times of the stages roughly add up to the CPU's wait for the frame, allowing for the
    /// overhead of a submission.
    fn adds_up(&self) -> bool {
        let (stages, waited) = (self.times.compute_ms() + self.times.raster_ms, self.frame_ms - self.cpu_ms);
        (0.7 * waited - SUBMISSION_OVERHEAD_MS..=1.05 * waited).contains(&stages)
    }
}

/// Draws and measures frames of one technique with fixed settings, in an offscreen target of its own.
pub struct Profiler {
    renderer: Renderer,
    baseline: Option<Baseline>,
    settings: Settings,
    offscreen: OffscreenTarget,
    timer: FrameTimer,
}

impl Profiler {
    /// Creates a profiler, and does all of the technique's precomputation. `size` is the picture's size in pixels, and
    /// every camera that is passed later must have that size. `sample_count` is the number of MSAA samples per pixel.
    pub fn new(
        terrain: &GpuTerrain,
        technique: Technique,
        shader: &ErrorShader,
        settings: &Settings,
        size: [u32; 2],
        sample_count: u32,
    ) -> Result<Self> {
        with_error_scope(&terrain.device, "get ready to profile", || {
            let offscreen = OffscreenTarget::new(&terrain.device, size, sample_count)?;
            let baseline = Baseline::new(terrain, technique, shader, settings)?;
            let mut renderer = Renderer::new(terrain, offscreen.target)?;
            if baseline.is_none() {
                renderer.set_error_shader(shader)?;
            }
            let timer = FrameTimer::new(&terrain.device, &terrain.queue);
            Ok(Self { renderer, baseline, settings: settings.clone(), offscreen, timer })
        })
    }

    /// Returns the renderer that draws the profiled frames.
    pub fn renderer(&self) -> &Renderer {
        &self.renderer
    }

    /// Returns the renderer for modification, for example to give it a texture, a material or an importance raster.
    pub fn renderer_mut(&mut self) -> &mut Renderer {
        &mut self.renderer
    }

    /// Switches to another technique for the following frames. The renderer keeps its terrain and error shader.
    pub(super) fn set_technique(&mut self, technique: Technique) -> Result<()> {
        self.baseline =
            Baseline::new(self.renderer.terrain(), technique, self.renderer.error_shader(), &self.settings)?;
        Ok(())
    }

    /// Sets [`Settings::time`] for the next frames.
    pub fn set_time(&mut self, seconds: f32) {
        self.settings.time = seconds;
    }

    /// Makes the profiler time each stage of a frame by waiting for it on the CPU, instead of by timestamp queries.
    pub fn use_wall_clock(&mut self) {
        self.timer.use_wall_clock();
    }

    /// Warms up before measuring. It draws one frame to compile the shaders, loads the pages that a viewer resting at
    /// `camera` would load, and then draws `frames` more frames. If the timestamps are implausible in all of those
    /// frames, the profiler switches to the wall clock.
    pub fn warm_up(&mut self, camera: &Camera, frames: u32) -> Result<()> {
        self.complete_frame(camera)?;
        self.rest_at(camera)?;
        let measured = (0..frames).map(|_| self.frame(camera)).collect::<Result<Vec<_>>>()?;
        if frames > 0 && !measured.iter().any(FrameStats::adds_up) {
            self.use_wall_clock();
        }
        Ok(())
    }

    /// Returns whether frames may have to load pages, either of the terrain or of a texture.
    pub fn loads_pages(&self) -> bool {
        self.renderer.terrain().is_paged() || self.renderer.texture_paging().is_some()
    }

    /// Loads the pages that a frame needs, as far as the page pool has room, and then draws and measures the frame.
    pub fn complete_frame(&mut self, camera: &Camera) -> Result<FrameStats> {
        if self.baseline.is_none() {
            let device = self.renderer.terrain().device.clone();
            with_error_scope(&device, "select the mesh", || self.renderer.load_for(camera, &self.settings))?;
        }
        self.frame(camera)
    }

    /// Draws frames and prefetches until no more pages arrive, as the viewer does while its camera rests.
    fn rest_at(&mut self, camera: &Camera) -> Result<()> {
        for _ in 0..MAX_REFINING_FRAMES {
            while self.renderer.prefetch()? {
                std::thread::sleep(Duration::from_millis(1));
            }
            if !self.renderer.is_refining() {
                break;
            }
            self.frame(camera)?;
        }
        Ok(())
    }

    /// Draws a frame, waits for it, and returns its measurements. If the mesh's buffers were too small and can grow,
    /// the frame is drawn again with larger buffers.
    pub fn frame(&mut self, camera: &Camera) -> Result<FrameStats> {
        with_error_scope(&self.renderer.terrain().device.clone(), "draw the frame", || {
            let mut has_grown = false;
            // A frame with unusable timestamps is drawn again, and after a few such frames the timer switches to the
            // wall clock. The first frame that fits after the buffers have grown is also drawn again, because its time
            // includes allocating them.
            for _ in 0..MAX_ATTEMPTS {
                let Some(stats) = self.attempt(camera)? else { continue };
                if stats.shortfall == Some(Shortfall::BufferFull) && self.settings.capacity < MAX_CAPACITY {
                    (self.settings.capacity, has_grown) = (2 * self.settings.capacity.max(1), true);
                } else if !std::mem::take(&mut has_grown) {
                    return Ok(stats);
                }
            }
            Err(Error::Gpu("the device gives no times for its frames".into()))
        })
    }

    /// Draws and measures the frame once. Returns `None` if the timer has no times for the frame.
    fn attempt(&mut self, camera: &Camera) -> Result<Option<FrameStats>> {
        let GpuTerrain { device, queue, .. } = &self.renderer.terrain().clone();
        let (uploaded_before, blocked_ms, start) = (uploads::bytes_so_far(), self.timer.blocked_ms(), Instant::now());
        let mut encoder = readback::encoder(device, "profiled frame");
        self.record(&mut encoder, camera)?;
        let cpu_ms = milliseconds_since(start) - (self.timer.blocked_ms() - blocked_ms);
        let frame = self.timer.end_frame(&mut encoder)?;
        submit_and_wait(device, queue, encoder.finish())?;
        let (frame_ms, upload_bytes) = (milliseconds_since(start), uploads::bytes_so_far() - uploaded_before);

        let (DrawCounts { triangles, indices, draws }, dispatches, shortfall) = match &self.baseline {
            Some(baseline) => (baseline.counts(), 0, None),
            None => {
                let report = self.report()?;
                let counts =
                    DrawCounts { triangles: report.triangles.into(), indices: report.indices.into(), draws: 1 };
                (counts, self.renderer.selector.dispatches() as u64, report.shortfall)
            }
        };
        let stats = |times| FrameStats {
            start,
            times,
            frame_ms,
            cpu_ms,
            triangles,
            indices,
            draws,
            dispatches,
            upload_bytes,
            shortfall,
            shading: self.renderer.shading().unwrap_or_default(),
        };
        Ok(self.timer.wait()?.into_iter().find(|times| times.frame == frame).map(stats))
    }

    fn record(&mut self, encoder: &mut wgpu::CommandEncoder, camera: &Camera) -> Result<()> {
        match &mut self.baseline {
            Some(baseline) => {
                let strip = baseline.select(camera, &self.settings)?;
                self.timer.prepare_strip(&mut self.renderer, encoder, &strip, camera, &self.settings)?;
            }
            None => self.timer.prepare(&mut self.renderer, encoder, camera, &self.settings)?,
        }
        self.renderer.draw_to_texture(encoder, &self.offscreen.texture, self.timer.raster_timestamp_writes())
    }

    /// Reads back the report of the last frame. This uses a separate submission, so that the frame's time does not
    /// include it.
    fn report(&self) -> Result<Report> {
        let GpuTerrain { device, queue, .. } = self.renderer.terrain();
        let (mut encoder, (sender, receiver)) = (readback::encoder(device, "report"), mpsc::channel());
        self.renderer.selector.report_later(&mut encoder, move |report| drop(sender.send(report)));
        submit_and_wait(device, queue, encoder.finish())?;
        // Wait for the report's callback, because it may still be running in another thread that polled the device.
        receiver
            .recv_timeout(Duration::from_secs(30))
            .map_err(|_| Error::Gpu("the device gave no report of the frame".into()))
    }

    /// Returns the mesh that the last frame drew. `camera` must be that frame's camera.
    pub fn drawn_mesh(&self, camera: &Camera) -> Result<Mesh> {
        match &self.baseline {
            Some(baseline) => Ok(baseline.mesh(camera, &self.settings)),
            None => self.renderer.drawn_mesh(),
        }
    }

    /// Reads back the picture that the last frame drew.
    pub fn picture(&self) -> Result<Picture> {
        let GpuTerrain { device, queue, .. } = self.renderer.terrain();
        self.offscreen.finish(device, queue, readback::encoder(device, "picture"))
    }
}
