//! Opens the input as an overlay on the built-in terrain, and as a colour file. Lines must have finite points.

#![no_main]

use std::sync::LazyLock;

use hqterrain::{Dem, OpenOptions, Overlay, OverlayStyle, Ramp};
use hqterrain_fuzz::{check_message, with_file};

static TERRAIN: LazyLock<Dem> = LazyLock::new(|| Dem::open(&["sample"], &OpenOptions::default()).unwrap());

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    with_file("input", input, |path| {
        match Overlay::open(path, TERRAIN.layout(), &OverlayStyle::default()) {
            Ok(overlay) => assert!(overlay.lines().flatten().flatten().all(f64::is_finite)),
            Err(error) => check_message(error),
        }
        if let Err(error) = Ramp::open(path) {
            check_message(error);
        }
    });
});
