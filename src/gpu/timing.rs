//! Times the stages of a frame, inside the host's own encoder.
//!
//! Timestamps stand at the boundaries of passes, the one place where every backend has them, and are
//! read back later. Where there are none to trust, each stage is submitted alone and waited for.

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
/// After this many frames in a row with useless timestamps, the wall clock takes over.
const PATIENCE: u32 = 3;

/// What a stage's time was read from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Clock {
    /// The device's own timestamps. No frame waits for them.
    Timestamps,
    /// The CPU's clock, from a stage's submission to its end. Every stage waits for the device.
    WallClock,
}

impl fmt::Display for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Timestamps { "timestamps" } else { "wall-clock" })
    }
}

/// How long the device took over a frame's stages. One that did not run took 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FrameTimes {
    /// What [`FrameTimer::end_frame`] gave for this frame.
    pub frame: u64,
    /// Where the times come from.
    pub clock: Clock,
    /// Milliseconds of selecting the nodes.
    pub selection_ms: f64,
    /// Milliseconds of counting and writing the strip.
    pub strip_ms: f64,
    /// Milliseconds of the render pass.
    pub raster_ms: f64,
}

impl FrameTimes {
    fn new(frame: u64, clock: Clock, [selection_ms, strip_ms, raster_ms]: [f64; 3]) -> Self {
        Self { frame, clock, selection_ms, strip_ms, raster_ms }
    }

    /// Milliseconds of selection and strip together.
    pub fn compute_ms(&self) -> f64 {
        self.selection_ms + self.strip_ms
    }
}

/// Times frames. In each:
///
/// 1. call [`prepare`](Self::prepare) in place of [`Renderer::prepare`], or not at all;
/// 2. give [`raster_writes`](Self::raster_writes) to the render pass that draws the terrain;
/// 3. call [`end_frame`](Self::end_frame) right after that pass, and submit as usual;
/// 4. [`collect`](Self::collect) the times of the frames that have finished.
pub struct FrameTimer {
    device: wgpu::Device,
    queue: wgpu::Queue,
    /// The timestamps and the buffer that they resolve to, while they are trusted.
    queries: Option<(wgpu::QuerySet, wgpu::Buffer)>,
    useless_frames: u32,
    frame: u64,
    /// Of this frame: its first stage, and by stage, the wall clock's milliseconds.
    first_stage: u32,
    waited_ms: [f64; 3],
    /// All the time spent so far in the driver and in waiting for the device.
    blocked_ms: f64,
    /// `None` stands for a frame whose timestamps were useless.
    sender: Sender<Option<FrameTimes>>,
    receiver: Receiver<Option<FrameTimes>>,
}

