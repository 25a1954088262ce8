//! Parses the colour files of `gdaldem color-relief`. These include GMT's palettes in RGB and QGIS's exported colour
//! maps.

use super::stop::{Level, MAX_STOPS, Stop};
use crate::dem::{OverlayStyle, excerpt};

/// The colour names that GDAL and GRASS define differently from CSS. Other names have their meaning in CSS.
const GDAL_COLORS: [(&str, [u8; 3]); 9] = [
    ("green", [0, 255, 0]),
    ("aqua", [0, 191, 191]),
    ("gray", [191, 191, 191]),
    ("grey", [191, 191, 191]),
    ("orange", [255, 127, 0]),
    ("brown", [191, 127, 63]),
    ("purple", [127, 0, 255]),
    ("violet", [127, 0, 255]),
    ("indigo", [0, 127, 255]),
];

/// The entries of a colour file.
#[derive(Default)]
pub(super) struct ColorFile {
    /// The stops in the order of the file, which need not be ascending.
    pub stops: Vec<Stop>,
    pub nodata_color: Option<[u8; 4]>,
    /// Whether the file is a GMT palette, whose lines give both ends of an interval.
    is_gmt: bool,
    /// Whether each value is the upper limit of a class with one colour, as in QGIS's discrete colour maps.
    is_discrete: bool,
}

impl ColorFile {
    /// Parses a colour file. On failure, returns a message for the user.
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut file = Self::default();
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
        for (index, line) in text.split(['\n', '\r']).enumerate() {
            let line = line.trim_matches(|letter: char| letter.is_whitespace() || letter.is_control());
            file.add_line(line).map_err(|cause| format!("line {}: {cause}", index + 1))?;
        }
        match file.stops.len() {
            0 => {
                Err("it has no colours; each line should be a value, red, green and blue, as in `500 90 160 70`".into())
            }
            1..=MAX_STOPS => Ok(file),
            count => Err(format!("it has {count} stops, but a ramp may have at most {MAX_STOPS}")),
        }
    }

    fn add_line(&mut self, line: &str) -> Result<(), String> {
        if line.starts_with('#') && line.contains("COLOR_MODEL") {
            self.is_gmt = true;
            return if line.to_ascii_uppercase().contains("RGB") { Ok(()) } else { Err("only RGB is read".into()) };
        }
        if line.starts_with(['#', '/']) {
            return Ok(());
        }
        if let [value, _, ..] = line.split(['\t', ' ', ';']).collect::<Vec<_>>()[..]
            && value.trim_end_matches(',').contains(',')
            && line.matches(',').count() == 1
        {
            return Err(format!("`{}` has a comma, which separates columns; write a decimal point", excerpt(value)));
        }
        let is_separator = |letter: char| letter.is_whitespace() || matches!(letter, ',' | ':' | ';' | '/' | '"');
        let words: Vec<_> = line.split(is_separator).filter(|word| !word.is_empty()).collect();
        let is_all_numbers = words.iter().all(|word| word.parse::<f32>().is_ok());
        match words[..] {
            [] => {}
            ["INTERPOLATION", kind] => self.is_discrete = kind == "DISCRETE",
            // The first and last colours continue beyond the ramp, so the colours for values outside it are not used.
            ["B" | "F" | "default", ..] => {}
            [key, ref rest @ ..] if key.eq_ignore_ascii_case("nv") || key == "N" => {
                self.nodata_color = Some(color(rest)?);
            }
            [_, _, _, _, _, _, _, _, ..] if self.is_gmt || is_all_numbers && !line.contains(',') => {
                self.push(level(words[0])?, color(&words[1..4])?);
                self.push(level(words[4])?, color(&words[5..8])?);
            }
            // Two pairs of a value and a colour name also give both ends of an interval.
            [low, low_color, high, high_color] if low_color.parse::<f32>().is_err() && level(high).is_ok() => {
                self.push(level(low)?, color(&[low_color])?);
                self.push(level(high)?, color(&[high_color])?);
            }
            [value, ref rest @ ..] => {
                let color = color(rest)?;
                if let (true, Some(&(lower_limit, _))) = (self.is_discrete, self.stops.last()) {
                    self.push(lower_limit, color);
                }
                if !(self.is_discrete && value == "inf") {
                    self.push(level(value)?, color);
                }
            }
        }
        Ok(())
    }

    /// Adds a stop, unless it repeats the previous stop.
    fn push(&mut self, level: Level, color: [u8; 4]) {
        if self.stops.last() != Some(&(level, color)) {
            self.stops.push((level, color));
        }
    }
}

fn level(word: &str) -> Result<Level, String> {
    let number = word.strip_suffix('%').unwrap_or(word).parse().ok().filter(|number: &f32| number.is_finite());
    match number {
        Some(value) if !word.ends_with('%') => Ok(Level::Value(value)),
        Some(percent @ 0.0..=100.0) => Ok(Level::Fraction(percent / 100.0)),
        _ => Err(format!("`{}` is not a number, a percentage from 0% to 100%, or `nv`", excerpt(word))),
    }
}

/// Parses a colour name, or red, green, blue and an optional opacity. A label or a comment may follow.
fn color(words: &[&str]) -> Result<[u8; 4], String> {
    let is_number = |word: &&&str| word.parse::<f32>().is_ok();
    let channel = |word: &str| match word.parse() {
        Ok(value @ 0.0..=255.0_f32) => Ok(value as u8),
        _ => Err(format!("`{}` is not a number from 0 to 255", excerpt(word))),
    };
    match *words {
        [name, ..] if !is_number(&&name) => match GDAL_COLORS.iter().find(|it| it.0.eq_ignore_ascii_case(name)) {
            Some(&(_, [red, green, blue])) => Ok([red, green, blue, u8::MAX]),
            None => OverlayStyle::parse_color(name).map_err(|error| error.to_string()),
        },
        [red, green, blue, ref rest @ ..] => {
            let opacity = rest.first().filter(is_number).map_or(Ok(u8::MAX), |word| channel(word))?;
            Ok([channel(red)?, channel(green)?, channel(blue)?, opacity])
        }
        _ => Err("a value must be followed by red, green and blue, or by a colour's name".into()),
    }
}
