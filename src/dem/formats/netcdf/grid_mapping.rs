//! Reads the CRS from a grid mapping, which is a variable whose attributes describe the CRS. They may hold well-known
//! text (WKT), an EPSG code, a PROJ string, or the parameters of Appendix F of the CF conventions.

use netcdf_reader::NcVariable;

use super::file::{File, own_name};
use super::{number, numbers, text};
use crate::dem::context::ReadContext;
use crate::dem::crs::{Crs, Datum, Method, Projection, Unit, ellipsoid_radii};
use crate::dem::files::text::excerpt;
use crate::dem::formats::sidecars;

const ROTATED_POLE: &str = "rotated_latitude_longitude";

/// Finds the grid mapping of `variable` that applies to its coordinate variable `x`.
pub(super) fn find<'a>(file: &'a File, variable: &NcVariable, x: &NcVariable) -> Option<&'a NcVariable> {
    let attribute = text(variable, "grid_mapping").unwrap_or_default();
    if !attribute.contains(':') {
        return [&attribute, "crs", "spatial_ref", "grid_mapping"].iter().find_map(|name| file.resolve(variable, name));
    }
    // The attribute's extended form lists the coordinates of each mapping, as in `crs: x y wgs84: lat lon`.
    let (attribute, mut mapping) = (attribute.replace(':', ": "), "");
    for word in attribute.split_whitespace() {
        if let Some(name) = word.strip_suffix(':') {
            mapping = name;
        } else if word.rsplit('/').next() == Some(own_name(x)) {
            return file.resolve(variable, mapping);
        }
    }
    None
}

/// Searches the whole file for a grid mapping with a rotated pole. Tools that extract one variable often drop the
/// variable's reference to its mapping.
pub(super) fn find_rotated_pole(file: &File) -> Option<&NcVariable> {
    file.variables.iter().find(|variable| kind(variable).as_deref() == Some(ROTATED_POLE))
}

fn kind(mapping: &NcVariable) -> Option<String> {
    Some(text(mapping, "grid_mapping_name")?.to_ascii_lowercase())
}

/// Returns the CRS that a grid mapping describes. `xy_unit` is the size in metres of the unit that the coordinates
/// declare.
pub(super) fn crs(mapping: &NcVariable, xy_unit: Option<f64>, context: &ReadContext) -> Option<Crs> {
    let kind = kind(mapping).unwrap_or_default();
    let from_parameters = from_parameters(mapping, &kind, xy_unit);
    // WKT 1 cannot express a rotated pole, so in that case the parameters take precedence.
    if kind == ROTATED_POLE && from_parameters.is_some() {
        return from_parameters;
    }
    let code_names = ["epsg_code", "EPSG_code", "EPSG_CODE", "epsg", "EPSG"];
    let code = code_names.iter().find_map(|name| number(mapping, name)).map(|code| format!("EPSG:{code}"));
    let forms = ["crs_wkt", "spatial_ref"].into_iter().chain(code_names).chain(["proj4text", "proj4", "proj4_params"]);
    let texts: Vec<_> = code.into_iter().chain(forms.filter_map(|form| text(mapping, form))).collect();
    let stated = texts.iter().find_map(|text| Crs::parse(text).ok()?.filter(|crs| crs.definition.is_some()));
    let crs = match (stated, from_parameters, texts.first()) {
        (Some(crs), ..) => crs,
        (None, Some(crs), _) => {
            let datum_names = ["semi_major_axis", "earth_radius", "horizontal_datum_name", "geographic_crs_name"];
            if matches!(crs.unit, Unit::Meters(_)) && datum_names.iter().all(|name| mapping.attribute(name).is_none()) {
                context.note(
                    "the grid mapping names no ellipsoid, so WGS 84 is taken; if the grid is on another, a texture \
                     may be off by hundreds of metres",
                );
            }
            crs
        }
        (None, None, Some(text)) => sidecars::crs_or_note(text, "grid mapping", context)?,
        (None, None, None) if kind.is_empty() => return None,
        (None, None, None) => {
            let kind = excerpt(&kind);
            context
                .note(format!("the grid mapping `{kind}` is unknown or incomplete, so the grid's place is not known"));
            Crs::new(&kind, None, Unit::Meters(1.0))
        }
    };
    // Writers declare metres whatever the projection's unit is, so only a different unit overrides the CRS's own.
    match xy_unit {
        Some(meters) if meters != 1.0 => Some(crs.in_unit(Unit::Meters(meters))),
        _ => Some(crs),
    }
}

