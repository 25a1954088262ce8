//! `hqterrain view`, which is also what `hqterrain` does with no command.

use hqterrain::{Dem, Terrain};

use crate::common::{CliResult, Failure};
use crate::viewer::Arguments;
use crate::viewer::desktop::Desktop;

pub fn run(arguments: Arguments) -> CliResult {
    let mut launch = arguments.into_launch()?;
    if !launch.folder.is_dir() {
        return Err(Failure::Run(format!("{}: there is no such folder", launch.folder.display())));
    }
    launch.folder = std::path::absolute(&launch.folder).unwrap_or(launch.folder);
    let (terrain, options) = (&launch.source.terrain, launch.source.options()?);
    let desktop = Desktop::connect();
    // The viewer opens the terrain itself. If there is no display, a fault in the terrain is still reported first.
    if desktop.is_err() && !Terrain::is_hqt(terrain) {
        Dem::open(terrain, &options)?;
    }
    desktop?.run(launch)
}
