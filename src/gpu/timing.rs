//! Times the stages of a frame, inside the host's own encoder.
//!
//! Timestamp queries are written at the boundaries of passes, the one place where every backend has them, and are read
//! back later. If the device has none, or gives invalid ones, each stage is submitted alone and waited for.

use std::fmt;
use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Instant;

use wgpu::{BufferUsages, CommandEncoder};

use super::util::{layouts, readback};
use crate::{Camera, Error, Renderer, Result, Settings};

/// The stages, in order. Each has two timestamps.
const SELECTION: u32 = 0;
const STRIP: u32 = 1;
const RASTER: u32 = 2;
const TIMESTAMPS: u32 = 6;
/// After this many frames in a row with invalid timestamps, the wall clock takes over.
const MAX_INVALID_FRAMES: u32 = 3;

/// The source of a [`FrameTimer`]'s times. It is displayed as `timestamps` or `wall-clock`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Clock {
    /// The device's timestamp queries. No frame waits for them.
    Timestamps,
    /// The CPU's clock, from a stage's submission to its end. Every stage waits for the device, so frames take longer,
    /// and the times include the cost of submitting.
    WallClock,
}

impl fmt::Display for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Timestamps { "timestamps" } else { "wall-clock" })
    }
}

/// How long the device took for each stage of a frame, from a [`FrameTimer`]. A stage that did not run took 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FrameTimes {
    /// The frame's number, as [`FrameTimer::end_frame`] returned it.
    pub frame: u64,
    /// Where the times come from.
    pub clock: Clock,
    /// Milliseconds of the compute pass that selects the level of detail.
    pub selection_ms: f64,
    /// Milliseconds of the compute pass that writes the triangle strip.
    pub strip_ms: f64,
    /// Milliseconds of the whole render pass, with all that the host draws in it.
    pub raster_ms: f64,
}

impl FrameTimes {
    fn new(frame: u64, clock: Clock, [selection_ms, strip_ms, raster_ms]: [f64; 3]) -> Self {
        Self { frame, clock, selection_ms, strip_ms, raster_ms }
    }

    /// Milliseconds of the two compute passes together.
    pub fn compute_ms(&self) -> f64 {
        self.selection_ms + self.strip_ms
    }
}

/// Measures how long the device takes to select, write and draw the mesh of each frame.
///
/// In each frame:
///
/// 1. Call [`prepare`](Self::prepare) in place of [`Renderer::prepare`]. Leave it out if the frame keeps its mesh.
/// 2. Give [`raster_timestamp_writes`](Self::raster_timestamp_writes) to the render pass that draws the terrain.
/// 3. Call [`end_frame`](Self::end_frame) right after that pass, and submit as usual.
/// 4. [`collect`](Self::collect) the times of the frames that have finished.
///
/// Open the device with [`wgpu::Features::TIMESTAMP_QUERY`] if the adapter has it, and timing never waits. Without it,
/// the timer uses [`Clock::WallClock`]. A timer serves one renderer, and the update of the shadow map is in no stage.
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
/// // A host that draws continuously does not wait: it collects these times a frame or two later.
/// device.poll(wgpu::PollType::wait_indefinitely())?;
/// for times in timer.collect() {
///     assert_eq!(times.frame, frame);
///     println!("{:.2} ms compute, {:.2} ms raster ({})", times.compute_ms(), times.raster_ms, times.clock);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct FrameTimer {
    device: wgpu::Device,
    queue: wgpu::Queue,
    /// The timestamp queries and the buffer that they resolve to. It is `None` with the wall clock.
    queries: Option<(wgpu::QuerySet, wgpu::Buffer)>,
    /// It is `Timestamps` for as long as there are `queries`.
    clock: Clock,
    /// The number of frames in a row whose timestamps were invalid.
    invalid_in_a_row: u32,
    /// The times of finished frames. `None` stands for a frame whose timestamps were invalid.
    sender: Sender<Option<FrameTimes>>,
    receiver: Receiver<Option<FrameTimes>>,
    /// The current frame's number, its first stage, and the wall clock's milliseconds for each of its stages.
    frame: u64,
    first_stage: u32,
    waited_ms: [f64; 3],
    /// All the time that the wall clock has spent so far in the driver and in waiting for the device.
    blocked_ms: f64,
}

