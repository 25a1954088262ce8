//! Parses a CRS from well-known text (WKT): versions 1 and 2, and ESRI's dialect.

use super::{Crs, Method, Projection, Unit, Vertical, datum_code, normalized_name};

const MAX_DEPTH: u32 = 16;
const PROJECTED: &[&str] = &["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const GEOGRAPHIC: &[&str] = &["GEOGCS", "GEOGCRS", "GEODCRS", "BASEGEOGCRS", "BASEGEODCRS", "GEOGRAPHICCRS"];
const LOCAL: &[&str] = &["LOCAL_CS", "ENGCRS"];
const VERTICAL: &[&str] = &["VERT_CS", "VERTCS", "VERTCRS"];
const UNITS: &[&str] = &["UNIT", "LENGTHUNIT", "ANGLEUNIT"];

/// `KEYWORD[item, ...]`, or an item that is only a word, a number or a quoted text.
struct Node<'a> {
    word: &'a str,
    items: Vec<Node<'a>>,
}

impl<'a> Node<'a> {
    /// Takes one node off the front of `text`.
    fn parse(text: &mut &'a str, depth: u32) -> Option<Self> {
        *text = text.trim_start();
        if let Some(quoted) = text.strip_prefix('"') {
            let (word, mut rest) = quoted.split_once('"')?;
            while let Some(more) = rest.strip_prefix('"') {
                rest = more.split_once('"')?.1;
            }
            *text = rest;
            return Some(Self { word, items: Vec::new() });
        }
        let (word, rest) = text.split_at(text.find([',', '[', ']', '(', ')'])?);
        let mut node = Self { word: word.trim_end(), items: Vec::new() };
        *text = rest;
        if rest.starts_with(['[', '(']) && depth < MAX_DEPTH {
            while !text.starts_with([']', ')']) {
                *text = text.strip_prefix(['[', '(', ','])?;
                node.items.push(Self::parse(text, depth + 1)?);
                *text = text.trim_start();
            }
            *text = &text[1..];
        }
        Some(node)
    }

    fn is(&self, keywords: &[&str]) -> bool {
        !self.items.is_empty() && keywords.iter().any(|keyword| keyword.eq_ignore_ascii_case(self.word))
    }

    fn child(&self, keywords: &[&str]) -> Option<&Self> {
        self.items.iter().find(|item| item.is(keywords))
    }

    /// This node or the first below it that has one of the keywords.
    fn find(&self, keywords: &[&str]) -> Option<&Self> {
        if self.is(keywords) { Some(self) } else { self.items.iter().find_map(|item| item.find(keywords)) }
    }

    fn name(&self) -> &str {
        self.items.first().map_or("", |item| item.word)
    }

    fn number(&self, index: usize) -> Option<f64> {
        self.items.get(index)?.word.parse().ok().filter(|number: &f64| number.is_finite())
    }

    /// Metres or radians per unit.
    fn unit(&self) -> Option<f64> {
        self.child(UNITS).or_else(|| self.child(&["AXIS"])?.child(UNITS))?.number(1).filter(|factor| *factor > 0.0)
    }

    /// The CRS of this node's EPSG code, if the table of PROJ strings has it.
    fn epsg_crs(&self) -> Option<Crs> {
        let authority = self.child(&["AUTHORITY", "ID"]).filter(|it| it.name().eq_ignore_ascii_case("EPSG"))?;
        Crs::from_proj_table(authority.number(1)? as u32)
    }

