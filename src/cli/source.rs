//! The arguments that name a terrain and say how to read it.

use std::path::PathBuf;

use hqterrain::{Dem, OpenOptions, Terrain};

use super::{Outcome, report};

/// A terrain, and what overrides its files.
#[derive(clap::Args, Clone, Debug, Default)]
pub struct Source {
    /// An elevation file, several tiles of one grid, a folder of them, `synthetic:SIZE[:SEED]` or `sample`
    #[arg(value_name = "TERRAIN")]
    pub terrain: Vec<PathBuf>,
}

impl Source {
    /// The overrides, without a progress bar.
    pub fn options(&self) -> OpenOptions {
        OpenOptions::default()
    }

    /// Opens the grid, and prints the notes on it.
    pub fn dem(&self) -> Outcome<Dem> {
        let mut options = self.options();
        options.progress = report::progress_bar();
        let dem = Dem::open(&self.terrain, &options)?;
        dem.notes().iter().for_each(|note| report::say(format_args!("note: {note}")));
        Ok(dem)
    }

    /// Opens the terrain, ready to draw, and prints the notes on it.
    pub fn terrain(&self) -> Outcome<Terrain> {
        let mut options = self.options();
        options.progress = report::progress_bar();
        let terrain = Terrain::open(&self.terrain, &options)?;
        drop(options);
        terrain.notes().iter().for_each(|note| report::say(format_args!("note: {note}")));
        Ok(terrain)
    }
}
