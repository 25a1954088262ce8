//! Converts between a grid's columns and rows and the coordinates of its coordinate reference system (CRS).

use glam::{BVec2, DVec2};

use super::Window;
use super::crs::{Crs, Transformer, Unit, WGS84};

/// The position of a north-up grid in its CRS. Unlike a [`GeoTransform`], it cannot be flipped or sheared.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Georeference {
    /// The name of the CRS, such as `EPSG:4326`.
    pub crs: Option<String>,
    /// The CRS as a PROJ string, if the file describes the CRS well enough to make one.
    pub definition: Option<String>,
    /// The centre of the north-west sample, in CRS units. Angles are in degrees.
    pub north_west: [f64; 2],
    /// The distance between samples, east and south, in CRS units. Both distances are positive.
    pub step: [f64; 2],
    /// The angle from the CRS's east to the grid's east, counter-clockwise, in radians. It is nearly always 0.
    pub rotation: f64,
}

/// A bounding box in the coordinates of a CRS.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds {
    /// The coordinates of the west and south edges.
    pub low: DVec2,
    /// The coordinates of the east and north edges.
    pub high: DVec2,
}

impl Bounds {
    fn around(points: [DVec2; 4]) -> Self {
        let [a, b, c, d] = points;
        Self { low: a.min(b).min(c.min(d)), high: a.max(b).max(c.max(d)) }
    }

    pub fn corners(self) -> [DVec2; 4] {
        [self.low, self.low.with_x(self.high.x), self.high, self.high.with_x(self.low.x)]
    }

    pub fn union(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// Returns whether the two boxes share a point.
    pub fn touches(self, other: Self) -> bool {
        self.low.cmple(other.high).all() && other.low.cmple(self.high).all()
    }

    /// Returns this box's north-west and south-east corners as texture coordinates in `whole`, which runs from (0, 0)
    /// in its north-west to (1, 1) in its south-east.
    pub fn uv_in(self, whole: Self) -> [[f64; 2]; 2] {
        let size = whole.high - whole.low;
        [(self.low.x, self.high.y), (self.high.x, self.low.y)]
            .map(|(x, y)| [(x - whole.low.x) / size.x, (whole.high.y - y) / size.y])
    }
}

impl Georeference {
    /// Creates local coordinates for a grid of `height` rows that has none. They are in metres from the grid's
    /// south-west sample.
    pub(super) fn local(height: u32, cell_size: [f64; 2]) -> Self {
        Self {
            north_west: [0.0, f64::from(height.saturating_sub(1)) * cell_size[1]],
            step: cell_size,
            ..Self::default()
        }
    }

    pub(super) fn is_geographic(&self) -> bool {
        self.definition.as_deref().is_some_and(|it| it.contains("+proj=longlat") || it.contains("+proj=latlong"))
    }

    /// Returns the georeference of a window of this grid.
    pub(super) fn of_window(&self, window: Window) -> Self {
        Self { north_west: self.position([window.x, window.y].map(f64::from)), ..self.clone() }
    }

    pub(super) fn moved_east(&self, distance: f64) -> Self {
        Self { north_west: [self.north_west[0] + distance, self.north_west[1]], ..self.clone() }
    }

    /// Returns this georeference and, if it is in degrees, copies that are moved 360° west and east. The copies
    /// describe the same place, and are needed because longitudes may run from -180 to 180 or from 0 to 360.
    pub(super) fn revolutions(&self, is_in_degrees: bool) -> impl Iterator<Item = Self> {
        let shifts: &[f64] = if is_in_degrees { &[0.0, -360.0, 360.0] } else { &[0.0] };
        shifts.iter().map(|shift| self.moved_east(*shift))
    }

    /// Returns the bounding box of the outer edges of a grid of `size` samples.
    pub(super) fn bounds(&self, size: [u32; 2]) -> Bounds {
        let cells = Bounds { low: DVec2::splat(-0.5), high: DVec2::from(size.map(f64::from)) - 0.5 };
        Bounds::around(cells.corners().map(|cell| self.transform().position(cell)))
    }

