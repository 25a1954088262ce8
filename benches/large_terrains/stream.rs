//! The first frame of an `.hqt` file, and its frames once they have settled.

use std::time::Instant;

use hqterrain::{Camera, Report, Settings};

use crate::host::{Host, SIZE, scenic};
use crate::{BenchResult, in_fresh_process, median};

/// The settled meshes are compared at about this size.
const TRIANGLES: u32 = 400_000;

/// Prints the milliseconds from opening the file to a drawn overview, and the bytes read by then.
pub fn first_frame(file: &str) -> BenchResult {
    let start = Instant::now();
    let mut host = Host::open(file)?;
    host.frame(&Camera::overview(host.terrain(), SIZE)?, &scenic(), true)?;
    println!("{} {}", 1e3 * start.elapsed().as_secs_f64(), host.renderer.terrain().paging().bytes_read);
    Ok(())
}

/// Measures each file once in each round, and returns each one's medians.
fn interleaved_medians<T, const N: usize>(
    files: &mut [T],
    rounds: usize,
    mut measure: impl FnMut(&mut T) -> BenchResult<[f64; N]>,
) -> BenchResult<Vec<[f64; N]>> {
    let mut runs = vec![Vec::new(); files.len()];
    for _ in 0..rounds {
        for (file, runs) in files.iter_mut().zip(&mut runs) {
            runs.push(measure(file)?);
        }
    }
    Ok(runs.iter().map(|runs| std::array::from_fn(|at| median(runs.iter().map(|run| run[at]).collect()))).collect())
}

/// A host whose view has all its pages, at the tolerance that gives about `TRIANGLES`.
fn settled(file: &str) -> BenchResult<(Host, Camera, Settings)> {
    let (mut host, mut budget, mut settings) = (Host::open(file)?, Settings::default(), Settings::default());
    let camera = host.camera(0.3)?;
    (budget.tolerance, budget.max_triangles) = (0.001, Some(TRIANGLES));
    settings.tolerance = host.renderer.mesh(&camera, &budget)?.1.tolerance;
    host.frame(&camera, &settings, false)?;
    while host.renderer.prefetch()? || host.renderer.is_refining() {
        host.frame(&camera, &settings, false)?;
    }
    Ok((host, camera, settings))
}

pub fn compare_settled(files: &[&str]) -> BenchResult {
    let mut hosts = files.iter().map(|file| settled(file)).collect::<BenchResult<Vec<_>>>()?;
    let frames = interleaved_medians(&mut hosts, 41, |(host, camera, settings)| {
        let start = Instant::now();
        let Report { triangles, nodes_by_level, .. } = host.frame(camera, settings, false)?;
        let time = 1e9 * start.elapsed().as_secs_f64() / f64::from(triangles);
        let finest =
            f64::from(nodes_by_level[nodes_by_level.len() - 1]) / f64::from(nodes_by_level.iter().sum::<u32>());
        Ok([time, triangles.into(), 100.0 * finest])
    })?;
    println!("\n| File | Triangles | Nodes of the finest level | Compute, ns per triangle | Ratio |");
    println!("| --- | --- | --- | --- | --- |");
    for (file, [time, triangles, finest]) in files.iter().zip(&frames) {
        println!("| {file} | {triangles} | {finest:.0}% | {time:.1} | {:.2} |", time / frames[0][0]);
    }
    Ok(())
}

pub fn compare_starts(files: &[&str]) -> BenchResult {
    let firsts = interleaved_medians(&mut files.to_vec(), 7, |file| in_fresh_process(&["first-frame", file]))?;
    println!("\n| File | First frame, ms | Ratio | KiB read |\n| --- | --- | --- | --- |");
    for (file, [time, bytes]) in files.iter().zip(&firsts) {
        println!("| {file} | {time:.0} | {:.2} | {:.0} |", time / firsts[0][0], bytes / 1024.0);
    }
    Ok(())
}
