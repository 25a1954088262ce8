//! Measures the cost of the current settings and the true error of their mesh, for the performance profile panel.
//!
//! A new *trial* starts whenever the picture changes, and discards all earlier figures. While the panel is open, the
//! same picture is selected and drawn a few more times to time it. After that, its mesh is measured in the background.
//! A mesh that depends on the clock is timed and measured repeatedly.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, TryRecvError};

use hqterrain::program::{MeshCopy, cancellation_flag, measure};
use hqterrain::{Camera, FrameTimes, Measured, Measurer, Settings};

use super::gpu_scene::GpuScene;
use crate::common::IS_WEB;
use crate::viewer::scene::{CpuMesh, Shared};
use crate::viewer::{Waker, platform};

/// The number of pictures that a trial times. Taking their median excludes a picture that had to compile shaders or
/// fill the shadow map.
const TIMED_PICTURES: usize = 5;
/// The maximum number of samples of a local paged terrain that is read in full for a measurement. For a larger or a
/// remote terrain, the mesh is compared only with the pages on the GPU.
const MAX_MEASURED_SAMPLES: u64 = 1 << 25;

/// The true error of a mesh, and the number of its triangles.
#[derive(Clone, Copy)]
pub struct MeasuredMesh {
    pub error: Measured,
    pub triangles: usize,
}

/// The result of a measurement, or the reason why it failed.
type MeasuredResult = Result<MeasuredMesh, String>;

#[derive(Default)]
pub struct Trial {
    /// The camera and the settings under trial. `Settings::time` is set to zero here, because the advancing clock would
    /// otherwise restart the trial of an animated mesh in every frame.
    subject: Option<(Camera, Settings)>,
    /// The number of this trial's pictures that have been drawn whole, which means with selection and at full
    /// resolution.
    whole_pictures: usize,
    /// The frame numbers of this trial's pictures whose times have not arrived from the timer yet.
    awaited: VecDeque<u64>,
    /// The times of this trial's latest pictures.
    times: VecDeque<FrameTimes>,
    pub measured: Option<MeasuredResult>,
    /// The value of `view.time` in the latest picture, in seconds.
    time: f32,
    /// The value of `view.time` when the last measurement started, in seconds.
    measured_time: f32,
    measuring: Option<Measuring>,
}

enum ShownMesh {
    Cpu(Shared<CpuMesh>),
    Live(Box<MeshCopy>),
}

/// A measurement that runs in the background.
struct Measuring {
    result: Receiver<MeasuredResult>,
    /// The flag that cancels the measurement. It is set when the picture changes, because the result would then be
    /// useless.
    is_stale: Arc<AtomicBool>,
    _task: platform::Task,
}

impl Trial {
    /// Sets the camera and the settings under trial, and restarts the trial if they have changed.
    pub fn set_subject(&mut self, camera: &Camera, settings: &Settings) {
        let mut subject = (*camera, settings.clone());
        subject.1.time = 0.0;
        self.time = settings.time;
        if self.subject.as_ref() != Some(&subject) {
            self.restart();
            self.subject = Some(subject);
        }
    }

    /// Discards the figures and cancels any measurement, because the picture has changed.
    pub fn restart(&mut self) {
        (self.whole_pictures, self.measured) = (0, None);
        self.awaited.clear();
        self.times.clear();
        if let Some(measuring) = &self.measuring {
            measuring.is_stale.store(true, Ordering::Relaxed);
        }
    }

    /// Counts a picture that was drawn with selection and at full resolution. `timed_as` is the timer's frame number
    /// for the picture, if it was timed.
    pub fn add_picture(&mut self, timed_as: Option<u64>) {
        // Pictures do not count while the true error is being measured, because the measurement runs on the same device
        // and would lengthen their times.
        if self.measuring.is_none() {
            self.whole_pictures += 1;
            self.awaited.extend(timed_as);
        }
    }

