//! `hqterrain view`, which is also what `hqterrain` does with no command.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use hqterrain::{Dem, Method, Terrain};

use crate::common::camera::{Frozen, Viewpoint};
use crate::common::detail::{Detail, is_shader_file};
use crate::common::device::Device;
use crate::common::look::LookArguments;
use crate::common::source::Source;
use crate::common::{Failure, Outcome};
use crate::viewer::{Desktop, Launch};

#[derive(clap::Args)]
#[command(mut_arg("terrain", |terrain| terrain.required(false).default_value("sample")))]
#[command(mut_arg("size", |size| size.help("The window's size, in points")))]
pub struct Arguments {
    /// Show this CPU method's mesh, within --max-error, in place of the live one
    #[arg(long, value_parser = method(), ignore_case = true)]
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
    frozen: Frozen,
    #[command(flatten)]
    detail: Detail,
    #[command(flatten)]
    look: LookArguments,
    #[command(flatten)]
    device: Device,
}

fn method() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::ALL.iter().map(|method| method.name())).try_map(|name| name.parse())
}

pub fn run(arguments: Arguments) -> Outcome {
    let Arguments { method, save_to, log, source, viewpoint, frozen, detail, look, device } = arguments;
    let shader = detail.shader()?;
    let settings = look.settings(detail.settings()?, &shader)?;
    let frozen = frozen.viewpoint(&viewpoint);
    frozen.iter().chain([&viewpoint]).try_for_each(Viewpoint::check)?;
    if !save_to.is_dir() {
        return Err(Failure::Run(format!("{}: there is no such folder", save_to.display())));
    }
    let desktop = Desktop::connect();
    // The window opens the terrain. Without one, what is wrong with the terrain is still said first.
    if desktop.is_err() && !Terrain::is_hqt(&source.terrain) {
        Dem::open(&source.terrain, &source.options())?;
    }
    desktop?.run(Launch {
        // `hqt` is the live mesh, as for `mesh`.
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

/// The process's arguments, with `view` put in if they start with no command of `program`.
///
/// A plain word that names no terrain is left where it is, for clap to suggest the command that was meant.
pub fn as_default(program: &clap::Command) -> Vec<OsString> {
    let is_for_clap = |word: &OsStr| {
        let is_plain = word.to_str().is_some_and(|word| word.chars().all(char::is_alphabetic));
        ["help", "-h", "--help", "-V", "--version"].iter().any(|own| word == *own)
            || program.find_subcommand(word).is_some()
            || is_plain && word != "sample" && !Path::new(word).exists()
    };
    let mut words: Vec<_> = std::env::args_os().collect();
    if !words.is_empty() && !words.get(1).is_some_and(|word| is_for_clap(word)) {
        words.insert(1, "view".into());
    }
    words
}
