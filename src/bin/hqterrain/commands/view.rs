//! `hqterrain view`, which is also what `hqterrain` does with no command.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use hqterrain::{Dem, Method, Terrain};

use crate::common::camera::{FrozenCamera, Viewpoint};
use crate::common::detail::{Detail, is_shader_file};
use crate::common::device::Device;
use crate::common::look::LookArguments;
use crate::common::source::Source;
use crate::common::{CliResult, Failure, parse_with_flags};
use crate::viewer::{Desktop, Launch};

#[derive(clap::Args)]
#[command(mut_arg("terrain", |terrain| terrain.required(false).default_value("sample")))]
#[command(mut_arg("size", |size| size.help("The window's size, in points")))]
pub struct Arguments {
    /// Show this CPU method's mesh, within --max-error, in place of the one that the GPU selects
    #[arg(long, value_parser = method_parser(), ignore_case = true)]
    method: Option<Method>,
    /// The folder for screenshots, meshes and camera paths
    #[arg(long, value_name = "FOLDER", default_value = ".")]
    save_to: PathBuf,
    /// Print a line of JSON for each frame
    #[arg(long)]
    log: bool,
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

fn method_parser() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::ALL.iter().map(|method| method.name())).try_map(|name| parse_with_flags(&name))
}

pub fn run(arguments: Arguments) -> CliResult {
    let Arguments { method, save_to, log, source, viewpoint, frozen, detail, look, device } = arguments;
    let shader = detail.shader()?;
    let settings = look.settings(detail.settings()?, &shader)?;
    look.check(&source)?;
    let frozen = frozen.viewpoint(&viewpoint);
    frozen.iter().chain([&viewpoint]).try_for_each(Viewpoint::check)?;
    if !save_to.is_dir() {
        return Err(Failure::Run(format!("{}: there is no such folder", save_to.display())));
    }
    let options = source.options()?;
    let desktop = Desktop::connect();
    // The viewer opens the terrain itself. If there is no display, a fault in the terrain is still reported first.
    if desktop.is_err() && !Terrain::is_hqt(&source.terrain) {
        Dem::open(&source.terrain, &options)?;
    }
    desktop?.run(Launch {
        // `hqt` means the mesh that the GPU selects, as it does for `mesh`.
        method: method.filter(|method| *method != Method::Hqt),
        tolerance: detail.max_error.or(detail.tolerance),
        exaggeration: detail.exaggeration,
        shader_file: detail.error_shader.filter(|name| is_shader_file(name)),
        folder: std::path::absolute(&save_to).unwrap_or(save_to),
        logs_frames: log,
        source,
        viewpoint,
        frozen,
        device,
        settings,
        look,
        shader,
    })
}
