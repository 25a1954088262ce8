//! The commands.

mod build;
mod chart;
mod compare;
mod export;
mod info;
mod report;
pub mod source;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

pub use report::{Failure, Outcome};

/// Draws terrain with no crack, and no sample further off than you ask, in every frame.
#[derive(Parser)]
#[command(name = "hqterrain", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Describe a terrain; needs no GPU
    Info(info::Arguments),
    /// Tabulate the triangulation methods over a sweep of tolerances; needs no GPU
    Compare(compare::Arguments),
    /// Prepare a terrain for streaming, as an .hqt file; needs no GPU
    Build(build::Arguments),
}

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    report::exit(match Arguments::parse().command {
        Command::Info(arguments) => info::run(&arguments),
        Command::Compare(arguments) => compare::run(&arguments),
        Command::Build(arguments) => build::run(&arguments),
    })
}
