//! Converts the points, lines and rings of a vector file from the file's CRS to metres on a terrain.
//!
//! A projection may fail, or return nonsense, far from the area that it is meant for. A path is therefore clipped to
//! the terrain's surroundings while it is still in the file's CRS:
//!
//! ```text
//!   clip in the file's CRS ─► transform, adding points where segments bend ─► clip in the terrain's CRS ─► metres
//! ```

use glam::DVec2;

use super::clip::Region;
use super::shape::MAX_VERTICES;
use crate::dem::crs::{Crs, Transformer, Unit};
use crate::dem::georeference::Bounds;
use crate::dem::grid_map::{bounding_box, revolution};
use crate::dem::ground_map::{GroundMap, whole_turns};
use crate::dem::{Georeference, Layout};

/// The width of the surroundings that are kept around the terrain, as a fraction of the terrain's longer side. The
/// edges that clipping adds to a polygon must be far enough away for their stroke not to reach the terrain.
const MARGIN: f64 = 0.5;
/// The largest distance, in the terrain's cells, by which a segment may miss the curve that it stands for.
const TOLERANCE_CELLS: f64 = 0.02;
/// The length, in the terrain's cells, below which a segment is taken to be straight without a test.
const SHORT_SEGMENT_CELLS: f64 = 4.0;
/// The maximum number of times that a segment is halved.
const MAX_HALVINGS: u32 = 12;
/// A limit on coordinates that no real map reaches, in any unit.
const MAX_COORDINATE: f64 = 1e12;

/// Returns whether a position can be a longitude and a latitude in degrees.
pub(super) fn may_be_degrees(position: DVec2) -> bool {
    position.x.abs() <= 720.0 && position.y.abs() <= 90.001
}

/// The conversion from a file's CRS to metres east and north of a terrain's south-west sample.
pub(super) struct Projection {
    ground: GroundMap,
    /// The terrain and its surroundings, in the terrain's CRS.
    surroundings: Region,
    /// The conversion to the terrain's CRS, with a region of the file's CRS that covers the surroundings. It is `None`
    /// if the two CRSs are the same.
    reprojection: Option<(Transformer, Region)>,
    /// The size in degrees of the unit of the file's coordinates, if they are angles.
    degrees_per_unit: Option<f64>,
    /// The shorter side of a cell, in the unit of the terrain's CRS.
    cell_side: f64,
}

impl Projection {
    /// Creates the conversion from `crs`, or from the terrain's own CRS if that is `None`. On failure, returns a
    /// message for the user.
    pub fn new(crs: Option<&Crs>, layout: &Layout, terrain: &Georeference) -> Result<Self, String> {
        let ground = GroundMap::new(layout, terrain);
        let Bounds { low, high } = terrain.bounds(layout.size());
        let margin = MARGIN * (high - low).max_element();
        let bounds = Bounds { low: low - margin, high: high + margin };
        let degrees_per_unit = match crs.map(|crs| crs.unit) {
            Some(Unit::Degrees(degrees)) => Some(degrees),
            Some(Unit::Meters(_)) => None,
            None => terrain.is_geographic().then_some(1.0),
        };
        let mut projection = Self {
            surroundings: Region { bounds, revolution: ground.revolution },
            ground,
            reprojection: None,
            degrees_per_unit,
            cell_side: terrain.step[0].min(terrain.step[1]),
        };
        let Some(Crs { name, definition, .. }) = crs else { return Ok(projection) };
        let is_same = (definition.is_some() && *definition == terrain.definition)
            || terrain.crs.as_ref() == Some(name) && (definition.is_none() || terrain.definition.is_none())
            || terrain.may_be_other_spelling(Some(name), definition.as_deref());
        if is_same {
            return Ok(projection);
        }
        let definitions = terrain.definition.as_deref().zip(definition.as_deref());
        let Some(backwards) = definitions.and_then(|(terrains, own)| Transformer::approximate(terrains, own)) else {
            return Err(match &terrain.crs {
                Some(terrains) => format!(
                    "its coordinates, in {name}, can't be converted to the terrain's, in {terrains}; reproject it, as \
                     ogr2ogr does"
                ),
                None => format!(
                    "its coordinates are in {name}, but the terrain names no coordinate system to convert them to; a \
                     .prj file beside the terrain would name one"
                ),
            });
        };
        let period = definition.as_deref().and_then(revolution);
        let mut region = projection.surroundings_in_file(&backwards, period, terrain.is_geographic());
        let transformer = backwards.reversed();
        if degrees_per_unit.is_some() {
            projection.include_poles(&transformer, &mut region.bounds);
        }
        projection.reprojection = Some((transformer, region));
        Ok(projection)
    }

