//! `hqterrain mesh`.

use hqterrain::Target;

use super::Outcome;
use super::camera::Viewpoint;
use super::detail::{self, Detail};
use super::device::Device;
use super::export::Export;
use super::source::Source;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    export: Export,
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
    let Arguments { export, json, source, viewpoint, detail, device } = arguments;
    let (settings, shader) = (detail.settings()?, detail.shader()?);
    viewpoint.check()?;
    export.check()?;

    let terrain = source.terrain()?;
    let camera = viewpoint.camera(&terrain, settings.exaggeration)?;
    let (mesh, result) = device.renderer(&terrain, &shader, Target::default())?.mesh(&camera, &settings)?;
    export.save(&mesh, None, settings.exaggeration)?;
    detail::announce(&export.output, &detail::figures_of(&result, settings.tolerance), *json)
}
