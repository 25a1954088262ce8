//! Transforms coordinates from one CRS to another.
//!
//! A point is converted from the first CRS to longitude and latitude on that CRS's datum, then through WGS 84 to the
//! second datum, and finally to the second CRS. `proj4rs` performs these stages, but it skips the whole datum shift if
//! either PROJ string has none. This module therefore decides what a missing shift means.

use proj4rs::Proj;

use super::rotated_pole::RotatedPole;
use super::{parameter, without_parameters};

/// The equatorial and polar radii of WGS 84, in metres.
const WGS84_RADII: [f64; 2] = [6_378_137.0, 6_356_752.314_245_179];

/// A transformation between two CRSs. It takes and returns angles in degrees.
pub(crate) struct Transformer {
    from: System,
    to: System,
}

/// A CRS that has been parsed from a PROJ string and is ready for `proj4rs`.
struct System {
    projection: Proj,
    /// The rotation of the pole, if the CRS has one. `projection` is then the true longitude and latitude.
    rotated_pole: Option<RotatedPole>,
    /// The equatorial and polar radii of the datum, in metres.
    radii: [f64; 2],
    /// Whether the shift from the datum to WGS 84 is known.
    has_known_datum: bool,
}

impl System {
    /// Parses a PROJ string. Datum shifts that need grid files are dropped, because those files are not available.
    /// NAD27 gets its mean shift over the contiguous United States instead.
    fn parse(definition: &str) -> Option<Self> {
        let has_null_grid = matches!(parameter(definition, "+nadgrids="), Some("@null" | "null"));
        let ignored = ["+nadgrids=", "+geoidgrids=", "+vunits=", "+vto_meter=", "+wktext", "+type="];
        let mut definition =
            without_parameters(definition, &ignored).replace("+datum=NAD27", "+ellps=clrk66 +towgs84=-8,160,176");
        let unprojected = format!("+proj=longlat {}", without_parameters(&definition, &["+proj="]));
        let radii = Proj::from_proj_string(&unprojected).ok()?.ellipse_parameters().into();

        let is_shifted = match (parameter(&definition, "+towgs84="), parameter(&definition, "+datum=")) {
            (Some(shift), _) => Some(shift.split(',').any(|number| number.parse() != Ok(0.0))),
            (None, Some(datum)) => Some(!["WGS84", "NAD83"].iter().any(|it| it.eq_ignore_ascii_case(datum))),
            (None, None) => None,
        };
        // A datum on GRS 80 or a similar ellipsoid is within a few metres of WGS 84, unless it states a shift. Web
        // Mercator and weather models use the longitudes and latitudes of WGS 84 unchanged on a sphere.
        let is_sphere = radii_match(radii, [radii[0]; 2]);
        let is_modern = (0..2).all(|axis| (radii[axis] - WGS84_RADII[axis]).abs() < 2.5);
        let is_wgs84 = has_null_grid || (is_shifted != Some(true) && (is_sphere || is_modern));
        let has_known_datum = is_wgs84 || (is_shifted.is_some() && !is_sphere);

        let mut rotated_pole = None;
        if RotatedPole::is_defined_by(&definition) {
            (rotated_pole, definition) = (Some(RotatedPole::parse(&definition)?), unprojected);
        }
        if is_wgs84 {
            definition += " +nadgrids=@null";
        } else if !has_known_datum {
            definition = without_parameters(&definition, &["+towgs84="]);
        }
        let projection = Proj::from_proj_string(&definition).ok().filter(|it| !it.is_geocent())?;
        Some(Self { projection, rotated_pole, radii, has_known_datum })
    }

    fn is_on_earth(&self) -> bool {
        is_same_body(self.radii, WGS84_RADII)
    }
}

fn is_same_body(radii: [f64; 2], other: [f64; 2]) -> bool {
    (radii[0] / other[0] - 1.0).abs() < 0.01
}

