//! Measures the renderer against its targets, which `docs/performance.md` explains.
//!
//! Every figure is a ratio within one run. Its two sides take turns, frame by frame, on a device with
//! WebGPU's default limits, at 1024x768 and 1 pixel, with plain hillshade.

use std::error::Error;
use std::io::{BufRead, BufReader, Write};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

use clap::{Parser, ValueEnum};
use hqterrain::bench::{Flight, Profiler, Sample, Spread, Technique};
use hqterrain::internal::TestDevice;
use hqterrain::{Camera, Dem, ErrorShader, GpuOptions, GpuTerrain, OpenOptions, Settings, Terrain};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const SIZE: [u32; 2] = [1024, 768];
const FOV: f64 = 60.0;
/// The largest error of the comparison with pymartini, in metres.
const MARTINI_ERROR: f32 = 10.0;

/// Measures the renderer against its targets: cargo bench --bench frame -- [TERRAIN] [OPTIONS]
#[derive(Parser)]
struct Arguments {
    /// The terrain of most rows; the targets are set for N36W113.hgt.zip
    #[arg(default_value = "synthetic:3601")]
    terrain: PathBuf,
    /// The terrain of the `martini` rows, a square of 2^k + 1 samples; the targets are set for grand_canyon_1025.tif
    #[arg(long, value_name = "TERRAIN", default_value = "synthetic:1025")]
    tile: PathBuf,
    /// The rows to measure [default: all]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    rows: Vec<Row>,
    /// The camera paths. `occlusion` is measured on `valley` too
    #[arg(long, default_value = "orbit,flyover", value_delimiter = ',', value_parser = Flight::ALL.map(|(name, _)| name))]
    path: Vec<String>,
    /// The cameras along the path
    #[arg(long, default_value_t = 6, value_parser = clap::value_parser!(u32).range(1..=10_000))]
    frames: u32,
    /// How often the path is drawn
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..=10_000))]
    rounds: u32,
    /// The Python that has pymartini
    #[arg(long, default_value = "python3")]
    python: PathBuf,
    /// `cargo bench` passes this, and `cargo test --all-targets` does not
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Row {
    /// Frame time against the full grid
    Grid,
    /// Triangles and frame time against tiles
    Tiles,
    /// Compute against raster, dispatches, and indices a triangle
    Compute,
    /// CPU time against selecting on the CPU, and bytes uploaded
    Cpu,
    /// Meshing and building errors, against pymartini
    Martini,
    /// Compute time a triangle on a large terrain and on a small one
    Scaling,
    /// Bytes a sample on the device
    Memory,
    /// Triangles and frame time with occlusion and without
    Occlusion,
}

/// One side of a comparison: its value in each round.
struct Rounds(Vec<f64>);

/// The frames of one side, round by round.
struct Frames(Vec<Vec<Sample>>);

impl Frames {
    /// The mean over the path.
    fn mean(&self, measure: impl Fn(&Sample) -> f64) -> Rounds {
        Rounds(self.0.iter().map(|round| round.iter().map(&measure).sum::<f64>() / round.len() as f64).collect())
    }

    fn most(&self, measure: impl Fn(&Sample) -> u64) -> f64 {
        self.0.iter().flatten().map(measure).max().unwrap_or(0) as f64
    }

    fn frame_ms(&self) -> Rounds {
        self.mean(|sample| sample.frame_ms)
    }

    fn compute_ms(&self) -> Rounds {
        self.mean(|sample| sample.times.compute_ms())
    }

    fn triangles(&self) -> Rounds {
        self.mean(|sample| sample.triangles as f64)
    }
}

impl Rounds {
    fn over(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(one, other)| one / other).collect())
    }

    fn median(&self) -> f64 {
        // Of an even number, the lower middle alone would flatter the rows that have a ceiling.
        let [lower, upper] = [1.0, -1.0].map(|sign| sign * Spread::of(self.0.iter().map(|value| sign * value)).median);
        lower.midpoint(upper)
    }
}

fn at_least(value: f64) -> RangeInclusive<f64> {
    value..=f64::INFINITY
}

fn at_most(value: f64) -> RangeInclusive<f64> {
    0.0..=value
}

