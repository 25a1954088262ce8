//! Where a grid lies on Earth.

use glam::DVec2;

use super::crs::{Conversion, Crs, Unit, WGS84};

/// A grid's place in its coordinate reference system.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Georeference {
    /// The system's name, such as `EPSG:4326`.
    pub crs: Option<String>,
    /// The system as a PROJ string, if that much is known of it.
    pub definition: Option<String>,
    /// The centre of the north-west sample, in the system's units. Angles are in degrees.
    pub north_west: [f64; 2],
    /// The distance between samples, east and south, in the system's units. Both are positive.
    pub step: [f64; 2],
    /// The angle from the system's east to the grid's, counter-clockwise, in radians. Nearly always 0.
    pub rotation: f64,
}

impl Georeference {
    /// The centre of the south-west sample, which is the origin of the terrain's frame, for a grid
    /// of `height` rows.
    pub fn origin(&self, height: u32) -> [f64; 2] {
        self.position([0.0, f64::from(height.saturating_sub(1))])
    }

    /// [`Self::origin`] in degrees of WGS 84, if the system is known well enough.
    pub fn origin_lon_lat(&self, height: u32) -> Option<[f64; 2]> {
        self.lon_lat([0.0, f64::from(height.saturating_sub(1))])
    }

    /// A column and a row in degrees of WGS 84, if the system is known well enough.
    pub(super) fn lon_lat(&self, cell: [f64; 2]) -> Option<[f64; 2]> {
        let [longitude, latitude] = Conversion::new(self.definition.as_deref()?, WGS84)?.apply(self.position(cell))?;
        let is_in_range = (-180.0..=180.0).contains(&longitude);
        Some([if is_in_range { longitude } else { (longitude + 180.0).rem_euclid(360.0) - 180.0 }, latitude])
    }

    pub(super) fn placement(&self) -> Placement {
        let east = DVec2::from_angle(self.rotation);
        Placement { first: self.north_west.into(), column: east * self.step[0], row: -east.perp() * self.step[1] }
    }

    /// The coordinates of a column and a row.
    pub(super) fn position(&self, cell: [f64; 2]) -> [f64; 2] {
        self.placement().position(cell.into()).into()
    }

    /// The column and the row at some coordinates.
    pub(super) fn cell_at(&self, position: [f64; 2]) -> [f64; 2] {
        self.placement().cell_at(position.into()).into()
    }

    /// Whether its coordinates mean the same place, to half a cell, in the system of `other`.
    pub(super) fn is_in_the_system_of(&self, other: &Self) -> bool {
        let (Some(ours), Some(theirs)) = (&self.definition, &other.definition) else { return self.crs == other.crs };
        let moved = || Conversion::new(ours, theirs)?.apply(self.north_west);
        ours == theirs || moved().is_some_and(|moved| self.cell_at(moved).iter().all(|cells| cells.abs() < 0.5))
    }

    /// Whether the numbers are in range and the texts are safe to print. For a georeference read from an `.hqt` file.
    pub fn is_valid(&self) -> bool {
        let is_printable = |text: &String| text.len() <= MAX_TEXT_BYTES && !text.contains(char::is_control);
        self.crs.iter().chain(&self.definition).all(is_printable)
            && self.north_west.iter().all(|coordinate| (-MAX_COORDINATE..MAX_COORDINATE).contains(coordinate))
            && self.step.iter().all(|step| (f64::MIN_POSITIVE..MAX_COORDINATE).contains(step))
    }
}

/// The longest name or PROJ string of a CRS.
const MAX_TEXT_BYTES: usize = 4096;
/// Larger than the coordinates of any map, in any unit.
const MAX_COORDINATE: f64 = 1e15;

/// Where a file's samples lie, in the file's own order and units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Placement {
    /// The centre of the first sample.
    pub first: DVec2,
    /// From one column to the next.
    pub column: DVec2,
    /// From one row to the next.
    pub row: DVec2,
}

