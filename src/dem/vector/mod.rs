//! Reads vector files into an [`Overlay`], which holds lines, polygons and points to draw on a terrain.
//!
//! ```text
//!   content (bytes and text) ─► geojson, gpx, kml or shapefile (features in the file's CRS)
//!         ─► placement (the choice of CRS) ─► projection and clip (metres on the terrain) ─► shape
//! ```

mod clip;
mod content;
mod feature;
mod geojson;
mod gpx;
mod kml;
mod placement;
mod projection;
mod shape;
mod shapefile;
mod style;
#[cfg(test)]
mod tests;
mod xml;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use glam::DVec2;

use super::Layout;
use super::files::text::{excerpt, is_among};
use super::files::{Found, Input, Search};
use super::formats::{Confidence, rate};
use crate::platform::run_isolated;
use crate::{Error, Result};
use feature::{Layer, Role};
use placement::Placed;
pub use shape::OverlayPoint;
pub(crate) use shape::Shape;
pub use style::OverlayStyle;

/// The extensions of the files that are read from an archive or a folder. Plain `.json` is not among them, because such
/// a file more often holds metadata.
const MEMBER_EXTENSIONS: &str = "geojson gpx kml shp";
/// The largest distance from the terrain, in metres, of a point that a host adds.
const MAX_METERS: f64 = 1e9;

/// Lines, polygons and points that lie on one terrain. Positions are in metres east and north of the terrain's
/// south-west sample. Clones share the data.
#[derive(Clone, Default)]
pub struct Overlay {
    /// The lines and polygons, in the order in which they are drawn.
    pub(crate) shapes: Arc<Vec<Shape>>,
    points: Arc<Vec<OverlayPoint>>,
    notes: Vec<String>,
}

impl fmt::Debug for Overlay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (shapes, points) = (self.shapes.len(), self.points.len());
        f.debug_struct("Overlay").field("shapes", &shapes).field("points", &points).finish_non_exhaustive()
    }
}

impl Overlay {
    /// Reads a GPX, GeoJSON, KML or KMZ file, a shapefile, or a zip archive or folder of such files, and places its
    /// content on the terrain that has `layout`. `default_style` applies wherever the file sets no style.
    ///
    /// Fails if the terrain has no coordinates. A file that misses the terrain is not an error, but gets a
    /// [note](Self::notes).
    pub fn open(path: impl AsRef<Path>, layout: &Layout, default_style: &OverlayStyle) -> Result<Self> {
        let path = path.as_ref();
        default_style.check()?;
        run_isolated(path, || {
            let inputs = find(path)?;
            let terrain = layout.georeference.as_ref().ok_or_else(|| {
                Error::format(path, "the terrain has no coordinates, so an overlay cannot be placed on it")
            })?;
            let mut placed = Placed::default();
            for input in &inputs {
                let (layer, known_notes) = (read(input, default_style)?, placed.notes.len());
                // The main file of a KMZ archive may hold nothing but links to the other files.
                if inputs.len() > 1 && input.name == "doc.kml" && layer.features.is_empty() {
                    continue;
                }
                placed.add_layer(layer, layout, terrain).map_err(|cause| input.error(cause))?;
                if inputs.len() > 1 {
                    let name = excerpt(&input.name);
                    placed.notes[known_notes..].iter_mut().for_each(|note| *note = format!("{name}: {note}"));
                }
            }
            Ok(Self { shapes: Arc::new(placed.shapes), points: Arc::new(placed.points), notes: placed.notes })
        })
    }

    /// Adds a line through at least 2 different points, on top of the earlier shapes.
    pub fn add_line(&mut self, points: &[[f64; 2]], style: &OverlayStyle) -> Result<()> {
        style.check()?;
        let parts = vec![checked_part(points, Role::Line)?];
        Arc::make_mut(&mut self.shapes).push(Shape { parts, is_polygon: false, style: *style });
        Ok(())
    }

    /// Adds a polygon on top of the earlier shapes. The first ring is its outline, and the others are its holes. A ring
    /// needs at least 3 different points. It may run either way round, and need not repeat its first point.
    pub fn add_polygon(&mut self, rings: &[Vec<[f64; 2]>], style: &OverlayStyle) -> Result<()> {
        style.check()?;
        if rings.is_empty() {
            return Err(Error::Invalid("a polygon needs at least one ring".into()));
        }
        let parts = rings.iter().enumerate().map(|(index, ring)| checked_part(ring, Role::of_ring(index)));
        let parts = parts.collect::<Result<_>>()?;
        Arc::make_mut(&mut self.shapes).push(Shape { parts, is_polygon: true, style: *style });
        Ok(())
    }

