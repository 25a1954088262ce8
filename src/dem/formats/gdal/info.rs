//! Runs `gdalinfo` to find out which files a raster consists of, and which subdatasets a file holds.

use std::collections::BTreeMap;
use std::ffi::OsStr;

use serde::Deserialize;

use super::HEADER_TIMEOUT;
use super::process::{self, Stopped};
use crate::dem::context::ReadContext;
use crate::dem::formats::height_names::{Rank, choose};

/// The parts of the output of `gdalinfo -json` that we use.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Info {
    /// The paths of the file itself, its sidecars, and the files that it refers to directly.
    #[cfg(feature = "bench")]
    pub files: Vec<String>,
    metadata: Metadata,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Metadata {
    #[serde(rename = "SUBDATASETS")]
    subdatasets: BTreeMap<String, String>,
}

impl Info {
    /// Runs `gdalinfo` on the dataset `name`. The result is empty if GDAL cannot open the dataset.
    pub fn of(name: &OsStr) -> Result<Self, Stopped> {
        let arguments = ["-json".into(), "-noct".into(), "-norat".into(), "-nogcp".into(), name.to_owned()];
        let output = process::run("gdalinfo", &arguments, Some(HEADER_TIMEOUT))?;
        Ok(serde_json::from_str(&String::from_utf8_lossy(&output.stdout)).unwrap_or_default())
    }

    /// Returns GDAL's name for the subdataset that the user asked for, or else for the subdataset whose name best
    /// suggests heights. Returns `None` if the file has no subdatasets, and an error message if no choice is possible.
    pub(super) fn choose_subdataset(&self, context: &ReadContext) -> Result<Option<&str>, String> {
        let all = &self.metadata.subdatasets;
        let full_names: Vec<_> = (1..).map_while(|number| all.get(&format!("SUBDATASET_{number}_NAME"))).collect();
        let Some(first) = full_names.first() else { return Ok(None) };
        if context.terrain_of_texture.is_some() && full_names.len() > 1 {
            let count = full_names.len();
            return Err(format!("it holds {count} rasters; name one as gdalinfo lists them, such as {first}"));
        }
        let names: Vec<_> = full_names.iter().map(|full| short_name(full)).map(|it| (it, Rank::of(it))).collect();
        let choice = choose(&names, context.options.variable.as_deref(), "subdataset")?;
        context.note_each(choice.note);
        Ok(Some(full_names[choice.index]))
    }
}

/// Returns the part of a subdataset's name that distinguishes it from the others: `dem` for `GPKG:/maps/a.gpkg:dem`,
/// and `0` for `NITF_IM:0:/maps/a.ntf`.
fn short_name(full: &str) -> &str {
    match full.split(':').nth(1) {
        Some(number) if number.parse::<u32>().is_ok() => number,
        _ => full.rsplit(':').next().unwrap_or(full).trim_matches(['"', '/']),
    }
}
