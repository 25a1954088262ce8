//! Detects the layout of a text table: its separator, the types of its columns, and the header lines before the values.

use crate::dem::files::text::{self, CommaUsage, number};

/// The number of lines that are searched for the first line of values. Titles and comments may precede that line.
const MAX_HEADER_LINES: usize = 40;

pub(super) struct Table {
    /// The character between fields, or `None` if fields are separated by runs of spaces and tabs.
    pub separator: Option<char>,
    /// The non-empty lines that precede the first line of values.
    pub header: Vec<String>,
    /// The type of each column, judging by the first lines of values.
    pub columns: Vec<Field>,
}

/// The type of a field's content. A column's type is the maximum of its fields' types, in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Field {
    Empty,
    Text,
    Number,
}

impl Field {
    fn of(field: &str) -> Self {
        match number(field) {
            Some(_) => Self::Number,
            None if field.is_empty() => Self::Empty,
            None => Self::Text,
        }
    }
}

/// Returns whether a field is a number that has spaces as thousands separators, such as `1 234.5`.
fn has_spaced_thousands(field: &str) -> bool {
    let groups: Vec<_> = field.split(['.', ',']).next().unwrap_or("").trim_start_matches('-').split(' ').collect();
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    groups.len() > 1
        && groups[0].len() <= 3
        && groups[1..].iter().all(|it| it.len() == 3)
        && groups.into_iter().all(is_digits)
}

pub(super) fn is_comment(line: &str) -> bool {
    const SPREADSHEET_ERRORS: [&str; 7] = ["#REF!", "#N/A", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"];
    line.starts_with(['#', '/', '%']) && !SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error))
}

/// Returns whether a line holds no data, because it is a comment or a spreadsheet's empty row.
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

/// The field separators, in the order in which they are tried. The comma comes last, because in a line with any other
/// separator, commas are decimal marks.
pub(super) const SEPARATORS: [Option<char>; 5] = [Some(';'), Some('|'), Some('\t'), None, Some(',')];

impl Table {
    /// Detects the layout of a table from the start of its file. Returns `None` if the text is not a table of numbers.
    pub fn detect(text: &str) -> Option<Self> {
        let lines: Vec<_> = text::lines(text).take(MAX_HEADER_LINES).collect();
        let numbers = |line: &str, separator| {
            fields(line, separator).filter(|field| number(field).is_some() && !field.ends_with(',')).count()
        };
        let has_values = |line: &str, separator: Option<char>, min_numbers: usize| {
            let (numbers, all) =
                (numbers(line, separator), fields(line, separator).filter(|it| !it.is_empty()).count());
            let has_another_separator = (separator.is_none_or(|it| it == ',')
                && line.trim_end_matches(';').contains(';'))
                || (separator.is_none() && line.contains('\t') && line.split('\t').any(has_spaced_thousands));
            let is_wide_enough = numbers >= min_numbers && fields(line, separator).count() >= 3;
            !is_blank(line) && !has_another_separator && is_wide_enough && 2 * numbers > all
        };
        let first_with = |is_wanted: &dyn Fn(&str, Option<char>) -> bool| {
            lines
                .iter()
                .enumerate()
                .find_map(|(index, line)| Some((index, SEPARATORS.into_iter().find(|it| is_wanted(line, *it))?)))
        };
        // A table may begin with a long run of points whose z is empty.
        let lacks_z = |line: &str, separator: Option<char>| {
            separator.is_some_and(|it| line.ends_with(it)) && has_values(line, separator, 2)
        };
        let (first, separator) =
            first_with(&|line, separator| has_values(line, separator, 3)).or_else(|| first_with(&lacks_z))?;

        let rows = lines[first..].iter().filter(|line| !is_blank(line));
        let rows: Vec<Vec<_>> = rows.map(|line| fields(line, separator).map(Field::of).collect()).collect();
        // Trailing tabs are trimmed from each line, so the width of a tab-separated table is that of its longest line.
        let width = rows.iter().filter(|_| separator == Some('\t')).map(Vec::len).max().unwrap_or(rows[0].len());
        let kind = |column: usize| rows.iter().filter_map(|row| row.get(column).copied()).max().unwrap_or(Field::Empty);
        let columns: Vec<_> = (0..width).map(kind).collect();

        // A malformed line of values just before the first valid line is not a title. It must be reported, not skipped.
        let is_malformed = |line: &&&str| {
            let count = fields(line, separator).count();
            let is_as_wide = count == columns.len() || (separator == Some('\t') && count + 1 == columns.len());
            !is_blank(line) && numbers(line, separator) >= 2 && is_as_wide
        };
        let first = first - lines[..first].iter().rev().take_while(is_malformed).count();
        Some(Self { separator, header: lines[..first].iter().map(|line| (*line).to_owned()).collect(), columns })
    }

    /// Returns the indices of the columns that hold numbers.
    pub fn numeric_columns(&self) -> Vec<usize> {
        (0..self.columns.len()).filter(|column| self.columns[*column] == Field::Number).collect()
    }

    /// Parses a point from the columns `xyz` of a line, or returns `None` if the line is malformed. An empty z becomes
    /// NaN. `commas` is updated with how the numbers use commas.
    pub fn point(&self, line: &str, xyz: [usize; 3], commas: &mut CommaUsage) -> Option<[f64; 3]> {
        let (mut point, mut count, width) = ([f64::NAN; 3], 0, self.columns.len());
        for (column, field) in fields(line, self.separator).enumerate() {
            count += usize::from(column < width || !field.is_empty());
            if let Some(axis) = xyz.iter().position(|it| *it == column).filter(|_| !field.is_empty()) {
                point[axis] = number(field)?;
                *commas = CommaUsage::of(field).max(*commas);
            }
        }
        // A line may omit the separators of columns that are always empty, and trailing tabs have been trimmed.
        let lacks_only_empty = self.columns.get(count..).is_some_and(|rest| rest.iter().all(|it| *it == Field::Empty));
        let is_whole = lacks_only_empty || (count < width && self.separator == Some('\t'));
        (is_whole && point[0].is_finite() && point[1].is_finite()).then_some(point)
    }
}
