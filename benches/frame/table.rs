//! Measurements by round, and the rows of the Markdown table that they are printed in.

use hqterrain::bench::FrameStats;
use hqterrain::program::Percentiles;

/// One side of a comparison: its value in each round.
pub struct Rounds(pub Vec<f64>);

/// The frames of one side, round by round.
pub struct Frames(pub Vec<Vec<FrameStats>>);

impl Frames {
    /// The mean over the path.
    pub fn mean(&self, measure: impl Fn(&FrameStats) -> f64) -> Rounds {
        Rounds(self.0.iter().map(|round| round.iter().map(&measure).sum::<f64>() / round.len() as f64).collect())
    }

    pub fn max(&self, measure: impl Fn(&FrameStats) -> u64) -> f64 {
        self.0.iter().flatten().map(measure).max().unwrap_or(0) as f64
    }

    pub fn frame_ms(&self) -> Rounds {
        self.mean(|sample| sample.frame_ms)
    }

    pub fn compute_ms(&self) -> Rounds {
        self.mean(|sample| sample.times.compute_ms())
    }

    pub fn triangles(&self) -> Rounds {
        self.mean(|sample| sample.triangles as f64)
    }
}

impl Rounds {
    /// The ratio in each round.
    pub fn divided_by(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(one, other)| one / other).collect())
    }

    pub fn median(&self) -> f64 {
        // Of an even number, the lower middle alone would bias the figure.
        let [lower, upper] =
            [1.0, -1.0].map(|sign| sign * Percentiles::of(self.0.iter().map(|value| sign * value)).median);
        lower.midpoint(upper)
    }
}

/// Three or more significant digits.
fn rounded(value: f64) -> String {
    let decimals = if value.fract() == 0.0 { 0 } else { (2.0 - value.log10().floor()).clamp(0.0, 6.0) as usize };
    format!("{value:.decimals$}")
}

pub fn print_head() {
    println!("\n| What | Measured | From |\n| --- | --: | --- |");
}

pub fn print_row(what: &str, value: f64, details: &str) {
    println!("| {what} | {} | {details} |", rounded(value));
}

/// Prints the median of the rounds' ratios, with their range and the two sides' medians.
pub fn print_ratio(what: &str, [one, other]: [Rounds; 2], unit: &str) {
    let ratios = one.divided_by(&other);
    let [min, max] = [f64::min, f64::max].map(|pick| ratios.0.iter().copied().fold(f64::NAN, pick));
    let range = if min < max { format!("; rounds {} to {}", rounded(min), rounded(max)) } else { String::new() };
    print_row(what, ratios.median(), &format!("{} / {} {unit}{range}", rounded(one.median()), rounded(other.median())));
}