impl FrameTimer {
    /// A timer for the device that the renderer is on.
    ///
    /// It uses timestamps if the device has them. If they are invalid in several frames in a row, it logs a warning and
    /// changes to the wall clock.
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue) -> Self {
        let queries = device.features().contains(wgpu::Features::TIMESTAMP_QUERY).then(|| {
            let label = "timestamps";
            let set =
                wgpu::QuerySetDescriptor { label: Some(label), ty: wgpu::QueryType::Timestamp, count: TIMESTAMPS };
            let usage = BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC;
            let bytes = u64::from(TIMESTAMPS * wgpu::QUERY_SIZE);
            (device.create_query_set(&set), layouts::buffer(device, label, bytes, usage))
        });
        let (device, queue, (sender, receiver)) = (device.clone(), queue.clone(), channel());
        Self {
            device,
            queue,
            clock: if queries.is_some() { Clock::Timestamps } else { Clock::WallClock },
            queries,
            invalid_in_a_row: 0,
            frame: 0,
            first_stage: RASTER,
            waited_ms: [0.0; 3],
            blocked_ms: 0.0,
            sender,
            receiver,
        }
    }

    /// Changes to the wall clock for good. Call it between frames.
    pub fn use_wall_clock(&mut self) {
        self.clock = Clock::WallClock;
        self.queries = None;
    }

    /// The clock that the next frame will be timed with.
    pub fn clock(&self) -> Clock {
        self.clock
    }

    /// Does [`Renderer::prepare`], with the same errors, and times its two compute passes.
    ///
    /// With the wall clock, it submits what the encoder holds, waits for it, and leaves a new encoder in its place.
    pub fn prepare(
        &mut self,
        renderer: &mut Renderer,
        encoder: &mut CommandEncoder,
        camera: &Camera,
        settings: &Settings,
    ) -> Result<()> {
        renderer.prepare_with(encoder, camera, settings, |selector, encoder| {
            self.first_stage = SELECTION;
            // Uploads and the host's earlier work belong to no stage.
            self.time_with_wall_clock(encoder)?;
            selector.record_selection(encoder, self.compute_timestamp_writes(SELECTION));
            self.waited_ms[SELECTION as usize] = self.time_with_wall_clock(encoder)?;
            selector.record_strip(encoder, self.compute_timestamp_writes(STRIP));
            self.waited_ms[STRIP as usize] = self.time_with_wall_clock(encoder)?;
            Ok(())
        })
    }

    fn compute_timestamp_writes(&self, stage: u32) -> Option<wgpu::ComputePassTimestampWrites<'_>> {
        self.queries.as_ref().map(|(query_set, _)| wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(2 * stage),
            end_of_pass_write_index: Some(2 * stage + 1),
        })
    }

    /// The `timestamp_writes` for the frame's render pass. It is `None` with the wall clock.
    ///
    /// Every frame must have exactly one pass with them, as [`end_frame`](Self::end_frame) reads what they write.
    pub fn raster_timestamp_writes(&self) -> Option<wgpu::RenderPassTimestampWrites<'_>> {
        self.queries.as_ref().map(|(query_set, _)| wgpu::RenderPassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(2 * RASTER),
            end_of_pass_write_index: Some(2 * RASTER + 1),
        })
    }

    /// Ends the frame after its render pass, and returns its number. Frames count from 0.
    ///
    /// With the wall clock, it submits what the encoder holds, waits for it, and leaves a new encoder in its place. It
    /// fails if the device does not finish that work.
    pub fn end_frame(&mut self, encoder: &mut CommandEncoder) -> Result<u64> {
        self.waited_ms[RASTER as usize] = self.time_with_wall_clock(encoder)?;
        let (frame, sender) = (self.frame, self.sender.clone());
        if let Some((query_set, resolved)) = &self.queries {
            // Resolving a timestamp that was never written can hang a device.
            let written = 2 * self.first_stage..TIMESTAMPS;
            let bytes = 0..written.len() as u64 * u64::from(wgpu::QUERY_SIZE);
            encoder.resolve_query_set(query_set, written, resolved, 0);
            let tick_ms = f64::from(self.queue.get_timestamp_period()) * 1e-6;
            readback::read_later(&self.device, encoder, resolved, bytes, move |bytes| {
                let times = stage_times(&bytemuck::pod_collect_to_vec(bytes), tick_ms);
                let _ = sender.send(times.map(|times| FrameTimes::new(frame, Clock::Timestamps, times)));
            });
        } else {
            let _ = sender.send(Some(FrameTimes::new(frame, Clock::WallClock, self.waited_ms)));
        }
        (self.frame, self.first_stage, self.waited_ms) = (frame + 1, RASTER, [0.0; 3]);
        Ok(frame)
    }

    /// The times that have arrived since the last call, oldest first. It never waits. Call it between frames.
    ///
    /// Times arrive when the host submits or polls. A frame with invalid timestamps has none.
    pub fn collect(&mut self) -> Vec<FrameTimes> {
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

    /// With the wall clock, runs what the encoder holds, and returns the milliseconds that it took.
    fn time_with_wall_clock(&mut self, encoder: &mut CommandEncoder) -> Result<f64> {
        if self.queries.is_some() {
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

pub(crate) fn milliseconds_since(start: Instant) -> f64 {
    start.elapsed().as_secs_f64() * 1e3
}

/// Submits the commands, and waits for them.
pub(crate) fn submit_and_wait(device: &wgpu::Device, queue: &wgpu::Queue, commands: wgpu::CommandBuffer) -> Result<()> {
    let submission_index = Some(queue.submit([commands]));
    let waited = device.poll(wgpu::PollType::Wait { submission_index, timeout: None });
    waited.map(drop).map_err(|error| Error::Gpu(format!("the device did not finish its work: {error}")))
}

/// The milliseconds of each stage, or `None` if the timestamps are invalid. `ticks` has a start and an end for each
/// stage that ran, which are the last ones.
///
/// A tile-based GPU may start a pass before the one ahead of it has ended, and then wait for it. That wait
/// is not counted twice.
fn stage_times(ticks: &[u64], tick_ms: f64) -> Option<[f64; 3]> {
    let passes: Vec<Range<u64>> = ticks.chunks_exact(2).map(|pair| pair[0]..pair[1]).collect();
    let is_valid = |pass: &Range<u64>| 0 < pass.start && pass.start <= pass.end && pass.end < u64::MAX;
    if !passes.iter().all(is_valid) || passes.iter().all(Range::is_empty) {
        return None;
    }
    let (mut times, mut busy_until) = ([0.0; 3], 0);
    for (time, pass) in times[3 - passes.len()..].iter_mut().zip(&passes) {
        *time = pass.end.checked_sub(pass.start.max(busy_until))? as f64 * tick_ms;
        busy_until = pass.end;
    }
    Some(times)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn timestamps_become_times_unless_they_are_invalid() {
        assert_eq!(stage_times(&[10, 14, 15, 17, 20, 30], 0.5), Some([2.0, 1.0, 5.0]));
        assert_eq!(stage_times(&[20, 30], 0.5), Some([0.0, 0.0, 5.0]));
        assert_eq!(stage_times(&[10, 14, 15, 17, 11, 30], 1.0), Some([4.0, 2.0, 13.0]), "an overlap counts once");
        for invalid in [[0; 6], [7; 6], [10, 14, 15, 17, 0, 0], [10, 14, 15, 17, 30, 20], [10, 14, 15, 17, 2, 9]] {
            assert_eq!(stage_times(&invalid, 1.0), None, "{invalid:?}");
        }
    }

    #[test]
    fn the_wall_clock_takes_over_from_timestamps_that_stay_invalid() {
        let gpu = crate::gpu::util::test_device::TestDevice::open().unwrap();
        let mut timer = FrameTimer::new(&gpu.device, &gpu.queue);
        // The test sends the frames' results itself, so it needs no timestamps of the device.
        timer.clock = Clock::Timestamps;
        let valid = FrameTimes::new(0, Clock::Timestamps, [1.0; 3]);
        [None, None, Some(valid), None, None].into_iter().for_each(|times| timer.sender.send(times).unwrap());
        assert_eq!((timer.collect(), timer.clock()), (vec![valid], Clock::Timestamps));
        timer.sender.send(None).unwrap();
        assert_eq!((timer.collect(), timer.clock()), (vec![], Clock::WallClock));
        assert!(timer.raster_timestamp_writes().is_none());
    }
}