    /// Returns a region of the file's CRS that covers the terrain's surroundings, and at most one revolution.
    /// `backwards` converts to the file's CRS, whose x has the given `period`.
    fn surroundings_in_file(&self, backwards: &Transformer, period: Option<f64>, is_geographic: bool) -> Region {
        const DIVISIONS: u32 = 32;
        let Bounds { mut low, mut high } = self.surroundings.bounds;
        if is_geographic {
            (low.y, high.y) = (low.y.max(-90.0), high.y.min(90.0));
        }
        let center_x = backwards.apply(self.ground.center.into()).map_or(0.0, |center| center[0]);
        let convert = |fraction: DVec2| {
            let [x, y] = backwards.apply((low + (high - low) * fraction).into())?;
            Some(DVec2::new(x - period.map_or(0.0, |period| period * whole_turns(x - center_x, period)), y))
        };
        let fractions = || (0..=DIVISIONS).map(|index| f64::from(index) / f64::from(DIVISIONS));
        let lattice = fractions().flat_map(|y| fractions().map(move |x| DVec2::new(x, y)));
        let converted: Option<Vec<_>> = lattice.map(convert).collect();
        let [mut low, mut high] = converted.and_then(bounding_box).unwrap_or([DVec2::NEG_INFINITY, DVec2::INFINITY]);
        if let Some(period) = period
            && high.x - low.x > period / 2.0
        {
            // The edges stay just short of the opposite meridian, so that each is projected to its own side of the map.
            let reach = period / 2.0 * (1.0 - 1e-9);
            (low.x, high.x) = (center_x - reach, center_x + reach);
        }
        Region { bounds: Bounds { low, high }, revolution: period }
    }

    /// Limits `bounds`, which are in degrees, to real latitudes. If the surroundings have a pole inside, extends the
    /// bounds to that pole and to all longitudes.
    fn include_poles(&self, transformer: &Transformer, bounds: &mut Bounds) {
        (bounds.low.y, bounds.high.y) = (bounds.low.y.max(-90.0), bounds.high.y.min(90.0));
        for latitude in [-90.0, 90.0] {
            let Some(pole) = transformer.apply([0.0, latitude]).map(DVec2::from) else { continue };
            if self.ground.revolution.is_none() && self.surroundings.bounds.touches(Bounds { low: pole, high: pole }) {
                let all_round =
                    Bounds { low: DVec2::new(f64::NEG_INFINITY, latitude), high: DVec2::new(f64::INFINITY, latitude) };
                *bounds = bounds.union(all_round);
            }
        }
    }

    /// Returns whether a position of the file can be a place at all.
    pub fn is_valid(&self, position: DVec2) -> bool {
        match self.degrees_per_unit {
            Some(degrees) => may_be_degrees(position * degrees),
            None => position.abs().cmplt(DVec2::splat(MAX_COORDINATE)).all(),
        }
    }

    /// Converts a point to metres. Returns `None` if the point is invalid or cannot be converted.
    pub fn point(&self, position: DVec2) -> Option<DVec2> {
        let mut position = self.is_valid(position).then(|| position * self.degrees_per_unit.unwrap_or(1.0))?;
        if let Some((transformer, _)) = &self.reprojection {
            position = transformer.apply(position.into())?.into();
        }
        Some(self.ground.meters(self.ground.nearest(position, self.ground.center.x)))
    }

