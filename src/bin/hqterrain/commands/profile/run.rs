//! The measured frames of one case, and the statistics over them.

use hqterrain::bench::{FrameStats, Percentiles};
use hqterrain::{Measured, Shortfall};
use serde::Serialize;

use super::cases::Case;
use super::metrics::{self, Metric};
use crate::commands::measured::MeasuredError;
use crate::common::json::shortest;

/// A case, and what each of its frames took. A finished run has at least one frame.
pub struct Run {
    pub case: Case,
    pub frames: Vec<FrameStats>,
    /// With `--measure`, an entry for each frame.
    pub quality: Vec<FrameQuality>,
}

/// The results of `--measure` for one frame.
pub struct FrameQuality {
    pub measured: Measured,
    /// The peak signal-to-noise ratio against the picture of the full mesh.
    pub psnr_db: f64,
    /// Why that picture's mesh was coarser than the full one, if it was.
    pub reference_shortfall: Option<Shortfall>,
}

/// The results of `--measure` over some frames, as the keys of the JSON.
#[derive(Clone, Copy, Serialize)]
pub struct Quality {
    pub measured: MeasuredError,
    pub psnr_db: f64,
    pub pop_pixels: f64,
}

impl Quality {
    /// It is `None` if there are no frames.
    pub fn of(frames: &[FrameQuality]) -> Option<Self> {
        let pop_pixels = frames.iter().map(|frame| frame.measured.pop_pixels).reduce(f64::max)?;
        // The frames' squared errors are averaged, and not their decibels, so that a perfect frame hides no bad one.
        let noise = frames.iter().map(|frame| 10f64.powf(-frame.psnr_db / 10.0)).sum::<f64>() / frames.len() as f64;
        Some(Self {
            measured: MeasuredError::of_frames(frames.iter().map(|frame| &frame.measured)),
            psnr_db: shortest(-10.0 * noise.log10() as f32),
            pop_pixels: shortest(pop_pixels as f32),
        })
    }
}

impl Run {
    pub fn new(case: Case) -> Self {
        Self { case, frames: Vec::new(), quality: Vec::new() }
    }

    pub fn percentiles(&self, metric: &Metric) -> Percentiles {
        Percentiles::of(self.frames.iter().map(metric.of))
    }

    pub fn total(&self, metric: &Metric) -> f64 {
        self.frames.iter().map(metric.of).sum()
    }

    pub fn compute_per_raster(&self) -> f64 {
        self.total(&metrics::COMPUTE_MS) / self.total(&metrics::RASTER_MS).max(1e-9)
    }

    pub fn indices_per_triangle(&self) -> f64 {
        self.total(&metrics::INDICES) / self.total(&metrics::TRIANGLES).max(1.0)
    }

    /// The name of the clock that timed the stages, or of both if the wall clock took over on the way.
    pub fn timer(&self) -> String {
        let [first, last] = [0, self.frames.len() - 1].map(|frame| self.frames[frame].times.clock);
        if first == last { first.to_string() } else { format!("{first}, then {last}") }
    }

    /// The number of frames whose mesh was coarser than asked.
    pub fn frames_with_shortfall(&self) -> usize {
        self.frames.iter().filter(|frame| frame.shortfall.is_some()).count()
    }
}
