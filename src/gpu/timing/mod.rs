//! Times the stages of a frame, inside the host's own encoder.
//!
//! Timestamp queries are written at the start and end of each pass, which is the only place where every backend
//! supports them, and are read back later. If the device has no timestamps, or returns invalid ones, the timer falls
//! back on submitting each stage separately and waiting for it.

mod queries;

use std::fmt;
use std::sync::mpsc::{Receiver, Sender, channel};

use queries::{Queries, StageTimes};
use web_time::Instant;
use wgpu::CommandEncoder;

use super::lod::Strip;
use super::util::poll::submit_and_wait;
use super::util::readback;
use super::util::stages::{RecordPass, Stage, StageTimer};
use crate::platform::{IS_WEB, block_on};
use crate::{Camera, Renderer, Result, Settings, poll_device};

/// The number of consecutive frames with invalid timestamps after which the timer switches to the wall clock.
const MAX_INVALID_FRAMES: u32 = 3;

/// The clock from which a [`FrameTimer`] takes its times. A clock is displayed as `timestamps` or `wall-clock`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Clock {
    /// The device's timestamp queries. No frame waits for them.
    Timestamps,
    /// The CPU's clock, read when a stage is submitted and when it has finished. The CPU waits for the device after
    /// every stage, so frames take longer, and the times include the cost of submitting.
    WallClock,
}

impl fmt::Display for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Timestamps { "timestamps" } else { "wall-clock" })
    }
}

/// The time that the device took for each stage of a frame, as measured by a [`FrameTimer`]. A stage that did not run
/// has a time of 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FrameTimes {
    /// The frame's number, as [`FrameTimer::end_frame`] returned it.
    pub frame: u64,
    /// The clock with which these times were measured.
    pub clock: Clock,
    /// The milliseconds spent in the compute pass that selects the level of detail.
    pub selection_ms: f64,
    /// The milliseconds spent in the compute pass that writes the triangle strip.
    pub strip_ms: f64,
    /// The milliseconds spent on all drawing: the sum of `pages_ms`, `shadows_ms`, `base_ms`, `depth_ms` and
    /// `shading_ms`.
    pub raster_ms: f64,
    /// The milliseconds spent computing the slopes and ambient occlusion of newly arrived pages.
    pub pages_ms: f64,
    /// The milliseconds spent updating the shadow map.
    pub shadows_ms: f64,
    /// The milliseconds spent finding the triangles at which the sides of the terrain's base meet the ground.
    pub base_ms: f64,
    /// The milliseconds spent in the depth prepass, which rasterises the strip.
    pub depth_ms: f64,
    /// The milliseconds spent in the host's whole render pass, which includes the terrain's shading and everything else
    /// that the host draws there. A frame without a depth prepass also rasterises its strip in this pass. With MSAA,
    /// the time includes the pass that finds the partial pixels, which the terrain covers only in part. If the renderer
    /// has a pass of its own, this is the time of that pass.
    pub shading_ms: f64,
}

impl FrameTimes {
    fn new(frame: u64, clock: Clock, times: StageTimes) -> Self {
        let [slopes_ms, horizons_ms, shadows_ms, selection_ms, strip_ms, base_ms, depth_ms, partial_pixels_ms, pass_ms] =
            times;
        let shading_ms = partial_pixels_ms + pass_ms;
        let pages_ms = slopes_ms + horizons_ms;
        let raster_ms = pages_ms + shadows_ms + base_ms + depth_ms + shading_ms;
        Self { frame, clock, selection_ms, strip_ms, raster_ms, pages_ms, shadows_ms, base_ms, depth_ms, shading_ms }
    }

    /// Returns the milliseconds spent in both compute passes, selection and the strip.
    pub fn compute_ms(&self) -> f64 {
        self.selection_ms + self.strip_ms
    }
}

