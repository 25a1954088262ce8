//! Decides which CRS a vector file is in, and keeps those of its features that lie on the terrain.

use glam::DVec2;

use super::feature::{Feature, Layer, Role, StatedCrs};
use super::projection::{Projection, may_be_degrees};
use super::shape::{MAX_VERTICES, OverlayPoint, Shape, to_part};
use crate::dem::crs::{Crs, Unit};
use crate::dem::georeference::Bounds;
use crate::dem::grid_map::bounding_box;
use crate::dem::ground_map::{describe_grid, describe_place};
use crate::dem::{Georeference, Layout};

/// The content of an overlay that has been placed on a terrain.
#[derive(Default)]
pub(super) struct Placed {
    pub shapes: Vec<Shape>,
    pub points: Vec<OverlayPoint>,
    pub notes: Vec<String>,
    /// The number of points in all the shapes.
    vertices: usize,
}

impl Placed {
    /// Adds the features of `layer` that lie on the terrain, with a note if none does. On failure, returns a message
    /// for the user.
    pub fn add_layer(&mut self, mut layer: Layer, layout: &Layout, terrain: &Georeference) -> Result<(), String> {
        self.notes.append(&mut layer.notes);
        let positions = || layer.features.iter().flat_map(|it| &it.parts).flat_map(|it| &it.positions).copied();
        let Some([low, high]) = bounding_box(positions()) else {
            self.notes.push("the overlay is empty: it has no lines, polygons or points".into());
            return Ok(());
        };
        let bounds = Bounds { low, high };
        let (crs, guess) = choose_crs(layer.crs, bounds, positions().any(may_be_degrees), layout, terrain);
        let projection = Projection::new(crs.as_ref(), layout, terrain)?;
        self.notes.extend(guess.into_iter().chain(terrain.note_on_assumed_crs(crs.as_ref())));

        let mut invalid = positions().filter(|position| !projection.is_valid(*position));
        let invalid_note = invalid.next().map(|DVec2 { x, y }| {
            let count = 1 + invalid.count();
            format!("positions that cannot be on a map are left out: {count}, of which the first is {x:?}, {y:?}")
        });
        if self.add_features(&layer.features, &projection, layout)? {
            self.notes.extend(invalid_note);
            return Ok(());
        }

        let definition = crs.as_ref().map_or(&terrain.definition, |crs| &crs.definition);
        let [own, terrains] = [describe_place(bounds, definition.as_deref()), describe_grid(terrain, layout.size())];
        let mut note =
            format!("nothing of the overlay is on the terrain: it lies at {own}, and the terrain at {terrains}");
        for position in layer.features.iter_mut().flat_map(|it| &mut it.parts).flat_map(|it| &mut it.positions) {
            *position = DVec2::new(position.y, position.x);
        }
        if Self::default().add_features(&layer.features, &projection, layout) != Ok(false) {
            note += "; its two coordinates seem to be swapped, and the longitude or easting must come first";
        }
        self.notes.push(note);
        Ok(())
    }

    /// Adds the parts of `features` that lie on the terrain, and returns whether there are any.
    fn add_features(&mut self, features: &[Feature], projection: &Projection, layout: &Layout) -> Result<bool, String> {
        /// The distance in metres by which rounding may put a point on the terrain's edge outside the terrain.
        const ROUNDING: f64 = 1e-3;
        let extent = DVec2::from(layout.extent());
        let ground = Bounds { low: DVec2::splat(-ROUNDING), high: extent + ROUNDING };
        let is_on_ground = |path: &[DVec2]| {
            bounding_box(path.iter().copied()).is_some_and(|[low, high]| ground.touches(Bounds { low, high }))
        };
        let count_before = self.shapes.len() + self.points.len();
        for feature in features {
            let (mut rings, mut lines) = (Vec::new(), Vec::new());
            for part in &feature.parts {
                if part.role == Role::Points {
                    let positions = part.positions.iter().filter_map(|position| projection.point(*position));
                    self.points.extend(positions.filter(|it| is_on_ground(&[*it])).map(|position| OverlayPoint {
                        position: position.clamp(DVec2::ZERO, extent).into(),
                        name: feature.name.clone(),
                        color: feature.marker_color,
                    }));
                    continue;
                }
                let paths = projection.path(&part.positions, part.role.is_ring()).into_iter();
                for path in paths.filter(|path| is_on_ground(path)).filter_map(|path| to_part(path, part.role)) {
                    self.vertices += path.len();
                    if part.role.is_ring() { rings.push(path) } else { lines.push(path) }
                }
                if self.vertices > MAX_VERTICES {
                    return Err(format!(
                        "it has more than {} million points on the terrain; simplify it, as ogr2ogr -simplify does",
                        MAX_VERTICES / 1_000_000
                    ));
                }
            }
            for (mut parts, is_polygon) in [(rings, true), (lines, false)] {
                if !parts.is_empty() {
                    parts.shrink_to_fit();
                    self.shapes.push(Shape { parts, is_polygon, style: feature.style });
                }
            }
        }
        Ok(self.shapes.len() + self.points.len() > count_before)
    }
}

/// Chooses the CRS of a file whose positions have the given `bounds`. `None` stands for the terrain's CRS. Also returns
/// a note if the choice is a guess.
fn choose_crs(
    stated: StatedCrs,
    bounds: Bounds,
    may_be_degrees: bool,
    layout: &Layout,
    terrain: &Georeference,
) -> (Option<Crs>, Option<String>) {
    let fits_terrains_crs = terrain.is_geographic() || terrain.bounds(layout.size()).touches(bounds);
    let as_terrains =
        |reason: &str| (None, Some(format!("{reason}, so it is taken to be in the terrain's coordinates")));
    match stated {
        StatedCrs::Known(Crs { unit: Unit::Meters(_), .. }) if terrain.crs.is_none() => {
            as_terrains("the terrain names no coordinate system to convert the overlay to")
        }
        StatedCrs::Known(crs) => (Some(crs), None),
        StatedCrs::ProbablyWgs84 if !may_be_degrees && !terrain.is_geographic() => {
            as_terrains("the overlay names no coordinate system and cannot be in degrees")
        }
        StatedCrs::ProbablyWgs84 => (Some(Crs::wgs84()), None),
        StatedCrs::Unknown if may_be_degrees && !fits_terrains_crs => {
            let note = "the shapefile has no .prj file and fits only as degrees, so it is taken to be in WGS 84";
            (Some(Crs::wgs84()), Some(note.into()))
        }
        StatedCrs::Unknown => as_terrains("the shapefile has no .prj file"),
    }
}
