//! `hqterrain render`: draws a picture, a poster or a film to files, without a window.
//!
//! `stage` holds everything that is drawn, and draws one tile or one frame. `still` and `film` call it, and pass the
//! pixels to `image_files` or `video` on other threads, so that encoding overlaps drawing.

mod film;
mod image_files;
mod stage;
mod still;
mod video;
mod world_file;

use std::path::PathBuf;

use hqterrain::program::check_picture_size;
use hqterrain::{ErrorShader, Settings, Terrain};

use crate::common::annotations::key::Key;
use crate::common::camera::{FrozenCamera, MapArguments, Viewpoint};
use crate::common::detail::Detail;
use crate::common::device::Device;
use crate::common::flight::FlightArguments;
use crate::common::layers::show_overlays;
use crate::common::look::LookArguments;
use crate::common::source::Source;
use crate::common::{CliResult, report, short_name};
use film::Film;
use stage::Stage;
use still::Still;

/// The error shader for the distances of a plan view. A height error does not show from straight above, so `screen`
/// would leave the mesh coarse. This shader instead keeps the heights as precise as the pixels are wide.
const PLAN_DEPTH_SHADER: &str = "fn node_error(node: Node, view: View) -> f32 {
    return max(screen_error(node, view), select(0.0, node.error * view.pixels_per_radian, in_view(node)));
}";

#[derive(clap::Args)]
pub struct Arguments {
    /// The PNG or JPEG file to write; for a film, a video such as flight.mp4, or frames such as frames/%04d.png
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Also write each pixel's distance from the camera, in metres as drawn, as an OpenEXR image
    #[arg(long, value_name = "FILE.exr")]
    depth: Option<PathBuf>,
    /// Print the mesh's statistics as JSON
    #[arg(long)]
    json: bool,
    /// Measure the mesh's true error, by comparing it with every sample on the GPU
    #[arg(long)]
    measure: bool,
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    viewpoint: Viewpoint,
    #[command(flatten)]
    map: MapArguments,
    #[command(flatten)]
    flight: FlightArguments,
    /// The number of frames of the film, spread evenly over the path [default: its seconds times --fps]
    #[arg(long, value_name = "N", allow_hyphen_values = true, requires = "flight", help_heading = "Flight")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(film::MAX_FRAMES)))]
    frames: Option<u32>,
    /// The film's frames per second [default: 30]
    #[arg(long, value_name = "F", allow_hyphen_values = true, requires = "flight", help_heading = "Flight")]
    #[arg(value_parser = film::parse_rate)]
    fps: Option<f64>,
    #[command(flatten)]
    frozen: FrozenCamera,
    #[command(flatten)]
    detail: Detail,
    #[command(flatten)]
    look: LookArguments,
    #[command(flatten)]
    device: Device,
}

/// The kind of output that the arguments ask for, after the checks that need no terrain.
enum Plan {
    Still(Still),
    Film(Film),
}

impl Arguments {
    /// Returns the files that the command reads.
    fn inputs(&self) -> impl Iterator<Item = &PathBuf> + Clone {
        self.source.terrain.iter().chain(self.look.files()).chain(self.detail.files()).chain(self.flight.name())
    }

    /// Returns the settings for a terrain. `look` must already be adjusted to that terrain.
    fn settings(&self, look: &LookArguments, shader: &ErrorShader, terrain: &Terrain) -> CliResult<Settings> {
        let mut settings = look.settings(self.detail.settings()?, shader)?;
        // A path's file holds metres as drawn, like `--eye`, so an exaggeration would change its view.
        if self.detail.exaggeration.is_none()
            && !self.flight.is_recorded()
            && let Some((exaggeration, note)) = self.viewpoint.auto_exaggeration(terrain)
        {
            report::print_message(format_args!("note: {note}"));
            settings.exaggeration = exaggeration;
        }
        if self.map.ortho {
            (settings.look.sky, settings.look.haze) = (false, 0.0);
        }
        let frozen = self.frozen.viewpoint(&self.viewpoint);
        settings.look.frozen = frozen.map(|frozen| frozen.camera(terrain, settings.exaggeration)).transpose()?;
        Ok(settings)
    }
}

pub fn run(arguments: &Arguments) -> CliResult {
    let Arguments { source, viewpoint, map, flight, frozen, detail, look, device, .. } = arguments;
    let (mut shader, material) = (detail.shader()?, look.open_material()?);
    if map.ortho && arguments.depth.is_some() && shader == ErrorShader::default() {
        shader = ErrorShader::new("plan", PLAN_DEPTH_SHADER)?;
    }
    // The settings are made here only to report a wrong flag before the terrain is opened. They are made again below,
    // because the default colouring depends on the terrain.
    look.settings(detail.settings()?, &shader)?;
    look.check(source)?;
    source.check_bands(look.texture.as_ref())?;
    frozen.viewpoint(viewpoint).iter().chain([viewpoint]).try_for_each(Viewpoint::check)?;
    let plan =
        if flight.name().is_some() { Plan::Film(Film::new(arguments)?) } else { Plan::Still(Still::new(arguments)?) };
    let gpu = device.open()?;
    match &plan {
        Plan::Still(still) => _ = still.tile_size(&gpu, viewpoint.size)?,
        Plan::Film(_) => check_picture_size(&gpu.device, viewpoint.size)?,
    }

    let terrain = source.terrain()?;
    let look = look.for_terrain(&terrain)?.with_track(flight.follow.as_ref());
    let mut settings = arguments.settings(&look, &shader, &terrain)?;
    let layers = look.layers.open(source, terrain.layout())?;
    layers.apply_to(&mut settings.look);
    let texture = look.open_texture(source, &terrain)?;
    let importance = detail.open_importance(terrain.layout(), [&shader])?;
    let mut renderer = device.renderer(&gpu, &terrain, texture.as_ref(), &shader, look.target())?;
    renderer.set_importance(importance.as_ref())?;
    renderer.set_material(material.as_ref())?;
    show_overlays(&mut renderer, &layers.overlays)?;

    let data_title = look.layers.data_title.clone().or(look.layers.data.as_deref().map(short_name));
    let key = Key { is_wanted: map.legend, data_title, zoom: look.scale };
    let mut stage = Stage::new(arguments, renderer, settings, &layers.overlays, key)?;
    let frames = match plan {
        Plan::Still(still) => still.write(arguments, &mut stage, &gpu).map(|()| None),
        Plan::Film(film) => film.write(arguments, &mut stage).map(Some),
    };
    stage.finish(frames?).print(&arguments.output, arguments.json)
}