    /// Converts a line or a ring to metres, and returns its pieces in the terrain's surroundings. A line breaks at a
    /// position that is invalid or cannot be converted, and a ring skips that position.
    pub fn path(&self, positions: &[DVec2], is_ring: bool) -> Vec<Vec<DVec2>> {
        let scale = self.degrees_per_unit.unwrap_or(1.0);
        let valid = positions.iter().map(|position| self.is_valid(*position).then(|| position * scale));
        let mut paths = unbroken(valid, is_ring);
        if let Some((transformer, region)) = &self.reprojection {
            let clipped = paths.into_iter().flat_map(|path| region.clip(path, is_ring));
            paths = clipped.flat_map(|path| unbroken(self.transform(transformer, &path), is_ring)).collect();
        }
        let mut paths: Vec<_> = paths.into_iter().flat_map(|path| self.surroundings.clip(path, is_ring)).collect();
        paths.iter_mut().flatten().for_each(|position| *position = self.ground.meters(*position));
        paths
    }

    /// Converts a path to the terrain's CRS, and adds positions where its segments bend. A position that cannot be
    /// converted becomes `None`.
    fn transform(&self, transformer: &Transformer, path: &[DVec2]) -> Vec<Option<DVec2>> {
        let (mut output, mut previous) = (Vec::with_capacity(path.len()), None);
        for &in_file in path {
            let vertex = Vertex::new(transformer, in_file);
            if let (Some(start), Some(end)) = (previous, vertex)
                && output.len() <= MAX_VERTICES
            {
                self.add_bends(transformer, [start, end], MAX_HALVINGS, &mut output);
            }
            output.push(vertex.map(|vertex| vertex.on_terrain));
            previous = vertex;
        }
        output
    }

    /// Adds the positions that are needed between the two ends of a segment, which is straight in the file's CRS.
    fn add_bends(&self, transformer: &Transformer, ends: [Vertex; 2], halvings: u32, output: &mut Vec<Option<DVec2>>) {
        let [start, end] = ends;
        let offset = |vertex: Vertex| self.ground.nearest(vertex.on_terrain, start.on_terrain.x) - start.on_terrain;
        let chord = offset(end);
        // A segment that goes round the globe has its ends close together too.
        let is_wide = self.degrees_per_unit.is_some() && (end.in_file.x - start.in_file.x).abs() > 90.0;
        if halvings == 0 || (chord.length() < SHORT_SEGMENT_CELLS * self.cell_side && !is_wide) {
            return;
        }
        let at = |fraction: f64| Vertex::new(transformer, start.in_file.lerp(end.in_file, fraction));
        let is_on_chord = |vertex: Vertex| {
            let along = (offset(vertex).dot(chord) / chord.length_squared()).clamp(0.0, 1.0);
            offset(vertex).distance(chord * along) <= TOLERANCE_CELLS * self.cell_side
        };
        let Some(middle) = at(0.5) else { return };
        // The middle of an S-shaped curve lies on the chord, so a second position is tested too.
        if is_wide || !is_on_chord(middle) || !at(0.25).is_none_or(is_on_chord) {
            self.add_bends(transformer, [start, middle], halvings - 1, output);
            output.push(Some(middle.on_terrain));
            self.add_bends(transformer, [middle, end], halvings - 1, output);
        }
    }
}

/// One position of a path, in the file's CRS and in the terrain's.
#[derive(Clone, Copy)]
struct Vertex {
    in_file: DVec2,
    on_terrain: DVec2,
}

impl Vertex {
    fn new(transformer: &Transformer, in_file: DVec2) -> Option<Self> {
        let on_terrain = DVec2::from(transformer.apply(in_file.into())?);
        (on_terrain.abs().max_element() < MAX_COORDINATE).then_some(Self { in_file, on_terrain })
    }
}

/// Removes the missing positions from a path. A line is split at each of them. A ring skips them, and is closed.
fn unbroken(positions: impl IntoIterator<Item = Option<DVec2>>, is_ring: bool) -> Vec<Vec<DVec2>> {
    let (mut paths, mut path) = (Vec::with_capacity(1), Vec::new());
    for position in positions {
        match position {
            Some(position) => path.push(position),
            None if is_ring || path.is_empty() => {}
            None => paths.push(std::mem::take(&mut path)),
        }
    }
    if is_ring && path.first() != path.last() {
        path.push(path[0]);
    }
    paths.push(path);
    paths
}
