//! Draws frames without a window, one at a time, and measures each.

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
    Camera, Error, ErrorShader, GpuTerrain, Mesh, Picture, Renderer, Report, Result, Settings, Shortfall, Texture,
};

/// The capacity stops growing here, as no device holds a mesh of this many triangles.
const MAX_CAPACITY: u32 = 1 << 28;
/// How much longer than its passes a submission may take before the timestamps are distrusted.
const SUBMISSION_OVERHEAD_MS: f64 = 2.0;
/// How often one frame may be drawn, while its buffers grow or its timestamps are unusable.
const MAX_ATTEMPTS: u32 = 64;
/// How many frames a warm-up adds while pages are coming.
const MAX_REFINING_FRAMES: u32 = 64;

/// The times and counts of one frame.
#[derive(Clone, Debug)]
pub struct FrameStats {
    /// When the frame began.
    pub start: Instant,
    /// The device's time, by stage.
    pub times: FrameTimes,
    /// Wall-clock milliseconds from its beginning until the device had finished it.
    pub frame_ms: f64,
    /// Milliseconds of selecting, uploading and recording, before the commands go to the driver.
    pub cpu_ms: f64,
    /// The triangles that have an area.
    pub triangles: u64,
    /// The indices drawn, with those of degenerate triangles.
    pub indices: u64,
    /// Indirect draws. One multi-draw call makes them all.
    pub draws: u64,
    /// Compute dispatches.
    pub dispatches: u64,
    /// The bytes that were written to buffers and textures.
    pub upload_bytes: u64,
    /// Why the mesh is coarser than asked, if it is.
    pub shortfall: Option<Shortfall>,
}

impl FrameStats {
    /// Whether the stages' times add up to the wait for the frame, apart from the cost of a submission.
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
    /// Does all of the technique's precomputation. The cameras must be of `size` pixels. `sample_count` is for MSAA.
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

    /// The renderer that draws its frames.
    pub fn renderer(&self) -> &Renderer {
        &self.renderer
    }

    /// The renderer, to give it a material or an importance raster.
    pub fn renderer_mut(&mut self) -> &mut Renderer {
        &mut self.renderer
    }

    /// Draws the next frames with another technique, for the renderer's terrain and error shader.
    pub(super) fn set_technique(&mut self, technique: Technique) -> Result<()> {
        self.baseline =
            Baseline::new(self.renderer.terrain(), technique, self.renderer.error_shader(), &self.settings)?;
        Ok(())
    }

    /// As [`Renderer::set_texture`].
    pub fn set_texture(&mut self, texture: Option<&Texture>) -> Result<()> {
        self.renderer.set_texture(texture)
    }

    /// Sets [`Settings::time`] for the next frames.
    pub fn set_time(&mut self, seconds: f32) {
        self.settings.time = seconds;
    }

    /// Times each stage by waiting for it, instead of by timestamp queries.
    pub fn use_wall_clock(&mut self) {
        self.timer.use_wall_clock();
    }

    /// Loads the pages that a viewer at rest at the camera would, draws a frame to compile the shaders, and `frames`
    /// more. If the timestamps add up in none of those, the wall clock takes over.
    pub fn warm_up(&mut self, camera: &Camera, frames: u32) -> Result<()> {
        self.complete_frame(camera)?;
        self.rest_at(camera)?;
        let measured = (0..frames).map(|_| self.frame(camera)).collect::<Result<Vec<_>>>()?;
        if frames > 0 && !measured.iter().any(FrameStats::adds_up) {
            self.use_wall_clock();
        }
        Ok(())
    }

    /// Whether frames may have to load pages, of the terrain or of a texture.
    pub fn loads_pages(&self) -> bool {
        self.renderer.terrain().is_paged() || self.renderer.texture_paging().is_some()
    }

    /// Loads the pages that a frame needs, as far as there is room, and then draws it.
    pub fn complete_frame(&mut self, camera: &Camera) -> Result<FrameStats> {
        if self.baseline.is_none() {
            let device = self.renderer.terrain().device.clone();
            with_error_scope(&device, "select the mesh", || self.renderer.load_for(camera, &self.settings))?;
        }
        self.frame(camera)
    }

    /// Draws and prefetches until no more pages come, as the viewer does while its camera rests.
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

    /// Draws a frame and waits for it. If its buffers were too small and can grow, it is drawn again.
    pub fn frame(&mut self, camera: &Camera) -> Result<FrameStats> {
        with_error_scope(&self.renderer.terrain().device.clone(), "draw the frame", || {
            let mut has_grown = false;
            // A frame with unusable timestamps is drawn again; after a few, the timer turns to the wall clock.
            // The first frame that fits after growing is drawn again too, as its time includes allocating the buffers.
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

    /// Draws the frame once. Gives `None` if the timer has no times for it.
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
        self.renderer.draw(&mut self.offscreen.begin(encoder, camera, self.timer.raster_timestamp_writes()));
        Ok(())
    }

    /// The report of the last frame, read back by a separate submission so that it is not timed.
    fn report(&self) -> Result<Report> {
        let GpuTerrain { device, queue, .. } = self.renderer.terrain();
        let (mut encoder, (sender, receiver)) = (readback::encoder(device, "report"), mpsc::channel());
        self.renderer.selector.report_later(&mut encoder, move |report| drop(sender.send(report)));
        submit_and_wait(device, queue, encoder.finish())?;
        // Another thread's poll may be the one that delivers it.
        receiver
            .recv_timeout(Duration::from_secs(30))
            .map_err(|_| Error::Gpu("the device gave no report of the frame".into()))
    }

    /// The mesh of the last frame, which had this camera.
    pub fn drawn_mesh(&self, camera: &Camera) -> Result<Mesh> {
        match &self.baseline {
            Some(baseline) => Ok(baseline.mesh(camera, &self.settings)),
            None => self.renderer.drawn_mesh(),
        }
    }

    /// What the last frame drew.
    pub fn picture(&self) -> Result<Picture> {
        let GpuTerrain { device, queue, .. } = self.renderer.terrain();
        self.offscreen.finish(device, queue, readback::encoder(device, "picture"))
    }
}
