//! `hqterrain profile`: times frames along a camera path.
//!
//! `cases` expands the command line into the cases to compare, and `flight` draws them, which makes a `Run` of each.
//! `markdown`, `json` and `files` then report the runs.

mod cases;
mod charts;
mod files;
mod flight;
mod json;
mod markdown;
mod metrics;
mod quality;
mod results;
mod run;
mod trace;

use std::path::{Path, PathBuf};

use hqterrain::{Look, Terrain};

use crate::common::camera::Viewpoint;
use crate::common::device::Device;
use crate::common::flight::{BUILT_IN_PATH_SECONDS, NamedPath};
use crate::common::look::{Color, LookArguments};
use crate::common::source::Source;
use crate::common::{self, CliResult, report};
use cases::CaseArguments;
use files::Files;
use flight::{Flight, Moment};
use json::ProfileJson;
use results::Results;

// These help texts replace the usual ones, because `profile` has a plainer default look than `render`, and a
// camera that moves by default.
const COLOR_HELP: &str = "How the ground is coloured [default: texture if there is one, or else hillshade]";
const EYE_HELP: &str = "Hold the camera still here, in metres east, north and up from the south-west sample";
const SUN_HELP: &str = "The sun, in degrees clockwise from north and up from the horizontal [default: 315,45]";

#[derive(clap::Args)]
#[command(mut_arg("terrain", |terrain| terrain.required(true)))]
#[command(mut_arg("color", |color| color.help(COLOR_HELP)))]
#[command(mut_arg("sun", |sun| sun.help(SUN_HELP)))]
#[command(mut_arg("haze", |haze| haze.help("How much distant ground fades [default: 0]")))]
#[command(mut_arg("samples", |samples| samples.help("Samples per pixel: 1 or 4 [default: 1]")))]
#[command(mut_arg("eye", |eye| eye.help(EYE_HELP)))]
#[command(mut_arg("shading", cases::as_list))]
pub struct Arguments {
    /// The camera path: flyover, orbit, descent, valley, or a file such as the viewer records [default: flyover]
    #[arg(long, value_name = "NAME|FILE", conflicts_with_all = ["eye", "target", "eye_lonlat", "target_lonlat"])]
    path: Option<PathBuf>,
    /// The number of frames to time, spread evenly over the path
    #[arg(long, value_name = "N", default_value_t = 60, allow_hyphen_values = true)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=100_000))]
    frames: u32,
    /// The number of untimed frames to draw first
    #[arg(long, value_name = "N", default_value_t = 3, allow_hyphen_values = true)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=100_000))]
    warm_up: u32,
    /// Time each stage by waiting for it, even if the device has timestamps
    #[arg(long)]
    wall_clock: bool,
    /// After timing, measure each case's true error, its popping, and how its picture differs from the full mesh's
    #[arg(long)]
    measure: bool,
    /// Use the default look of `render` instead of plain hillshade
    #[arg(long)]
    scenic: bool,
    /// Print one JSON object in place of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    cases: CaseArguments,
    #[command(flatten)]
    viewpoint: Viewpoint,
    #[command(flatten)]
    look: LookArguments,
    #[command(flatten)]
    device: Device,
}

impl Arguments {
    /// Applies the defaults of `profile` to the look arguments. Without `--scenic`, the look is plain hillshade without
    /// shadows, ambient occlusion, sky or base, and the user's flags change that look.
    fn look(&self, look: LookArguments) -> LookArguments {
        let plain = Look::default();
        if self.scenic {
            return look;
        }
        LookArguments {
            color: look.color.or((look.texture.is_none() && !look.has_ramp_of_heights()).then_some(Color::Hillshade)),
            sun: look.sun.or(Some([plain.sun_azimuth, plain.sun_elevation])),
            haze: look.haze.or(Some(plain.haze)),
            samples: look.samples.or(Some(1)),
            no_shadows: true,
            no_ambient_occlusion: true,
            no_sky: true,
            no_base: true,
            ..look
        }
    }

