//! Loads the input as a camera path. One that loads must have a camera at any time, and load again once it is saved.

#![no_main]

use hqterrain_fuzz::{check_message, with_file};

#[expect(dead_code, reason = "the program uses the rest")]
#[path = "../../../src/bin/hqterrain/common/path.rs"]
mod path;

// Stand-ins for what that module takes from the rest of the program.
type CliResult<T = ()> = Result<T, Failure>;

#[derive(Debug)]
enum Failure {
    Usage(String),
    Run(String),
}

impl From<hqterrain::Error> for Failure {
    fn from(error: hqterrain::Error) -> Self {
        Self::Run(error.to_string())
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let load = |bytes: &[u8]| with_file("input.path", bytes, path::CameraPath::load);
    match load(input) {
        Ok(path) => {
            for step in -1..=17 {
                path.at(path.duration() * f64::from(step) / 16.0).camera([1280, 720]).unwrap();
            }
            assert_eq!(load(path.to_string().as_bytes()).unwrap(), path);
        }
        Err(Failure::Usage(message) | Failure::Run(message)) => check_message(message),
    }
});
