//! Measures the cost of overlays, films and posters. `docs/performance.md` has the figures and the method.
//!
//! The two sides of each ratio take turns, so that noise affects both alike. The rows of films and posters run the
//! program itself, and need Linux and ffmpeg.

use std::error::Error;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use clap::{Parser, ValueEnum};
use glam::DVec2;
use hqterrain::bench::{BuiltInPath, Profiler, Technique};
use hqterrain::internal::TestDevice;
use hqterrain::{ErrorShader, GpuOptions, GpuTerrain, Look, OpenOptions, Overlay, OverlayStyle, Settings, Terrain};

type BenchResult<T = ()> = Result<T, Box<dyn Error>>;

const SIZE: [u32; 2] = [1280, 720];
const CAMERAS_PER_PATH: u32 = 8;
/// The lengths of the two films whose difference gives the cost of a frame without that of starting.
const FILM_FRAMES: [u32; 2] = [10, 110];

/// Measures overlays, films and posters: cargo bench --bench maps -- [TERRAIN] [OPTIONS]
#[derive(Parser)]
struct Arguments {
    #[arg(default_value = "synthetic:1025")]
    terrain: PathBuf,
    /// An overlay to measure, besides two generated ones of a million segments; can be repeated
    #[arg(long = "overlay", value_name = "FILE")]
    overlays: Vec<PathBuf>,
    /// The rows to measure
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', default_value = "overlays,films")]
    rows: Vec<Row>,
    /// How often each measurement is repeated. The fastest time counts
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..=100))]
    rounds: u32,
    /// `cargo bench` passes this, and `cargo test --all-targets` does not
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Row {
    /// Frame time with an overlay and without
    Overlays,
    /// The time of a film's frame against that of `profile --scenic`, and the memory of a short and a long film
    Films,
    /// The time and memory of a picture of 30000x30000 pixels
    Poster,
}

/// Returns `count` random walks of `segments` steps each, all over a terrain of this extent in metres.
fn random_walks(extent: DVec2, count: u32, segments: u32) -> BenchResult<Overlay> {
    let (mut random, mut overlay) = (fastrand::Rng::with_seed(1), Overlay::default());
    for _ in 0..count {
        let (mut at, mut heading) =
            (extent * DVec2::new(random.f64(), random.f64()), std::f64::consts::TAU * random.f64());
        let step = |_| {
            heading += random.f64() - 0.5;
            at += extent.min_element() / 4000.0 * DVec2::from_angle(heading);
            at.to_array()
        };
        overlay.add_line(&(0..=segments).map(step).collect::<Vec<_>>(), &OverlayStyle::default())?;
    }
    Ok(overlay)
}

fn measure_overlays(arguments: &Arguments) -> BenchResult {
    let (gpu, terrain) = (TestDevice::open()?, Terrain::open(&[&arguments.terrain], &OpenOptions::default())?);
    let on_device = GpuTerrain::new(&gpu.device, &gpu.queue, &terrain, &GpuOptions::default())?;
    let (extent, mut settings) = (DVec2::from(terrain.layout().extent()), Settings::default());
    settings.look = Look::scenic();
    let profiler = || Profiler::new(&on_device, Technique::Hqt, &ErrorShader::default(), &settings, SIZE, 4);
    let mut overlays = Vec::new();
    for file in &arguments.overlays {
        let name = file.file_name().unwrap_or_default().display().to_string();
        overlays.push((name, Overlay::open(file, terrain.layout(), &OverlayStyle::default())?));
    }
    overlays.push(("1,000 lines of 1,000 segments".into(), random_walks(extent, 1000, 1000)?));
    overlays.push(("250,000 lines of 4 segments".into(), random_walks(extent, 250_000, 4)?));

    println!("| Overlay | {} | Seconds to index | MiB |", BuiltInPath::ALL.map(|(name, _)| name).join(" | "));
    for (name, overlay) in overlays {
        let (mut sides, start) = ([profiler()?, profiler()?], Instant::now());
        sides[1].renderer_mut().set_overlays(&[overlay])?;
        let (seconds, bytes) = (start.elapsed().as_secs_f64(), sides[1].renderer_mut().memory());
        print!("| {name} |");
        for (_, path) in BuiltInPath::ALL {
            let mut sums = [0.0; 2];
            for camera in path.cameras(&terrain, 1.0, 60.0, SIZE, CAMERAS_PER_PATH)? {
                let mut fastest = [f64::MAX; 2];
                for side in (0..2).cycle().take(2 * (1 + arguments.rounds as usize)) {
                    fastest[side] = fastest[side].min(sides[side].frame(&camera)?.frame_ms);
                }
                sums = [sums[0] + fastest[0], sums[1] + fastest[1]];
            }
            print!(" {:.2} |", sums[1] / sums[0]);
        }
        println!(" {seconds:.2} | {} |", bytes >> 20);
    }
    Ok(())
}

