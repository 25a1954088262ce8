//! The metadata that is written into a mesh file: its units, and where its origin is on Earth.

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::PrintDimensions;
use crate::Layout;

/// The maximum length of a comment line. It is limited because PLY readers keep each header line in a buffer of fixed
/// size.
const MAX_COMMENT_BYTES: usize = 240;

/// The metadata of a mesh file. It becomes `asset.extras` in GLB, and comments in OBJ and PLY.
pub(super) struct Metadata {
    /// The dimensions of the print, if the mesh is saved as a solid, in millimetres. It is `None` for a plain surface,
    /// which is saved in metres.
    pub print: Option<PrintDimensions>,
    /// The vertical exaggeration. It is an `f32` in the save options, but is written with all the digits that it has as
    /// an `f64`.
    exaggeration: f64,
    crs: Option<String>,
    /// The position of the south-west sample, in the units of the coordinate reference system.
    origin: Option<[f64; 2]>,
    /// The position of the south-west sample in degrees, if the coordinate reference system is known.
    origin_longitude_latitude: Option<[f64; 2]>,
}

impl Metadata {
    /// Collects the metadata for a mesh of a terrain. `print` has the dimensions of a solid, and is `None` for a plain
    /// surface.
    pub fn new(layout: &Layout, exaggeration: f32, print: Option<PrintDimensions>) -> Self {
        let georeference = layout.georeference.as_ref();
        Self {
            print,
            exaggeration: exaggeration.into(),
            crs: layout.crs().map(str::to_owned),
            origin: georeference.map(|georeference| georeference.origin(layout.height)),
            origin_longitude_latitude: georeference.and_then(|georeference| georeference.origin_lon_lat(layout.height)),
        }
    }

    /// Returns the keys that have a value, with their values, in the order in which they are written.
    /// `docs/meshes.md` explains them.
    fn entries(&self) -> impl Iterator<Item = (&'static str, Value)> {
        let entries = [
            ("units", json!(if self.print.is_some() { "millimetres" } else { "metres" })),
            ("exaggeration", json!(self.exaggeration)),
            ("millimetres_per_metre", json!(self.print.map(|print| print.millimeters_per_meter))),
            ("base_elevation", json!(self.print.map(|print| print.base_elevation))),
            ("crs", json!(self.crs)),
            ("origin", json!(self.origin)),
            ("origin_longitude_latitude", json!(self.origin_longitude_latitude)),
        ];
        entries.into_iter().filter(|(_, value)| !value.is_null())
    }

    /// Writes the metadata as comment lines that start with `prefix`: a title, and then each key with its JSON value.
    /// The lines are printable ASCII, whatever name the source file has for its reference system.
    pub fn write_comments(&self, out: &mut impl Write, prefix: &str) -> io::Result<()> {
        writeln!(out, "{prefix} hqterrain mesh: x east, y north, z up")?;
        let printable = |letter: char| if matches!(letter, ' '..='~') { letter } else { '?' };
        for (key, value) in self.entries() {
            let line: String = format!("{key} {value}").chars().map(printable).take(MAX_COMMENT_BYTES).collect();
            writeln!(out, "{prefix} {line}")?;
        }
        Ok(())
    }

    /// Returns the units and the origin in a few words, for STL's header, which has no room for more.
    pub fn brief(&self) -> String {
        let units = if self.print.is_some() { "mm" } else { "m" };
        match (self.origin_longitude_latitude, self.origin) {
            (Some([east, north]), _) => format!("hqterrain units {units} origin lon {east:.8} lat {north:.8}"),
            (None, Some([x, y])) => format!("hqterrain units {units} origin x {x:.8} y {y:.8}"),
            (None, None) => format!("hqterrain units {units}"),
        }
    }
}

impl Serialize for Metadata {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.entries())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comment_stays_one_short_line_of_ascii_whatever_the_name_of_the_reference_system() {
        let mut metadata = Metadata::new(&Layout::new(2, 2, [1.0; 2]), 1.0, None);
        metadata.crs = Some(format!("\"é\"\nend_header{}", "x".repeat(300)));
        let mut text = Vec::new();
        metadata.write_comments(&mut text, "#").unwrap();
        let lines: Vec<_> = str::from_utf8(&text).unwrap().lines().collect();
        assert_eq!(lines.len(), 4);
        assert!(lines[3].starts_with(r#"# crs "\"?\"\nend_headerxx"#), "{}", lines[3]);
        assert_eq!(lines[3].len(), "# ".len() + MAX_COMMENT_BYTES);
    }
}
