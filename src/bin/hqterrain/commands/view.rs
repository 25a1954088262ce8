//! `hqterrain view`: opens the viewer. This is also the command that runs if the user names none.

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
    // Normally the viewer opens the terrain itself. Without a display the viewer cannot start, so the terrain is opened
    // here, in order that a problem with it is reported before the missing display.
    if desktop.is_err() && !Terrain::is_hqt(terrain) {
        Dem::open(terrain, &options)?;
    }
    desktop?.run(launch)
}
