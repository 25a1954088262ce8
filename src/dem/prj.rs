//! Gives a terrain's position and its coordinate reference system (CRS) in the forms that a world file and a `.prj`
//! file need.

use super::Layout;
use super::crs::{Crs, Transformer, Unit, WGS84};

impl Layout {
    /// Returns the coordinates, in the source's coordinate reference system, of the point `x` metres east and `y`
    /// metres north of the south-west sample. The easting or the longitude comes first, and angles are in degrees.
    /// Returns `None` if the source has no coordinates.
    pub fn crs_position(&self, x: f64, y: f64) -> Option<[f64; 2]> {
        Some(self.georeference.as_ref()?.position(self.column_and_row(x, y)))
    }

    /// Returns the coordinate reference system of [`Self::crs_position`] as well-known text (WKT), for a `.prj` file.
    /// Returns `None` if the source has no such system, or if only its name is known.
    ///
    /// A system with an EPSG code is given as WKT 2 from the EPSG dataset. Any other system is given as WKT 1 with a
    /// PROJ string as its extension, which GDAL and the programs that use GDAL understand.
    pub fn crs_wkt(&self) -> Option<String> {
        let georeference = self.georeference.as_ref()?;
        let (name, definition) = (georeference.crs.as_deref()?, georeference.definition.as_deref());
        from_dataset(name, definition).map(str::to_owned).or_else(|| from_proj_string(name, definition?))
    }
}

/// Returns the EPSG dataset's WKT for a CRS, unless the source's coordinates are in another unit than the dataset's.
fn from_dataset(name: &str, definition: Option<&str>) -> Option<&'static str> {
    let code: u32 = if definition == Some(WGS84) { 4326 } else { name.strip_prefix("EPSG:")?.parse().ok()? };
    let crs = Crs::from_epsg(code)?;
    // A georeference holds angles in degrees, even if its CRS counts in grads.
    let is_in_other_angles = matches!(crs.unit, Unit::Degrees(degrees) if degrees != 1.0);
    if is_in_other_angles || crs.definition.as_deref() != definition {
        return None;
    }
    epsg_utils::epsg_to_wkt2(code.try_into().ok()?).ok()
}

/// Returns WKT 1 whose `EXTENSION` node holds a PROJ string. The other nodes give only the ellipsoid and the unit.
fn from_proj_string(name: &str, definition: &str) -> Option<String> {
    let unit = Crs::parse(definition).ok()??.unit;
    let transformer = Transformer::approximate(definition, definition);
    let (major, minor) = transformer.as_ref().map_or((6_378_137.0, 6_356_752.314_245_179), Transformer::radii);
    let inverse_flattening = if major == minor { 0.0 } else { major / (major - minor) };
    let datum = format!(
        r#"DATUM["unknown",SPHEROID["unknown",{major},{inverse_flattening}]],PRIMEM["Greenwich",0],UNIT["degree",{}]"#,
        1f64.to_radians()
    );
    let [name, definition] = [name, definition].map(|text| text.replace('"', "'"));
    let extension = format!(r#"EXTENSION["PROJ4","{definition} +wktext"]"#);
    if transformer.is_some_and(|it| it.is_from_degrees()) {
        return Some(format!(r#"GEOGCS["{name}",{datum},{extension}]"#));
    }
    let (Unit::Meters(size) | Unit::Degrees(size)) = unit;
    let unit = format!(r#"UNIT["{}",{size}]"#, if size == 1.0 { "metre" } else { "unknown" });
    Some(format!(r#"PROJCS["{name}",GEOGCS["unknown",{datum}],PROJECTION["custom_proj4"],{unit},{extension}]"#))
}
