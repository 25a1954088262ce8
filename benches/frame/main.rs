//! Measures a frame against the baselines. `docs/performance.md` has the figures and the method.
//!
//! Every figure is a ratio within one run. Its two sides take turns, frame by frame, on a device with WebGPU's default
//! limits, at 1024x768 and a tolerance of 1 pixel.

mod martini;
mod table;

use std::error::Error;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::PossibleValuesParser;
use clap::{Parser, ValueEnum};
use hqterrain::bench::{BuiltInPath, FrameStats, Profiler, Technique};
use hqterrain::internal::TestDevice;
use hqterrain::{Camera, Dem, ErrorShader, GpuOptions, GpuTerrain, Look, OpenOptions, Settings, Terrain};

use table::{Frames, print_head, print_ratio, print_row};

type BenchResult<T = ()> = Result<T, Box<dyn Error>>;

const SIZE: [u32; 2] = [1024, 768];
const FOV: f64 = 60.0;
/// The eye and the target of the still view `rim`, in metres. On N36W113, it looks east along the Grand Canyon from
/// above its rim.
const RIM: [[f64; 3]; 2] = [[56_000.0, 22_000.0, 4_200.0], [85_000.0, 24_000.0, -3_000.0]];
/// The share of the terrain's range of heights that the `water` row floods.
const FLOODED_SHARE: f64 = 0.2;

/// Measures a frame against the baselines: cargo bench --bench frame -- [TERRAIN] [OPTIONS]
#[derive(Parser)]
struct Arguments {
    /// The terrain of most rows
    #[arg(default_value = "synthetic:3601")]
    terrain: PathBuf,
    /// The terrain of the `martini` rows, a square of 2^k + 1 samples
    #[arg(long, value_name = "TERRAIN", default_value = "synthetic:1025")]
    tile: PathBuf,
    /// The rows to measure [default: all]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    rows: Vec<Row>,
    /// The camera paths. `rim` is a still view that is placed for N36W113.hgt.zip
    #[arg(long, default_value = "orbit,flyover,valley,rim", value_delimiter = ',')]
    #[arg(value_parser = PossibleValuesParser::new(BuiltInPath::ALL.map(|(name, _)| name).into_iter().chain(["rim"])))]
    path: Vec<String>,
    /// Draw the program's default look with 4x MSAA, in place of plain hillshade
    #[arg(long)]
    scenic: bool,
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
    /// Compute against raster, dispatches, and indices per triangle
    Compute,
    /// Frame time against the raster time of the same strip without shading, and each stage
    Limit,
    /// Frame time with water and without
    Water,
    /// CPU time against selecting on the CPU, and bytes uploaded
    Cpu,
    /// Meshing and building errors, against pymartini
    Martini,
    /// Compute time per triangle on a large terrain and on a small one
    Scaling,
    /// Bytes per sample on the device, and the renderer's own textures
    Memory,
    /// Triangles and frame time with occlusion culling and without
    Occlusion,
}

/// A profiler that has warmed up, and its cameras.
struct Side(Profiler, Vec<Camera>);

impl Side {
    fn draw(&mut self, frame: usize) -> BenchResult<FrameStats> {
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
    fn upload(&self, dem: &Dem) -> BenchResult<GpuTerrain> {
        Ok(GpuTerrain::new(&self.gpu.device, &self.gpu.queue, &Terrain::new(dem)?, &GpuOptions::default())?)
    }

    fn terrain(&self) -> BenchResult<&GpuTerrain> {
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
    ) -> BenchResult<Side> {
        let cameras = match BuiltInPath::named(path) {
            Some(built_in) => built_in.cameras(terrain.terrain(), 1.0, FOV, SIZE, self.arguments.frames)?,
            None => vec![Camera::look_at(RIM[0], RIM[1], FOV, SIZE)?; self.arguments.frames as usize],
        };
        let (shader, samples) = (ErrorShader::built_in(shader)?, if self.arguments.scenic { 4 } else { 1 });
        let mut profiler = Profiler::new(terrain, technique, &shader, settings, SIZE, samples)?;
        profiler.warm_up(&cameras[0], 2)?;
        Ok(Side(profiler, cameras))
    }

    fn side(&self, terrain: &GpuTerrain, technique: Technique, path: &str) -> BenchResult<Side> {
        self.side_with(terrain, technique, "screen", &self.settings(), path)
    }

    fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.look = if self.arguments.scenic { Look::scenic() } else { Look::default() };
        settings
    }

    /// Our frames with a change of the settings, and without.
    fn with_and_without(&self, path: &str, change: impl FnOnce(&mut Settings)) -> BenchResult<[Frames; 2]> {
        let (terrain, mut settings) = (self.terrain()?, self.settings());
        change(&mut settings);
        let with = self.side_with(terrain, Technique::Hqt, "screen", &settings, path)?;
        self.interleave([with, self.side(terrain, Technique::Hqt, path)?])
    }