    /// Returns the camera's path, or `None` if it stands still, and a name for the report.
    fn motion(&self) -> CliResult<(Option<NamedPath>, String)> {
        if self.viewpoint.is_placed() {
            return Ok((None, "still".into()));
        }
        let name = self.path.as_deref().unwrap_or(Path::new("flyover"));
        Ok((Some(NamedPath::open(name, Some(self.viewpoint.fov))?), name.display().to_string()))
    }

    /// Returns the camera and the time of each frame, spread evenly over the motion.
    fn moments(&self, motion: &Option<NamedPath>, terrain: &Terrain, exaggeration: f32) -> CliResult<Vec<Moment>> {
        let (fov, size, frames) = (self.viewpoint.fov, self.viewpoint.size, self.frames);
        let progress = |frame: u32| f64::from(frame) / f64::from((frames - 1).max(1));
        let moment =
            |camera, seconds: f64| Moment { camera, seconds: self.cases.detail.time.unwrap_or(seconds as f32) };
        let cameras = match motion {
            None => vec![self.viewpoint.camera(terrain, exaggeration)?; frames as usize],
            Some(NamedPath::BuiltIn(path)) => path.cameras(terrain, exaggeration, fov, size, frames)?,
            Some(NamedPath::Recorded(path)) => {
                let keyframes = (0..frames).map(|frame| path.at(path.duration() * progress(frame)));
                return keyframes.map(|keyframe| Ok(moment(keyframe.camera(size)?, keyframe.seconds))).collect();
            }
        };
        Ok((0..).zip(cameras).map(|(frame, camera)| moment(camera, BUILT_IN_PATH_SECONDS * progress(frame))).collect())
    }
}

pub fn run(arguments: &Arguments) -> CliResult {
    let Arguments { files, source, viewpoint, device, .. } = arguments;
    let look = &arguments.look;
    // The cases are made here only to report a wrong flag before the terrain is opened. They are made again below,
    // because the default colouring depends on the terrain.
    arguments.cases.combinations(&arguments.look(look.clone()))?;
    look.check(source)?;
    source.check_bands(look.texture.as_ref())?;
    viewpoint.check()?;
    files.check(source.terrain.iter().chain(&arguments.path).chain(look.files()).chain(arguments.cases.files()))?;
    let material = look.open_material()?;
    let (motion, path) = arguments.motion()?;
    let gpu = device.open_for_pictures(viewpoint.size)?;

    let terrain = source.terrain()?;
    let look = arguments.look(look.for_terrain(&terrain)?);
    let (mut cases, layers) = (arguments.cases.combinations(&look)?, look.layers.open(source, terrain.layout())?);
    cases.iter_mut().for_each(|case| layers.apply_to(&mut case.settings.look));
    let moments = arguments.moments(&motion, &terrain, cases[0].settings.exaggeration)?;
    let importance = arguments.cases.detail.open_importance(terrain.layout(), cases.iter().map(|case| &case.shader))?;
    let texture = look.open_texture(source, &terrain)?;
    let upload = || device.upload(&gpu, &terrain, texture.as_ref());
    let on_device = upload()?;
    let flight = Flight {
        terrain: &on_device,
        texture: texture.as_ref(),
        material: material.as_ref(),
        importance: importance.as_ref(),
        overlays: &layers.overlays,
        moments: &moments,
        sample_count: look.target().sample_count,
        warm_up_frames: arguments.warm_up,
        uses_wall_clock: arguments.wall_clock,
        reference_terrain: arguments.measure.then(upload).transpose()?,
    };
    let runs = flight.fly(cases)?;
    gpu.check()?;

    let results = Results { arguments, gpu: &gpu, terrain: &on_device, path, runs: &runs };
    results.warnings().for_each(|warning| report::print_message(format_args!("warning: {warning}")));
    if arguments.json {
        common::json::print(&ProfileJson::new(&results))
    } else {
        report::print(markdown::report(&results))
    }?;
    files.save(&runs, &gpu.name())
}
