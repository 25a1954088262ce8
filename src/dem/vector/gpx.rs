//! Reads the tracks, routes and waypoints of GPX 1.0 and 1.1.

use std::mem::take;

use glam::DVec2;

use super::feature::{Feature, Layer, Part, Role, StatedCrs};
use super::style::OverlayStyle;
use super::xml::{self, Element};
use crate::dem::crs::Crs;
use crate::dem::files::text::{excerpt, number};

/// Reads a GPX document. On failure, returns a message for the user.
pub(super) fn read(document: &str, style: &OverlayStyle) -> Result<Layer, String> {
    let (mut features, mut line, mut name) = (Vec::new(), Vec::new(), String::new());
    xml::walk(document, |element| {
        match (element.name(1), element.name(0)) {
            (b"wpt", b"name") => name = element.text.to_owned(),
            (b"gpx", b"wpt") => {
                let point = Part { role: Role::Points, positions: vec![position(element)?] };
                features.push(Feature::new(vec![point], &take(&mut name), *style));
            }
            (_, b"trkpt" | b"rtept") => line.push(position(element)?),
            (_, b"trkseg" | b"trk" | b"rte") if !line.is_empty() => {
                features.push(Feature::new(vec![Part { role: Role::Line, positions: take(&mut line) }], "", *style));
            }
            _ => {}
        }
        Ok(())
    })?;
    Ok(Layer { features, crs: StatedCrs::Known(Crs::wgs84()), notes: Vec::new() })
}

/// Returns the longitude and latitude of a waypoint, or of a point of a track or a route.
fn position(element: &Element<'_>) -> Result<DVec2, String> {
    let degrees = |name: &str| {
        let text = element.attribute(0, name).ok_or_else(|| format!("a point has no `{name}`"))?;
        number(&text).ok_or_else(|| format!("`{name}` is `{}`, which is not a number", excerpt(&text)))
    };
    Ok(DVec2::new(degrees("lon")?, degrees("lat")?))
}
