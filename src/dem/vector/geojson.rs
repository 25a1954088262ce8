//! Reads GeoJSON, with the `crs` member of its 2008 specification and the properties of the simplestyle specification.
//!
//! The `geojson` crate parses the geometries. The features around them are parsed here, so that the properties that are
//! not used can be dropped at once. In a large file, those would otherwise take most of the memory.

use std::borrow::Cow;

use geojson::{Geometry, GeometryValue, JsonObject, Position};
use glam::DVec2;
use serde::{Deserialize, Deserializer};
use serde_json::Value;

use super::feature::{Feature, Layer, Part, Role, StatedCrs};
use super::style::{MAX_STROKE_WIDTH, OverlayStyle};
use crate::dem::crs::Crs;
use crate::dem::files::text::{excerpt, number};

/// The opacity that simplestyle gives to a `fill` without a `fill-opacity`.
const FILL_OPACITY: f64 = 0.6;
const USED_PROPERTIES: [&str; 8] =
    ["name", "title", "stroke", "stroke-width", "stroke-opacity", "fill", "fill-opacity", "marker-color"];

/// The members of the outermost object that say what it is, and its features if it is a collection.
#[derive(Deserialize)]
#[serde(expecting = "a GeoJSON object")]
struct Document {
    r#type: Option<String>,
    crs: Option<Value>,
    features: Option<Vec<JsonFeature>>,
}

#[derive(Deserialize)]
#[serde(expecting = "a GeoJSON feature")]
struct JsonFeature {
    #[serde(deserialize_with = "geometry_or_none")]
    geometry: Option<Geometry>,
    #[serde(default)]
    properties: Properties,
}

/// Parses a geometry. Returns `None` if the geometry is null or empty, because the `geojson` crate refuses the empty
/// points that databases export.
fn geometry_or_none<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Geometry>, D::Error> {
    let value = Value::deserialize(deserializer)?;
    if value.is_null() || value["coordinates"].as_array().is_some_and(Vec::is_empty) {
        return Ok(None);
    }
    Geometry::deserialize(value).map(Some).map_err(serde::de::Error::custom)
}

/// The properties of a feature that are among [`USED_PROPERTIES`], in any case, and are neither null nor empty.
#[derive(Default, Deserialize)]
#[serde(from = "Value")]
struct Properties(Box<[(&'static str, Value)]>);

impl From<Value> for Properties {
    fn from(properties: Value) -> Self {
        let all = if let Value::Object(all) = properties { all } else { JsonObject::new() };
        let known = |key: &str| USED_PROPERTIES.into_iter().find(|known| known.eq_ignore_ascii_case(key));
        let set = all.into_iter().filter(|(_, value)| !value.is_null() && *value != "");
        Self(set.filter_map(|(key, value)| Some((known(&key)?, value))).collect())
    }
}

/// Reads a GeoJSON document. On failure, returns a message for the user.
pub(super) fn read(text: &str, default_style: &OverlayStyle) -> Result<Layer, String> {
    let text = &*with_null_for_nan(text);
    let document: Document = serde_json::from_str(text).map_err(invalid)?;
    let json_features = match document.r#type.as_deref() {
        None => return Err("this JSON has no `type`, so it is not GeoJSON".into()),
        Some("Topology") => return Err("this is TopoJSON; convert it to GeoJSON, as ogr2ogr does".into()),
        Some("FeatureCollection") => document.features.ok_or("the FeatureCollection has no `features`")?,
        Some("Feature") => vec![serde_json::from_str(text).map_err(invalid)?],
        Some(_) => {
            vec![JsonFeature { geometry: serde_json::from_str(text).map_err(invalid)?, properties: Default::default() }]
        }
    };
    let (mut features, mut bad_value) = (Vec::with_capacity(json_features.len()), None);
    for (index, JsonFeature { geometry, properties }) in json_features.into_iter().enumerate() {
        let Some(geometry) = geometry else { continue };
        let mut parts = Vec::with_capacity(1);
        add_parts(&geometry, &mut parts).map_err(|cause| format!("feature {}: {cause}", index + 1))?;
        features.push(properties.feature(parts, default_style, &mut bad_value));
    }
    let crs = match &document.crs {
        Some(member) => StatedCrs::Known(crs(member)?),
        None => StatedCrs::ProbablyWgs84,
    };
    Ok(Layer { features, crs, notes: bad_value.into_iter().collect() })
}

/// Returns a message for the user that says where and why a document cannot be parsed.
fn invalid(error: serde_json::Error) -> String {
    let cause = error.to_string();
    let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
    let cause: String = cause.chars().filter(|letter| !letter.is_control()).take(200).collect();
    let fault = if error.is_eof() { "truncated" } else { "not valid" };
    match error.line() {
        0 => format!("the GeoJSON is {fault}: {cause}"),
        line => format!("line {line}, column {}: the GeoJSON is {fault}: {cause}", error.column()),
    }
}

/// Replaces each `NaN` outside strings with `null`. JSON has no NaN, but Python writes it for a missing property.
fn with_null_for_nan(text: &str) -> Cow<'_, str> {
    if !text.contains("NaN") {
        return text.into();
    }
    let (mut output, mut is_in_string) = (String::with_capacity(text.len()), false);
    for piece in text.split_inclusive('"') {
        output += &if is_in_string { Cow::from(piece) } else { piece.replace("NaN", "null").into() };
        let backslashes = piece.bytes().rev().skip(1).take_while(|byte| *byte == b'\\').count();
        is_in_string ^= backslashes % 2 == 0;
    }
    output.into()
}

/// Parses the `crs` member. Whatever order of axes a CRS defines, GeoJSON puts the easting or the longitude first.
fn crs(member: &Value) -> Result<Crs, String> {
    let properties = &member["properties"];
    let name = match (member.as_str().or(properties["name"].as_str()), &properties["code"]) {
        (Some(name), _) => name.to_owned(),
        (None, Value::Null) => member.to_string(),
        (None, code) => format!("EPSG:{}", text_of(code)),
    };
    // A code may be written as `EPSG:2056`, as a URN with or without a version, or as a URL.
    let last_word = name.rsplit([':', '/']).next().unwrap_or_default();
    let crs = match Crs::parse(&name) {
        Ok(Some(crs)) => Some(crs),
        _ if last_word.starts_with("CRS84") || last_word == "4979" => Some(Crs::wgs84()),
        _ if name.to_ascii_uppercase().contains("EPSG") => last_word.parse().ok().and_then(Crs::from_epsg),
        _ => None,
    };
    crs.ok_or_else(|| format!("its `crs` is `{}`, which is not a known coordinate system", excerpt(&name)))
}

/// Adds the parts of a geometry to `parts`. The recursion is bounded, because `serde_json` limits the nesting.
fn add_parts(geometry: &Geometry, parts: &mut Vec<Part>) -> Result<(), &'static str> {
    let mut add = |role: Role, list: &[Position]| {
        let mut positions = Vec::with_capacity(list.len());
        for position in list {
            let [x, y, ..] = *position.as_slice() else { return Err("a position has fewer than two numbers") };
            positions.push(DVec2::new(x, y));
        }
        parts.push(Part { role, positions });
        Ok(())
    };
    let mut add_polygon = |rings: &[Vec<Position>]| {
        rings.iter().enumerate().try_for_each(|(index, ring)| add(Role::of_ring(index), ring))
    };
    match &geometry.value {
        GeometryValue::Polygon { coordinates } => add_polygon(coordinates),
        GeometryValue::MultiPolygon { coordinates } => coordinates.iter().try_for_each(|rings| add_polygon(rings)),
        GeometryValue::Point { coordinates } => add(Role::Points, std::slice::from_ref(coordinates)),
        GeometryValue::MultiPoint { coordinates } => add(Role::Points, coordinates),
        GeometryValue::LineString { coordinates } => add(Role::Line, coordinates),
        GeometryValue::MultiLineString { coordinates } => coordinates.iter().try_for_each(|it| add(Role::Line, it)),
        GeometryValue::GeometryCollection { geometries } => geometries.iter().try_for_each(|it| add_parts(it, parts)),
    }
}

