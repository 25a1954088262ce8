//! Which columns of a table are x, y and z, and what their headings say about them.
//!
//! Headings and columns need not line up: pandas and R write an index that has no heading, and other programs add a
//! flag at the end. So there may be several readings, and the one whose points form a grid is the right one.

use super::table::{self, Field, SEPARATORS, Table};
use crate::dem::crs::length_unit;
use crate::dem::files::text::is_among;
use crate::dem::formats::height_names::{self, Direction, Rank, is_neutral, words};
use crate::naming::Note;
use crate::naming::OptionName::Variable;

/// What the headings of x and y say that they are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Coordinates {
    Unstated,
    Degrees,
    /// With the metres in one unit.
    Lengths(f64),
}

/// One way to read the columns.
pub(super) struct Reading {
    /// The columns of x, y and z.
    pub xyz: [usize; 3],
    /// Whether headings name x and y.
    pub has_headings: bool,
    pub coordinates: Coordinates,
    /// Metres per unit of z, if its heading names one.
    pub z_unit: Option<f64>,
    pub direction: Direction,
    /// Whether x counts west, and whether y counts south.
    pub is_reversed: [bool; 2],
    /// What to tell the user, if the columns are a guess.
    pub note: Option<Note>,
}

/// The words for x and for y, with what they imply. A table may have several such pairs.
const AXES: [([&str; 2], Coordinates); 6] = [
    (["x xcoord utmx xutm", "y ycoord utmy yutm"], Coordinates::Unstated),
    (
        ["easting eastings utme rechtswert ostwert", "northing northings utmn hochwert nordwert"],
        Coordinates::Lengths(1.0),
    ),
    (["lon long lng longitude longitud", "lat latitude latitud"], Coordinates::Degrees),
    (["e east est este ost", "n north nord norte"], Coordinates::Unstated),
    (["left", "top"], Coordinates::Unstated),
    (["col column", "row"], Coordinates::Lengths(1.0)),
];

/// The pair in [`AXES`] and the axis that a heading stands for. Its first such word decides, as in `lon (deg east)`.
pub(super) fn axis_named(heading: &str) -> Option<(usize, usize)> {
    let axis_of = |word: &String| {
        AXES.iter()
            .enumerate()
            .find_map(|(pair, (names, _))| Some((pair, names.iter().position(|it| is_among(word, it))?)))
    };
    let words = words(heading);
    words
        .iter()
        .find_map(axis_of)
        .filter(|_| words.len() == 1 || !matches!(Rank::of(heading), Rank::Other | Rank::Height))
}

fn is_in_degrees(heading: &str) -> bool {
    heading.contains('°') || words(heading).iter().any(|word| is_among(word, "deg degree degrees"))
}

/// Splits a line of headings. Between spaces, a unit or the like stays with the word before it.
fn split(line: &str, separator: Option<char>) -> Vec<String> {
    let line = line.trim_start_matches(['#', '/', '%', ' ']);
    let (mut headings, mut is_in_brackets) = (Vec::<String>::new(), false);
    for field in table::fields(line, separator).map(|field| field.trim_end_matches(',')) {
        let is_qualifier = is_in_brackets || field.starts_with(['(', '[']) || is_neutral(&field.to_lowercase());
        match headings.last_mut().filter(|_| separator.is_none() && is_qualifier) {
            Some(heading) => *heading += &format!(" {field}"),
            None => headings.push(field.to_owned()),
        }
        is_in_brackets = (is_in_brackets || field.contains(['(', '['])) && !field.contains([')', ']']);
    }
    while headings.last().is_some_and(String::is_empty) {
        headings.pop();
    }
    headings
}

/// The lines of the header that may be headings, the last first. A line of units is joined to the one above it.
fn heading_lines(table: &Table) -> Vec<Vec<String>> {
    let mut lines: Vec<_> = table.header.iter().map(String::as_str).collect();
    let is_unit = |field: &str| {
        let only_east_or_north = |word: &String| is_neutral(word) || is_among(word, "east north e n utc");
        length_unit(field).is_some()
            || (words(field).iter().all(only_east_or_north) && (field.is_empty() || is_in_degrees(field)))
    };
    let units = lines.pop_if(|line| {
        let (units, others): (Vec<_>, Vec<_>) =
            table::fields(line, table.separator).filter(|field| !field.is_empty()).partition(|field| is_unit(field));
        units.len() > others.len().max(2)
    });
    let mut all = Vec::new();
    for (index, line) in lines.iter().rev().enumerate() {
        // The headings of a comment may be separated otherwise than the values.
        for separator in [table.separator].into_iter().chain(SEPARATORS.into_iter().rev()) {
            let mut headings = split(line, separator);
            let units = units.filter(|_| index == 0).into_iter().flat_map(|units| table::fields(units, separator));
            headings.iter_mut().zip(units).for_each(|(heading, unit)| *heading += &format!(" ({unit})"));
            all.extend((headings.len() >= 2).then_some(headings));
        }
    }
    all
}

