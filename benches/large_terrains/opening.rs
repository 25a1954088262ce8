//! The first and the second opening of a source through the cache, against its `.hqt` file.

use std::path::Path;
use std::time::Instant;

use hqterrain::internal::TestDevice;
use hqterrain::{
    BuildOptions, Cache, Camera, Dem, GpuOptions, GpuTerrain, OpenOptions, Renderer, Settings, Target, Terrain,
    build_hqt,
};

use crate::{BenchResult, in_fresh_process, median};

const ROUNDS: usize = 9;

/// Keeps a cache and an `.hqt` file in a temporary folder inside `folder`.
pub fn compare(folder: &Path, terrains: &[&str]) -> BenchResult {
    println!("| Terrain | Opening | Preview, ms | Open, ms | Ratio | First picture, ms | Ratio |");
    println!("| --- | --- | --- | --- | --- | --- | --- |");
    for terrain in terrains {
        let scratch = tempfile::tempdir_in(folder)?;
        let [cache, file] = ["cache", "built.hqt"].map(|name| scratch.path().join(name).to_string_lossy().into_owned());
        build_hqt(&Dem::open(&[terrain], &OpenOptions::default())?, &file, &BuildOptions::default())?;
        let open = |source: &str| in_fresh_process::<3>(&["open-one", source, &cache]);
        let first = open(terrain)?;
        let rounds = (0..ROUNDS).map(|_| Ok([open(&file)?, open(terrain)?])).collect::<BenchResult<Vec<_>>>()?;
        let [hqt, second] =
            [0, 1].map(|row| [0, 1, 2].map(|column| median(rounds.iter().map(|round| round[row][column]).collect())));
        let name = Path::new(terrain).file_name().unwrap_or_default().display();
        for (opening, [preview, open, picture]) in [("As .hqt", hqt), ("First", first), ("Second", second)] {
            let preview = if preview.is_nan() { String::new() } else { format!("{preview:.0}") };
            let [open_ratio, picture_ratio] = [open / hqt[1], picture / hqt[2]];
            println!(
                "| {name} | {opening} | {preview} | {open:.2} | {open_ratio:.2} | {picture:.0} | {picture_ratio:.2} |"
            );
        }
    }
    Ok(())
}

/// Prints the milliseconds until there is a preview, which is NaN if there is none, until the terrain is open, and
/// until its overview is drawn within the tolerance.
pub fn measure(source: &str, cache: &Path) -> BenchResult {
    let (mut options, mut preview) = (OpenOptions::default(), f64::NAN);
    options.cache = Some(Cache::new(cache));
    let start = Instant::now();
    let milliseconds = || 1e3 * start.elapsed().as_secs_f64();
    let terrain = Terrain::open_with_preview(&[source], &options, |_| preview = milliseconds())?;
    let open = milliseconds();
    let gpu = TestDevice::with_limits(|offered| offered)?;
    let on_device = GpuTerrain::new(&gpu.device, &gpu.queue, &terrain, &GpuOptions::default())?;
    Renderer::new(&on_device, Target::default())?
        .picture(&Camera::overview(&terrain, [1280, 720])?, &Settings::default())?;
    println!("{preview} {open} {}", milliseconds());
    Ok(())
}