/// Measures how long the device takes to select, write and draw the mesh of each frame.
///
/// In each frame:
///
/// 1. Call [`prepare`](Self::prepare) in place of [`Renderer::prepare`]. [`select`](Self::select) and
///    [`prepare_draw`](Self::prepare_draw) are its two halves.
/// 2. Give [`raster_timestamp_writes`](Self::raster_timestamp_writes) to the render pass that draws the terrain, or to
///    [`Renderer::draw_to_texture`].
/// 3. Call [`end_frame`](Self::end_frame) right after that pass, and submit as usual.
/// 4. [`collect`](Self::collect) the times of the frames that have finished.
///
/// If the adapter supports [`wgpu::Features::TIMESTAMP_QUERY`], open the device with it, and timing never waits.
/// Without that feature, the timer uses [`Clock::WallClock`], and in a browser, which cannot wait, it produces no times
/// at all. Use a separate timer for each renderer.
///
/// ```
/// use hqterrain::{Camera, FrameTimer, GpuTerrain, Renderer, Settings, Target, Terrain, wgpu};
/// # let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
/// # let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
///
/// let required_features = adapter.features() & wgpu::Features::TIMESTAMP_QUERY;
/// let descriptor = wgpu::DeviceDescriptor { required_features, ..Default::default() };
/// let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))?;
/// # let terrain = Terrain::open(&["sample"], &Default::default())?;
/// # let on_device = GpuTerrain::new(&device, &queue, &terrain, &Default::default())?;
/// # let mut renderer = Renderer::new(&on_device, Target::default())?;
/// # let camera = Camera::overview(&terrain, [320, 240])?;
/// # let [color, depth] = [Target::default().color_format, Target::default().depth_format].map(|format| {
/// #     device.create_texture(&wgpu::TextureDescriptor {
/// #         label: None, size: wgpu::Extent3d { width: 320, height: 240, depth_or_array_layers: 1 },
/// #         mip_level_count: 1, sample_count: 1, dimension: wgpu::TextureDimension::D2, format,
/// #         usage: wgpu::TextureUsages::RENDER_ATTACHMENT, view_formats: &[],
/// #     }).create_view(&Default::default())
/// # });
/// # let hosts_pass = wgpu::RenderPassDescriptor {
/// #     color_attachments: &[Some(wgpu::RenderPassColorAttachment {
/// #         view: &color, depth_slice: None, resolve_target: None, ops: Default::default(),
/// #     })],
/// #     depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
/// #         view: &depth, depth_ops: Some(Default::default()), stencil_ops: None,
/// #     }),
/// #     ..Default::default()
/// # };
/// let mut timer = FrameTimer::new(&device, &queue);
///
/// let mut encoder = device.create_command_encoder(&Default::default());
/// timer.prepare(&mut renderer, &mut encoder, &camera, &Settings::default())?;
/// let timed_pass = wgpu::RenderPassDescriptor { timestamp_writes: timer.raster_timestamp_writes(), ..hosts_pass };
/// renderer.draw(&mut encoder.begin_render_pass(&timed_pass));
/// let frame = timer.end_frame(&mut encoder)?;
/// queue.submit([encoder.finish()]);
///
/// // A host that draws continuously does not wait: it calls `collect`, and gets these times a few frames later.
/// let [times] = timer.wait()?[..] else { panic!("one frame was timed") };
/// assert_eq!(times.frame, frame);
/// println!("{:.2} ms compute, {:.2} ms raster ({})", times.compute_ms(), times.raster_ms, times.clock);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct FrameTimer {
    device: wgpu::Device,
    queue: wgpu::Queue,
    /// The timestamp queries, or `None` if the wall clock is in use.
    queries: Option<Queries>,
    /// The clock in use, which is `Timestamps` for as long as `queries` is present.
    clock: Clock,
    /// The number of consecutive frames, up to the latest, whose timestamps were invalid.
    invalid_in_a_row: u32,
    /// The channel through which the times of finished frames arrive. `None` stands for a frame whose timestamps were
    /// invalid.
    sender: Sender<Option<FrameTimes>>,
    receiver: Receiver<Option<FrameTimes>>,
    /// The current frame's number.
    frame: u64,
    /// The stages that the current frame has recorded before the host's render pass, in the order of their queries. The
    /// host's pass itself uses the frame's first two queries.
    stages: Vec<Stage>,
    /// The milliseconds that the wall clock has measured for each stage of the current frame.
    waited_ms: StageTimes,
    /// The total milliseconds that timing by the wall clock has spent in the driver and in waiting for the device.
    blocked_ms: f64,
}