    /// Returns the points of each part of each line, in the order of the file. A line from a file is cut where it leads
    /// farther from the terrain than half the terrain's longer side.
    pub fn lines(&self) -> impl Iterator<Item = Vec<[f64; 2]>> {
        let parts = self.shapes.iter().filter(|shape| !shape.is_polygon).flat_map(|shape| &shape.parts);
        parts.map(|part| part.iter().map(DVec2::to_array).collect())
    }

    /// Returns the points that lie on the terrain, in the order of the file.
    pub fn points(&self) -> &[OverlayPoint] {
        &self.points
    }

    /// Returns notes for the user on how the file was read and placed, or on why nothing of it shows.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Returns whether a file is an overlay and not a terrain, judging by its extension.
    ///
    /// A `.zip` file is opened to read the names in it. It is an overlay if it holds a vector file and no grid. Tiles
    /// of elevation often come with a shapefile of their outline, and such an archive is a terrain.
    #[cfg_attr(not(feature = "bench"), expect(dead_code, reason = "only the program calls it"))]
    pub(crate) fn is_overlay_file(path: &Path) -> bool {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let extension = name.trim_end_matches(".gz").rsplit_once('.').map_or("", |(_, extension)| extension);
        if extension != "zip" {
            return is_among(extension, MEMBER_EXTENSIONS) || is_among(extension, "json kmz");
        }
        let Ok(found) = Search::default().find(path) else { return false };
        let (vectors, others): (Vec<_>, Vec<_>) = found.files().iter().partition(|file| is_member(file));
        let is_grid = |file| matches!(rate(file), Ok(Some(rating)) if rating.confidence >= Confidence::Likely);
        !vectors.is_empty() && !others.into_iter().any(is_grid)
    }
}

fn is_member(file: &Input) -> bool {
    is_among(file.extension(), MEMBER_EXTENSIONS)
}

/// Returns the file at `path`, or the vector files in it if it is an archive or a folder.
fn find(path: &Path) -> Result<Vec<Input>> {
    match Search::default().find(path)? {
        Found::File(file) => Ok(vec![file]),
        Found::Collection(mut files) => {
            files.retain(is_member);
            if files.is_empty() {
                return Err(Error::format(path, "there is no GPX, GeoJSON, KML or .shp file in it"));
            }
            Ok(files)
        }
    }
}

/// Detects the format of a file from its content, and reads it.
fn read(input: &Input, style: &OverlayStyle) -> Result<Layer> {
    if is_among(input.extension(), "cpg dbf prj shx") {
        return Err(input.error("this is only a part of a shapefile; name the .shp file beside it"));
    }
    let bytes = content::read(input)?;
    if bytes.starts_with(&shapefile::SIGNATURE) {
        return shapefile::read(input, &bytes, style);
    }
    let text = content::decode(&bytes);
    let layer = match text.trim_start().chars().next() {
        None => Err("the file is empty".into()),
        Some('{') => geojson::read(&text, style),
        Some('<') => match xml::root_name(&text).as_deref() {
            Some("gpx") => gpx::read(&text, style),
            Some("kml" | "Document" | "Folder" | "Placemark") => kml::read(&text, style),
            _ => Err("this is a web page or XML, but neither GPX nor KML".into()),
        },
        _ => Err("not a GPX, GeoJSON, KML or .shp file; ogr2ogr converts other vector formats".into()),
    };
    layer.map_err(|cause| input.error(cause))
}

/// Turns a host's points into a part of a shape. Fails if a point is out of range, or if there are too few.
fn checked_part(points: &[[f64; 2]], role: Role) -> Result<Vec<DVec2>> {
    if let Some(point) = points.iter().find(|point| !point.iter().all(|meters| meters.abs() <= MAX_METERS)) {
        return Err(Error::out_of_range("a point of an overlay must be within 1e9 metres of the terrain", point));
    }
    let needs = if role.is_ring() { "a ring needs at least 3" } else { "a line needs at least 2" };
    let path = points.iter().copied().map(DVec2::from).collect();
    shape::to_part(path, role).ok_or_else(|| Error::Invalid(format!("{needs} different points")))
}