    /// Returns the smallest window of a grid of `size` that contains the samples inside `bounds` or within `margin`
    /// cells of it. Returns `None` if there is no such sample.
    pub(super) fn window_inside(&self, bounds: Bounds, margin: f64, size: [u32; 2]) -> Option<Window> {
        /// The distance in cells by which a sample may miss the box and still count, because coordinates are rounded.
        const TOLERANCE: f64 = 1e-3;
        let cells = Bounds::around(bounds.corners().map(|corner| self.transform().cell_at(corner)));
        Window::of_samples_in([cells.low - margin, cells.high + margin], TOLERANCE, size)
    }

    /// Returns the CRS coordinates of the centre of the south-west sample, in a grid of `height` rows. This point is
    /// the origin of the terrain's own coordinates.
    pub fn origin(&self, height: u32) -> [f64; 2] {
        self.position([0.0, f64::from(height.saturating_sub(1))])
    }

    /// Returns the longitude and latitude of [`Self::origin`] in degrees of WGS 84, if the CRS is known well enough.
    pub fn origin_lon_lat(&self, height: u32) -> Option<[f64; 2]> {
        self.lon_lat([0.0, f64::from(height.saturating_sub(1))])
    }

    /// Returns the longitude and latitude at a column and a row, in degrees of WGS 84, if the CRS is known well enough.
    pub(super) fn lon_lat(&self, cell: [f64; 2]) -> Option<[f64; 2]> {
        let definition = self.definition.as_deref()?;
        // An approximation will do, because even an old datum with an unknown shift is within a few hundred metres of
        // WGS 84.
        let transformer = Transformer::approximate(definition, WGS84)?;
        let [longitude, latitude] = transformer.apply(self.position(cell))?;
        let is_in_range = (-180.0..=180.0).contains(&longitude);
        Some([if is_in_range { longitude } else { (longitude + 180.0).rem_euclid(360.0) - 180.0 }, latitude])
    }

    pub(super) fn transform(&self) -> GeoTransform {
        let east = DVec2::from_angle(self.rotation);
        GeoTransform {
            first_center: self.north_west.into(),
            column_step: east * self.step[0],
            row_step: -east.perp() * self.step[1],
        }
    }

    /// Returns the CRS coordinates of a column and a row.
    pub(super) fn position(&self, cell: [f64; 2]) -> [f64; 2] {
        self.transform().position(cell.into()).into()
    }

    /// Returns the fractional column and row at a position in CRS coordinates.
    pub(super) fn cell_at(&self, position: [f64; 2]) -> [f64; 2] {
        self.transform().cell_at(position.into()).into()
    }

    /// Returns whether the CRSs of the two grids are equivalent at this grid's location, which means that converting
    /// the north-west sample to the CRS of `other` moves it by less than half a cell. Two CRSs that [cannot be
    /// compared](Self::may_be_other_spelling) count as equivalent too.
    pub(super) fn has_same_crs(&self, other: &Self) -> bool {
        if self.may_be_other_spelling(other.crs.as_deref(), other.definition.as_deref()) {
            return true;
        }
        let (Some(ours), Some(theirs)) = (&self.definition, &other.definition) else { return self.crs == other.crs };
        let moved = || Transformer::new(ours, theirs)?.apply(self.north_west);
        ours == theirs || moved().is_some_and(|moved| self.cell_at(moved).iter().all(|cells| cells.abs() < 0.5))
    }

    /// Returns whether the CRS with the given name and PROJ string might be this grid's CRS under another name. This is
    /// assumed if the names differ, neither projection is supported, and the names are not both EPSG codes.
    pub(super) fn may_be_other_spelling(&self, name: Option<&str>, definition: Option<&str>) -> bool {
        let (Some(own_name), Some(name)) = (self.crs.as_deref(), name) else { return false };
        let is_unknown = |definition: Option<&str>| definition.and_then(Transformer::to_degrees).is_none();
        let have_codes = own_name.starts_with("EPSG:") && name.starts_with("EPSG:");
        own_name != name && !have_codes && is_unknown(self.definition.as_deref()) && is_unknown(definition)
    }

