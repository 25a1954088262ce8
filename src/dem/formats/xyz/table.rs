//! How the lines of a table of points are laid out: their separator, and which column is which.

use crate::dem::crs::length_unit;
use crate::dem::files::text::{self, CommaUsage, number};

/// The first point must come within this many lines. Titles and comments may come before it.
const MAX_HEADER_LINES: usize = 40;

pub(super) struct Table {
    /// `None` for runs of spaces and tabs.
    separator: Option<char>,
    /// The lines before the first point, not counting empty ones.
    pub header_lines: usize,
    pub columns: usize,
    /// The columns of x, y and z.
    xyz_columns: [usize; 3],
    /// Whether column headings gave that order.
    pub has_headings: bool,
    /// Metres per unit of z, if its heading names one.
    pub z_unit: Option<f64>,
}

/// A comment, or a spreadsheet's empty row.
pub(super) fn is_blank(line: &str) -> bool {
    line.starts_with(['#', '/']) || line.chars().all(|letter| letter <= ' ' || matches!(letter, ',' | ';' | '|' | '"'))
}

/// Splits a line into trimmed fields. A separator within quotes does not split.
fn fields(line: &str, separator: Option<char>) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let is_separator = move |letter: char| {
        is_quoted ^= letter == '"';
        !is_quoted && separator.map_or(letter <= ' ', |separator| letter == separator)
    };
    let pieces = line.split(is_separator).filter(move |field| separator.is_some() || !field.is_empty());
    pieces.map(|field| field.trim_matches([' ', '\t', '"']))
}

/// 0, 1 or 2 for a heading that stands for x, y or z.
fn axis_named(heading: &str) -> Option<usize> {
    const NAMES: [&[&str]; 3] = [
        &["x", "lon", "long", "lng", "longitude", "e", "east", "easting"],
        &["y", "lat", "latitude", "n", "north", "northing"],
        &["z", "h", "height", "elev", "elevation", "alt", "altitude", "depth", "value"],
    ];
    let heading = heading.to_ascii_lowercase();
    let mut words = heading.split(|letter: char| !letter.is_ascii_alphabetic());
    words.find_map(|word| NAMES.iter().position(|names| names.contains(&word)))
}

/// The metres in the unit that follows the first word of a heading, as in `elev_ft` or `Height (m)`.
fn unit_named(heading: &str) -> Option<f64> {
    heading.split(|letter: char| !letter.is_ascii_alphabetic()).skip(1).find_map(length_unit)
}

impl Table {
    /// Detects the layout from the start of a file.
    pub fn detect(text: &str) -> Option<Self> {
        let lines: Vec<_> = text::lines(text).take(MAX_HEADER_LINES).collect();
        let numbers = |line: &str, separator| {
            fields(line, separator).filter(|field| number(field).is_some() && !field.ends_with(',')).count()
        };
        let is_point = |line: &str, separator: Option<char>| {
            let (numbers, all) =
                (numbers(line, separator), fields(line, separator).filter(|it| !it.is_empty()).count());
            let has_another_separator =
                separator.is_none_or(|it| it == ',') && line.trim_end_matches(';').contains(';');
            !is_blank(line) && !has_another_separator && numbers >= 3 && 2 * numbers > all
        };
        // Commas come last, as beside any other separator they are decimal marks.
        let separators = [Some(';'), Some('|'), Some('\t'), None, Some(',')];
        let (first, separator) = lines.iter().enumerate().find_map(|(index, line)| {
            Some((index, separators.into_iter().find(|separator| is_point(line, *separator))?))
        })?;
        let columns = fields(lines[first].trim_end_matches([',', ';']), separator).count();

        // A malformed point before the first good one is not a title, and must not be skipped.
        let is_malformed = |line: &&&str| {
            !is_blank(line) && numbers(line, separator) >= 2 && fields(line, separator).count() == columns
        };
        let first = first - lines[..first].iter().rev().take_while(is_malformed).count();

        let by_heading = lines[..first].iter().rev().find_map(|line| {
            let headings: Vec<_> = fields(line.trim_start_matches(['#', '/', ' ']), separator).collect();
            let axes: Vec<_> = headings.iter().copied().map(axis_named).collect();
            let [x, y, z] = [0, 1, 2].map(|axis| axes.iter().position(|it| *it == Some(axis)));
            let (x, y) = (x?, y?);
            let z = z.or_else(|| (0..columns).rev().find(|column| ![x, y].contains(column)))?;
            let z_unit = headings.get(z).and_then(|heading| unit_named(heading));
            [x, y, z].iter().all(|column| *column < columns).then_some(([x, y, z], z_unit))
        });
        Some(Self {
            separator,
            header_lines: first,
            columns,
            xyz_columns: by_heading.map_or([0, 1, 2], |(xyz_columns, _)| xyz_columns),
            z_unit: by_heading.and_then(|(_, unit)| unit),
            has_headings: by_heading.is_some(),
        })
    }

    /// Parses a line into x, y and z. An empty z gives NaN.
    pub fn point(&self, line: &str, commas: &mut CommaUsage) -> Option<[f64; 3]> {
        let (mut point, mut count) = ([f64::NAN; 3], 0);
        for (column, field) in fields(line, self.separator).enumerate() {
            count += usize::from(column < self.columns || !field.is_empty());
            if let Some(axis) = self.xyz_columns.iter().position(|it| *it == column).filter(|_| !field.is_empty()) {
                point[axis] = number(field)?;
                *commas = CommaUsage::of(field).max(*commas);
            }
        }
        // The tab before an empty last field was trimmed off with the line ending.
        let is_whole = count == self.columns || (count + 1 == self.columns && self.separator == Some('\t'));
        (is_whole && point[0].is_finite() && point[1].is_finite()).then_some(point)
    }
}