/// Runs the program on the terrain in a new folder. Returns the seconds that it took, and its peak memory in MiB.
fn run(arguments: &Arguments, words: &str) -> BenchResult<[f64; 2]> {
    let (folder, start, mut peak_kib) = (tempfile::tempdir()?, Instant::now(), 0.0);
    let mut command = Command::new(env!("CARGO_BIN_EXE_hqterrain"));
    command.args(words.split(' ')).arg(
        std::path::absolute(&arguments.terrain)
            .ok()
            .filter(|file| file.exists())
            .as_ref()
            .unwrap_or(&arguments.terrain),
    );
    let mut child = command.current_dir(&folder).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    loop {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let peak =
            status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse().ok());
        peak_kib = peak.unwrap_or(peak_kib);
        match child.try_wait()? {
            Some(status) if status.success() => return Ok([start.elapsed().as_secs_f64(), peak_kib / 1024.0]),
            Some(status) => return Err(format!("`hqterrain {words}` failed with {status}").into()),
            None => std::thread::sleep(Duration::from_millis(10)),
        }
    }
}

fn measure_films(arguments: &Arguments) -> BenchResult {
    let commands = ["profile --scenic", "render -o %04d.png", "render -o flight.mp4"];
    println!("| Path | PNG / profile | MP4 / profile | MiB of {FILM_FRAMES:?} PNG frames |");
    for (path, _) in BuiltInPath::ALL {
        let mut best = [[[f64::MAX; 2]; 2]; 3];
        for _ in 0..arguments.rounds {
            for (command, lengths) in commands.iter().zip(&mut best) {
                for (frames, best) in FILM_FRAMES.iter().zip(lengths) {
                    let result = run(arguments, &format!("{command} --path {path} --frames {frames}"))?;
                    *best = if result[0] < best[0] { result } else { *best };
                }
            }
        }
        let ([profile, png, video], [short, long]) = (best.map(|[short, long]| long[0] - short[0]), best[1]);
        println!("| {path} | {:.2} | {:.2} | {:.0}, {:.0} |", png / profile, video / profile, short[1], long[1]);
    }
    Ok(())
}

fn measure_poster(arguments: &Arguments) -> BenchResult {
    println!("| Poster | Seconds | MiB |");
    for flags in ["-o poster.png", "-o poster.jpg --ortho --legend --scale 16 --depth poster.exr"] {
        let [seconds, mib] = run(arguments, &format!("render --size 30000x30000 {flags}"))?;
        println!("| `{flags}` | {seconds:.0} | {mib:.0} |");
    }
    Ok(())
}

fn main() -> BenchResult {
    let arguments = Arguments::parse();
    for row in arguments.rows.iter().filter(|_| arguments.bench) {
        match row {
            Row::Overlays => measure_overlays(&arguments),
            Row::Films => measure_films(&arguments),
            Row::Poster => measure_poster(&arguments),
        }?;
    }
    Ok(())
}