/// The readings of a table, the likeliest first. `variable` is the heading of z, if the user gave it. The error is a
/// message.
pub(super) fn readings(table: &Table, variable: Option<&str>) -> Result<Vec<Reading>, String> {
    let (lines, width) = (heading_lines(table), table.columns.len());
    for headings in &lines {
        let column_of = |axis| headings.iter().position(|heading| axis_named(heading) == Some(axis));
        let pairs =
            (0..AXES.len()).filter_map(|pair| Some(([column_of((pair, 0))?, column_of((pair, 1))?], AXES[pair].1)));
        let mixed = [0, 1].map(|axis| (0..AXES.len()).find_map(|pair| column_of((pair, axis))));
        let mut pairs: Vec<_> = pairs.collect();
        if let ([Some(x), Some(y)], true) = (mixed, pairs.is_empty()) {
            pairs.push(([x, y], Coordinates::Unstated));
        }
        // The columns without a heading may come after the others, before them, or on both sides.
        let surplus = width as isize - headings.len() as isize;
        let shifts = if surplus >= 0 { (0..=surplus.min(2)).collect() } else { vec![0, surplus] };
        let mut readings = Vec::new();
        for ((xy, coordinates), shift) in pairs.iter().flat_map(|pair| shifts.iter().map(move |shift| (pair, *shift))) {
            let heading = |column: usize| column.checked_add_signed(-shift).and_then(|at| headings.get(at));
            let by_column: Vec<_> = (0..width).map(|column| heading(column).map_or("", String::as_str)).collect();
            let is_coordinate = |column: &usize| surplus == 0 || table.columns.get(*column) == Some(&Field::Number);
            let in_table = |at: usize| at.checked_add_signed(shift).filter(is_coordinate);
            if let [Some(x), Some(y)] = xy.map(in_table) {
                readings.push(with_headings(table, &by_column, [x, y], *coordinates, variable));
            }
        }
        if readings.iter().any(Result::is_ok) {
            return Ok(readings.into_iter().flatten().collect());
        } else if let Some(Err(cause)) = readings.into_iter().next() {
            return Err(cause);
        }
    }
    without_axis_headings(table, lines.iter().find(|headings| headings.len() == width), variable)
}

/// The reading whose x and y are the columns `xy`. There is a heading for each column, which may be empty.
fn with_headings(
    table: &Table,
    headings: &[&str],
    xy: [usize; 2],
    implied: Coordinates,
    variable: Option<&str>,
) -> Result<Reading, String> {
    let is_free = |column: &usize| !xy.contains(column) && table.columns[*column] != Field::Text;
    let mut columns: Vec<_> =
        (0..headings.len()).filter(is_free).filter(|it| axis_named(headings[*it]).is_none()).collect();
    if columns.iter().any(|column| !headings[*column].is_empty()) {
        columns.retain(|column| !headings[*column].is_empty());
    } else {
        columns.retain(|column| table.columns[*column] == Field::Number && column > &xy[0].max(xy[1]));
        columns.truncate(1);
    }
    let names: Vec<_> = columns.iter().map(|column| (headings[*column], Rank::of(headings[*column]))).collect();
    let choice = height_names::choose(&names, variable, "column")?;
    let (z, [x_heading, y_heading]) = (columns[choice.index], xy.map(|column| headings[column]));
    let coordinates = match (height_names::unit(x_heading), height_names::unit(y_heading)) {
        (Some(x), Some(y)) if x != y => return Err("by their headings, x and y are in different units".into()),
        (Some(meters), _) | (_, Some(meters)) => Coordinates::Lengths(meters),
        _ if is_in_degrees(x_heading) => Coordinates::Degrees,
        _ => implied,
    };
    Ok(Reading {
        xyz: [xy[0], xy[1], z],
        has_headings: true,
        coordinates,
        z_unit: height_names::unit(headings[z]),
        direction: Direction::of(headings[z]),
        is_reversed: [(x_heading, "w west"), (y_heading, "s south row")]
            .map(|(heading, list)| words(heading).iter().any(|word| is_among(word, list))),
        note: choice.note.filter(|_| !headings[z].is_empty()),
    })
}

/// The first three columns of numbers, or the three after an id or two. A heading may still name z.
fn without_axis_headings(
    table: &Table,
    headings: Option<&Vec<String>>,
    variable: Option<&str>,
) -> Result<Vec<Reading>, String> {
    let mut numeric = table.numeric_columns();
    if numeric.len() == 2 {
        numeric.push(table.columns.len() - 1);
    }
    let heading = |column: usize| headings.map_or("", |headings| &headings[column]);
    let names: Vec<_> = numeric.iter().map(|column| (heading(*column), Rank::of(heading(*column)))).collect();
    if variable.is_some() && headings.is_none() {
        return Err(format!("it has no headings for {Variable} to choose from"));
    }
    let is_named = variable.is_some() || names.iter().any(|(_, rank)| *rank >= Rank::Depth);
    let named =
        is_named.then(|| height_names::choose(&names, variable, "column")).transpose()?.map(|it| numeric[it.index]);
    let others: Vec<_> = numeric.iter().copied().filter(|column| Some(*column) != named).collect();
    let reading = |skipped: usize| {
        let xyz @ [x, y, z] =
            [*others.get(skipped)?, *others.get(skipped + 1)?, named.or(others.get(skipped + 2).copied())?];
        let (count, [x, y, z_number]) = (table.columns.len(), [x, y, z].map(|column| column + 1));
        Some(Reading {
            xyz,
            has_headings: false,
            coordinates: Coordinates::Unstated,
            z_unit: height_names::unit(heading(z)),
            direction: Direction::of(heading(z)),
            is_reversed: [false; 2],
            note: (numeric.len() > 3 || headings.is_some()).then(|| {
                format!(
                    "columns {x}, {y} and {z_number} of its {count} are taken as x, y and z; the headings `x`, `y` and \
                     `z` would override that"
                )
                .into()
            }),
        })
    };
    Ok((0..3).filter_map(reading).collect())
}
