//! Colour ramps, which give a colour to each height or to each value of a data raster.

mod color_file;
mod named;
mod stop;

use std::path::Path;
use std::sync::Arc;

use crate::dem::{excerpt, read_small_text};
use crate::{Error, Result};
use color_file::ColorFile;
use stop::{Level, Stop};

/// A colour ramp, which is a list of *stops* that each give a value and its colour. Colours between stops are
/// interpolated in sRGB values, and the first and last colours continue beyond the ends. Clones share the data.
#[derive(Clone, Debug, PartialEq)]
pub struct Ramp {
    name: Arc<str>,
    /// At least one stop. The stops are not sorted, because the order of values and percentages depends on the range.
    stops: Arc<[Stop]>,
    nodata_color: Option<[u8; 4]>,
}

impl Ramp {
    /// Returns the built-in ramp with one of the [names](Self::names). Appending `_r` to a name reverses the ramp.
    pub fn named(name: &str) -> Result<Self> {
        let name = name.to_ascii_lowercase();
        let base = name.strip_suffix("_r").unwrap_or(&name);
        let Some((_, colors)) = named::RAMPS.iter().find(|(known, _)| *known == base.replace("grey", "gray")) else {
            let names = Self::names().collect::<Vec<_>>().join(", ");
            return Err(Error::Invalid(format!("there is no ramp called `{}`; the ramps are {names}", excerpt(&name))));
        };
        Ok(Self { stops: colors.stops(base != name).into(), name: name.into(), nodata_color: None })
    }