/// Three or more significant digits.
fn rounded(value: f64) -> String {
    let decimals = if value.fract() == 0.0 { 0 } else { (2.0 - value.log10().floor()).clamp(0.0, 6.0) as usize };
    format!("{value:.decimals$}")
}

fn print_row(what: &str, value: f64, target: RangeInclusive<f64>, details: &str) {
    let verdict = if target.contains(&value) { "met" } else { "MISSED" };
    let target = match target.into_inner() {
        (least, f64::INFINITY) => format!("at least {least}"),
        (_, most) => format!("at most {most}"),
    };
    println!("| {what} | {} | {target} | {verdict} | {details} |", rounded(value));
}

/// The median of the rounds' ratios, with their range and the two sides' medians.
fn print_ratio(what: &str, [one, other]: [Rounds; 2], unit: &str, target: RangeInclusive<f64>) {
    let ratios = one.over(&other);
    let [least, most] = [f64::min, f64::max].map(|pick| ratios.0.iter().copied().fold(f64::NAN, pick));
    let range = if least < most { format!("; rounds {} to {}", rounded(least), rounded(most)) } else { String::new() };
    print_row(
        what,
        ratios.median(),
        target,
        &format!("{} / {} {unit}{range}", rounded(one.median()), rounded(other.median())),
    );
}

/// A profiler that has warmed up, and its cameras.
struct Side(Profiler, Vec<Camera>);

impl Side {
    fn draw(&mut self, frame: usize) -> Outcome<Sample> {
        let sample = self.0.frame(&self.1[frame])?;
        sample.shortfall.map_or(Ok(sample), |cause| Err(format!("a mesh is coarser than asked, as {cause}").into()))
    }
}

struct Bench {
    arguments: Arguments,
    gpu: TestDevice,
    /// The main terrain, once a row has needed it.
    terrain: std::cell::OnceCell<GpuTerrain>,
}

impl Bench {
    fn upload(&self, dem: &Dem) -> Outcome<GpuTerrain> {
        Ok(GpuTerrain::new(&self.gpu.device, &self.gpu.queue, &Terrain::new(dem)?, &GpuOptions::default())?)
    }

    fn terrain(&self) -> Outcome<&GpuTerrain> {
        if let Some(terrain) = self.terrain.get() {
            return Ok(terrain);
        }
        let terrain = self.upload(&open(&self.arguments.terrain)?)?;
        Ok(self.terrain.get_or_init(|| terrain))
    }

    fn side_with(
        &self,
        terrain: &GpuTerrain,
        technique: Technique,
        shader: &str,
        settings: &Settings,
        path: &str,
    ) -> Outcome<Side> {
        let flight = Flight::named(path).ok_or("there is no such path")?;
        let cameras = flight.cameras(terrain.terrain(), 1.0, FOV, SIZE, self.arguments.frames)?;
        let mut profiler = Profiler::new(terrain, technique, &ErrorShader::built_in(shader)?, settings, SIZE, 1)?;
        profiler.warm_up(&cameras[0], 2)?;
        Ok(Side(profiler, cameras))
    }

    fn side(&self, terrain: &GpuTerrain, technique: Technique, path: &str) -> Outcome<Side> {
        self.side_with(terrain, technique, "screen", &Settings::default(), path)
    }

    /// Lets the sides take turns.
    fn race<const N: usize>(&self, mut sides: [Side; N]) -> Outcome<[Frames; N]> {
        let mut all = std::array::from_fn(|_| Frames(vec![Vec::new(); self.arguments.rounds as usize]));
        for round in 0..self.arguments.rounds as usize {
            for frame in 0..self.arguments.frames as usize {
                for (side, frames) in sides.iter_mut().zip(&mut all) {
                    frames.0[round].push(side.draw(frame)?);
                }
            }
        }
        Ok(all)
    }

    /// The baseline's frames, and ours.
    fn against(&self, baseline: Technique, path: &str) -> Outcome<[Frames; 2]> {
        self.race([self.side(self.terrain()?, baseline, path)?, self.side(self.terrain()?, Technique::Hqt, path)?])
    }

