//! Parses ArcInfo's `.prj` files, which come with many older grids and have lines such as `Projection UTM` and
//! `Zone 10`.

use super::{Crs, Method, Projection, US_SURVEY_FOOT, Unit, datum_code, length_unit};
use crate::dem::files::text::{Keywords, lines, number};

pub(super) fn parse(text: &str) -> Option<Crs> {
    let keywords = Keywords::parse(text);
    let (name, units) = (keywords.text("projection")?, keywords.text("units"));
    let datum = keywords.text("datum").or(keywords.text("spheroid")).and_then(datum_code).unwrap_or(4326);
    // In these files "feet" are US survey feet, and a unit that is given as a number means that many units per metre.
    let length = |unit: &str| match unit {
        "feet" => Some(US_SURVEY_FOOT),
        _ => length_unit(unit).or(number(unit).filter(|count| count.is_normal() && *count > 0.0).map(f64::recip)),
    };
    let mut crs = if name == "geographic" {
        Crs::geographic(datum).in_unit(Unit::Degrees(if units == Some("ds") { 1.0 / 3600.0 } else { 1.0 }))
    } else if let ("utm", Ok(Some(zone))) = (name, keywords.number(&["zone"])) {
        let is_south = keywords.number(&["yshift"]).ok()? == Some(10_000_000.0);
        Crs::utm(if is_south { -zone.abs() } else { zone } as i32, datum).in_unit(Unit::Meters(length(units?)?))
    } else {
        let (meters, datum) = (length(units?)?, Crs::geographic(datum).datum());
        let definition = projection(name, text).map(|(method, it)| it.definition(method, &datum, meters));
        Crs::new(&name.to_ascii_uppercase(), definition, Unit::Meters(meters))
    };
    crs.vertical.unit = keywords.text("zunits").and_then(length);
    Some(crs)
}

/// Parses the rows after `Parameters`, whose meaning and order depend on the projection.
fn projection(name: &str, text: &str) -> Option<(Method, Projection)> {
    let rows = lines(text).skip_while(|line| !line.eq_ignore_ascii_case("parameters")).skip(1);
    // A row holds either one number or degrees, minutes and seconds, and may end with a comment.
    let parse_row = |row: &str| {
        let parts = row.split_whitespace().map_while(number).zip([1.0, 60.0, 3600.0]);
        let size = parts.map(|(part, per_unit)| part.abs() / per_unit).reduce(|sum, part| sum + part)?;
        Some(if row.starts_with('-') { -size } else { size })
    };
    let (method, parallels, scale, rest) = match (name, &rows.map(parse_row).collect::<Option<Vec<_>>>()?[..]) {
        ("albers", &[first, second, lon, lat, x, y]) => {
            (Method::Conic("aea"), [Some(first), Some(second)], None, [lon, lat, x, y])
        }
        ("lambert", &[first, second, lon, lat, x, y]) => {
            (Method::Conic("lcc"), [Some(first), Some(second)], None, [lon, lat, x, y])
        }
        ("transverse", &[scale, lon, lat, x, y]) => (Method::Plain("tmerc"), [None; 2], Some(scale), [lon, lat, x, y]),
        ("mercator", &[lon, parallel, x, y]) => (Method::Mercator, [Some(parallel), None], None, [lon, 0.0, x, y]),
        _ => return None,
    };
    let [longitude, latitude, x, y] = rest.map(Some);
    Some((method, Projection { latitude, longitude, parallels, scale, false_origin: [x, y], ..Projection::default() }))
}
