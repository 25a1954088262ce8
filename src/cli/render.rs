//! `hqterrain render`.

use std::path::PathBuf;

use hqterrain::Target;

use super::camera::Viewpoint;
use super::detail::{self, Detail};
use super::device::Device;
use super::export::check_destination;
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
    device: Device,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let Arguments { output, json, source, viewpoint, detail, device } = arguments;
    if !output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png")) {
        return Err(Failure::Usage(format!("{}: a picture's name must end in .png", output.display())));
    }
    let (settings, shader) = (detail.settings()?, detail.shader()?);
    viewpoint.check()?;
    check_destination(output)?;

    let terrain = source.terrain()?;
    let camera = viewpoint.camera(&terrain, settings.exaggeration)?;
    let (picture, result) = device.renderer(&terrain, &shader, Target::default())?.picture(&camera, &settings)?;
    picture.save(output)?;
    detail::announce(output, &detail::figures_of(&result, settings.tolerance), *json)
}
