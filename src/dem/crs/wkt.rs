//! Parses a CRS from well-known text (WKT): versions 1 and 2, and ESRI's dialect.

use super::wkt_node::Node;
use super::{Crs, Datum, Method, Projection, Unit, Vertical, ellipsoid_radii, normalized_name};

const PROJECTED: &[&str] = &["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const GEOGRAPHIC: &[&str] = &["GEOGCS", "GEOGCRS", "GEODCRS", "BASEGEOGCRS", "BASEGEODCRS", "GEOGRAPHICCRS"];
const LOCAL: &[&str] = &["LOCAL_CS", "ENGCRS"];
const VERTICAL: &[&str] = &["VERT_CS", "VERTCS", "VERTCRS"];
const UNITS: &[&str] = &["UNIT", "LENGTHUNIT", "ANGLEUNIT"];

impl Node<'_> {
    /// Returns the size of this node's unit, in metres or radians.
    fn unit(&self) -> Option<f64> {
        self.child(UNITS).or_else(|| self.child(&["AXIS"])?.child(UNITS))?.number(1).filter(|factor| *factor > 0.0)
    }

    /// Returns the CRS that this node's EPSG code names, if the node has a code that is known.
    fn epsg_crs(&self) -> Option<Crs> {
        let authority = self.child(&["AUTHORITY", "ID"]).filter(|it| it.name().eq_ignore_ascii_case("EPSG"))?;
        Crs::horizontal_from_epsg(authority.number(1)? as u32)
    }

    /// Returns the CRS of this node's PROJ string, which GDAL adds to a CRS that WKT 1 cannot express.
    fn extension_crs(&self) -> Option<Crs> {
        let extension = self.child(&["EXTENSION"]).filter(|extension| extension.name() == "PROJ4")?;
        Crs::from_proj(self.name(), extension.items.get(1)?.word)
    }

    fn parameters(&self) -> impl Iterator<Item = &Self> {
        self.items.iter().filter(|item| item.is(&["PARAMETER"]))
    }

    /// Returns the first parameter whose normalised name starts with `name`.
    fn parameter(&self, name: &str) -> Option<&Self> {
        self.parameters().find(|parameter| normalized_name(parameter.name()).starts_with(name))
    }

    fn method_name(&self) -> &str {
        self.child(&["PROJECTION", "METHOD"]).map_or("", Node::name)
    }

    fn datum_name(&self) -> &str {
        self.child(&["DATUM", "ENSEMBLE"]).map_or("", Node::name)
    }

    /// Returns the value of this parameter or prime meridian, in degrees.
    fn degrees(&self) -> Option<f64> {
        Some(self.number(1)? * self.unit().map_or(1.0, f64::to_degrees))
    }

    /// Returns the datum shift that is stated in this node or its descendants, as the numbers of PROJ's `+towgs84`. The
    /// list is empty if no shift is stated.
    fn shift_to_wgs84(&self) -> Vec<f64> {
        if let Some(node) = self.find(&["TOWGS84"]) {
            return (0..7).map_while(|index| node.number(index)).collect();
        }
        let Some(node) = self.find(&["ABRIDGEDTRANSFORMATION"]) else { return Vec::new() };
        let number = |name: String| node.parameter(&name)?.number(1);
        let along_axes = |kind: &'static str| "xyz".chars().map_while(move |axis| number(format!("{axis}axis{kind}")));
        // Convert to PROJ's form. The "coordinate frame" method's rotations have the opposite sign to PROJ's, and WKT 2
        // states the scale as a factor where PROJ takes parts per million.
        let sign = if normalized_name(node.method_name()).starts_with("coordinateframe") { -1.0 } else { 1.0 };
        let parts_per_million = number("scaledifference".into()).map(|factor| (factor - 1.0) * 1e6);
        along_axes("translation").chain(along_axes("rotation").map(|it| sign * it)).chain(parts_per_million).collect()
    }

    /// Returns the vertical CRS in this node or its descendants.
    fn vertical(&self) -> Option<Vertical> {
        let node = self.find(VERTICAL)?;
        let direction = node.child(&["AXIS"]).and_then(|axis| axis.items.get(1));
        let is_depth = match (direction, node.parameter("direction").and_then(|it| it.number(1))) {
            (Some(direction), _) => direction.word.eq_ignore_ascii_case("down"),
            (None, Some(sign)) => sign < 0.0,
            (None, None) => normalized_name(node.name()).contains("depth"),
        };
        Some(Vertical { unit: node.unit(), is_depth })
    }
}

