//! How the lines of a table are laid out: their separator, their columns, and the lines before the first values.

use crate::dem::files::text::{self, CommaUsage, number};

/// The first values must come within this many lines. Titles and comments may come before them.
const MAX_HEADER_LINES: usize = 40;

pub(super) struct Table {
    /// `None` for runs of spaces and tabs.
    pub separator: Option<char>,
    /// The lines before the first values, not counting empty ones.
    pub header: Vec<String>,
    /// What each column holds in the first whole line.
    pub columns: Vec<Field>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Field {
    Number,
    Empty,
    Text,
}

pub(super) fn is_comment(line: &str) -> bool {
    const SPREADSHEET_ERRORS: [&str; 7] = ["#REF!", "#N/A", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"];
    line.starts_with(['#', '/', '%']) && !SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error))
}

/// A comment, or a spreadsheet's empty row.
pub(super) fn is_blank(line: &str) -> bool {
    is_comment(line) || line.chars().all(|letter| letter <= ' ' || matches!(letter, ',' | ';' | '|' | '"'))
}

/// Splits a line into trimmed fields. A separator within quotes does not split.
pub(super) fn fields(line: &str, separator: Option<char>) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let is_separator = move |letter: char| {
        is_quoted ^= letter == '"';
        !is_quoted && separator.map_or(letter <= ' ', |separator| letter == separator)
    };
    let pieces = line.split(is_separator).filter(move |field| separator.is_some() || !field.is_empty());
    pieces.map(|field| field.trim_matches([' ', '\t', '"']))
}

/// Commas come last, as beside any other separator they are decimal marks.
pub(super) const SEPARATORS: [Option<char>; 5] = [Some(';'), Some('|'), Some('\t'), None, Some(',')];

impl Table {
    /// Detects the layout from the start of a file.
    pub fn detect(text: &str) -> Option<Self> {
        let lines: Vec<_> = text::lines(text).take(MAX_HEADER_LINES).collect();
        let numbers = |line: &str, separator| {
            fields(line, separator).filter(|field| number(field).is_some() && !field.ends_with(',')).count()
        };
        let has_values = |line: &str, separator: Option<char>| {
            let (numbers, all) =
                (numbers(line, separator), fields(line, separator).filter(|it| !it.is_empty()).count());
            let has_another_separator =
                separator.is_none_or(|it| it == ',') && line.trim_end_matches(';').contains(';');
            !is_blank(line) && !has_another_separator && numbers >= 3 && 2 * numbers > all
        };
        let (first, separator) = lines.iter().enumerate().find_map(|(index, line)| {
            Some((index, SEPARATORS.into_iter().find(|separator| has_values(line, *separator))?))
        })?;
        let kind = |field: &str| match number(field) {
            Some(_) => Field::Number,
            None if field.is_empty() => Field::Empty,
            None => Field::Text,
        };
        let mut columns: Vec<_> = fields(lines[first].trim_end_matches([',', ';']), separator).map(kind).collect();
        // The first line may leave its last fields empty.
        let later = lines[first..].iter().map(|line| fields(line.trim_end_matches([',', ';']), separator).count());
        let width = later.take_while(|_| separator.is_some()).max().unwrap_or(0);
        if separator == Some('\t') || fields(lines[first], separator).count() >= width {
            columns.resize(width.max(columns.len()), Field::Empty);
        }

        // A malformed line of values before the first good one is not a title, and must not be skipped.
        let is_malformed = |line: &&&str| {
            let count = fields(line, separator).count();
            let is_as_wide = count == columns.len() || (separator == Some('\t') && count + 1 == columns.len());
            !is_blank(line) && numbers(line, separator) >= 2 && is_as_wide
        };
        let first = first - lines[..first].iter().rev().take_while(is_malformed).count();
        Some(Self { separator, header: lines[..first].iter().map(|line| (*line).to_owned()).collect(), columns })
    }

    /// Parses the columns `xyz` of a line. An empty z gives NaN.
    pub fn point(&self, line: &str, xyz: [usize; 3], commas: &mut CommaUsage) -> Option<[f64; 3]> {
        let (mut point, mut count, width) = ([f64::NAN; 3], 0, self.columns.len());
        for (column, field) in fields(line, self.separator).enumerate() {
            count += usize::from(column < width || !field.is_empty());
            if let Some(axis) = xyz.iter().position(|it| *it == column).filter(|_| !field.is_empty()) {
                point[axis] = number(field)?;
                *commas = CommaUsage::of(field).max(*commas);
            }
        }
        // The tabs before empty last fields were trimmed off with the line ending.
        let is_whole = count == width || (count < width && self.separator == Some('\t'));
        (is_whole && point[0].is_finite() && point[1].is_finite()).then_some(point)
    }
}