impl FrameTimer {
    /// Creates a timer for a renderer on this device.
    ///
    /// The timer uses timestamp queries if the device has them. If they are invalid in several frames in a row, the
    /// timer logs a warning and switches to the wall clock.
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue) -> Self {
        let queries = device.features().contains(wgpu::Features::TIMESTAMP_QUERY).then(|| Queries::new(device, queue));
        let (device, queue, (sender, receiver)) = (device.clone(), queue.clone(), channel());
        Self {
            device,
            queue,
            clock: if queries.is_some() { Clock::Timestamps } else { Clock::WallClock },
            queries,
            invalid_in_a_row: 0,
            frame: 0,
            stages: Vec::new(),
            waited_ms: StageTimes::default(),
            blocked_ms: 0.0,
            sender,
            receiver,
        }
    }

    /// Switches to the wall clock permanently. Call this between frames.
    pub fn use_wall_clock(&mut self) {
        self.clock = Clock::WallClock;
        self.queries = None;
    }

    /// Returns the clock that the next frame will be timed with.
    pub fn clock(&self) -> Clock {
        self.clock
    }

    /// Calls [`Renderer::prepare`] and times its passes. The errors are those of that method.
    ///
    /// With the wall clock, this submits the encoder's commands, waits for them, and replaces the encoder with a new
    /// one. [`select`](Self::select) and [`prepare_draw`](Self::prepare_draw) do the same.
    pub fn prepare(
        &mut self,
        renderer: &mut Renderer,
        encoder: &mut CommandEncoder,
        camera: &Camera,
        settings: &Settings,
    ) -> Result<()> {
        self.select(renderer, encoder, camera, settings)?;
        self.prepare_draw(renderer, encoder, camera, settings)
    }

    /// Calls [`Renderer::select`] and times its passes.
    pub fn select(
        &mut self,
        renderer: &mut Renderer,
        encoder: &mut CommandEncoder,
        camera: &Camera,
        settings: &Settings,
    ) -> Result<()> {
        // The host may have dropped the previous frame without calling `end_frame`.
        self.stages.clear();
        renderer.select_timed(encoder, self, camera, settings).inspect_err(|_| self.forget_stages())
    }

    /// Calls [`Renderer::prepare_draw`] and times its passes.
    pub fn prepare_draw(
        &mut self,
        renderer: &mut Renderer,
        encoder: &mut CommandEncoder,
        camera: &Camera,
        settings: &Settings,
    ) -> Result<()> {
        let strip = renderer.selector.strip();
        self.prepare_strip(renderer, encoder, &strip, camera, settings)
    }

    /// Prepares to draw a strip that need not come from the renderer's own selection, and times the passes.
    pub(crate) fn prepare_strip(
        &mut self,
        renderer: &mut Renderer,
        encoder: &mut CommandEncoder,
        strip: &Strip,
        camera: &Camera,
        settings: &Settings,
    ) -> Result<()> {
        // Keep only the stages `Selection` and `Strip`. Any later stages may be left over from a frame that the host
        // dropped.
        let of_strip = self.stages.iter().take_while(|stage| matches!(stage, Stage::Selection | Stage::Strip));
        self.stages.truncate(of_strip.count());
        renderer.prepare_strip(Some(encoder), self, strip, camera, settings).inspect_err(|_| self.forget_stages())
    }

    /// Forgets the stages of the current frame. This is also needed after an error, because the host then drops its
    /// encoder, and the timestamps of those stages are never written.
    fn forget_stages(&mut self) {
        (self.stages, self.waited_ms) = Default::default();
    }

    /// Returns the `timestamp_writes` for the host's render pass, or `None` if the wall clock is in use.
    ///
    /// Every frame must have exactly one pass with these writes, because [`end_frame`](Self::end_frame) reads their
    /// timestamps.
    pub fn raster_timestamp_writes(&self) -> Option<wgpu::RenderPassTimestampWrites<'_>> {
        self.queries.as_ref().map(|queries| queries.of_pass(self.frame, 0).into())
    }

    /// Ends the frame, and returns its number, which counts from 0. Call this after the frame's render pass.
    ///
    /// With the wall clock, this submits the encoder's commands, waits for them, and replaces the encoder with a new
    /// one. It returns an error if the device does not finish that work.
    pub fn end_frame(&mut self, encoder: &mut CommandEncoder) -> Result<u64> {
        self.waited_ms[Stage::Shading as usize] = self.time_with_wall_clock(encoder)?;
        let frame = self.frame;
        match &self.queries {
            Some(queries) => queries.end_frame(encoder, frame, [&[Stage::Shading], &self.stages[..]].concat()),
            None if IS_WEB => {}
            None => drop(self.sender.send(Some(FrameTimes::new(frame, Clock::WallClock, self.waited_ms)))),
        }
        self.frame += 1;
        self.forget_stages();
        Ok(frame)
    }

    /// Returns the times that have arrived since the last call, oldest first. This never waits. Call it between frames.
    ///
    /// Call this once for every frame, because it also submits a small readback for the frames that have finished.
    /// Their times arrive when the host next submits or polls. A frame gets no times if its timestamps are invalid, or
    /// if seven more frames have ended before its readback.
    pub fn collect(&mut self) -> Vec<FrameTimes> {
        self.resolve();
        let arrived: Vec<_> = self.receiver.try_iter().collect();
        for times in &arrived {
            self.invalid_in_a_row = if times.is_some() { 0 } else { self.invalid_in_a_row + 1 };
            if self.invalid_in_a_row >= MAX_INVALID_FRAMES && self.clock == Clock::Timestamps {
                log::warn!("the device's timestamps are invalid, so frames are timed with the wall clock from now on");
                self.use_wall_clock();
            }
        }
        arrived.into_iter().flatten().collect()
    }

    /// Waits for all submitted frames, and returns their times as [`collect`](Self::collect) does. First submit every
    /// frame that you have ended, or this waits a few seconds for the missing frame.
    pub fn wait(&mut self) -> Result<Vec<FrameTimes>> {
        self.wait_for_device()?;
        self.resolve();
        self.wait_for_device()?;
        Ok(self.collect())
    }

    fn wait_for_device(&self) -> Result<()> {
        poll_device(&self.device, wgpu::PollType::wait_indefinitely())?;
        if let Some(queries) = &self.queries {
            block_on(queries.wait_for_callbacks())?;
        }
        Ok(())
    }

    fn resolve(&self) {
        let (Some(queries), sender) = (&self.queries, self.sender.clone()) else { return };
        queries.resolve(&self.device, &self.queue, self.frame, move |frame, times| {
            let _ = sender.send(times.map(|times| FrameTimes::new(frame, Clock::Timestamps, times)));
        });
    }

    /// If the wall clock is in use, submits the encoder's commands, waits for them, and returns the milliseconds that
    /// they took. With timestamps, or in a browser, does nothing and returns 0.
    fn time_with_wall_clock(&mut self, encoder: &mut CommandEncoder) -> Result<f64> {
        if self.queries.is_some() || IS_WEB {
            return Ok(0.0);
        }
        let entered = Instant::now();
        let commands = std::mem::replace(encoder, readback::encoder(&self.device, "timed frame")).finish();
        let start = Instant::now();
        submit_and_wait(&self.device, &self.queue, commands)?;
        self.blocked_ms += milliseconds_since(entered);
        Ok(milliseconds_since(start))
    }

    #[cfg(feature = "bench")]
    pub(crate) fn blocked_ms(&self) -> f64 {
        self.blocked_ms
    }
}

