//! Manages the timestamp queries of the frames in flight, and converts their results into a time for each stage.
//!
//! A frame's queries are resolved in a later submission, once the frame has finished. Metal writes timestamps late, and
//! so do some Vulkan drivers, so resolving them any earlier returns zeros in most frames.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use web_time::Instant;
use wgpu::{BufferUsages, CommandEncoder};

use crate::Result;
use crate::gpu::util::layouts;
use crate::gpu::util::readback::{self, Readbacks};
use crate::gpu::util::stages::{Stage, Timestamps};
use crate::platform::{IS_WEB, sleep};

/// The milliseconds that each stage took, indexed by [`Stage`].
pub(super) type StageTimes = [f64; Stage::COUNT];

/// The number of frames that can be in flight before the oldest frame's queries are reused and its times are lost. All
/// frames share one query set, because Metal allows a process only a few dozen sets.
const RING_FRAMES: u64 = 8;
const QUERIES_PER_FRAME: u32 = 2 * Stage::COUNT as u32;

/// The longest time to wait for another thread to run our callbacks. A timeout is needed because the callback of an
/// encoder that was never submitted never runs.
const CALLBACK_TIMEOUT: Duration = Duration::from_secs(2);

/// A frame that the device has finished.
#[derive(Debug)]
struct FinishedFrame {
    number: u64,
    /// The frame's stages, in the order of their queries.
    stages: Vec<Stage>,
}

#[derive(Debug)]
pub(super) struct Queries {
    set: wgpu::QuerySet,
    resolved: wgpu::Buffer,
    readbacks: Readbacks,
    /// The length of a timestamp tick in milliseconds. It is queried only once, because on DirectX 12 the query may
    /// panic after the device is lost.
    tick_ms: f64,
    sender: Sender<FinishedFrame>,
    finished: Receiver<FinishedFrame>,
    /// A counter of pending callbacks: each callback holds a clone of this `Arc` until it has run.
    pending: Arc<()>,
}

fn first_query(frame: u64) -> u32 {
    (frame % RING_FRAMES) as u32 * QUERIES_PER_FRAME
}

impl Queries {
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue) -> Self {
        let (label, count) = ("timestamps", RING_FRAMES as u32 * QUERIES_PER_FRAME);
        let set = wgpu::QuerySetDescriptor { label: Some(label), ty: wgpu::QueryType::Timestamp, count };
        let usage = BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC;
        let resolved = layouts::buffer(device, label, (QUERIES_PER_FRAME * wgpu::QUERY_SIZE).into(), usage);
        let (sender, finished) = channel();
        let tick_ms = f64::from(queue.get_timestamp_period()) * 1e-6;
        let readbacks = Readbacks::new(device, resolved.size());
        Self {
            set: device.create_query_set(&set),
            resolved,
            readbacks,
            tick_ms,
            sender,
            finished,
            pending: Arc::default(),
        }
    }

    /// Returns the pair of queries to which a frame's pass with this number writes its timestamps.
    pub fn of_pass(&self, frame: u64, pass: usize) -> Timestamps<'_> {
        Timestamps(&self.set, first_query(frame) + 2 * pass as u32)
    }

    /// Registers a callback that marks the frame as finished once the device has run the encoder. `stages` lists the
    /// frame's passes in the order of their queries.
    pub fn end_frame(&self, encoder: &CommandEncoder, number: u64, stages: Vec<Stage>) {
        let (sender, pending) = (self.sender.clone(), self.pending.clone());
        encoder.on_submitted_work_done(move || {
            let _ = sender.send(FinishedFrame { number, stages });
            drop(pending);
        });
    }

    /// Waits until the callbacks of finished work have run. A poll can return before they have, if another thread's
    /// poll or submission is running them.
    pub async fn wait_for_callbacks(&self) -> Result<()> {
        let start = Instant::now();
        while Arc::strong_count(&self.pending) > 1 && start.elapsed() < CALLBACK_TIMEOUT {
            sleep(Duration::from_micros(200)).await;
        }
        Ok(())
    }

    /// Submits the readback of the timestamps of all finished frames. During a later poll or submission, `receive` is
    /// called for each frame with its number and its times, which are `None` if its timestamps are invalid.
    pub fn resolve(
        &self,
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        current_frame: u64,
        receive: impl FnOnce(u64, Option<StageTimes>) + Clone + Send + 'static,
    ) {
        let mut encoder = None;
        for FinishedFrame { number, stages } in self.finished.try_iter() {
            if current_frame - number >= RING_FRAMES {
                continue;
            }
            let encoder = encoder.get_or_insert_with(|| readback::encoder(device, "timestamps"));
            // Resolve only the queries that the frame wrote, because resolving any other can hang a device.
            let (first, written) = (first_query(number), 2 * stages.len() as u32);
            encoder.resolve_query_set(&self.set, first..first + written, &self.resolved, 0);
            let (tick_ms, receive, pending) = (self.tick_ms, receive.clone(), self.pending.clone());
            let range = 0..(written * wgpu::QUERY_SIZE).into();
            self.readbacks.read_later(encoder, &self.resolved, range, move |bytes| {
                receive(number, stage_times(&stages, &bytemuck::pod_collect_to_vec(bytes), tick_ms));
                drop(pending);
            });
        }
        if let Some(encoder) = encoder {
            queue.submit([encoder.finish()]);
        }
    }
}

