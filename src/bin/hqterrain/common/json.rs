//! Prints the JSON output of the commands. Each command declares its own output as a struct, whose fields are in the
//! order in which the keys are printed.

use serde::Serialize;

use super::printable::escaped;
use super::report::{self, CliResult};

/// Returns a value as JSON on one line. A number that is not finite becomes `null`.
///
/// Every character that a terminal would act on is written as a JSON escape, so strings still parse exactly.
pub fn to_string(value: &impl Serialize) -> String {
    let json = serde_json::to_string(value).expect("structs of numbers, strings and lists always serialise");
    escaped(&json, |letter| format!("\\u{:04x}", u32::from(letter)))
}

/// Prints a value to standard output, as JSON on one line.
pub fn print(value: &impl Serialize) -> CliResult {
    report::print(to_string(value))
}

/// Converts an `f32` to `f64` through its shortest decimal form, so that 0.1 prints as 0.1 and not as
/// 0.10000000149011612.
pub fn shortest(number: f32) -> f64 {
    number.to_string().parse().unwrap_or(number.into())
}