impl StageTimer for FrameTimer {
    fn time(&mut self, stage: Stage, encoder: &mut CommandEncoder, record: RecordPass<'_>) -> Result<()> {
        let number = self.stages.iter().position(|other| *other == stage).unwrap_or_else(|| {
            self.stages.push(stage);
            self.stages.len() - 1
        });
        // First flush the uploads and the host's earlier work, so that they are not counted towards this stage.
        self.time_with_wall_clock(encoder)?;
        record(encoder, self.queries.as_ref().map(|queries| queries.of_pass(self.frame, 1 + number)));
        self.waited_ms[stage as usize] += self.time_with_wall_clock(encoder)?;
        Ok(())
    }
}

pub(crate) fn milliseconds_since(start: Instant) -> f64 {
    start.elapsed().as_secs_f64() * 1e3
}

#[cfg(test)]
mod tests {
    use super::queries::stage_times;
    use super::*;

    #[test]
    fn timestamps_become_times_unless_they_are_invalid() {
        let times = |ticks: &[u64], tick_ms| {
            let times = stage_times(&[Stage::Shading, Stage::Selection, Stage::Strip, Stage::Shadows], ticks, tick_ms)?;
            let times = FrameTimes::new(0, Clock::Timestamps, times);
            Some([times.selection_ms, times.strip_ms, times.shadows_ms, times.shading_ms, times.raster_ms])
        };
        assert_eq!(times(&[20, 30, 10, 14, 15, 17, 1, 7], 0.5), Some([2.0, 1.0, 3.0, 5.0, 8.0]));
        assert_eq!(times(&[20, 30], 0.5), Some([0.0, 0.0, 0.0, 5.0, 5.0]));
        assert_eq!(times(&[11, 30, 10, 14, 15, 17], 1.0), Some([4.0, 2.0, 0.0, 13.0, 13.0]), "an overlap counts once");
        assert_eq!(times(&[20, 30, 10, 14, 16, 17, 5, 15], 1.0), Some([0.0, 1.0, 10.0, 10.0, 20.0]));
        for invalid in [[0; 6], [7; 6], [0, 0, 10, 14, 15, 17], [30, 20, 10, 14, 15, 17], [2, 9, 10, 14, 15, 17]] {
            assert_eq!(times(&invalid, 1.0), None, "{invalid:?}");
        }
    }

