//! The commands.

mod build;
mod chart;
mod compare;
mod export;
mod info;
mod legend;
mod mesh;
mod profile;
mod render;
mod shader;
mod view;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::common::{report, source};

/// Draws terrain with no crack, and no sample further off than you ask, in every frame.
#[derive(Parser)]
#[command(
    name = "hqterrain",
    version,
    override_usage = "hqterrain [TERRAIN]... [OPTIONS]\n       hqterrain <COMMAND> ..."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Open the viewer; the default, and with no terrain it shows the sample
    View(view::Arguments),
    /// Draw one frame to a PNG file, without a window
    Render(render::Arguments),
    /// Write the selected mesh as .ply, .obj, .stl or .glb
    Mesh(mesh::Arguments),
    /// Describe a terrain; needs no GPU
    Info(info::Arguments),
    /// Time frames along a camera path, without a window
    Profile(Box<profile::Arguments>),
    /// Tabulate the triangulation methods over a sweep of tolerances; needs no GPU
    Compare(compare::Arguments),
    /// Prepare a terrain for streaming, as an .hqt file; needs no GPU
    Build(build::Arguments),
    /// List, start and check error shaders
    #[command(subcommand)]
    Shader(shader::Command),
}

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    source::silence_decoder_panics();
    report::exit(match Arguments::parse_from(view::as_default(&Arguments::command())).command {
        Command::View(arguments) => view::run(arguments),
        Command::Render(arguments) => render::run(&arguments),
        Command::Mesh(arguments) => mesh::run(&arguments),
        Command::Info(arguments) => info::run(&arguments),
        Command::Profile(arguments) => profile::run(&arguments),
        Command::Compare(arguments) => compare::run(&arguments),
        Command::Build(arguments) => build::run(&arguments),
        Command::Shader(command) => shader::run(&command),
    })
}
