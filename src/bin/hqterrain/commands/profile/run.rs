//! Holds the measured frames of one case, and computes statistics over them.

use hqterrain::Shading;
use hqterrain::bench::FrameStats;
use hqterrain::program::Percentiles;

use super::cases::Case;
use super::metrics::{self, Metric};
use super::quality::FrameQuality;

/// A case, with the times and counts of each of its frames. A finished run has at least one frame.
pub struct Run {
    pub case: Case,
    pub frames: Vec<FrameStats>,
    /// The quality of each frame. It is empty without `--measure`.
    pub quality: Vec<FrameQuality>,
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

    /// Returns the name of the clock that timed the stages. If the wall clock took over from the GPU's timestamps
    /// during the run, both are named.
    pub fn timer(&self) -> String {
        let [first, last] = [0, self.frames.len() - 1].map(|frame| self.frames[frame].times.clock);
        if first == last { first.to_string() } else { format!("{first}, then {last}") }
    }

    /// Returns the way of shading that the frames used, which is never `Auto`.
    pub fn shading(&self) -> Shading {
        self.frames[0].shading
    }

    /// Returns the number of frames whose mesh was coarser than asked.
    pub fn frames_with_shortfall(&self) -> usize {
        self.frames.iter().filter(|frame| frame.shortfall.is_some()).count()
    }
}
