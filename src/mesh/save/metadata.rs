//! The metadata that is written into a mesh file: its units, and where its origin is on Earth.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};

use super::PrintDimensions;
use crate::Layout;

/// The maximum length of a comment line. It is limited because PLY readers keep each header line in a buffer of fixed
/// size.
const MAX_COMMENT_BYTES: usize = 240;

#[derive(Clone, Copy, PartialEq, Serialize)]
pub(super) enum Units {
    #[serde(rename = "metres")]
    Meters,
    #[serde(rename = "millimetres")]
    Millimeters,
}

/// The metadata of a mesh file. It becomes `asset.extras` in GLB, and comments in OBJ and PLY. The keys are written in
/// the order of the fields, and `docs/meshes.md` lists them.
#[derive(Serialize)]
pub(super) struct Metadata {
    pub units: Units,
    /// The vertical exaggeration. The option is an `f32`, but is written with all the digits that it has as an `f64`.
    exaggeration: f64,
    /// The horizontal scale of a solid.
    #[serde(rename = "millimetres_per_metre", skip_serializing_if = "Option::is_none")]
    millimeters_per_meter: Option<f64>,
    /// The height on the terrain, in metres, that corresponds to z = 0 of a solid.
    #[serde(skip_serializing_if = "Option::is_none")]
    base_elevation: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    crs: Option<String>,
    /// The position of the south-west sample, in the units of the coordinate reference system.
    #[serde(skip_serializing_if = "Option::is_none")]
    origin: Option<[f64; 2]>,
    /// The position of the south-west sample in degrees, if the coordinate reference system is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    origin_longitude_latitude: Option<[f64; 2]>,
}

impl Metadata {
    /// Collects the metadata for a mesh of a terrain. `print` has the dimensions of a solid, and is `None` for a plain
    /// surface.
    pub fn new(layout: &Layout, exaggeration: f32, print: Option<PrintDimensions>) -> Self {
        let (georeference, exaggeration) = (layout.georeference.as_ref(), f64::from(exaggeration));
        Self {
            units: if print.is_some() { Units::Millimeters } else { Units::Meters },
            exaggeration,
            millimeters_per_meter: print.map(|print| print.millimeters_per_meter),
            base_elevation: print.map(|print| print.base_elevation),
            crs: layout.crs().map(str::to_owned),
            origin: georeference.map(|georeference| georeference.origin(layout.height)),
            origin_longitude_latitude: georeference.and_then(|georeference| georeference.origin_lon_lat(layout.height)),
        }
    }

    /// Writes the metadata as comment lines that start with `prefix`: a title, and then each key with its JSON value.
    /// The lines are printable ASCII, whatever name the source file has for its reference system.
    pub fn write_comments(&self, out: &mut impl Write, prefix: &str) -> io::Result<()> {
        let mut text = b"hqterrain mesh: x east, y north, z up\n".to_vec();
        self.serialize(&mut Serializer::with_formatter(&mut text, KeyValueLines::default()))?;
        let printable = |letter: char| if matches!(letter, ' '..='~') { letter } else { '?' };
        String::from_utf8_lossy(&text).lines().try_for_each(|line| {
            writeln!(out, "{prefix} {}", line.chars().map(printable).take(MAX_COMMENT_BYTES).collect::<String>())
        })
    }

    /// Returns the units and the origin in a few words, for STL's header, which has no room for more.
    pub fn brief(&self) -> String {
        let units = if self.units == Units::Millimeters { "mm" } else { "m" };
        match (self.origin_longitude_latitude, self.origin) {
            (Some([east, north]), _) => format!("hqterrain units {units} origin lon {east:.8} lat {north:.8}"),
            (None, Some([x, y])) => format!("hqterrain units {units} origin x {x:.8} y {y:.8}"),
            (None, None) => format!("hqterrain units {units}"),
        }
    }
}

/// A JSON formatter that writes a flat object as lines of `key value`, with the keys unquoted.
#[derive(Default)]
struct KeyValueLines {
    in_value: bool,
}

impl Formatter for KeyValueLines {
    fn begin_object<W: Write + ?Sized>(&mut self, _: &mut W) -> io::Result<()> {
        Ok(())
    }

    fn end_object<W: Write + ?Sized>(&mut self, _: &mut W) -> io::Result<()> {
        Ok(())
    }

    fn begin_object_key<W: Write + ?Sized>(&mut self, _: &mut W, _first: bool) -> io::Result<()> {
        Ok(())
    }

    fn begin_object_value<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.in_value = true;
        out.write_all(b" ")
    }

    fn end_object_value<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.in_value = false;
        out.write_all(b"\n")
    }

    fn begin_string<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        if self.in_value { out.write_all(b"\"") } else { Ok(()) }
    }

    fn end_string<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.begin_string(out)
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
