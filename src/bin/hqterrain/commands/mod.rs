//! Parses the command line, and runs the command that it names. Each command is in the module of the same name. The
//! other modules hold the commands' helpers, such as charts and the checks of output files.

mod build;
mod cache;
mod chart;
mod compare;
mod completions;
mod doctor;
mod export;
mod info;
mod markup;
mod measured;
mod mesh;
mod mesh_stats;
mod output_checks;
mod print;
mod profile;
mod render;
mod shader;
mod sun;
mod svg;
mod view;

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand, ValueEnum};
use clap_complete::Shell;

use crate::common::naming::Naming;
use crate::common::printable::is_unprintable;
use crate::common::{CliResult, Failure, device_loss, logger, report, source, without_secrets};

/// Draws terrain without cracks, and keeps every sample within your tolerance in every frame.
#[derive(Parser)]
#[command(
    name = "hqterrain",
    version,
    override_usage = "hqterrain [TERRAIN]... [OPTIONS]\n       hqterrain <COMMAND> ..."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Log the adapter, its driver and all warnings to standard error; RUST_LOG overrides this
    #[arg(short, long, global = true, display_order = 900)]
    verbose: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Open the viewer (the default command); without a terrain, it shows the sample
    View(crate::viewer::Arguments),
    /// Draw a picture, a poster or a film, without a window
    Render(render::Arguments),
    /// Write the selected mesh as .ply, .obj, .stl or .glb
    Mesh(mesh::Arguments),
    /// Describe a terrain; needs no GPU
    Info(info::Arguments),
    /// Time frames along a camera path, without a window
    Profile(Box<profile::Arguments>),
    /// Tabulate the triangulation methods over a range of tolerances; needs no GPU
    Compare(compare::Arguments),
    /// Prepare a terrain for streaming, as an .hqt file; needs no GPU
    Build(build::Arguments),
    /// List or delete the large terrains and textures that are cached so that they open quickly
    Cache(cache::Arguments),
    /// List, create and check error shaders
    #[command(subcommand)]
    Shader(shader::Command),
    /// Test each graphics adapter against the CPU, and print a report to paste into an issue
    Doctor(doctor::Arguments),
    /// Print a script that completes commands, flags and their values in a shell
    Completions(completions::Arguments),
}

/// Returns clap's definition of the whole command line.
pub fn command_line() -> clap::Command {
    Arguments::command()
}

/// Parses the process's arguments, runs the command that they name, and returns the exit status.
pub fn main() -> ExitCode {
    disable_mesa_device_selection();
    Naming::Flags.install();
    source::silence_decoder_panics();
    device_loss::silence_panics();
    let words = with_default_command(std::env::args_os().collect());
    let Arguments { command, verbose } = Arguments::try_parse_from(words).unwrap_or_else(|error| exit_with(&error));
    logger::install(verbose);
    let result = device_loss::unless_lost(|| run(command, verbose)).unwrap_or(Err(Failure::Run(String::new())));
    report::exit(result.map_err(|failure| match device_loss::cause() {
        // If the device was lost, the command's own failure is only a consequence, so the loss is reported instead.
        Some(cause) => Failure::Run(format!("the graphics device was lost: {cause}")),
        None => failure,
    }))
}

/// Turns off Mesa's device selection layer where there can be no Wayland server, as in a container. Otherwise the layer
/// looks for a server, and prints two lines that start with "error:" in every run. The layer is not needed, because the
/// program chooses its adapter itself.
fn disable_mesa_device_selection() {
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: the process has no other thread yet, so nothing reads the environment meanwhile.
        #[expect(unsafe_code)]
        unsafe {
            std::env::set_var("NODEVICE_SELECT", "1");
        }
    }
}

/// Prints clap's help or error message, and ends the process. If the message may quote an argument that has a secret or
/// an unprintable character, it goes through `report::print_message`, which filters those out.
fn exit_with(error: &clap::Error) -> ! {
    let text = error.to_string();
    let has_unprintable = std::env::args_os().any(|word| word.to_string_lossy().contains(is_unprintable));
    if without_secrets(&text) == text && !(has_unprintable && error.use_stderr()) {
        error.exit();
    }
    report::print_message(text.trim_end());
    std::process::exit(error.exit_code())
}

fn run(command: Command, is_verbose: bool) -> CliResult {
    match command {
        Command::View(arguments) => view::run(arguments),
        Command::Render(arguments) => render::run(&arguments),
        Command::Mesh(arguments) => mesh::run(&arguments),
        Command::Info(arguments) => info::run(&arguments),
        Command::Profile(arguments) => profile::run(&arguments),
        Command::Compare(arguments) => compare::run(&arguments),
        Command::Build(arguments) => build::run(&arguments),
        Command::Cache(arguments) => cache::run(&arguments),
        Command::Shader(command) => shader::run(&command),
        Command::Doctor(arguments) => doctor::run(&arguments, is_verbose),
        Command::Completions(arguments) => completions::run(&arguments, command_line()),
    }
}

/// Inserts the default command, `view`, into the process's arguments if they name no command. Only `--verbose` may come
/// before a command.
fn with_default_command(mut words: Vec<OsString>) -> Vec<OsString> {
    let mut rest = words.iter().skip(1).filter(|word| *word != "-v" && *word != "--verbose");
    let has_command = rest.next().is_some_and(|first| is_command(first, rest.next()));
    if !words.is_empty() && !has_command {
        words.insert(1, "view".into());
    }
    words
}

/// Returns whether the first argument, `word`, is meant as a command or as a request for the help or the version, and
/// not as an argument of `view`. `next` is the argument after it.
fn is_command(word: &OsStr, next: Option<&OsString>) -> bool {
    let (exists, next) = (Path::new(word).exists(), next.and_then(|next| next.to_str()).unwrap_or_default());
    let next_is_help = matches!(next, "-h" | "--help");
    match word.to_str() {
        None => false,
        // A file or folder that is named like one of these three commands opens as a terrain, unless the next argument
        // makes sense only for the command.
        Some("completions") if exists => next_is_help || Shell::from_str(next, true).is_ok(),
        Some("doctor") if exists => next_is_help || matches!(next, "--json" | "--worker"),
        Some("cache") if exists => next_is_help || matches!(next, "--json" | "--clear"),
        Some("help" | "-h" | "--help" | "-V" | "--version") => true,
        Some(word) if command_line().find_subcommand(word).is_some() => true,
        // A plain word that names no terrain is probably a mistyped command, for which clap suggests the right one.
        Some(word) => word.chars().all(char::is_alphabetic) && word != "sample" && !exists,
    }
}

/// Collects the values of a list argument in their original order, without duplicates.
fn distinct<T: PartialEq>(all: impl Iterator<Item = T>) -> Vec<T> {
    let mut values = Vec::new();
    for value in all {
        if !values.contains(&value) {
            values.push(value);
        }
    }
    values
}