    #[test]
    fn passes_that_do_not_depend_on_each_other_may_overlap_or_change_places() {
        let stages = [Stage::Shadows, Stage::Selection, Stage::Strip, Stage::Base, Stage::Depth, Stage::Shading];
        let times = |passes: [[u64; 2]; 6]| {
            stage_times(&stages, passes.as_flattened(), 1.0).map(|times| stages.map(|stage| times[stage as usize]))
        };
        let beside_shadows = [[12, 30], [10, 14], [14, 16], [16, 18], [16, 33], [33, 40]];
        assert_eq!(times(beside_shadows), Some([18.0, 2.0, 0.0, 0.0, 3.0, 7.0]));
        let before_shadows = [[25, 30], [10, 14], [14, 16], [21, 23], [16, 21], [30, 40]];
        assert_eq!(times(before_shadows), Some([5.0, 4.0, 2.0, 2.0, 5.0, 10.0]));
        let strip_before_selection = [[1, 5], [14, 16], [10, 14], [16, 18], [18, 33], [33, 40]];
        assert_eq!(times(strip_before_selection), None);
    }

    #[test]
    fn the_wall_clock_takes_over_from_timestamps_that_stay_invalid() {
        let gpu = crate::gpu::util::test_device::TestDevice::open().unwrap();
        let mut timer = FrameTimer::new(&gpu.device, &gpu.queue);
        // The test sends the frames' results itself, so the device does not need to support timestamps.
        timer.clock = Clock::Timestamps;
        let valid = FrameTimes::new(0, Clock::Timestamps, [1.0; Stage::COUNT]);
        [None, None, Some(valid), None, None].into_iter().for_each(|times| timer.sender.send(times).unwrap());
        assert_eq!((timer.collect(), timer.clock()), (vec![valid], Clock::Timestamps));
        timer.sender.send(None).unwrap();
        assert_eq!((timer.collect(), timer.clock()), (vec![], Clock::WallClock));
        assert!(timer.raster_timestamp_writes().is_none());
    }
}