/// Returns whether two pairs of radii, in metres, describe the same ellipsoid. The comparison is tolerant because files
/// round radii differently.
pub(super) fn radii_match(radii: [f64; 2], other: [f64; 2]) -> bool {
    (0..2).all(|axis| (radii[axis] - other[axis]).abs() < 0.5)
}

/// Returns the equatorial and polar radii of the datum of a PROJ string, in metres.
pub(super) fn radii_of(definition: &str) -> Option<[f64; 2]> {
    Some(System::parse(definition)?.radii)
}

/// Returns whether a PROJ string can be parsed and describes a body other than the Earth.
pub(in crate::dem) fn is_another_body(definition: &str) -> bool {
    System::parse(definition).is_some_and(|system| !system.is_on_earth())
}

impl Transformer {
    /// Creates a transformation between two PROJ strings. Returns `None` if either cannot be parsed, if they are on
    /// different planets, or if they are on Earth and the shift between their datums is unknown. Two datums with the
    /// same ellipsoid are assumed to be the same if a shift is missing.
    pub fn new(from: &str, to: &str) -> Option<Self> {
        Self::approximate(from, to).filter(|Self { from, to }| {
            let is_shift_known = (from.has_known_datum && to.has_known_datum) || radii_match(from.radii, to.radii);
            is_shift_known || !from.is_on_earth()
        })
    }

    /// Creates a transformation like [`Self::new`], but omits an unknown datum shift instead of failing. The results
    /// may then be off by hundreds of metres.
    pub fn approximate(from: &str, to: &str) -> Option<Self> {
        let (from, to) = (System::parse(from)?, System::parse(to)?);
        is_same_body(from.radii, to.radii).then_some(Self { from, to })
    }

    /// Creates a transformation from a CRS to longitude and latitude on that CRS's own datum. This works on any planet
    /// or moon.
    pub fn to_degrees(from: &str) -> Option<Self> {
        let from = System::parse(from)?;
        // A sphere of the Earth's size, such as Web Mercator's, stands for the ellipsoid of WGS 84.
        let radii = if from.is_on_earth() && from.radii[0] == from.radii[1] { WGS84_RADII } else { from.radii };
        // The target CRS is given radii but no datum, so that `proj4rs` applies no datum shift.
        let projection = Proj::from_proj_string(&format!("+proj=longlat +a={} +b={}", radii[0], radii[1])).ok()?;
        Some(Self { from, to: System { projection, rotated_pole: None, radii, has_known_datum: false } })
    }

    /// Returns the transformation in the opposite direction.
    pub fn reversed(self) -> Self {
        Self { from: self.to, to: self.from }
    }

    /// Returns whether the source CRS uses true longitude and latitude, rather than projected or rotated coordinates.
    pub fn is_from_degrees(&self) -> bool {
        self.from.projection.is_latlong() && self.from.rotated_pole.is_none()
    }

    /// Returns the equatorial and polar radii of the target CRS, in metres.
    pub fn radii(&self) -> (f64, f64) {
        self.to.radii.into()
    }

    /// Transforms a point. Returns `None` if either CRS cannot represent the point.
    pub fn apply(&self, point: [f64; 2]) -> Option<[f64; 2]> {
        let (from, to) = (&self.from, &self.to);
        let mut source = if from.projection.is_latlong() { point.map(f64::to_radians) } else { point };
        if let Some(pole) = &from.rotated_pole {
            source = pole.to_true(source);
        }
        let (x, y) = proj4rs::adaptors::transform_xy(&from.projection, &to.projection, source[0], source[1]).ok()?;
        let mut target = to.rotated_pole.as_ref().map_or([x, y], |pole| pole.to_rotated([x, y]));
        if to.projection.is_latlong() {
            target = target.map(f64::to_degrees);
            // Keep the input's range of longitudes, which may be 0 to 360.
            if from.projection.is_latlong() && from.rotated_pole == to.rotated_pole {
                target[0] += 360.0 * ((point[0] - target[0]) / 360.0).round();
            }
        }
        target.iter().all(|coordinate| coordinate.is_finite()).then_some(target)
    }
}
