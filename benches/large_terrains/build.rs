//! The time, memory and file size of `hqterrain build`.

use std::path::Path;
use std::time::Instant;

use hqterrain::{BuildOptions, Dem, OpenOptions, build_hqt};

use crate::{BenchResult, in_fresh_process, median, peak_mebibytes};

/// Builds each terrain into `folder`, and returns the files. A quick one is built several times, for its median.
pub fn compare(folder: &Path, terrains: &[&str]) -> BenchResult<Vec<String>> {
    println!("| Terrain | Seconds | ns per sample | Ratio | Peak MiB | File MiB | Bytes per sample |");
    println!("| --- | --- | --- | --- | --- | --- | --- |");
    let (mut files, mut baseline) = (Vec::new(), None);
    for terrain in terrains {
        let name = Path::new(terrain).file_name().unwrap_or_default().to_string_lossy().replace(':', "-");
        let file = folder.join(format!("{name}.hqt")).to_string_lossy().into_owned();
        let mut runs: Vec<[f64; 4]> = Vec::new();
        while runs.len() < 5 && runs.iter().map(|[seconds, ..]| seconds).sum::<f64>() < 10.0 {
            runs.push(in_fresh_process(&["build-one", terrain, &file])?);
        }
        let [seconds, samples, bytes, peak] = [0, 1, 2, 3].map(|at| median(runs.iter().map(|run| run[at]).collect()));
        let nanoseconds = 1e9 * seconds / samples;
        let ratio = nanoseconds / *baseline.get_or_insert(nanoseconds);
        let (size, density) = (bytes / 1_048_576.0, bytes / samples);
        println!("| {name} | {seconds:.2} | {nanoseconds:.1} | {ratio:.2} | {peak:.0} | {size:.1} | {density:.2} |");
        files.push(file);
    }
    Ok(files)
}

/// Prints the seconds, samples, bytes and peak memory of one build.
pub fn measure(terrain: &str, file: &Path) -> BenchResult {
    let start = Instant::now();
    let dem = Dem::open(&[terrain], &OpenOptions::default())?;
    let built = build_hqt(&dem, file, &BuildOptions::default())?;
    let samples = u64::from(dem.layout().width) * u64::from(dem.layout().height);
    println!("{} {samples} {} {}", start.elapsed().as_secs_f64(), built.bytes, peak_mebibytes());
    Ok(())
}
