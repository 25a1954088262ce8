//! Formats the true error of a mesh, which `render`, `mesh` and `profile` report with `--measure`.

use std::fmt;

use hqterrain::Measured;
use serde::Serialize;

use crate::common::json::shortest;
use crate::common::significant;

/// The warning for a measurement that did not use every sample.
pub const LACKS_FINEST_DATA: &str = "the terrain is too large to read whole for each measurement, so only the pages \
    on the GPU were compared with the mesh. They lack the finest data, and the true error may be larger";

/// A mesh's true error, as the JSON object `measured`. `docs/commands.md` describes its keys.
#[derive(Clone, Copy, Serialize)]
pub struct MeasuredError {
    pub max_pixels: f64,
    pub rms_pixels: f64,
    pub max_meters: f64,
    pub samples: u64,
    pub uncovered_samples: u64,
    pub finest_data: bool,
}

impl MeasuredError {
    /// Combines the measurements of several frames. The maximum errors are the largest in any frame, and the root mean
    /// square is taken over the samples of all frames.
    pub fn of_frames<'a>(frames: impl Iterator<Item = &'a Measured> + Clone) -> Self {
        // Results are rounded to f32, because the GPU computes in f32 and further digits would mean nothing.
        let rounded = |value: f64| shortest(value as f32);
        let largest = |error: fn(&Measured) -> f64| rounded(frames.clone().map(error).fold(0.0, f64::max));
        let samples: u64 = frames.clone().map(|frame| frame.samples).sum();
        let squares: f64 = frames.clone().map(|frame| frame.rms_pixels.powi(2) * frame.samples as f64).sum();
        Self {
            max_pixels: largest(|frame| frame.max_pixels),
            rms_pixels: rounded((squares / samples.max(1) as f64).sqrt()),
            max_meters: largest(|frame| frame.max_meters),
            samples,
            uncovered_samples: frames.clone().map(|frame| frame.uncovered_samples).sum(),
            finest_data: frames.clone().all(|frame| frame.has_finest_data),
        }
    }
}

impl fmt::Display for MeasuredError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [max, rms, meters] = [self.max_pixels, self.rms_pixels, self.max_meters].map(significant);
        match self.samples {
            0 => write!(f, "no sample of the mesh is in view")?,
            _ => write!(f, "{max} px at most and {rms} px RMS in view")?,
        }
        write!(f, "; {meters} m at most over the whole terrain")?;
        match self.uncovered_samples {
            0 => Ok(()),
            count => write!(f, "; {count} samples in view have no triangle"),
        }
    }
}
