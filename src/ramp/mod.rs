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
        // In a file that runs downwards, the two colours of a hard step are listed from the upper to the lower too.
        if stops.is_sorted_by(|a, b| a.0 >= b.0) && stops[0].0 > stops[stops.len() - 1].0 {
            stops.reverse();
        }
        stops.sort_by(|a, b| a.0.total_cmp(&b.0));
        if let [only] = stops[..] {
            stops.push(only);
        }
        stops
    }

    /// Returns whether every stop is a percentage of the range, as in all the built-in ramps.
    pub(crate) fn is_relative(&self) -> bool {
        self.stops.iter().all(|(level, _)| matches!(level, Level::Fraction(_)))
    }

    /// Returns the colour that the file gives to nodata, if it gives one.
    pub(crate) fn nodata_color(&self) -> Option<[u8; 4]> {
        self.nodata_color
    }
}