    /// Returns a note for the user if converting between `crs` and this grid's CRS needs an assumption: either that the
    /// two are the same, or that there is no shift between their datums.
    pub(super) fn note_on_assumed_crs(&self, crs: Option<&Crs>) -> Option<String> {
        let (own, Crs { name, definition, .. }) = (self.crs.as_ref()?, crs?);
        if self.may_be_other_spelling(Some(name), definition.as_deref()) {
            let both = format!("the coordinate systems {own} and {name}");
            return Some(format!("{both} cannot be converted, and are taken to be the same"));
        }
        let (from, to) = (self.definition.as_deref()?, definition.as_deref()?);
        let is_shift_unknown =
            from != to && Transformer::new(from, to).is_none() && Transformer::approximate(from, to).is_some();
        is_shift_unknown.then(|| {
            format!(
                "the shift between the datums of {own} and {name} is not known, so one may be off by hundreds of \
                 metres against the other"
            )
        })
    }

    /// Returns whether the numbers are in range and the strings are safe to print. This validates a georeference that
    /// was read from an `.hqt` file.
    pub fn is_valid(&self) -> bool {
        let is_printable = |text: &String| text.len() <= MAX_TEXT_BYTES && !text.contains(char::is_control);
        self.crs.iter().chain(&self.definition).all(is_printable)
            && self.north_west.iter().all(|coordinate| (-MAX_COORDINATE..MAX_COORDINATE).contains(coordinate))
            && self.step.iter().all(|step| (f64::MIN_POSITIVE..MAX_COORDINATE).contains(step))
    }
}

/// The maximum length of a CRS's name or PROJ string, in bytes.
const MAX_TEXT_BYTES: usize = 4096;
/// A limit on coordinates that no real map reaches, in any unit.
const MAX_COORDINATE: f64 = 1e15;

/// The axes of a file that must be reversed to match the terrain, whose columns run east and whose rows run south.
#[derive(Clone, Copy, Default)]
pub(super) struct Flip {
    pub columns: bool,
    pub rows: bool,
}

impl Flip {
    /// Converts a window of a grid of `size` samples from the terrain's order of rows and columns to the file's order,
    /// or back.
    pub fn mirror(self, window: Window, size: [u32; 2]) -> Window {
        Window {
            x: if self.columns { size[0] - window.x - window.width } else { window.x },
            y: if self.rows { size[1] - window.y - window.height } else { window.y },
            ..window
        }
    }
}

/// The affine transform from a file's columns and rows, in their stored order, to CRS coordinates. Unlike GDAL's
/// geotransform, it starts at the centre of the first sample, and not at that sample's outer corner.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct GeoTransform {
    /// The CRS coordinates of the centre of the first sample.
    pub first_center: DVec2,
    /// The offset from one column to the next, in CRS units.
    pub column_step: DVec2,
    /// The offset from one row to the next, in CRS units.
    pub row_step: DVec2,
}

impl GeoTransform {
    /// Creates a transform whose first sample is centred at `x` and `y`, with columns `dx` apart along x and rows `dy`
    /// apart along y. For a north-up grid, `dy` is negative.
    pub fn axis_aligned([x, y]: [f64; 2], [dx, dy]: [f64; 2]) -> Self {
        Self::affine([x, dx, 0.0, y, 0.0, dy])
    }

    /// Creates the transform that puts each sample at `(x + a * column + b * row, y + d * column + e * row)`.
    pub fn affine([x, a, b, y, d, e]: [f64; 6]) -> Self {
        Self { first_center: DVec2::new(x, y), column_step: DVec2::new(a, d), row_step: DVec2::new(b, e) }
    }

    /// Moves `first_center` by half a cell, for a file that states the outer corner of its first sample and not the
    /// centre.
    pub fn corner_to_center(self) -> Self {
        Self { first_center: self.position(DVec2::splat(0.5)), ..self }
    }

    /// Returns the CRS coordinates of a column and a row.
    pub fn position(&self, cell: DVec2) -> DVec2 {
        self.first_center + self.column_step * cell.x + self.row_step * cell.y
    }

