//! Writes the files that place a plan view on the Earth: a world file, and the coordinate reference system (CRS) as a
//! `.prj` file. The CRS is also written as an `.aux.xml` file, because GDAL and QGIS ignore the `.prj` of a picture.

use std::path::{Path, PathBuf};

use glam::DVec2;
use hqterrain::program::project;
use hqterrain::{Camera, Layout, write_atomically};

use super::image_files::PictureFormat;
use crate::common::{CliResult, report};

/// Returns the names of a picture's world file, its `.prj` file and its `.aux.xml` file.
pub fn names_for(picture: &Path, format: PictureFormat) -> [PathBuf; 3] {
    let world = match format {
        PictureFormat::Png => "pgw",
        PictureFormat::Jpeg => "jgw",
    };
    [picture.with_extension(world), picture.with_extension("prj"), picture.with_added_extension("aux.xml")]
}

/// Writes the files for the picture of an orthographic camera that looks straight down.
pub fn write(picture: &Path, format: PictureFormat, layout: &Layout, camera: &Camera) -> CliResult {
    let [world_file, prj_file, aux_file] = names_for(picture, format);
    let (eye @ [x, y, _], [width, height]) = (camera.eye(), camera.size().map(f64::from));
    let pixel_size = project(camera, eye).map_or(1.0, |(_, pixel_size)| pixel_size);
    // Returns the coordinates of the centre of a pixel. A terrain without a place keeps its own metres.
    let position = |column: f64, row: f64| {
        let [x, y] = [x + pixel_size * (column + 0.5 - 0.5 * width), y - pixel_size * (row + 0.5 - 0.5 * height)];
        DVec2::from(layout.crs_position(x, y).unwrap_or([x, y]))
    };
    let first = position(0.0, 0.0);
    let [across, down] = [(position(width, 0.0) - first) / width, (position(0.0, height) - first) / height];
    let numbers = [across, down, first].map(|vector| format!("{}\n{}\n", vector.x, vector.y));
    write_atomically(world_file, |file| file.write_all(numbers.concat().as_bytes()))?;
    let Some(wkt) = layout.crs_wkt() else {
        report::print_message("note: the terrain has no known coordinate system, so the picture has no .prj file");
        return Ok(());
    };
    write_atomically(prj_file, |file| writeln!(file, "{wkt}"))?;
    let crs = format!("<SRS>{}</SRS>", quick_xml::escape::partial_escape(&wkt));
    Ok(write_atomically(aux_file, |file| writeln!(file, "<PAMDataset>\n  {crs}\n</PAMDataset>"))?)
}
