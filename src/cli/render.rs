//! `hqterrain render`.

use std::path::PathBuf;

use hqterrain::Coloring;
use hqterrain::internal::Legend;

use super::camera::{Viewpoint, parse_point};
use super::detail::{self, Detail};
use super::device::Device;
use super::export::check_output;
use super::look::LookArguments;
use super::source::Source;
use super::{Outcome, legend, report};

#[derive(clap::Args)]
pub struct Arguments {
    /// The PNG file to write
    #[arg(short, long, value_name = "FILE.png")]
    output: PathBuf,
    /// Print the mesh's figures as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    viewpoint: Viewpoint,
    #[command(flatten)]
    frozen: Frozen,
    #[command(flatten)]
    detail: Detail,
    #[command(flatten)]
    look: LookArguments,
    #[command(flatten)]
    device: Device,
}

/// A second camera, as far as the user has given it.
#[derive(clap::Args)]
#[command(next_help_heading = "Frozen selection")]
pub struct Frozen {
    /// Select the mesh from this point, and draw its frustum
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_point, allow_hyphen_values = true)]
    frozen_eye: Option<[f64; 3]>,
    /// The point that the frozen camera looks at [default: the terrain's middle]
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_point, allow_hyphen_values = true, requires = "frozen_eye")]
    frozen_target: Option<[f64; 3]>,
    /// Its vertical field of view, in degrees [default: that of --fov]
    #[arg(long, value_name = "DEG", allow_hyphen_values = true, requires = "frozen_eye")]
    frozen_fov: Option<f64>,
}

impl Frozen {
    pub fn viewpoint(&self, drawing: &Viewpoint) -> Option<Viewpoint> {
        let (eye, target) = (Some(self.frozen_eye?), self.frozen_target);
        Some(Viewpoint { eye, target, fov: self.frozen_fov.unwrap_or(drawing.fov), size: drawing.size })
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    let Arguments { output, json, source, viewpoint, frozen, detail, look, device } = arguments;
    let shader = detail.shader()?;
    let mut settings = look.settings(detail.settings()?, &shader)?;
    let frozen = frozen.viewpoint(viewpoint);
    frozen.iter().chain([viewpoint]).try_for_each(Viewpoint::check)?;
    check_output(output, "png", source.terrain.iter().chain(&look.texture))?;

    let terrain = source.terrain()?;
    if detail.exaggeration.is_none()
        && let Some((exaggeration, note)) = viewpoint.flattening(&terrain)
    {
        report::say(format_args!("note: {note}"));
        settings.exaggeration = exaggeration;
    }
    let camera = viewpoint.camera(&terrain, settings.exaggeration)?;
    settings.look.frozen = frozen.map(|frozen| frozen.camera(&terrain, settings.exaggeration)).transpose()?;
    let texture = look.open_texture(&terrain)?;
    let mut renderer = device.renderer(&terrain, &shader, look.target())?;
    renderer.set_texture(texture.as_ref())?;
    let (mut picture, result) = renderer.picture(&camera, &settings)?;
    let is_heat_map = matches!(settings.look.coloring, Coloring::Error | Coloring::VerticalError);
    if let Some(scale) = Legend::new(&terrain, &settings).filter(|_| is_heat_map) {
        legend::draw(&mut picture, &scale);
    }
    picture.save(output)?;
    detail::announce(output, &detail::figures_of(&result, settings.tolerance), *json)
}