    fn measure(&self, row: Row, path: &str) -> Outcome {
        let on_path = |what: &str| format!("{what}, on `{path}`");
        match row {
            Row::Grid => {
                let both = self.against(Technique::Grid, path)?;
                print_ratio(
                    &on_path("Frame time, `grid` / ours"),
                    both.each_ref().map(Frames::frame_ms),
                    "ms",
                    at_least(30.0),
                );
            }
            Row::Tiles => {
                let both = self.against(Technique::Tiles, path)?;
                print_ratio(
                    &on_path("Triangles, `tiles` / ours"),
                    both.each_ref().map(Frames::triangles),
                    "triangles",
                    at_least(8.0),
                );
                print_ratio(
                    &on_path("Frame time, `tiles` / ours"),
                    both.each_ref().map(Frames::frame_ms),
                    "ms",
                    at_least(2.5),
                );
            }
            Row::Compute => {
                let [ours] = self.race([self.side(self.terrain()?, Technique::Hqt, path)?])?;
                let unit = format!("ms by {}", ours.0[0][0].times.clock);
                print_ratio(
                    &on_path("Compute / raster"),
                    [ours.compute_ms(), ours.mean(|sample| sample.times.raster_ms)],
                    &unit,
                    at_most(0.25),
                );
                print_row(
                    &on_path("Dispatches a frame"),
                    ours.most(|sample| sample.dispatches),
                    at_most(24.0),
                    "the most",
                );
                print_ratio(
                    &on_path("Indices / triangles"),
                    [ours.mean(|sample| sample.indices as f64), ours.triangles()],
                    "a frame",
                    at_most(2.0),
                );
            }
            Row::Cpu => {
                let both = self.against(Technique::Cpu, path)?;
                let times = both.each_ref().map(|frames| frames.mean(|sample| sample.cpu_ms));
                print_ratio(&on_path("CPU time, `cpu` / ours"), times, "ms", at_least(20.0));
                let [theirs, ours] = both.map(|frames| frames.most(|sample| sample.upload_bytes));
                print_row(
                    &on_path("Bytes uploaded a frame"),
                    ours,
                    at_most(1023.0),
                    &format!("the most; `cpu` has {theirs}"),
                );
            }
            Row::Martini => self.martini()?,
            Row::Scaling => {
                let side = |name: &str| self.side(&self.upload(&open(name)?)?, Technique::Hqt, path);
                let both = self.race([side("synthetic:4097")?, side("synthetic:1025")?])?;
                let each =
                    both.map(|frames| frames.mean(|sample| 1e6 * sample.times.compute_ms()).over(&frames.triangles()));
                print_ratio(
                    &on_path("Compute time a triangle, `synthetic:4097` / `synthetic:1025`"),
                    each,
                    "ns",
                    at_most(1.3),
                );
            }
            Row::Memory => {
                let dem = open(&self.arguments.terrain)?;
                let (layout, heights) = (dem.layout(), dem.heights()?);
                for (source, fraction, target) in [("16 bits", 0.0, 5.0), ("floats", 0.25, 8.0)] {
                    let values = heights.iter().map(|height| height.round() + fraction).collect();
                    let bytes = self
                        .upload(&Dem::from_heights(layout.width, layout.height, layout.cell_size, values)?)?
                        .memory();
                    let what = format!("Bytes a sample on the GPU, from {source}");
                    print_row(&what, bytes as f64 / heights.len() as f64, at_most(target), &format!("{bytes} bytes"));
                }
            }
            Row::Occlusion => {
                let side = |occlusion| {
                    let mut settings = Settings::default();
                    settings.occlusion = occlusion;
                    self.side_with(self.terrain()?, Technique::Hqt, "screen", &settings, path)
                };
                let both = self.race([side(true)?, side(false)?])?;
                let most = if path == "valley" { 0.5 } else { 1.0 };
                print_ratio(
                    &on_path("Triangles with occlusion / without"),
                    both.each_ref().map(Frames::triangles),
                    "triangles",
                    at_most(most),
                );
                print_ratio(
                    &on_path("Frame time with occlusion / without"),
                    both.each_ref().map(Frames::frame_ms),
                    "ms",
                    at_most(1.0),
                );
            }
        }
        Ok(self.gpu.check()?)
    }

