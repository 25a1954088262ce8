//! Reads the georeferencing of a GeoTIFF from its tags and GeoKeys (OGC 19-008), and from the tags that GDAL adds.

use std::collections::HashMap;

use glam::DVec2;
use tiff_reader::Ifd;

use super::{gdal_metadata_items, integers, text};
use crate::dem::context::ReadContext;
use crate::dem::control_points::ControlPoint;
use crate::dem::crs::{Crs, Datum, FOOT, Method, Projection, US_SURVEY_FOOT, Unit, Vertical, ellipsoid_radii};
use crate::dem::dataset::Header;
use crate::dem::files::text::{excerpt, number};
use crate::dem::formats::height_names::declared_unit;
use crate::dem::georeference::GeoTransform;
use crate::naming::Note;
use crate::naming::OptionName::{CellSize, ZScale};

const TAG_PIXEL_SCALE: u16 = 33550;
const TAG_TIEPOINTS: u16 = 33922;
const TAG_TRANSFORMATION: u16 = 34264;
const TAG_KEY_DIRECTORY: u16 = 34735;
const TAG_KEY_DOUBLES: u16 = 34736;
const TAG_KEY_TEXT: u16 = 34737;
const TAG_GDAL_NODATA: u16 = 42113;

// GeoKey ids.
const MODEL_TYPE: u64 = 1024;
const RASTER_TYPE: u64 = 1025;
const CITATION: u64 = 1026;
const GEOGRAPHIC_SYSTEM: u64 = 2048;
const GEOGRAPHIC_CITATION: u64 = 2049;
const DATUM: u64 = 2050;
const ANGULAR_UNIT: u64 = 2054;
const SEMI_MAJOR_AXIS: u64 = 2057;
const SEMI_MINOR_AXIS: u64 = 2058;
const INVERSE_FLATTENING: u64 = 2059;
const PRIME_MERIDIAN_LONGITUDE: u64 = 2061;
const SHIFT_TO_WGS84: u64 = 2062;
const PROJECTED_SYSTEM: u64 = 3072;
const PROJECTED_CITATION: u64 = 3073;
const PROJECTION: u64 = 3074;
const PROJECTION_METHOD: u64 = 3075;
const LINEAR_UNIT: u64 = 3076;
const LINEAR_UNIT_SIZE: u64 = 3077;
const VERTICAL_SYSTEM: u64 = 4096;
const VERTICAL_CITATION: u64 = 4097;
const VERTICAL_UNIT: u64 = 4099;

// GeoKey values.
const MODEL_PROJECTED: u32 = 1;
const MODEL_GEOGRAPHIC: u32 = 2;
const PIXEL_IS_POINT: u32 = 2;
const USER_DEFINED: u32 = 32767;

fn doubles(ifd: &Ifd, tag: u16) -> Vec<f64> {
    ifd.tag(tag).and_then(|tag| tag.value.as_f64_vec()).unwrap_or_default()
}

/// Returns whether an image has GeoKeys.
pub(super) fn are_present(ifd: &Ifd) -> bool {
    ifd.tag(TAG_KEY_DIRECTORY).is_some()
}