/// Converts timestamps into the milliseconds of each stage, or returns `None` if they are invalid. `ticks` holds a
/// start and an end for each entry of `stages`.
///
/// Passes may overlap. A tile-based GPU starts a pass before the previous one has ended, and Metal runs independent
/// passes concurrently or in another order. Time that several passes share is counted once, for the earliest of their
/// stages.
pub(super) fn stage_times(stages: &[Stage], ticks: &[u64], tick_ms: f64) -> Option<StageTimes> {
    let mut passes: BTreeMap<Stage, Range<u64>> =
        stages.iter().zip(ticks.chunks_exact(2)).map(|(stage, pair)| (*stage, pair[0]..pair[1])).collect();
    let is_valid = |pass: &Range<u64>| 0 < pass.start && pass.start <= pass.end && pass.end < u64::MAX;
    // A frame that took no time at all is invalid, except in a browser. Browsers round timestamps (Chromium to about
    // 0.1 ms), so a quick frame may appear to take no time there.
    if !passes.values().all(is_valid) || passes.values().all(Range::is_empty) && !IS_WEB {
        return None;
    }
    let ends: BTreeMap<Stage, u64> = passes.iter().map(|(stage, pass)| (*stage, pass.end)).collect();
    for (stage, pass) in &mut passes {
        // Count a pass's time only from when its inputs are complete, because it does no work while it waits for them.
        let inputs_end = inputs_of(*stage).iter().filter_map(|input| ends.get(input)).copied().max().unwrap_or(0);
        if pass.end < inputs_end {
            return None;
        }
        pass.start = pass.start.max(inputs_end);
    }
    let mut boundaries = ticks.to_vec();
    boundaries.sort_unstable();
    let mut times = StageTimes::default();
    for span in boundaries.windows(2) {
        if let Some((stage, _)) = passes.iter().find(|(_, pass)| pass.contains(&span[0])) {
            times[*stage as usize] += (span[1] - span[0]) as f64 * tick_ms;
        }
    }
    Some(times)
}

/// Returns the stages whose results `stage` always reads. Its pass cannot end before their passes do.
fn inputs_of(stage: Stage) -> &'static [Stage] {
    match stage {
        Stage::Strip => &[Stage::Selection],
        Stage::Base | Stage::Depth => &[Stage::Strip],
        Stage::Shading => &[Stage::Strip, Stage::Depth],
        _ => &[],
    }
}