/// Returns a string without its quotes, and any other value as JSON.
fn text_of(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

impl Properties {
    fn text(&self, key: &str) -> Option<String> {
        self.0.iter().find(|(known, _)| *known == key).map(|(_, value)| text_of(value))
    }

    /// Parses a property, if the feature has it. If `parse` rejects the value and `note` is empty, sets `note` to say
    /// that the value is not `expected`.
    fn parsed<T>(
        &self,
        key: &str,
        expected: &str,
        parse: impl Fn(&str) -> Option<T>,
        note: &mut Option<String>,
    ) -> Option<T> {
        let text = self.text(key)?;
        let value = parse(&text);
        if value.is_none() && note.is_none() {
            *note = Some(format!("`{key}` is `{}`, which is not {expected}, so the default is used", excerpt(&text)));
        }
        value
    }

    /// Makes a feature with the name and the style that these properties give it. `note` receives a remark on the first
    /// value that cannot be used.
    fn feature(&self, parts: Vec<Part>, default: &OverlayStyle, note: &mut Option<String>) -> Feature {
        let color = |text: &str| if text == "none" { Some([0; 4]) } else { OverlayStyle::parse_color(text).ok() };
        let up_to = |max: f64| move |text: &str| number(text).filter(|value| (0.0..=max).contains(value));
        let [stroke, fill, marker] =
            ["stroke", "fill", "marker-color"].map(|key| self.parsed(key, "a colour", color, note));
        let [stroke_opacity, fill_opacity] =
            ["stroke-opacity", "fill-opacity"].map(|key| self.parsed(key, "a number from 0 to 1", up_to(1.0), note));
        let width = self.parsed("stroke-width", "a number from 0 to 64", up_to(MAX_STROKE_WIDTH.into()), note);

        let is_fill_opaque = fill.is_some_and(|fill| fill[3] == u8::MAX);
        let style = OverlayStyle {
            stroke: paint(stroke, stroke_opacity, default.stroke),
            stroke_width: width.map_or(default.stroke_width, |width| width as f32),
            fill: paint(fill, fill_opacity.or(is_fill_opaque.then_some(FILL_OPACITY)), default.fill),
        };
        let name = self.text("name").or_else(|| self.text("title")).unwrap_or_default();
        Feature { marker_color: marker.or(stroke).unwrap_or(default.stroke), ..Feature::new(parts, &name, style) }
    }
}

/// Combines a colour and an opacity, either of which may be absent. The opacity multiplies that of a given colour, and
/// replaces that of the default.
fn paint(color: Option<[u8; 4]>, opacity: Option<f64>, default: [u8; 4]) -> [u8; 4] {
    let [red, green, blue, alpha] = color.unwrap_or(default);
    let full = if color.is_some() { alpha } else { u8::MAX };
    [red, green, blue, opacity.map_or(alpha, |opacity| (f64::from(full) * opacity).round() as u8)]
}