/// Sets the geotransform, the CRS, the vertical scale and the nodata value of `header`, or returns an error message.
pub(super) fn describe(ifd: &Ifd, header: &mut Header, context: &ReadContext) -> Result<(), String> {
    let keys = Keys::read(ifd);
    let (scale, tiepoints) = (doubles(ifd, TAG_PIXEL_SCALE), doubles(ifd, TAG_TIEPOINTS));
    let transform = match (&scale[..], &tiepoints[..], &doubles(ifd, TAG_TRANSFORMATION)[..]) {
        (&[dx, dy, ..], &[column, row, _, x, y, _, ..], _) if dx != 0.0 && dy != 0.0 => {
            if dy < 0.0 {
                context.note("the file's pixel scale is negative, so its first row is taken as its southern one");
            }
            Some(GeoTransform::axis_aligned([x - column * dx, y + row * dy], [dx, -dy]))
        }
        (_, _, &[a, b, _, x, d, e, _, y, ..]) => Some(GeoTransform::affine([x, a, b, y, d, e])),
        _ => None,
    };
    let is_point = keys.code(RASTER_TYPE) == Some(PIXEL_IS_POINT);
    header.transform = transform.map(|transform| if is_point { transform } else { transform.corner_to_center() });
    let control_point = |&[column, row, _, x, y, _]: &[f64; 6]| ControlPoint {
        cell: DVec2::new(column, row) - if is_point { 0.0 } else { 0.5 },
        position: DVec2::new(x, y),
    };
    if transform.is_none() {
        header.control_points = tiepoints.as_chunks().0.iter().map(control_point).collect();
    }
    header.crs = keys.crs(context);
    Vertical { unit: header.z_unit, is_depth: header.is_depth } = keys.vertical(context);

    // The z component of the pixel scale is used only if there is a vertical CRS. Without one, writers put arbitrary
    // values there.
    if let (Some(_), &[_, _, dz], &[_, _, value, _, _, z, ..]) =
        (keys.code(VERTICAL_SYSTEM), &scale[..], &tiepoints[..])
        && dz != 0.0
    {
        (header.z_scale, header.z_offset) = (Some(dz), Some(z - value * dz));
    }
    let parse = |what: &str, text: &str| {
        number(text).map(Some).ok_or_else(|| format!("its {what}, `{}`, is not a number", excerpt(text)))
    };
    if let Some(nodata) = text(ifd, TAG_GDAL_NODATA).filter(|text| !text.trim().is_empty()) {
        header.nodata = parse("nodata value", nodata)?;
    }
    let of_first_band = gdal_metadata_items(ifd).filter(|(attributes, _)| attributes.contains("sample=\"0\""));
    for (attributes, content) in of_first_band {
        match attributes.split_once("role=\"").and_then(|(_, role)| role.split('"').next()) {
            Some("scale") => header.z_scale = parse("scale", content)?,
            Some("offset") => header.z_offset = parse("offset", content)?,
            Some("unittype") => header.z_unit = declared_unit(content, context).or(header.z_unit),
            _ => {}
        }
    }
    Ok(())
}

/// The GeoKeys of an image, keyed by their ids. There is one map for each type of value.
#[derive(Default)]
struct Keys<'a> {
    codes: HashMap<u64, u32>,
    numbers: HashMap<u64, Vec<f64>>,
    texts: HashMap<u64, &'a str>,
}

impl<'a> Keys<'a> {
    fn read(ifd: &'a Ifd) -> Self {
        let (mut keys, numbers) = (Self::default(), doubles(ifd, TAG_KEY_DOUBLES));
        for &[key, tag, count, value] in integers(ifd, TAG_KEY_DIRECTORY).as_chunks().0.iter().skip(1) {
            let (start, count) = (usize::from(value as u16), usize::from(count as u16));
            match tag as u16 {
                0 => keys.codes.extend([(key, value as u32)]),
                TAG_KEY_DOUBLES => {
                    keys.numbers.extend(numbers.get(start..start + count.min(7)).map(|run| (key, run.to_vec())))
                }
                TAG_KEY_TEXT => {
                    let rest = text(ifd, TAG_KEY_TEXT).and_then(|all| all.get(start..));
                    keys.texts.extend(rest.map(|rest| (key, rest.get(..count).unwrap_or(rest).trim_end_matches('|'))));
                }
                _ => {}
            }
        }
        keys
    }

    fn code(&self, key: u64) -> Option<u32> {
        self.codes.get(&key).copied().filter(|code| *code != 0)
    }

    /// Returns the number in the first of `keys` that is present, provided that it is finite.
    fn number(&self, keys: &[u64]) -> Option<f64> {
        keys.iter().find_map(|key| self.numbers.get(key)?.first()).copied().filter(|number| number.is_finite())
    }