    /// Draws every round, with the sides taking turns frame by frame.
    fn interleave<const N: usize>(&self, mut sides: [Side; N]) -> BenchResult<[Frames; N]> {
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
    fn against(&self, baseline: Technique, path: &str) -> BenchResult<[Frames; 2]> {
        self.interleave([
            self.side(self.terrain()?, baseline, path)?,
            self.side(self.terrain()?, Technique::Hqt, path)?,
        ])
    }

    fn measure(&self, row: Row, path: &str) -> BenchResult {
        let on_path = |what: &str| format!("{what}, on `{path}`");
        match row {
            Row::Grid => {
                let both = self.against(Technique::Grid, path)?;
                print_ratio(&on_path("Frame time, `grid` / ours"), both.each_ref().map(Frames::frame_ms), "ms");
            }
            Row::Tiles => {
                let both = self.against(Technique::Tiles, path)?;
                print_ratio(&on_path("Triangles, `tiles` / ours"), both.each_ref().map(Frames::triangles), "triangles");
                print_ratio(&on_path("Frame time, `tiles` / ours"), both.each_ref().map(Frames::frame_ms), "ms");
            }
            Row::Compute => {
                let [ours] = self.interleave([self.side(self.terrain()?, Technique::Hqt, path)?])?;
                let unit = format!("ms by {}", ours.0[0][0].times.clock);
                print_ratio(
                    &on_path("Compute / raster"),
                    [ours.compute_ms(), ours.mean(|sample| sample.times.raster_ms)],
                    &unit,
                );
                print_row(&on_path("Dispatches per frame"), ours.max(|sample| sample.dispatches), "the maximum");
                print_ratio(
                    &on_path("Indices / triangles"),
                    [ours.mean(|sample| sample.indices as f64), ours.triangles()],
                    "per frame",
                );
            }
            Row::Limit => {
                let [ours] = self.interleave([self.side(self.terrain()?, Technique::Hqt, path)?])?;
                // The depth prepass is the strip without shading.
                let both = [ours.frame_ms(), ours.mean(|sample| sample.times.depth_ms)];
                print_ratio(&on_path("Frame time / raster time of the same strip without shading"), both, "ms");
                let stages = [
                    ("Compute", ours.compute_ms()),
                    ("Shadows", ours.mean(|sample| sample.times.shadows_ms)),
                    ("Shading", ours.mean(|sample| sample.times.shading_ms)),
                ];
                for (stage, times) in stages.into_iter().filter(|(_, times)| times.median() > 0.0) {
                    print_ratio(&on_path(&format!("{stage} / frame time")), [times, ours.frame_ms()], "ms");
                }
            }
            Row::Water => {
                let [low, high] = self.terrain()?.terrain().typical_heights();
                let level = (low + FLOODED_SHARE * (high - low)) as f32;
                let both = self.with_and_without(path, |settings| settings.look.water_level = Some(level))?;
                print_ratio(&on_path("Frame time with water / without"), both.each_ref().map(Frames::frame_ms), "ms");
            }
            Row::Cpu => {
                let both = self.against(Technique::Cpu, path)?;
                let times = both.each_ref().map(|frames| frames.mean(|sample| sample.cpu_ms));
                print_ratio(&on_path("CPU time, `cpu` / ours"), times, "ms");
                let [theirs, ours] = both.map(|frames| frames.max(|sample| sample.upload_bytes));
                print_row(&on_path("Bytes uploaded per frame"), ours, &format!("the maximum; `cpu` has {theirs}"));
            }
            Row::Martini => self.martini()?,
            Row::Scaling => {
                let side = |name: &str| self.side(&self.upload(&open(name)?)?, Technique::Hqt, path);
                let both = self.interleave([side("synthetic:4097")?, side("synthetic:1025")?])?;
                let each = both.map(|frames| {
                    frames.mean(|sample| 1e6 * sample.times.compute_ms()).divided_by(&frames.triangles())
                });
                print_ratio(&on_path("Compute time per triangle, `synthetic:4097` / `synthetic:1025`"), each, "ns");
            }
            Row::Memory => {
                let dem = open(&self.arguments.terrain)?;
                let (layout, heights) = (dem.layout(), dem.heights()?);
                for (source, fraction) in [("16 bits", 0.0), ("floats", 0.25)] {
                    let values = heights.iter().map(|height| height.round() + fraction).collect();
                    let bytes = self
                        .upload(&Dem::from_heights(layout.width, layout.height, layout.cell_size, values)?)?
                        .memory();
                    let what = format!("Bytes per sample on the GPU, from {source}");
                    print_row(&what, bytes as f64 / heights.len() as f64, &format!("{bytes} bytes"));
                }
                let Side(profiler, _) = self.side(self.terrain()?, Technique::Hqt, path)?;
                let bytes = profiler.renderer().memory();
                print_row(
                    "MiB of the renderer's own textures",
                    bytes as f64 / f64::from(1 << 20),
                    &format!("{bytes} bytes"),
                );
            }
            Row::Occlusion => {
                let both = self.with_and_without(path, |settings| settings.occlusion = true)?;
                print_ratio(
                    &on_path("Triangles with occlusion culling / without"),
                    both.each_ref().map(Frames::triangles),
                    "triangles",
                );
                print_ratio(
                    &on_path("Frame time with occlusion culling / without"),
                    both.each_ref().map(Frames::frame_ms),
                    "ms",
                );
            }
        }
        Ok(())
    }
}

fn open(terrain: impl AsRef<std::path::Path>) -> BenchResult<Dem> {
    Ok(Dem::open(&[terrain], &OpenOptions::default())?)
}

/// Says whether every row could be measured.
fn run(arguments: Arguments) -> BenchResult<bool> {
    let bench = Bench { arguments, gpu: TestDevice::open()?, terrain: Default::default() };
    let Arguments { terrain, tile, rows, path, frames, rounds, scenic, .. } = &bench.arguments;
    let look = if *scenic { "the default look" } else { "hillshade" };
    println!("{}", bench.gpu.name());
    println!(
        "{} and {}; {rounds} rounds of {frames} frames in {look}. See --help for others.",
        terrain.display(),
        tile.display()
    );
    print_head();
    let rows = Row::value_variants().iter().filter(|row| rows.is_empty() || rows.contains(row));
    let paths = |row: &Row| -> Vec<&str> {
        let chosen = path.iter().map(String::as_str);
        match row {
            Row::Martini | Row::Memory => chosen.take(1).collect(),
            // That view is not placed for the synthetic terrains.
            Row::Scaling => chosen.filter(|path| *path != "rim").collect(),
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
