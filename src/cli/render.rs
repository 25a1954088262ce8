//! `hqterrain render`.

use std::path::PathBuf;

use super::camera::Viewpoint;
use super::detail::{self, Detail};
use super::device::Device;
use super::export::check_destination;
use super::look::LookArguments;
use super::source::Source;
use super::{Failure, Outcome};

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
    detail: Detail,
    #[command(flatten)]
    look: LookArguments,
    #[command(flatten)]
    device: Device,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let Arguments { output, json, source, viewpoint, detail, look, device } = arguments;
    if !output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png")) {
        return Err(Failure::Usage(format!("{}: a picture's name must end in .png", output.display())));
    }
    let shader = detail.shader()?;
    let settings = look.settings(detail.settings()?, &shader)?;
    viewpoint.check()?;
    check_destination(output)?;

    let terrain = source.terrain()?;
    let camera = viewpoint.camera(&terrain, settings.exaggeration)?;
    let texture = look.open_texture(&terrain)?;
    let mut renderer = device.renderer(&terrain, &shader, look.target())?;
    renderer.set_texture(texture.as_ref())?;
    let (picture, result) = renderer.picture(&camera, &settings)?;
    picture.save(output)?;
    detail::announce(output, &detail::figures_of(&result, settings.tolerance), *json)
}