    /// Returns the size in metres of the unit whose EPSG code is stored in `key`.
    fn length_unit(&self, key: u64) -> Option<f64> {
        Some(match self.code(key)? {
            9001 => 1.0,
            9002 => FOOT,
            9003 => US_SURVEY_FOOT,
            9014 => 6.0 * FOOT,
            9005 => 0.304_797_265_4, // Clarke's foot
            9030 => 1852.0,          // nautical mile
            9036 => 1000.0,
            9095 => 0.304_800_749_1, // British foot of 1936
            9096 => 3.0 * FOOT,
            1025 => 0.001,
            1033 => 0.01,
            _ if key == LINEAR_UNIT => self.number(&[LINEAR_UNIT_SIZE]).filter(|meters| *meters > 0.0)?,
            _ => return None,
        })
    }

    fn vertical(&self, context: &ReadContext) -> Vertical {
        let system = self.code(VERTICAL_SYSTEM).filter(|code| *code != USER_DEFINED);
        let registered = system.and_then(|code| match code {
            // The first GeoTIFF standard had its own codes for ellipsoids and datums. 4979 is three-dimensional WGS 84.
            4979 | 5001..=5033 | 5101..=5106 => Some(Vertical { unit: Some(1.0), is_depth: false }),
            _ => Vertical::from_epsg(code),
        });
        let unit = self.length_unit(VERTICAL_UNIT).or(registered.and_then(|it| it.unit));
        let unknown = self.code(VERTICAL_UNIT).filter(|code| *code != USER_DEFINED).or(system);
        if let Some(code) = unknown.filter(|_| unit.is_none() && context.options.z_scale.is_none()) {
            let before =
                format!("the vertical system or unit EPSG:{code} is not known, so heights are taken as metres; ");
            context.note(Note::new(before + "if not, give ", ZScale, ""));
        }
        let is_named_depth = self.texts.get(&VERTICAL_CITATION).is_some_and(|it| it.to_lowercase().contains("depth"));
        Vertical { unit, is_depth: registered.map_or(is_named_depth, |it| it.is_depth) }
    }

    fn crs(&self, context: &ReadContext) -> Option<Crs> {
        let (model, projected) = (self.code(MODEL_TYPE), self.code(PROJECTED_SYSTEM));
        if model == Some(MODEL_GEOGRAPHIC) || (model.or(projected).is_none() && self.code(GEOGRAPHIC_SYSTEM).is_some())
        {
            return Some(self.geographic());
        }
        let meters = self.length_unit(LINEAR_UNIT);
        if let Some(crs) = projected.and_then(Crs::from_epsg) {
            let unit = meters.map_or(crs.unit, Unit::Meters);
            return Some(crs.in_unit(unit));
        }
        // ArcGIS writes a CRS that has no EPSG code as well-known text (WKT), inside a citation key.
        let citations = || [PROJECTED_CITATION, CITATION].into_iter().filter_map(|key| self.texts.get(&key));
        let spelled_out = citations().find_map(|text| Crs::parse(text.split_once("ESRI PE String = ")?.1).ok()?);
        if spelled_out.is_some() || (model != Some(MODEL_PROJECTED) && projected.is_none() && meters.is_none()) {
            return spelled_out;
        }
        let name = match projected.filter(|code| *code != USER_DEFINED) {
            Some(code) => format!("EPSG:{code}"),
            None => citations().find_map(|text| text.split(['|', '\n']).next()).unwrap_or("unnamed").to_owned(),
        };
        if meters.is_none() && context.options.cell_size.is_none() {
            let name = excerpt(&name);
            let before = format!("the unit of the coordinate system `{name}` is not known, so it is taken as metres; ");
            context.note(Note::new(before + "if not, give ", CellSize, ""));
        }
        let meters = meters.unwrap_or(1.0);
        let is_web_mercator = citations().any(|text| Method::is_web_mercator(text));
        Some(Crs::new(&name, self.projection(is_web_mercator, meters), Unit::Meters(meters)))
    }