    /// The vertical CRS at or below this node.
    fn vertical(&self) -> Option<Vertical> {
        let node = self.find(VERTICAL)?;
        let direction = node.child(&["AXIS"]).and_then(|axis| axis.items.get(1));
        let is_esri_direction = |item: &&Self| item.is(&["PARAMETER"]) && item.name().eq_ignore_ascii_case("direction");
        let is_depth = match (direction, node.items.iter().find(is_esri_direction).and_then(|it| it.number(1))) {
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

pub(super) fn parse(mut text: &str) -> Option<Crs> {
    // ESRI puts a vertical system after the horizontal one, with no node around the two.
    let mut root = Node { word: "", items: vec![Node::parse(&mut text, 0)?] };
    if let Some(mut rest) = text.trim_start().strip_prefix(',') {
        root.items.push(Node::parse(&mut rest, 0)?);
    }
    let mut crs = if let Some(node) = root.find(PROJECTED) {
        projected(node)
    } else if let Some(node) = root.find(GEOGRAPHIC) {
        geographic(node)
    } else {
        let node = root.find(LOCAL)?;
        Crs::new(node.name(), None, Unit::Meters(node.unit().unwrap_or(1.0)))
    };
    crs.vertical = root.vertical().unwrap_or(crs.vertical);
    Some(crs)
}

fn geographic(node: &Node) -> Crs {
    let datum_name = node.child(&["DATUM", "ENSEMBLE"]).map_or("", Node::name);
    let crs = node.epsg_crs().filter(|crs| matches!(crs.unit, Unit::Degrees(_)));
    let crs = crs.or_else(|| Crs::from_proj_table(datum_code(datum_name)?)).unwrap_or_else(|| {
        let radii = match node.find(&["SPHEROID", "ELLIPSOID"]).map(|it| (it.number(1), it.number(2))) {
            Some((Some(radius), Some(flattening))) if flattening > 1.0 => [radius, radius - radius / flattening],
            Some((Some(radius), _)) => [radius; 2],
            _ => return Crs::wgs84(),
        };
        let meridian =
            node.child(&["PRIMEM"]).and_then(|it| Some(it.number(1)? * it.unit().map_or(1.0, f64::to_degrees)));
        let to_wgs84 = node
            .find(&["TOWGS84"])
            .map(|to_wgs84| (0..7).map_while(|index| to_wgs84.number(index)).collect::<Vec<_>>());
        Crs::on_ellipsoid(node.name(), radii, meridian.unwrap_or(0.0), &to_wgs84.unwrap_or_default())
    });
    crs.in_unit(Unit::Degrees(node.unit().map_or(1.0, f64::to_degrees)))
}

fn projected(node: &Node) -> Crs {
    if let Some(crs) = node.epsg_crs().filter(|crs| matches!(crs.unit, Unit::Meters(_))) {
        let unit = node.unit().map_or(crs.unit, Unit::Meters);
        return crs.in_unit(unit);
    }
    let meters = node.unit().unwrap_or(1.0);
    let base = node.child(GEOGRAPHIC).map_or_else(Crs::wgs84, geographic);
    let (Unit::Degrees(degrees) | Unit::Meters(degrees)) = base.unit;

    let mut projection = Projection::default();
    let conversion = node.child(&["CONVERSION"]).unwrap_or(node);
    for parameter in conversion.items.iter().filter(|item| item.is(&["PARAMETER"])) {
        let name = normalized_name(parameter.name());
        let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
        let (angle, length) = (parameter.unit().map_or(degrees, f64::to_degrees), parameter.unit().unwrap_or(meters));
        let (target, unit) = match () {
            () if has(&["easting"]) => (&mut projection.false_origin[0], length),
            () if has(&["northing"]) => (&mut projection.false_origin[1], length),
            () if has(&["scalefactor"]) => (&mut projection.scale, 1.0),
            () if has(&["parallel2", "2ndstandard"]) => (&mut projection.parallels[1], angle),
            () if has(&["parallel"]) => (&mut projection.parallels[0], angle),
            () if has(&["azimuth"]) => (&mut projection.azimuth, angle),
            () if has(&["rectified"]) => (&mut projection.grid_angle, angle),
            () if has(&["latitude"]) => (&mut projection.latitude, angle),
            () if has(&["longitude", "meridian"]) => (&mut projection.longitude, angle),
            () => continue,
        };
        *target = parameter.number(1).map(|value| value * unit);
    }
    // Older files call Web Mercator's method plain Mercator, so only the system's name tells.
    let is_web =
        ["webmercator", "pseudomercator", "googlemaps"].iter().any(|it| normalized_name(node.name()).contains(it));
    let method = conversion.child(&["PROJECTION", "METHOD"]).and_then(|it| Method::named(it.name()));
    let method = if is_web { Some(Method::WebMercator) } else { method };
    Crs::new(
        node.name(),
        method.map(|method| projection.definition(method, &base.datum(), meters)),
        Unit::Meters(meters),
    )
}