/// Builds a CRS from the CF parameters of a grid mapping. Returns `None` if the `kind` of mapping is unknown, or a
/// required parameter is missing.
fn from_parameters(mapping: &NcVariable, kind: &str, xy_unit: Option<f64>) -> Option<Crs> {
    let first = |names: &[&str]| names.iter().find_map(|name| number(mapping, name));
    let base = geographic(mapping);
    if kind == "latitude_longitude" {
        return Some(base);
    } else if kind == ROTATED_POLE {
        let pole = [first(&["grid_north_pole_longitude"])?, first(&["grid_north_pole_latitude"])?];
        return Some(base.with_pole_at(pole, first(&["north_pole_grid_longitude"]).unwrap_or(0.0)));
    }
    let height = first(&["perspective_point_height"]);
    // A geostationary grid's coordinates are scan angles in radians, which PROJ expects multiplied by the satellite's
    // height.
    let meters = if kind == "geostationary" { xy_unit.or(height)? } else { xy_unit.unwrap_or(1.0) };
    let parallels = numbers(mapping, "standard_parallel");
    let longitudes =
        ["longitude_of_central_meridian", "straight_vertical_longitude_from_pole", "longitude_of_projection_origin"];
    let projection = Projection {
        latitude: first(&["latitude_of_projection_origin"]),
        longitude: Some(first(&longitudes)?),
        parallels: [first(&["standard_parallel"]), parallels.get(1).copied()],
        scale: first(&["scale_factor_at_central_meridian", "scale_factor_at_projection_origin"]),
        azimuth: first(&["azimuth_of_central_line"]),
        grid_angle: None,
        false_origin: ["false_easting", "false_northing"].map(|name| Some(first(&[name])? * meters)),
    };
    let name = text(mapping, "projected_crs_name").filter(|name| name != "unknown").unwrap_or_else(|| kind.to_owned());
    let (method, extra) = match kind {
        "geostationary" => {
            let is = |name: &str, axis: &str| text(mapping, name).is_some_and(|it| it.eq_ignore_ascii_case(axis));
            let sweep = if is("sweep_angle_axis", "x") || is("fixed_angle_axis", "y") { "x" } else { "y" };
            (Method::Plain("geos"), format!(" +h={} +sweep={sweep}", height?))
        }
        "vertical_perspective" => (Method::Plain("nsper"), format!(" +h={}", height?)),
        "mercator" if Method::is_web_mercator(&name) => (Method::WebMercator, String::new()),
        _ => (Method::named(kind)?, String::new()),
    };
    let definition = projection.definition(method, &base.datum(), meters) + &extra;
    Some(Crs::new(&name, Some(definition), Unit::Meters(meters)))
}

/// Returns the geographic CRS, of longitude and latitude, on the datum that a grid mapping describes.
fn geographic(mapping: &NcVariable) -> Crs {
    let length = |name: &str| {
        // Some writers give the Earth's radius in kilometres.
        let length = number(mapping, name).filter(|length| *length > 0.0)?;
        Some(if (6300.0..6400.0).contains(&length) { 1000.0 * length } else { length })
    };
    let radii = match (length("semi_major_axis"), length("semi_minor_axis")) {
        (Some(equatorial), Some(polar)) => Some([equatorial, polar]),
        (Some(equatorial), None) => Some(ellipsoid_radii(equatorial, number(mapping, "inverse_flattening"))),
        (None, _) => length("earth_radius").map(|radius| [radius; 2]),
    };
    let mut to_wgs84 = numbers(mapping, "towgs84");
    if !to_wgs84.is_empty() {
        to_wgs84.resize(7, 0.0);
    }
    let names = ["geographic_crs_name", "horizontal_datum_name"].map(|name| text(mapping, name).unwrap_or_default());
    let meridian = number(mapping, "longitude_of_prime_meridian").unwrap_or(0.0);
    Datum { names: names.each_ref().map(String::as_str), radii, meridian, to_wgs84: &to_wgs84 }.geographic_crs()
}
