//! The quality figures that `profile --measure` adds: the true error, the difference from the full mesh's picture, and
//! popping.

use hqterrain::{Measured, Shortfall};
use serde::Serialize;

use super::metrics::Metric;
use crate::commands::measured::MeasuredError;
use crate::common::json::shortest;

/// The results of `--measure` for one frame.
pub struct FrameQuality {
    pub measured: Measured,
    /// The peak signal-to-noise ratio of the frame's picture against the picture of the full mesh, in decibels.
    pub psnr_db: f64,
    /// The reason why the reference mesh for `psnr_db` lacked some of the full detail, if it did.
    pub reference_shortfall: Option<Shortfall>,
}

/// The results of `--measure`, combined over several frames. The fields are keys of the JSON output.
#[derive(Clone, Copy, Serialize)]
pub struct Quality {
    pub measured: MeasuredError,
    pub psnr_db: f64,
    pub pop_pixels: f64,
}

impl Quality {
    /// Combines the frames' results, or returns `None` if there are no frames.
    pub fn of(frames: &[FrameQuality]) -> Option<Self> {
        let pop_pixels = frames.iter().map(|frame| frame.measured.pop_pixels).reduce(f64::max)?;
        // The frames' squared errors are averaged instead of their decibels, so that a perfect frame cannot hide a bad
        // one.
        let noise = frames.iter().map(|frame| 10f64.powf(-frame.psnr_db / 10.0)).sum::<f64>() / frames.len() as f64;
        Some(Self {
            measured: MeasuredError::of_frames(frames.iter().map(|frame| &frame.measured)),
            psnr_db: shortest(-10.0 * noise.log10() as f32),
            pop_pixels: shortest(pop_pixels as f32),
        })
    }
}

/// The quality figures in the CSV file and in the Markdown table, in the order in which they appear.
pub const METRICS: [Metric<Quality>; 5] = [
    Metric::new("max_pixels", "max error (px)", |quality| quality.measured.max_pixels),
    Metric::new("rms_pixels", "RMS error (px)", |quality| quality.measured.rms_pixels),
    Metric::new("max_meters", "max error (m)", |quality| quality.measured.max_meters),
    Metric::new("psnr_db", "PSNR (dB)", |quality| quality.psnr_db),
    Metric::new("pop_pixels", "pop (px)", |quality| quality.pop_pixels),
];