    /// Both start from the same heights in memory.
    fn martini(&self) -> Outcome {
        let file = open(&self.arguments.tile)?;
        let (layout, heights) = (file.layout(), file.heights()?);
        if layout.width != layout.height || !(layout.width - 1).is_power_of_two() || heights.iter().any(|z| z.is_nan())
        {
            return Err("pymartini takes only a square of 2^k + 1 samples without holes".into());
        }
        let dem = Dem::from_heights(layout.width, layout.height, layout.cell_size, heights.clone())?;
        let mut settings = Settings::default();
        settings.tolerance = MARTINI_ERROR;
        let mut side = self.side_with(&self.upload(&dem)?, Technique::Hqt, "vertical", &settings, "orbit")?;

        let failed = |cause: std::io::Error| {
            format!("{} with pymartini is needed (pip install pymartini): {cause}", self.arguments.python.display())
        };
        let mut python = Command::new(&self.arguments.python);
        python.args(["-c", include_str!("martini_times.py")]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut python = python.spawn().map_err(failed)?;
        let (mut input, output) = python.stdin.take().zip(python.stdout.take()).ok_or("Python has no pipes")?;
        writeln!(input, "{}", layout.width)
            .and_then(|()| input.write_all(bytemuck::cast_slice(&heights)))
            .map_err(failed)?;

        let (mut answers, mut rounds) = (BufReader::new(output).lines(), Vec::new());
        for _ in 0..=self.arguments.rounds * self.arguments.frames {
            writeln!(input, "{MARTINI_ERROR}").map_err(failed)?;
            let answer = answers.next().unwrap_or(Err(std::io::ErrorKind::UnexpectedEof.into())).map_err(failed)?;
            let mut round = answer.split(' ').map(str::parse).collect::<Result<Vec<f64>, _>>()?;
            let start = Instant::now();
            let terrain = Terrain::new(&dem)?;
            round.push(1e3 * start.elapsed().as_secs_f64());
            drop(terrain);
            let sample = side.draw(0)?;
            round.extend([sample.times.compute_ms(), sample.triangles as f64]);
            rounds.push(round);
        }
        drop(input);
        python.wait()?;

        // The first round warms up.
        let [create_tile, get_mesh, theirs, build, compute, ours] =
            std::array::from_fn(|column| Rounds(rounds[1..].iter().map(|round| round[column]).collect()));
        let unit = format!("ms for {} / {} triangles", theirs.median(), ours.median());
        print_ratio("pymartini's `get_mesh` / selection and strip", [get_mesh, compute], &unit, at_least(2.0));
        print_ratio("pymartini's `create_tile` / building exact errors", [create_tile, build], "ms", at_least(2.0));
        Ok(())
    }
}

fn open(terrain: impl AsRef<std::path::Path>) -> Outcome<Dem> {
    Ok(Dem::open(&[terrain], &OpenOptions::default())?)
}

/// Says whether every row could be measured.
fn run(arguments: Arguments) -> Outcome<bool> {
    let bench = Bench { arguments, gpu: TestDevice::open()?, terrain: Default::default() };
    let (Arguments { terrain, tile, rows, path, frames, rounds, .. }, info) =
        (&bench.arguments, bench.gpu.adapter.get_info());
    println!("{}, {} {}", bench.gpu.name(), info.driver, info.driver_info);
    println!(
        "{} and {}; {rounds} rounds of {frames} frames. See --help for others.",
        terrain.display(),
        tile.display()
    );
    println!("\n| What | Measured | Target | | From |\n| --- | --: | --- | --- | --- |");
    let rows = Row::value_variants().iter().filter(|row| rows.is_empty() || rows.contains(row));
    let paths = |row: &Row| -> Vec<&str> {
        let chosen = path.iter().map(String::as_str);
        match row {
            Row::Martini | Row::Memory => chosen.take(1).collect(),
            Row::Occlusion => chosen.filter(|path| *path != "valley").chain(["valley"]).collect(),
            _ => chosen.collect(),
        }
    };
    let cases = rows.flat_map(|row| paths(row).into_iter().map(move |path| (row, path)));
    let failures = cases.filter_map(|(row, path)| Some((row.to_possible_value()?, bench.measure(*row, path).err()?)));
    Ok(failures.inspect(|(row, error)| eprintln!("error: row `{}`: {error}", row.get_name())).count() == 0)
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    if !arguments.bench {
        println!("This is a benchmark: run it with `cargo bench --bench frame`.");
        return ExitCode::SUCCESS;
    }
    let is_whole = run(arguments).inspect_err(|error| eprintln!("error: {error}"));
    if matches!(is_whole, Ok(true)) { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
