//! The quality figures that `profile --measure` adds: the true error, the difference from the full mesh's picture, and
//! popping.

use hqterrain::{Measured, Shortfall};
use serde::Serialize;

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

/// One figure of a [`Quality`].
pub struct QualityMetric {
    /// The figure's name in the CSV.
    pub key: &'static str,
    /// The figure's name in the table.
    pub title: &'static str,
    pub of: fn(&Quality) -> f64,
}

/// The quality figures in the CSV file and in the Markdown table, in the order in which they appear.
pub const METRICS: [QualityMetric; 5] = [
    QualityMetric { key: "max_pixels", title: "max error (px)", of: |quality| quality.measured.max_pixels },
    QualityMetric { key: "rms_pixels", title: "RMS error (px)", of: |quality| quality.measured.rms_pixels },
    QualityMetric { key: "max_meters", title: "max error (m)", of: |quality| quality.measured.max_meters },
    QualityMetric { key: "psnr_db", title: "PSNR (dB)", of: |quality| quality.psnr_db },
    QualityMetric { key: "pop_pixels", title: "pop (px)", of: |quality| quality.pop_pixels },
];