    /// Returns the names of the built-in ramps.
    pub fn names() -> impl Iterator<Item = &'static str> {
        named::RAMPS.iter().map(|(name, _)| *name)
    }

    /// Reads a colour file, whose format [`Self::parse`] describes.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::parse(&path.to_string_lossy(), &read_small_text(path)?)
    }

    /// Parses the text of a colour file of `gdaldem color-relief`, or of a colour map that QGIS has exported. `name`
    /// becomes the ramp's name, and errors mention it.
    ///
    /// Each line has a value, a percentage of the range of values, or `nv` for nodata. A colour's name follows, or else
    /// red, green, blue and an optional opacity from 0 to 255. A ramp may have up to 256 stops.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        let file = ColorFile::parse(text).map_err(|cause| Error::format(name, cause))?;
        Ok(Self { name: name.into(), stops: file.stops.into(), nodata_color: file.nodata_color })
    }

    /// Returns the name of a built-in ramp, or the path of a colour file as it was given.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns from 2 to 256 stops in ascending order, each as a value and a colour in sRGB with an opacity. Two stops
    /// with the same value make a hard step. `range` holds the values that 0% and 100% stand for.
    pub(crate) fn stops(&self, [low, high]: [f32; 2]) -> Vec<(f32, [u8; 4])> {
        let value = |level: Level| match level {
            Level::Value(value) => value,
            Level::Fraction(fraction) => {
                (f64::from(low) + (f64::from(high) - f64::from(low)) * f64::from(fraction)) as f32
            }
        };
        let mut stops: Vec<_> = self.stops.iter().map(|&(level, color)| (value(level) + 0.0, color)).collect();
        // The sort is stable, as GDAL's is, so the first of two stops with one value colours the values below them.
        stops.sort_by(|a, b| a.0.total_cmp(&b.0));
        if let [only] = stops[..] {
            stops.push(only);
        }
        stops
    }

    /// Returns the colour that the file gives to nodata, if it gives one.
    pub(crate) fn nodata_color(&self) -> Option<[u8; 4]> {
        self.nodata_color
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RED: [u8; 4] = [255, 0, 0, 255];
    const BLUE: [u8; 4] = [0, 0, 255, 255];

    fn stops(text: &str) -> Vec<(f32, [u8; 4])> {
        Ramp::parse("a.txt", text).unwrap().stops([100.0, 300.0])
    }

    #[test]
    fn a_file_of_gdaldem_is_sorted_with_its_percentages() {
        let text = "\u{feff}# Tints\r\n3500 White\r\n0\t1\t2\t3\t4\r\n\r\n2500 5:6:7 # rock\r\n50% 8,9,10\r\n-5 green\r\nNV 1 1 1 0";
        let expected =
            [(-5.0, [0, 255, 0, 255]), (0.0, [1, 2, 3, 4]), (200.0, [8, 9, 10, 255]), (2500.0, [5, 6, 7, 255])];
        assert_eq!(stops(text), [&expected[..], &[(3500.0, [255; 4])]].concat());
        let ramp = Ramp::parse("a.txt", text).unwrap();
        assert_eq!((ramp.name(), ramp.nodata_color()), ("a.txt", Some([1, 1, 1, 0])));
        assert_eq!(stops("7 #ff0000"), [(7.0, RED); 2]);
    }

    #[test]
    fn a_hard_step_is_the_same_in_every_dialect() {
        for text in [
            "0 red\n5 red\n5 blue\n9 blue",
            "9 blue\n5 red\n5 blue\n0 red",
            "# COLOR_MODEL = RGB\n0 255 0 0 5 255 0 0\n5 0/0/255 9 0/0/255 ;deep\nB 0 0 0\nF 9 9 9",
            "0 red 5 red\n5 blue 9 blue",
            "# QGIS\nINTERPOLATION:DISCRETE\n0,255,0,0,255,<= 0\n5,255,0,0,255,0 - 5\n9,0,0,255,255,5 - 9\ninf,0,0,255,255,> 9",
        ] {
            assert_eq!(stops(text), [(0.0, RED), (5.0, RED), (5.0, BLUE), (9.0, BLUE)], "{text}");
        }
    }

    #[test]
    fn a_label_of_numbers_is_not_a_second_stop() {
        let text = "INTERPOLATION:INTERPOLATED\n1000,255,0,0,255,1 000,00\n2000,0,0,255,255,2 000,00";
        assert_eq!(stops(text), [(1000.0, RED), (2000.0, BLUE)]);
    }

    #[test]
    fn an_error_names_the_line_and_the_value() {
        let too_many: String = (0..257).map(|value| format!("{value} red\n")).collect();
        for (text, cause) in [
            ("0 red\n\n5 0 300 0", "line 3: `300` is not a number from 0 to 255"),
            ("0 rde", "line 1: `rde` is not a colour"),
            ("high red", "line 1: `high` is not a number"),
            ("150% red", "line 1: `150%`"),
            ("1,5 255 0 0", "line 1: `1,5` has a comma"),
            ("5 255 0", "line 1: a value must be followed by"),
            ("# nothing", "it has no colours"),
            (&too_many, "it has 257 stops"),
        ] {
            let error = Ramp::parse("a.txt", text).unwrap_err().to_string();
            assert!(error.starts_with(&format!("a.txt: {cause}")), "{error}");
        }
    }

    #[test]
    fn a_named_ramp_spans_the_range_and_can_be_reversed() {
        for name in Ramp::names() {
            let [forward, reversed] = [name, &format!("{name}_r")].map(|name| Ramp::named(name).unwrap());
            assert_eq!(forward.name(), name);
            let [forward, reversed] = [forward, reversed].map(|ramp| ramp.stops([-1.0, 3.0]));
            assert_eq!([forward[0].0, forward[forward.len() - 1].0], [-1.0, 3.0]);
            assert!(forward.iter().map(|stop| stop.1).eq(reversed.iter().rev().map(|stop| stop.1)));
        }
        let first = |name| Ramp::named(name).unwrap().stops([0.0, 1.0])[0].1;
        assert_eq!(first("Viridis"), [0x44, 0x01, 0x54, 255]);
        assert!(first("blue-red")[2] > first("blue-red")[0]);
        assert!(Ramp::named("jet").unwrap_err().to_string().contains("viridis"));
    }
}
