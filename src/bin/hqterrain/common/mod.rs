//! The code that the commands and the viewer share: arguments, failures and messages, the device, camera paths, and
//! the annotations of a picture.

pub mod annotations;
pub mod cache;
pub mod camera;
pub mod detail;
pub mod device;
mod device_errors;
pub mod device_loss;
pub mod flight;
mod follow;
pub mod gpu;
pub mod json;
pub mod layers;
#[cfg(not(target_family = "wasm"))]
pub mod logger;
pub mod look;
pub mod naming;
pub mod path;
pub mod place;
pub mod print;
pub mod printable;
pub mod report;
mod secrets;
pub mod source;

pub use report::{CliResult, Failure};
pub use secrets::{short_name, without_secrets};

/// Whether the program is compiled for a browser.
pub const IS_WEB: bool = cfg!(target_family = "wasm");

/// Parses `N` numbers with commas between them.
fn parse_numbers<T: std::str::FromStr, const N: usize>(text: &str) -> Option<[T; N]> {
    text.split(',').map(|part| part.trim().parse().ok()).collect::<Option<Vec<_>>>()?.try_into().ok()
}

/// Formats a measured figure with three significant digits, or with all the digits before its decimal point if there
/// are more. A figure of ten million or more is written with an exponent.
pub fn significant(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        1e7.. => format!("{value:.1e}"),
        size => format!("{value:.*}", (2.0 - size.log10().floor()).clamp(0.0, 6.0) as usize),
    }
}

/// Returns the smallest number that is at least `min` and is 1, 2 or 5 times a power of ten.
pub fn next_round_number(min: f64) -> f64 {
    let decade = 10f64.powf(min.log10().floor());
    [1.0, 2.0, 5.0].into_iter().map(|digit| digit * decade).find(|round| *round >= min).unwrap_or(10.0 * decade)
}