    fn geographic(&self) -> Crs {
        // A datum's EPSG code is that of its geographic CRS plus 2000.
        let of_datum = || Crs::from_epsg(self.code(DATUM).filter(|code| (6001..7000).contains(code))? - 2000);
        let registered = self.code(GEOGRAPHIC_SYSTEM).and_then(Crs::from_epsg).or_else(of_datum);
        let degrees = match self.code(ANGULAR_UNIT) {
            Some(9101) => 1f64.to_degrees(),
            Some(9103) => 1.0 / 60.0,
            Some(9104) => 1.0 / 3600.0,
            Some(9105) => 0.9,
            None if let Some(Crs { unit: Unit::Degrees(degrees), .. }) = registered => degrees,
            _ => 1.0,
        };
        let crs = registered.filter(|crs| matches!(crs.unit, Unit::Degrees(_))).unwrap_or_else(|| {
            let radii = self.number(&[SEMI_MAJOR_AXIS]).map(|radius| match self.number(&[SEMI_MINOR_AXIS]) {
                Some(polar) => [radius, polar],
                None => ellipsoid_radii(radius, self.number(&[INVERSE_FLATTENING])),
            });
            // GDAL writes the names into the citation, in the form `GCS Name = ...|Datum = ...|`.
            let citation = self.texts.get(&GEOGRAPHIC_CITATION).copied().unwrap_or("");
            let name = |key: &str| citation.split('|').find_map(|part| part.strip_prefix(key)).unwrap_or("");
            let datum = Datum {
                names: [name("GCS Name = "), name("Datum = ")],
                radii,
                meridian: self.number(&[PRIME_MERIDIAN_LONGITUDE]).unwrap_or(0.0) * degrees,
                to_wgs84: self.numbers.get(&SHIFT_TO_WGS84).map_or(&[][..], Vec::as_slice),
            };
            datum.geographic_crs()
        });
        crs.in_unit(Unit::Degrees(degrees))
    }

    /// Returns the PROJ string of a projection that the keys define by its method and parameters. `meters` is the size
    /// of the linear unit. GeoTIFF has no method code for Web Mercator, so the caller infers `is_web_mercator` from the
    /// name of the CRS.
    fn projection(&self, is_web_mercator: bool, meters: f64) -> Option<String> {
        let datum = self.geographic().datum();
        if let Some(code @ (16001..=16060 | 16101..=16160)) = self.code(PROJECTION) {
            let south = if code > 16100 { " +south" } else { "" };
            return Some(format!("+proj=utm +zone={}{south} {datum} +to_meter={meters}", code % 100));
        }
        let method = match self.code(PROJECTION_METHOD)? {
            1 => Method::Plain("tmerc"),
            3 => Method::ObliqueMercator { is_centered: false },
            9815 => Method::ObliqueMercator { is_centered: true },
            7 if is_web_mercator => Method::WebMercator,
            7 => Method::Mercator,
            8 | 9 => Method::Conic("lcc"),
            10 => Method::Plain("laea"),
            11 => Method::Conic("aea"),
            12 => Method::Plain("aeqd"),
            13 => Method::Conic("eqdc"),
            14 => Method::Plain("stere"),
            15 => Method::PolarStereographic,
            16 => Method::Plain("sterea"),
            17 => Method::Equirectangular,
            18 => Method::Plain("cass"),
            21 => Method::Plain("ortho"),
            22 => Method::Plain("poly"),
            23 => Method::Plain("robin"),
            24 => Method::Plain("sinu"),
            27 => Method::Plain("tmerc +axis=wsu"),
            28 => Method::CylindricalEqualArea,
            _ => return None,
        };
        // Most parameters have alternative keys: one for a natural origin, one for a false origin and one for a centre.
        let projection = Projection {
            parallels: [self.number(&[3078]), self.number(&[3079])],
            longitude: self.number(&[3095, 3080, 3084, 3088]),
            latitude: self.number(&[3081, 3085, 3089]),
            false_origin: [[3082, 3086, 3090], [3083, 3087, 3091]].map(|keys| Some(self.number(&keys)? * meters)),
            scale: self.number(&[3092, 3093]),
            azimuth: self.number(&[3094]),
            grid_angle: self.number(&[3096]),
        };
        Some(projection.definition(method, &datum, meters))
    }
}