impl FrameTimer {
    /// A timer that uses timestamps if the device has them, for as long as they make sense.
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
            queries,
            useless_frames: 0,
            frame: 0,
            first_stage: RASTER,
            waited_ms: [0.0; 3],
            blocked_ms: 0.0,
            sender,
            receiver,
        }
    }

    /// Gives up timestamps. Call it between frames.
    pub fn use_wall_clock(&mut self) {
        self.queries = None;
    }

    /// What the next frame will be timed with.
    pub fn clock(&self) -> Clock {
        if self.queries.is_some() { Clock::Timestamps } else { Clock::WallClock }
    }

    /// Does [`Renderer::prepare`], and times its passes. With the wall clock, it submits what the
    /// encoder holds and leaves a fresh one in its place.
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
            self.wait_for(encoder)?;
            selector.record_selection(encoder, self.compute_writes(SELECTION));
            self.waited_ms[SELECTION as usize] = self.wait_for(encoder)?;
            selector.record_strip(encoder, self.compute_writes(STRIP));
            self.waited_ms[STRIP as usize] = self.wait_for(encoder)?;
            Ok(())
        })
    }

    fn compute_writes(&self, stage: u32) -> Option<wgpu::ComputePassTimestampWrites<'_>> {
        self.queries.as_ref().map(|(query_set, _)| wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(2 * stage),
            end_of_pass_write_index: Some(2 * stage + 1),
        })
    }

    /// The `timestamp_writes` of the frame's render pass.
    pub fn raster_writes(&self) -> Option<wgpu::RenderPassTimestampWrites<'_>> {
        self.queries.as_ref().map(|(query_set, _)| wgpu::RenderPassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(2 * RASTER),
            end_of_pass_write_index: Some(2 * RASTER + 1),
        })
    }

    /// Ends the frame after its render pass, and gives its number. With the wall clock, it submits
    /// what the encoder holds and leaves a fresh one in its place.
    pub fn end_frame(&mut self, encoder: &mut CommandEncoder) -> Result<u64> {
        self.waited_ms[RASTER as usize] = self.wait_for(encoder)?;
        let (frame, sender) = (self.frame, self.sender.clone());
        if let Some((query_set, resolved)) = &self.queries {
            // To resolve a timestamp that was never written can hang a device.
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

    /// The times that have arrived since the last call, oldest first. They arrive when the host
    /// submits or polls; a frame with useless timestamps has none. Call it between frames.
    pub fn collect(&mut self) -> Vec<FrameTimes> {
        let arrived: Vec<_> = self.receiver.try_iter().collect();
        for times in &arrived {
            self.useless_frames = if times.is_some() { 0 } else { self.useless_frames + 1 };
            if self.useless_frames >= PATIENCE {
                self.use_wall_clock();
            }
        }
        arrived.into_iter().flatten().collect()
    }

    /// With the wall clock, runs what the encoder holds, and gives the milliseconds that it took.
    fn wait_for(&mut self, encoder: &mut CommandEncoder) -> Result<f64> {
        if self.queries.is_some() {
            return Ok(0.0);
        }
        let entered = Instant::now();
        let commands = std::mem::replace(encoder, readback::encoder(&self.device, "timed frame")).finish();
        let start = Instant::now();
        run_to_end(&self.device, &self.queue, commands)?;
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
pub(crate) fn run_to_end(device: &wgpu::Device, queue: &wgpu::Queue, commands: wgpu::CommandBuffer) -> Result<()> {
    let submission_index = Some(queue.submit([commands]));
    let waited = device.poll(wgpu::PollType::Wait { submission_index, timeout: None });
    waited.map(drop).map_err(|error| Error::Gpu(format!("the device did not finish its work: {error}")))
}

/// The milliseconds of each stage, from the timestamps of the last ones, unless those are useless.
///
/// A tiling GPU may start a pass before the one ahead of it has ended, and then wait for it. That wait
/// is not counted twice.
fn stage_times(ticks: &[u64], tick_ms: f64) -> Option<[f64; 3]> {
    let passes: Vec<Range<u64>> = ticks.chunks_exact(2).map(|pair| pair[0]..pair[1]).collect();
    let is_sound = |pass: &Range<u64>| 0 < pass.start && pass.start <= pass.end && pass.end < u64::MAX;
    if !passes.iter().all(is_sound) || passes.iter().all(Range::is_empty) {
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
    fn timestamps_become_times_unless_they_are_useless() {
        assert_eq!(stage_times(&[10, 14, 15, 17, 20, 30], 0.5), Some([2.0, 1.0, 5.0]));
        assert_eq!(stage_times(&[20, 30], 0.5), Some([0.0, 0.0, 5.0]));
        assert_eq!(stage_times(&[10, 14, 15, 17, 11, 30], 1.0), Some([4.0, 2.0, 13.0]), "an overlap counts once");
        for useless in [[0; 6], [7; 6], [10, 14, 15, 17, 0, 0], [10, 14, 15, 17, 30, 20], [10, 14, 15, 17, 2, 9]] {
            assert_eq!(stage_times(&useless, 1.0), None, "{useless:?}");
        }
    }

    #[test]
    fn the_wall_clock_takes_over_from_timestamps_that_stay_useless() {
        let gpu = crate::gpu::util::test_device::TestDevice::open().unwrap();
        let mut timer = FrameTimer::new(&gpu.device, &gpu.queue);
        let (at_first, sound) = (timer.clock(), FrameTimes::new(0, Clock::Timestamps, [1.0; 3]));
        [None, None, Some(sound), None, None].into_iter().for_each(|times| timer.sender.send(times).unwrap());
        assert_eq!((timer.collect(), timer.clock()), (vec![sound], at_first));
        timer.sender.send(None).unwrap();
        assert_eq!((timer.collect(), timer.clock()), (vec![], Clock::WallClock));
    }
}
