//! `hqterrain render`: draws one frame to a PNG file, without a window.

use std::path::PathBuf;

use hqterrain::{Coloring, Legend, Measurer};

use super::legend;
use super::mesh_stats::{MeshStats, warn_of_shortfall};
use super::output_checks::check_output;
use crate::common::camera::{FrozenCamera, Viewpoint};
use crate::common::detail::Detail;
use crate::common::device::{Device, texture_does_not_fit};
use crate::common::look::{LookArguments, shading_warning};
use crate::common::source::Source;
use crate::common::{CliResult, report};

#[derive(clap::Args)]
pub struct Arguments {
    /// The PNG file to write
    #[arg(short, long, value_name = "FILE.png")]
    output: PathBuf,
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
    frozen: FrozenCamera,
    #[command(flatten)]
    detail: Detail,
    #[command(flatten)]
    look: LookArguments,
    #[command(flatten)]
    device: Device,
}

pub fn run(arguments: &Arguments) -> CliResult {
    let Arguments { output, json, measure, source, viewpoint, frozen, detail, look, device } = arguments;
    let (shader, material) = (detail.shader()?, look.open_material()?);
    // The settings are made here only to report a wrong flag before the terrain is opened. They are made again below,
    // because the default colouring depends on the terrain.
    look.settings(detail.settings()?, &shader)?;
    look.check(source)?;
    source.check_bands(look.texture.as_ref())?;
    let frozen = frozen.viewpoint(viewpoint);
    frozen.iter().chain([viewpoint]).try_for_each(Viewpoint::check)?;
    check_output(output, "png", source.terrain.iter().chain(look.files()).chain(detail.files()))?;
    let gpu = device.open_for_pictures(viewpoint.size)?;

    let terrain = source.terrain()?;
    let look = look.for_terrain(&terrain)?;
    let mut settings = look.settings(detail.settings()?, &shader)?;
    if detail.exaggeration.is_none()
        && let Some((exaggeration, note)) = viewpoint.auto_exaggeration(&terrain)
    {
        report::print_message(format_args!("note: {note}"));
        settings.exaggeration = exaggeration;
    }
    let camera = viewpoint.camera(&terrain, settings.exaggeration)?;
    settings.look.frozen = frozen.map(|frozen| frozen.camera(&terrain, settings.exaggeration)).transpose()?;
    let texture = look.open_texture(source, &terrain)?;
    let importance = detail.open_importance(terrain.layout(), [&shader])?;
    let mut renderer = device.renderer(&gpu, &terrain, texture.as_ref(), &shader, look.target())?;
    renderer.set_importance(importance.as_ref())?;
    renderer.set_material(material.as_ref())?;
    let (mut picture, mesh_report) = renderer.picture(&camera, &settings)?;
    let is_heat_map = matches!(settings.look.coloring, Coloring::Error | Coloring::VerticalError);
    if is_heat_map && let Some(scale) = Legend::new(&terrain, &settings) {
        legend::draw(&mut picture, &scale);
    }
    picture.save(output)?;
    warn_of_shortfall(&mesh_report, settings.tolerance);
    if let Some(warning) = shading_warning(&settings, renderer.shading()) {
        report::print_message(format_args!("warning: {warning}"));
    }
    if renderer.texture_paging().is_some_and(|paging| paging.is_too_small) {
        report::print_message(format_args!("warning: the texture is blurred, as {}", texture_does_not_fit()));
    }
    let mut measured = None;
    if *measure {
        let mesh = renderer.drawn_mesh()?;
        measured = Some(Measurer::new(renderer.terrain()).measure(&mesh, &camera, &settings, None)?);
    }
    MeshStats::from_report(&mesh_report, settings.tolerance).with_measured(measured).print(output, *json)
}
