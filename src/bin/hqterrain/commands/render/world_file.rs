//! Writes the files that place a plan view on the Earth: a world file, and the coordinate reference system (CRS) as a
//! `.prj` file. The CRS is also written as an `.aux.xml` file, because GDAL and QGIS ignore the `.prj` of a picture.

use std::path::{Path, PathBuf};

use glam::DVec2;
use hqterrain::program::project;
use hqterrain::{Camera, Layout, write_atomically};

use super::image_files::PictureFormat;
use crate::commands::output_checks::{check_destination, has_extension, protect_inputs};
use crate::common::{CliResult, report, short_name};

/// The extensions of files that can share a picture's name and are never read together with a `.prj` file.
const NEVER_WITH_PRJ: &[&str] =
    &["exr", "geojson", "gpx", "jgw", "kml", "kmz", "mkv", "mov", "mp4", "path", "pgw", "prj", "webm"];

/// The names of the files that place a picture.
pub struct WorldFiles {
    world: PathBuf,
    aux: PathBuf,
    prj: PathBuf,
    /// Another file that the `.prj` file would apply to, such as `park.shp` beside `park.png`. If there is one, the
    /// `.prj` file is left alone.
    prj_owner: Option<PathBuf>,
}

impl WorldFiles {
    pub fn of(picture: &Path, format: PictureFormat) -> Self {
        let world = match format {
            PictureFormat::Png => "pgw",
            PictureFormat::Jpeg => "jgw",
        };
        let stem = picture.file_stem().unwrap_or_default();
        let shares_prj = |file: &PathBuf| {
            file.file_stem().is_some_and(|other| other.eq_ignore_ascii_case(stem))
                && file.file_name() != picture.file_name()
                && file.is_file()
                && !has_extension(file, NEVER_WITH_PRJ)
        };
        let entries = picture.with_file_name(".").read_dir().into_iter().flatten().flatten();
        Self {
            world: picture.with_extension(world),
            aux: picture.with_added_extension("aux.xml"),
            prj: picture.with_extension("prj"),
            prj_owner: entries.map(|entry| entry.path()).filter(shares_prj).min(),
        }
    }

    /// Returns the files that belong to the picture, with the world file first.
    fn names(&self) -> Vec<&PathBuf> {
        [&self.world, &self.aux].into_iter().chain(self.prj_owner.is_none().then_some(&self.prj)).collect()
    }

    /// Fails if one of the files cannot be written, or if it may be read along with one of the command's `inputs`.
    pub fn check<'a>(&self, inputs: impl Iterator<Item = &'a PathBuf> + Clone) -> CliResult {
        for file in self.names() {
            // Only a picture has sidecars with these names. A symbolic link could lead to any input.
            let may_read = |input: &&PathBuf| file.is_symlink() || input.is_dir() || PictureFormat::of(input).is_some();
            check_destination(file)?;
            protect_inputs(file, inputs.clone().filter(may_read))?;
        }
        Ok(())
    }

    /// Warns if an earlier plan view has left its world file. Call this after writing a picture in perspective.
    pub fn warn_of_leftovers(&self) {
        if self.world.exists() {
            warn_of_leftover(&self.world);
        }
    }

    /// Writes the files for the picture of an orthographic camera that looks straight down.
    pub fn write(&self, layout: &Layout, camera: &Camera) -> CliResult {
        write_world_file(&self.world, layout, camera)?;
        let Some(wkt) = layout.crs_wkt() else {
            report::print_message(format_args!(
                "note: the terrain has no known coordinate system, so only {} places the picture",
                short_name(&self.world)
            ));
            self.names().into_iter().skip(1).filter(|file| file.exists()).for_each(|file| warn_of_leftover(file));
            return Ok(());
        };
        let crs = format!("<SRS>{}</SRS>", quick_xml::escape::partial_escape(&wkt));
        write_atomically(&self.aux, |file| writeln!(file, "<PAMDataset>\n  {crs}\n</PAMDataset>"))?;
        let mut note = self.names().into_iter().map(|file| short_name(file)).collect::<Vec<_>>().join(", ");
        match &self.prj_owner {
            Some(other) => note += &format!("; no .prj file is written, as it would apply to {}", short_name(other)),
            None => write_atomically(&self.prj, |file| writeln!(file, "{wkt}"))?,
        }
        report::print_message(format_args!("note: the picture is placed by {note}"));
        Ok(())
    }
}

fn warn_of_leftover(file: &Path) {
    report::print_message(format_args!(
        "warning: {} is left from an earlier picture, and a GIS would misplace this one by it",
        file.display()
    ));
}

fn write_world_file(name: &Path, layout: &Layout, camera: &Camera) -> CliResult {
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
    Ok(write_atomically(name, |file| file.write_all(numbers.concat().as_bytes()))?)
}
