//! Tracks the pictures that have been submitted to the device, until their reports and times have arrived. Nothing here
//! blocks.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};

use hqterrain::{FrameTimer, FrameTimes, poll_device};
use web_time::Instant;

use super::resolution::{PictureFormat, PictureTime};
use crate::common::gpu::Gpu;

/// The assumed number of frames between a picture's submission and its completion. That latency includes waiting for
/// earlier pictures and for the display. For a picture without timestamps, the latency is divided by this number to
/// estimate the picture's own time.
const FRAMES_OF_LATENCY: f64 = 3.0;
/// The number of timed pictures whose formats are remembered. That is enough, because the timer no longer reports
/// the times of older pictures.
const MAX_TIMED: usize = 16;

/// The pictures that have been submitted to the device. They are numbered from 1.
pub struct InFlight {
    pub timer: FrameTimer,
    gpu: Gpu,
    submitted: u64,
    /// The number of the last picture that the device has finished.
    finished: Arc<AtomicU64>,
    /// The number of the last picture for which the readback of the timestamps has been submitted.
    readback_submitted: u64,
    /// The number of the last picture whose readback has finished.
    readback_finished: Arc<AtomicU64>,
    /// The frame number that `timer` gave to each recent timed picture, paired with that picture's format.
    timed: VecDeque<(u64, PictureFormat)>,
    /// The channel through which the device's callback sends the estimated times of pictures that have no timestamps.
    untimed: (Sender<PictureTime>, Receiver<PictureTime>),
}

/// The results that have arrived from the device since the last poll.
pub struct Arrivals {
    /// The number of the last picture whose results have all arrived.
    pub complete: u64,
    pub frame_times: Vec<FrameTimes>,
    pub picture_times: Vec<PictureTime>,
    /// The time from submission to completion of the last untimed picture, in milliseconds.
    pub latency_ms: Option<f64>,
}

impl InFlight {
    pub fn new(gpu: &Gpu) -> Self {
        Self {
            timer: FrameTimer::new(&gpu.device, &gpu.queue),
            gpu: gpu.clone(),
            submitted: 0,
            finished: Arc::default(),
            readback_submitted: 0,
            readback_finished: Arc::default(),
            timed: VecDeque::new(),
            untimed: channel(),
        }
    }

    /// Submits a picture, and returns its number. `timed_as` is the timer's frame number for the picture, if the
    /// picture is timed.
    pub fn submit(&mut self, encoder: wgpu::CommandEncoder, format: PictureFormat, timed_as: Option<u64>) -> u64 {
        let start = Instant::now();
        self.gpu.queue.submit([encoder.finish()]);
        self.submitted += 1;
        self.timed.extend(timed_as.map(|frame| (frame, format)));
        self.timed.drain(..self.timed.len().saturating_sub(MAX_TIMED));
        let (finished, number) = (self.finished.clone(), self.submitted);
        let sender = timed_as.is_none().then(|| self.untimed.0.clone());
        self.gpu.queue.on_submitted_work_done(move || {
            let shading_ms = 1e3 * start.elapsed().as_secs_f64() / FRAMES_OF_LATENCY;
            sender.inspect(|sender| _ = sender.send(PictureTime { format, shading_ms, depth_ms: 0.0, other_ms: 0.0 }));
            finished.fetch_max(number, Ordering::Release);
        });
        number
    }

    /// Polls the device and returns the results that have arrived. Errors are ignored here, because the device's own
    /// callback reports a loss.
    pub fn poll(&mut self) -> Arrivals {
        let _ = poll_device(&self.gpu.device, wgpu::PollType::Poll);
        let (finished, complete) =
            (self.finished.load(Ordering::Acquire), self.readback_finished.load(Ordering::Acquire));
        // `collect` also submits the readback of the finished pictures' timestamps. The callback below records when
        // that readback has finished.
        let frame_times = self.timer.collect();
        if std::mem::replace(&mut self.readback_submitted, finished) < finished {
            let arrived = self.readback_finished.clone();
            self.gpu.queue.on_submitted_work_done(move || _ = arrived.fetch_max(finished, Ordering::Release));
        }
        let with_format = |times: &FrameTimes| {
            let &(_, format) = self.timed.iter().find(|(frame, _)| *frame == times.frame)?;
            let FrameTimes { shading_ms, depth_ms, .. } = *times;
            let other_ms = times.compute_ms() + times.raster_ms - shading_ms - depth_ms;
            Some(PictureTime { format, shading_ms, depth_ms, other_ms })
        };
        let untimed: Vec<_> = self.untimed.1.try_iter().collect();
        let latency_ms = untimed.last().map(|time| FRAMES_OF_LATENCY * time.shading_ms);
        let picture_times = frame_times.iter().filter_map(with_format).chain(untimed).collect();
        Arrivals { complete, frame_times, picture_times, latency_ms }
    }
}
