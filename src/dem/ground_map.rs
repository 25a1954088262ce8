//! Converts the coordinates of any CRS to a terrain's own, which are metres east and north of its south-west sample.

use glam::DVec2;

use super::crs::{Transformer, WGS84};
use super::georeference::{Bounds, GeoTransform};
use super::grid_map::{bounding_box, revolution};
use super::{Georeference, Layout};

impl Layout {
    /// Returns how many metres east and north of the south-west sample the place with this longitude and latitude lies.
    /// The angles are degrees of WGS 84, and the place may be off the terrain. This is the inverse of
    /// [`Self::lon_lat`].
    ///
    /// Longitudes that differ by 360° name the same place, and the result is the copy that is nearest to the terrain.
    /// Returns `None` if the source has no coordinates, or if its coordinate system is unknown or cannot represent the
    /// place.
    pub fn xy_at_lon_lat(&self, lon: f64, lat: f64) -> Option<[f64; 2]> {
        if !lon.is_finite() || !(-90.0..=90.0).contains(&lat) {
            return None;
        }
        let georeference = self.georeference.as_ref()?;
        let transformer = Transformer::approximate(WGS84, georeference.definition.as_deref()?)?;
        let position = transformer.apply([lon - 360.0 * whole_turns(lon, 360.0), lat])?;
        let map = GroundMap::new(self, georeference);
        Some(map.meters(map.nearest(position.into(), map.center.x)).into())
    }
}

/// Returns the whole number of periods that is nearest to `distance`. Exactly half a period counts as none.
pub(super) fn whole_turns(distance: f64, period: f64) -> f64 {
    (distance / period).round_ties_even()
}

/// The conversion from a terrain's CRS to metres east and north of its south-west sample.
pub(super) struct GroundMap {
    transform: GeoTransform,
    last_row: f64,
    cell_size: DVec2,
    /// The centre of the terrain, in its CRS.
    pub center: DVec2,
    /// The distance along x that 360° of longitude cover, if x is proportional to the longitude.
    pub revolution: Option<f64>,
}

impl GroundMap {
    pub fn new(layout: &Layout, georeference: &Georeference) -> Self {
        let last = DVec2::from(layout.size().map(f64::from)) - 1.0;
        let transform = georeference.transform();
        Self {
            transform,
            last_row: last.y,
            cell_size: layout.cell_size.into(),
            center: transform.position(last / 2.0),
            revolution: georeference.definition.as_deref().and_then(revolution),
        }
    }

    /// Moves a position in the terrain's CRS by whole revolutions of longitude, to be as near to `x` as possible.
    pub fn nearest(&self, position: DVec2, x: f64) -> DVec2 {
        let shift = self.revolution.map_or(0.0, |period| period * whole_turns(position.x - x, period));
        position.with_x(position.x - shift)
    }

    /// Converts a position in the terrain's CRS to metres east and north of the south-west sample.
    pub fn meters(&self, position: DVec2) -> DVec2 {
        let cell = self.transform.cell_at(position);
        DVec2::new(cell.x, self.last_row - cell.y) * self.cell_size
    }
}

/// Says where a bounding box lies, in words that can follow "lies at". The place is given in longitude and latitude if
/// `definition` is a PROJ string that can be converted to them, and otherwise in the box's own coordinates.
pub(super) fn describe_place(bounds: Bounds, definition: Option<&str>) -> String {
    let ranges = |names: [&str; 2], [low, high]: [DVec2; 2]| {
        let [west, east, south, north] =
            [low.x, high.x, low.y, high.y].map(|value| ((value * 1e4).round() / 1e4) as f32);
        format!("{} {west:?} to {east:?}, {} {south:?} to {north:?}", names[0], names[1])
    };
    let transformer = definition.and_then(Transformer::to_degrees);
    let in_degrees = transformer.and_then(|transformer| {
        if transformer.is_from_degrees() {
            return Some([bounds.low, bounds.high]);
        }
        bounding_box(bounds.corners().into_iter().filter_map(|it| transformer.apply(it.into()).map(DVec2::from)))
    });
    match in_degrees {
        Some(degrees) => ranges(["longitude", "latitude"], degrees),
        None => ranges(["x", "y"], [bounds.low, bounds.high]),
    }
}

/// Says where a grid of `size` samples lies, like [`describe_place`].
pub(super) fn describe_grid(georeference: &Georeference, size: [u32; 2]) -> String {
    describe_place(georeference.bounds(size), georeference.definition.as_deref())
}