impl Placement {
    /// Columns along x and rows along y. With north up, the second step is negative.
    pub fn aligned(first: [f64; 2], step: [f64; 2]) -> Self {
        Self { first: first.into(), column: DVec2::new(step[0], 0.0), row: DVec2::new(0.0, step[1]) }
    }

    /// The right placement, if this one gave the outer corner of the first sample for its centre.
    pub fn corner_to_center(self) -> Self {
        Self { first: self.position(DVec2::splat(0.5)), ..self }
    }

    pub fn position(&self, cell: DVec2) -> DVec2 {
        self.first + self.column * cell.x + self.row * cell.y
    }

    pub fn cell_at(&self, position: DVec2) -> DVec2 {
        let offset = position - self.first;
        DVec2::new(offset.perp_dot(self.row), self.column.perp_dot(offset)) / self.column.perp_dot(self.row)
    }

    /// The same, with any angles in degrees. The error is a message.
    pub fn checked(self, crs: Option<&Crs>) -> Result<Self, String> {
        let Self { first, column, row } = self;
        let is_in_range = [first, column, row].iter().all(|vector| vector.length() < MAX_COORDINATE / 1e3);
        if !is_in_range || !column.perp_dot(row).is_normal() {
            let ([x, y], [dx, dy]) = (first.to_array(), [column.length(), row.length()]);
            return Err(format!("its coordinates make no sense: a cell size of {dx:?} x {dy:?}, at {x:?}, {y:?}"));
        }
        let Some(Unit::Degrees(degrees)) = crs.map(|crs| crs.unit) else { return Ok(self) };
        Ok(Self { first: first * degrees, column: column * degrees, row: row * degrees })
    }

    /// The grid's georeference, and whether its columns and its rows must be reversed to match that.
    pub fn upright(self, size: [u32; 2], crs: Option<&Crs>) -> Result<(Georeference, [bool; 2]), String> {
        /// A rotation or a shear that moves no sample by this many cells is rounding.
        const NEGLIGIBLE: f64 = 0.01;
        let placement @ Self { column, row, .. } = self.checked(crs)?;
        let last = DVec2::from(size.map(f64::from)) - 1.0;
        let is_aligned = (column.y * (last.x + 1.0)).abs() < NEGLIGIBLE * row.y.abs()
            && (row.x * (last.y + 1.0)).abs() < NEGLIGIBLE * column.x.abs();
        let (is_reversed, rotation) = if is_aligned {
            ([column.x < 0.0, row.y > 0.0], 0.0)
        } else if column.normalize().dot(row.normalize()).abs() > 1e-4 {
            return Err("the grid is rotated and sheared; make it north-up first, as gdalwarp does".into());
        } else if matches!(crs.map(|crs| crs.unit), Some(Unit::Degrees(_))) {
            return Err("the grid is rotated and in degrees; make it north-up first, as gdalwarp does".into());
        } else {
            ([false, column.perp_dot(row) > 0.0], column.to_angle())
        };
        let georeference = Georeference {
            crs: crs.map(|crs| crs.name.clone()),
            definition: crs.and_then(|crs| crs.definition.clone()),
            north_west: placement.position(DVec2::select(is_reversed.into(), last, DVec2::ZERO)).into(),
            step: [column.length(), row.length()],
            rotation,
        };
        Ok((georeference, is_reversed))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn in_system(code: u32, first: [f64; 2]) -> Georeference {
        Placement::aligned(first, [30.0, -30.0]).upright([5, 11], Crs::from_epsg(code).as_ref()).unwrap().0
    }

    #[test]
    fn the_origin_is_found_on_earth() {
        // A UTM zone's central meridian at the equator, and Web Mercator's half-way point along it.
        for (code, first, expected) in
            [(32611, [500_000.0, 300.0], [-117.0, 0.0]), (3857, [10_018_754.171_394_622, 300.0], [90.0, 0.0])]
        {
            let found = in_system(code, first).origin_lon_lat(11).unwrap();
            assert!(DVec2::from(found).distance(expected.into()) < 1e-8, "{found:?}");
        }
        assert_eq!(in_system(1, [0.0, 0.0]).origin_lon_lat(11), None);
    }
}
