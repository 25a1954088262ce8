//! Transforms coordinates from one CRS to another.

use proj4rs::Proj;

use super::{WGS84, without_parameters};

/// A transformation between two CRSs. It takes and returns angles in degrees.
pub(crate) struct Transformer {
    from: Proj,
    to: Proj,
}

/// Parses a PROJ string. Datum shifts that need grid files are dropped, as those files are not available. NAD27 gets
/// its mean shift over the United States instead, which is good to about 10 m.
fn projection(definition: &str) -> Option<Proj> {
    let definition =
        without_parameters(definition, &["+nadgrids=", "+geoidgrids=", "+vunits=", "+vto_meter=", "+wktext", "+type="]);
    Proj::from_proj_string(&definition.replace("+datum=NAD27", "+ellps=clrk66 +towgs84=-8,160,176")).ok()
}

fn is_earth(projection: &Proj) -> bool {
    (projection.ellipse_parameters().0 / 6_378_137.0 - 1.0).abs() < 0.01
}

/// Whether a PROJ string is understood, and maps another body than the Earth.
pub(in crate::dem) fn is_another_body(definition: &str) -> bool {
    projection(definition).is_some_and(|projection| !is_earth(&projection))
}

impl Transformer {
    /// Between two PROJ strings, if both are understood and on the same planet.
    pub fn new(from: &str, to: &str) -> Option<Self> {
        let (from, to) = (projection(from)?, projection(to)?);
        (is_earth(&from) == is_earth(&to)).then_some(Self { from, to })
    }

    /// To longitude and latitude on whichever body the CRS maps.
    pub fn to_degrees(from: &str) -> Option<Self> {
        let from = projection(from)?;
        let (equatorial, polar) = from.ellipse_parameters();
        let own = format!("+proj=longlat +a={equatorial} +b={polar}");
        // Web Mercator's sphere stands for the ellipsoid of WGS 84.
        let to = projection(if is_earth(&from) && equatorial == polar { WGS84 } else { &own })?;
        Some(Self { from, to })
    }

    pub fn is_from_degrees(&self) -> bool {
        self.from.is_latlong()
    }

    pub fn is_to_degrees(&self) -> bool {
        self.to.is_latlong()
    }

    /// The target's equatorial and polar radius, in metres.
    pub fn radii(&self) -> (f64, f64) {
        self.to.ellipse_parameters()
    }

    /// `None` for a point that either CRS can't map.
    pub fn apply(&self, point: [f64; 2]) -> Option<[f64; 2]> {
        let [x, y] = if self.is_from_degrees() { point.map(f64::to_radians) } else { point };
        let (x, y) = proj4rs::adaptors::transform_xy(&self.from, &self.to, x, y).ok()?;
        let point = if self.is_to_degrees() { [x, y].map(f64::to_degrees) } else { [x, y] };
        point.iter().all(|coordinate| coordinate.is_finite()).then_some(point)
    }
}