pub(super) fn parse_vertical(mut text: &str) -> Option<Vertical> {
    Node::parse(&mut text, 0)?.vertical()
}

/// Returns the size in degrees of the angular unit of the geographic CRS that the WKT defines.
pub(super) fn angular_unit(mut text: &str) -> Option<f64> {
    Some(Node::parse(&mut text, 0)?.find(&["GEOGCRS"])?.unit()?.to_degrees())
}

/// Parses a projected CRS from its parameters, ignoring its own EPSG code.
pub(super) fn parse_projected(mut text: &str) -> Option<Crs> {
    Some(projected_by_parameters(Node::parse(&mut text, 0)?.find(PROJECTED)?, &[]))
}

pub(super) fn parse(mut text: &str) -> Option<Crs> {
    // ESRI writes a vertical CRS after the horizontal CRS, without a node that encloses both.
    let mut root = Node { word: "", items: vec![Node::parse(&mut text, 0)?] };
    if let Some(mut rest) = text.trim_start().strip_prefix(',') {
        root.items.push(Node::parse(&mut rest, 0)?);
    }
    let to_wgs84 = root.shift_to_wgs84();
    let mut crs = if let Some(node) = root.find(PROJECTED) {
        projected(node, &to_wgs84)
    } else if let Some(node) = root.find(GEOGRAPHIC) {
        match node.child(&["DERIVINGCONVERSION"]) {
            Some(conversion) => rotated(&geographic(node.child(GEOGRAPHIC)?, &to_wgs84), conversion)?,
            None => geographic(node, &to_wgs84),
        }
    } else {
        let node = root.find(LOCAL)?;
        Crs::new(node.name(), None, Unit::Meters(node.unit().unwrap_or(1.0)))
    };
    crs.vertical = root.vertical().unwrap_or(crs.vertical);
    Some(crs)
}

fn geographic(node: &Node, to_wgs84: &[f64]) -> Crs {
    let stated = node.epsg_crs().or_else(|| node.extension_crs());
    let crs = stated.filter(|crs| matches!(crs.unit, Unit::Degrees(_))).unwrap_or_else(|| {
        let ellipsoid = node.find(&["SPHEROID", "ELLIPSOID"]);
        let radii =
            ellipsoid.and_then(|it| Some(ellipsoid_radii(it.number(1)? * it.unit().unwrap_or(1.0), it.number(2))));
        let meridian = node.child(&["PRIMEM"]).and_then(Node::degrees).unwrap_or(0.0);
        Datum { names: [node.name(), node.datum_name()], radii, meridian, to_wgs84 }.geographic_crs()
    });
    crs.in_unit(Unit::Degrees(node.unit().map_or(1.0, f64::to_degrees)))
}

/// Returns the CRS that results from rotating the pole of `base`. PROJ writes the rotation in three forms. Returns
/// `None` if `conversion` is none of them.
fn rotated(base: &Crs, conversion: &Node) -> Option<Crs> {
    let angle = |name: &str| conversion.parameter(name).and_then(Node::degrees);
    let (pole, true_pole_longitude) = match &*normalized_name(conversion.method_name()) {
        "polerotationnetcdfcfconvention" => {
            ([angle("gridnorthpolelongitude")?, angle("gridnorthpolelatitude")?], angle("northpolegridlongitude"))
        }
        "polerotationgribconvention" => (
            [angle("longitudeofthesouthernpole")? - 180.0, -angle("latitudeofthesouthernpole")?],
            angle("axisrotation").map(|degrees| -degrees),
        ),
        method if method.starts_with("projobtranoprojl") => {
            ([angle("lon0").unwrap_or(0.0) - 180.0, angle("olatp")?], angle("olonp"))
        }
        _ => return None,
    };
    Some(base.with_pole_at(pole, true_pole_longitude.unwrap_or(0.0)))
}