    /// Returns the fractional column and row at a position in CRS coordinates. This is the inverse of
    /// [`Self::position`].
    pub fn cell_at(&self, position: DVec2) -> DVec2 {
        let offset = position - self.first_center;
        DVec2::new(offset.perp_dot(self.row_step), self.column_step.perp_dot(offset))
            / self.column_step.perp_dot(self.row_step)
    }

    /// Checks that the transform is invertible and in range, and converts angular units to degrees. On failure, returns
    /// a message for the user.
    pub fn validated(self, crs: Option<&Crs>) -> Result<Self, String> {
        let Self { first_center: first, column_step: column, row_step: row } = self;
        let is_in_range = [first, column, row].iter().all(|vector| vector.length() < MAX_COORDINATE / 1e3);
        if !is_in_range || !column.perp_dot(row).is_normal() {
            let ([x, y], [dx, dy]) = (first.to_array(), [column.length(), row.length()]);
            return Err(format!("its coordinates make no sense: a cell size of {dx:?} x {dy:?}, at {x:?}, {y:?}"));
        }
        let Some(Unit::Degrees(degrees)) = crs.map(|crs| crs.unit) else { return Ok(self) };
        Ok(Self { first_center: first * degrees, column_step: column * degrees, row_step: row * degrees })
    }

    /// Splits the transform of a grid of `size` samples into a georeference, which keeps any rotation, and the axes
    /// that must be flipped to put north at the top. Fails with a message for the user if the transform is invalid or
    /// sheared, or if a grid in longitude and latitude is rotated.
    pub fn to_north_up(self, size: [u32; 2], crs: Option<&Crs>) -> Result<(Georeference, Flip), String> {
        /// The displacement, in cells, below which a rotation or a shear is treated as rounding error.
        const NEGLIGIBLE_CELLS: f64 = 0.01;
        let transform @ Self { column_step: column, row_step: row, .. } = self.validated(crs)?;
        let last = DVec2::from(size.map(f64::from)) - 1.0;
        let is_aligned = (column.y * (last.x + 1.0)).abs() < NEGLIGIBLE_CELLS * row.y.abs()
            && (row.x * (last.y + 1.0)).abs() < NEGLIGIBLE_CELLS * column.x.abs();
        let (flip, rotation) = if is_aligned {
            (Flip { columns: column.x < 0.0, rows: row.y > 0.0 }, 0.0)
        } else if column.normalize().dot(row.normalize()).abs() > 1e-4 {
            return Err("the grid is rotated and sheared; make it north-up first, as gdalwarp does".into());
        } else if matches!(crs.map(|crs| crs.unit), Some(Unit::Degrees(_))) {
            return Err("the grid is rotated and in degrees; make it north-up first, as gdalwarp does".into());
        } else {
            (Flip { columns: false, rows: column.perp_dot(row) > 0.0 }, column.to_angle())
        };
        let georeference = Georeference {
            crs: crs.map(|crs| crs.name.clone()),
            definition: crs.and_then(|crs| crs.definition.clone()),
            north_west: transform
                .position(DVec2::select(BVec2::new(flip.columns, flip.rows), last, DVec2::ZERO))
                .into(),
            step: [column.length(), row.length()],
            rotation,
        };
        Ok((georeference, flip))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn in_crs(code: u32, first: [f64; 2]) -> Georeference {
        GeoTransform::axis_aligned(first, [30.0, -30.0]).to_north_up([5, 11], Crs::from_epsg(code).as_ref()).unwrap().0
    }

    #[test]
    fn the_origin_is_found_on_earth() {
        // The points are on the equator: at a UTM zone's central meridian, and at 90° east in Web Mercator.
        for (code, first, expected) in
            [(32611, [500_000.0, 300.0], [-117.0, 0.0]), (3857, [10_018_754.171_394_622, 300.0], [90.0, 0.0])]
        {
            let found = in_crs(code, first).origin_lon_lat(11).unwrap();
            assert!(DVec2::from(found).distance(expected.into()) < 1e-8, "{found:?}");
        }
        assert_eq!(in_crs(1, [0.0, 0.0]).origin_lon_lat(11), None);
    }
}
