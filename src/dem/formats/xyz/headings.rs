//! Determines which columns of a table are x, y and z, and what their headings reveal about units and directions.
//!
//! Headings and columns need not line up: pandas and R write an index column without a heading, and other programs
//! append a flag. A table may therefore have several interpretations, called readings. The caller tries them, and keeps
//! the reading whose points best form a grid.

use super::table::{self, Field, SEPARATORS, Table};
use crate::dem::crs::length_unit;
use crate::dem::files::text::is_among;
use crate::dem::formats::height_names::{self, Direction, Rank, is_neutral, words};
use crate::naming::Note;
use crate::naming::OptionName::Variable;

/// The kind of coordinates in the x and y columns, according to their headings.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Coordinates {
    Unstated,
    Degrees,
    /// The coordinates are lengths. The field is the size of their unit in metres.
    Lengths(f64),
}

/// One possible interpretation of a table's columns as x, y and z.
pub(super) struct Reading {
    /// The indices of the columns that hold x, y and z.
    pub xyz: [usize; 3],
    /// Whether x and y were identified by their headings, and not by their position.
    pub has_headings: bool,
    pub coordinates: Coordinates,
    /// The size of z's unit in metres, if the heading of z names a unit.
    pub z_unit: Option<f64>,
    pub direction: Direction,
    /// Whether x increases westwards, and whether y increases southwards.
    pub is_reversed: [bool; 2],
    /// A note for the user, if the choice of columns is a guess.
    pub note: Option<Note>,
}

/// Pairs of word lists that identify the x and y columns, each with the kind of coordinates that it implies. A table
/// may have columns for several pairs.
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

/// Returns the index of the pair in [`AXES`] that a heading belongs to, and its axis (0 for x, 1 for y). The first
/// matching word decides, so `lon (deg east)` is a longitude.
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

/// Splits a line into headings. If they are separated by spaces, a qualifier such as a unit stays with the word before
/// it.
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

/// Returns the candidate lists of headings: each line of the header, from the last to the first, split with each
/// possible separator. A final line of units is merged into the line above it.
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
        // Headings in a comment line may use a different separator from the values.
        for separator in [table.separator].into_iter().chain(SEPARATORS.into_iter().rev()) {
            let mut headings = split(line, separator);
            let units = units.filter(|_| index == 0).into_iter().flat_map(|units| table::fields(units, separator));
            headings.iter_mut().zip(units).for_each(|(heading, unit)| *heading += &format!(" ({unit})"));
            all.extend((headings.len() >= 2).then_some(headings));
        }
    }
    all
}

/// Returns the possible readings of a table, the most likely first, or an error message. `variable` is the heading of
/// z, if the user named one.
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
        // A table may have more columns than headings. The extra columns may come first, last or on both sides, so
        // several shifts of the headings are tried.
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

/// Builds the reading that has x and y in the columns `xy`, and chooses z among the other columns. `headings` has an
/// entry for each column, which may be empty.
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

/// Returns the readings of a table that has no headings for x and y. They use the first three numeric columns, after
/// skipping up to two columns of ids. A heading may still identify z.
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