    /// Records the times of a picture, if the picture belongs to this trial.
    pub fn add_times(&mut self, times: &FrameTimes) {
        while let Some(frame) = self.awaited.pop_front_if(|frame| *frame <= times.frame) {
            self.times.extend((frame == times.frame).then_some(*times));
        }
        self.times.drain(..self.times.len().saturating_sub(TIMED_PICTURES));
    }

    /// Returns the times of the picture whose total time is the median. They all come from one picture, so that the
    /// stages add up to the total.
    pub fn median_times(&self) -> Option<FrameTimes> {
        let mut times = Vec::from(self.times.clone());
        let total = |times: &FrameTimes| times.compute_ms() + times.raster_ms;
        times.sort_by(|one, other| total(one).total_cmp(&total(other)));
        times.get(times.len().saturating_sub(1) / 2).copied()
    }

    pub fn needs_picture(&self) -> bool {
        self.whole_pictures < TIMED_PICTURES && self.measuring.is_none()
    }

    /// Returns whether the clock has advanced since the last measurement started, so that an animated mesh may have
    /// changed.
    fn has_time_passed(&self) -> bool {
        self.time != self.measured_time
    }

    pub fn needs_measuring(&self) -> bool {
        let is_wanted = self.measured.is_none() || self.has_time_passed();
        self.whole_pictures >= TIMED_PICTURES && is_wanted && self.measuring.is_none()
    }

    pub fn is_measuring(&self) -> bool {
        self.measuring.is_some()
    }

    /// Starts to measure the mesh of the last picture in the background. `waker` is woken when the measurement ends.
    pub fn start_measuring(&mut self, gpu_scene: &GpuScene, waker: &Waker) {
        let Some((camera, settings)) = self.subject.clone() else { return };
        let is_remote = gpu_scene.assets.terrain_paths().iter().any(|path| path.to_string_lossy().contains("://"));
        let mut measurer = Measurer::new(gpu_scene.renderer.terrain());
        measurer.max_samples = if is_remote { 0 } else { MAX_MEASURED_SAMPLES };
        let shown = match &gpu_scene.assets.cpu_mesh {
            Some(cpu_mesh) => ShownMesh::Cpu(cpu_mesh.clone()),
            None => ShownMesh::Live(Box::new(MeshCopy::of(&gpu_scene.renderer))),
        };

        let is_stale = cancellation_flag(&measurer);
        let work = async move || -> hqterrain::Result<MeasuredMesh> {
            let mesh = match &shown {
                ShownMesh::Cpu(cpu_mesh) => &cpu_mesh.mesh,
                ShownMesh::Live(copy) => &copy.read().await?,
            };
            let error = measure(&mut measurer, mesh, &camera, &settings).await?;
            Ok(MeasuredMesh { error, triangles: mesh.triangles().len() })
        };
        let ((sender, result), waker) = (mpsc::channel(), waker.clone());
        let task = platform::spawn(work, move |measured| {
            let measured =
                measured.map_or(Err("it met a fault in hqterrain".into()), |it| it.map_err(|error| error.to_string()));
            let _ = sender.send(measured);
            waker.wake();
        });
        self.measuring = Some(Measuring { result, is_stale, _task: task });
        self.measured_time = self.time;
    }

    /// Collects the result of the measurement, if it has ended.
    pub fn collect(&mut self) {
        let Some(measuring) = &self.measuring else { return };
        match measuring.result.try_recv() {
            Err(TryRecvError::Empty) => return,
            _ if measuring.is_stale.load(Ordering::Relaxed) => self.measured = None,
            result => self.measured = result.ok(),
        }
        self.measuring = None;
        if self.has_time_passed() {
            self.whole_pictures = 0;
        }
    }
}

impl Drop for Measuring {
    /// Cancels the measurement and waits for its thread, because some drivers crash if the program exits while another
    /// thread is inside them. In a browser, dropping the task cancels it instead.
    fn drop(&mut self) {
        self.is_stale.store(true, Ordering::Relaxed);
        if !IS_WEB {
            let _ = self.result.recv();
        }
    }
}
