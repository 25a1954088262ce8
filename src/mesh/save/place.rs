//! What a mesh file says about itself: its units, and where its origin is on Earth.

use serde_json::{Map, Value, json};

use super::solid::Print;
use crate::Layout;

/// PLY readers keep a header's line in a buffer of fixed size.
const MAX_COMMENT: usize = 240;

pub(super) struct Place {
    crs: Option<String>,
    /// The south-west sample, in the units of the terrain's reference system.
    origin: Option<[f64; 2]>,
    /// The same point in degrees, where the reference system is known.
    longitude_latitude: Option<[f64; 2]>,
    exaggeration: f32,
    /// The scale of a solid.
    pub print: Option<Print>,
}

impl Place {
    pub fn new(layout: &Layout, exaggeration: f32) -> Self {
        let georeference = layout.georeference.as_ref();
        Self {
            crs: layout.crs().map(str::to_owned),
            origin: georeference.map(|place| place.origin(layout.height)),
            longitude_latitude: georeference.and_then(|place| place.origin_lon_lat(layout.height)),
            exaggeration,
            print: None,
        }
    }

    /// All that is known, by name.
    pub fn facts(&self) -> Map<String, Value> {
        let facts = [
            ("units", json!(if self.print.is_some() { "millimetres" } else { "metres" })),
            ("exaggeration", json!(self.exaggeration)),
            ("millimetres_per_metre", json!(self.print.map(|print| print.millimeters_per_meter))),
            ("base_elevation", json!(self.print.map(|print| print.base / f64::from(self.exaggeration)))),
            ("crs", json!(self.crs)),
            ("origin", json!(self.origin)),
            ("origin_longitude_latitude", json!(self.longitude_latitude)),
        ];
        facts.into_iter().filter(|(_, value)| !value.is_null()).map(|(name, value)| (name.into(), value)).collect()
    }

    /// The facts as lines of printable ASCII, whatever the source file called its reference system.
    pub fn comments(&self) -> impl Iterator<Item = String> {
        let printable = |letter: char| if matches!(letter, ' '..='~') { letter } else { '?' };
        let line = move |(name, value)| format!("{name} {value}").chars().map(printable).take(MAX_COMMENT).collect();
        ["hqterrain mesh: x east, y north, z up".to_owned()].into_iter().chain(self.facts().into_iter().map(line))
    }

    /// The origin in a few words, for a header with no room for more.
    pub fn brief(&self) -> String {
        let units = if self.print.is_some() { "mm" } else { "m" };
        match (self.longitude_latitude, self.origin) {
            (Some([east, north]), _) => format!("hqterrain units {units} origin lon {east:.8} lat {north:.8}"),
            (None, Some([x, y])) => format!("hqterrain units {units} origin x {x:.8} y {y:.8}"),
            (None, None) => format!("hqterrain units {units}"),
        }
    }
}
