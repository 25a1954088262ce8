//! Measures the time and memory of a large terrain against a small one. `docs/performance.md` has the results.
//!
//! ```text
//! cargo bench --bench large_terrains -- COMMAND
//!
//! build FOLDER TERRAIN...           time and memory of building
//! imagery FOLDER TERRAIN IMAGE...   time and memory of building imagery, and the bytes that a first frame reads
//! opening FOLDER TERRAIN...         time to open through the cache
//! start FILE.hqt...                 time and bytes to the first frame
//! settled TERRAIN...                compute time once all pages are resident
//! flight FILE.hqt...                frames of a flight that meet the tolerance
//! ```
//!
//! Ratios are to the first terrain or image. Without arguments, it does `build` and the last three on two small ones.

mod build;
mod flight;
mod host;
mod imagery;
mod opening;
mod stream;

use std::error::Error;

type BenchResult<T = ()> = Result<T, Box<dyn Error>>;

fn main() -> BenchResult {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["build", folder, terrains @ ..] => build::compare(folder.as_ref(), terrains).map(drop),
        ["opening", folder, terrains @ ..] => opening::compare(folder.as_ref(), terrains),
        ["open-one", source, cache] => opening::measure(source, cache.as_ref()),
        ["imagery", folder, terrain, images @ ..] => imagery::compare(folder.as_ref(), terrain, images),
        ["start", files @ ..] => stream::compare_starts(files),
        ["flight", files @ ..] => flight::compare(files),
        ["settled", files @ ..] => stream::compare_settled(files),
        ["build-one", terrain, file] => build::measure(terrain, file.as_ref()),
        ["first-frame", file] => stream::first_frame(file),
        ["fly", file, height, source] => flight::fly(file, height.parse()?, source),
        ["build-imagery", terrain, image, file] => imagery::measure(terrain, image, file.as_ref()),
        [] => {
            let folder = tempfile::tempdir()?;
            let files = build::compare(folder.path(), &["synthetic:1025", "synthetic:4097"])?;
            let files: Vec<_> = files.iter().map(String::as_str).collect();
            stream::compare_starts(&files)?;
            stream::compare_settled(&files)?;
            flight::compare(&files)
        }
        _ => Err("expected `build FOLDER`, `start`, `imagery FOLDER`, `settled` or `flight`, and then terrains".into()),
    }
}

/// Runs this program again, so that time and memory start from zero, and returns the numbers that it prints.
fn in_fresh_process<const N: usize>(arguments: &[&str]) -> BenchResult<[f64; N]> {
    let output = std::process::Command::new(std::env::current_exe()?).args(arguments).output()?;
    let numbers =
        String::from_utf8(output.stdout)?.split_whitespace().map(str::parse).collect::<Result<Vec<_>, _>>()?;
    numbers.try_into().map_err(|_| String::from_utf8_lossy(&output.stderr).into())
}

/// The most memory that this process has had, in MiB. It is NaN on other systems than Linux.
fn peak_mebibytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    line.and_then(|line| line.split_whitespace().next()?.parse().ok()).unwrap_or(f64::NAN) / 1024.0
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