fn projected(node: &Node, to_wgs84: &[f64]) -> Crs {
    if let Some(crs) = node.epsg_crs().filter(|crs| matches!(crs.unit, Unit::Meters(_))) {
        let unit = node.unit().map_or(crs.unit, Unit::Meters);
        return crs.in_unit(unit);
    }
    node.extension_crs().unwrap_or_else(|| projected_by_parameters(node, to_wgs84))
}

fn projected_by_parameters(node: &Node, to_wgs84: &[f64]) -> Crs {
    let meters = node.unit().unwrap_or(1.0);
    let base = node.child(GEOGRAPHIC).map_or_else(Crs::wgs84, |base| geographic(base, to_wgs84));
    Crs::new(node.name(), projection_definition(node, &base, meters), Unit::Meters(meters))
}

/// Returns the PROJ string of a projected CRS whose unit is `meters` long, or `None` if its method or its axes are not
/// supported.
fn projection_definition(node: &Node, base: &Crs, meters: f64) -> Option<String> {
    let (Unit::Degrees(degrees) | Unit::Meters(degrees)) = base.unit;
    let conversion = node.child(&["CONVERSION"]).unwrap_or(node);
    let mut projection = Projection::default();
    for parameter in conversion.parameters() {
        let name = normalized_name(parameter.name());
        let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
        let (angle, length) = (parameter.unit().map_or(degrees, f64::to_degrees), parameter.unit().unwrap_or(meters));
        let (target, unit) = match () {
            () if has(&["easting"]) => (&mut projection.false_origin[0], length),
            () if has(&["northing"]) => (&mut projection.false_origin[1], length),
            () if has(&["scalefactor"]) => (&mut projection.scale, 1.0),
            () if has(&["parallel2", "2ndstandard"]) => (&mut projection.parallels[1], angle),
            () if has(&["parallel"]) => (&mut projection.parallels[0], angle),
            () if has(&["azimuth", "colatitude"]) => (&mut projection.azimuth, angle),
            () if has(&["rectified", "xyplanerotation"]) => (&mut projection.grid_angle, angle),
            () if has(&["latitude"]) => (&mut projection.latitude, angle),
            () if has(&["longitude", "meridian"]) => (&mut projection.longitude, angle),
            () => continue,
        };
        *target = parameter.number(1).map(|value| value * unit);
    }
    let number = |name: &str| conversion.parameter(name)?.number(1);
    let mut method = Method::named(conversion.method_name())?;
    // GeoTools marks Web Mercator by giving the projection a polar radius that equals the equatorial radius.
    if method == Method::Mercator && (Method::is_web_mercator(node.name()) || number("semiminor") == Some(6_378_137.0))
    {
        method = Method::WebMercator;
    }
    // ESRI's orthographic projection, which has a centre instead of an origin, uses different formulas from EPSG's.
    if method == Method::Plain("ortho") && number("longitudeofcenter").is_some() {
        return None;
    }

    let directions = node.items.iter().filter(|item| item.is(&["AXIS"])).filter_map(|axis| axis.items.get(1));
    let directions: Vec<_> = directions.take(2).map(|direction| direction.word.to_ascii_lowercase()).collect();
    // ESRI's WKT has no axes. It uses three parameters instead to turn Krovak's southing and westing into easting and
    // northing.
    let axes = match (&*directions.join(" "), [number("xscale"), number("yscale"), number("xyplanerotation")]) {
        (_, [Some(1.0), Some(1.0), Some(0.0)]) if method == Method::Plain("krovak") => " +axis=swu",
        (_, [Some(-1.0), Some(1.0), Some(90.0)]) if method == Method::Plain("krovak") => "",
        (_, [Some(_), ..]) => return None,
        ("south west", _) => " +axis=swu",
        ("west south", _) => " +axis=wsu",
        ("west north" | "north west", _) => return None,
        // Files store the easting first, whatever the CRS's axis order is. This case also covers polar CRSs, whose axes
        // both point north or both point south.
        _ => "",
    };
    Some(projection.definition(method, &base.datum(), meters) + axes)
}
