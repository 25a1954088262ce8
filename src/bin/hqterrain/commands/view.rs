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
    // If there is no display, open the terrain here, so that a problem with the terrain is reported before the missing
    // display. With a display, the viewer opens the terrain itself.
    if desktop.is_err() && !Terrain::is_hqt(terrain) {
        Dem::open(terrain, &options)?;
    }
    desktop?.run(launch)
}
