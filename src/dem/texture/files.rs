//! Chooses the image files of a texture among those in a folder or an archive.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::Path;

use super::file::ImageReader;
use crate::dem::files::text::is_among;
use crate::dem::files::{Found, Input, Search};
use crate::dem::formats::{self, Confidence};
use crate::dem::web_tiles::web_tile_index;
use crate::{Error, Result};

const IMAGE_EXTENSIONS: &str = "bmp jpeg jpg pam pgm png pnm ppm tga tif tiff webp";
/// The file extensions of aerial and satellite images that only GDAL can read.
const FOREIGN_IMAGE_EXTENSIONS: &str = "ecw j2k jp2 jxl ntf sid";

/// Returns the files that make up the image at `path`, sorted by name. Fails if there are no such files.
pub(super) fn find(path: &Path) -> Result<Found> {
    // A KMZ file is a zip archive, but it is passed to GDAL whole, because only the KML inside says where its images
    // lie.
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("kmz")) {
        return Ok(Found::File(Search::default().on_disk(path)));
    }
    let mut files = match Search::default().find_with_subdatasets(path)? {
        Found::File(file) => return Ok(Found::File(file)),
        Found::Collection(files) => files,
    };
    let mut others: Vec<_> = files.extract_if(.., |file| !ImageReader::matches(file)).collect();
    // An unreadable image is an error, because leaving it out would leave a hole in the texture.
    if let Some(broken) = others.iter().find(|file| is_among(file.extension(), IMAGE_EXTENSIONS)) {
        return Err(broken.head().err().unwrap_or_else(|| broken.error("this tile is empty, damaged or no image")));
    }
    let without_extension = |file: &Input| file.path.with_file_name(file.stem());
    let names: HashSet<_> = files.iter().map(without_extension).collect();
    let is_foreign_tile = |file: &mut Input| {
        is_among(file.extension(), FOREIGN_IMAGE_EXTENSIONS) && !names.contains(&without_extension(file))
    };
    files.extend(others.extract_if(.., is_foreign_tile));
    files.sort_by(|a, b| a.path.cmp(&b.path));
    // Rasters in other formats are used only if there is no image, because they more often hold heights or an index.
    if files.is_empty() {
        for file in others {
            if formats::rate(&file)?.is_some_and(|rating| rating.confidence != Confidence::Possible) {
                files.push(file);
            }
        }
    }
    // In a pyramid of web tiles, only the highest zoom level is needed, because the others are reductions of it.
    let zoom = |file: &Input| web_tile_index(file).map(|(zoom, _)| zoom);
    let highest_zoom = files.iter().filter_map(zoom).max();
    files.retain(|file| zoom(file).is_none() || zoom(file) == highest_zoom);
    // Skip the coarser levels of a pyramid, which gdal_retile puts in numbered folders beside the tiles.
    if files.iter().any(|file| file.path.parent() == Some(path)) {
        let is_level = |folder: &Path| folder.parent() == Some(path) && is_number(folder.file_name());
        files.retain(|file| !file.path.parent().is_some_and(is_level));
    }
    if files.is_empty() {
        return Err(Error::format(path, "there is no image in it, such as a PNG, JPEG, TIFF or WebP file"));
    }
    Ok(Found::Collection(files))
}

fn is_number(name: Option<&OsStr>) -> bool {
    name.and_then(OsStr::to_str).is_some_and(|name| name.parse::<u32>().is_ok())
}
