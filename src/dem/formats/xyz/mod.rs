//! Gridded XYZ and CSV: a point a line, in any order. A point that is left out is a hole.

mod axis;
mod table;

use axis::Axis;
use table::Table;

use super::Clues;
use crate::Result;
use crate::dem::binary::Sample;
use crate::dem::files::Input;
use crate::dem::files::text::{self, Commas, excerpt};
use crate::dem::georeference::Placement;
use crate::dem::grid::{Grid, Header, Reading, Values};

/// Scattered points fit some fine grid too, if they are rounded. They fill less than one cell in this many.
const MAX_CELLS_PER_POINT: u64 = 25;

pub(super) fn is_named_so(clues: &Clues) -> bool {
    clues.input.extension() == "xyz" && matches(clues)
}

pub(super) fn matches(clues: &Clues) -> bool {
    Table::detect(clues.text).is_some()
}

pub(super) fn open(input: &Input, reading: &Reading) -> Result<Grid> {
    let table =
        Table::detect(&text::decode(&input.head()?)).ok_or_else(|| input.error("it has no lines of x, y and z"))?;
    let points = points(input, &table, reading)?;
    let scattered = |cause: String| {
        input.error(format!("its points are not on a regular grid: {cause}; grid them first, as gdal_grid does"))
    };
    let axis = |index: usize| Axis::fit(points.iter().map(|point| point[index]), ["x", "y"][index]).map_err(scattered);
    let (columns, rows) = (axis(0)?, axis(1)?);
    let (cells, count) = (columns.count.saturating_mul(rows.count), points.len() as u64);
    if cells / MAX_CELLS_PER_POINT > count {
        return Err(scattered(format!("{count} of them would need {}x{} cells", columns.count, rows.count)));
    }
    let mut header = Header::new(input, [columns.count, rows.count], Sample::F64)?;
    let step = [columns.step.or(rows.step), rows.step.or(columns.step)].map(|step| step.unwrap_or(1.0));
    header.placement = Some(Placement::aligned([columns.first, rows.first], step));
    header.z_unit = table.z_unit;

    let input = input.clone();
    Ok(Grid::new(header, move |reading, base| {
        let mut values = vec![f32::NAN; cells as usize];
        for &[x, y, z] in &points {
            let (value, new) =
                (&mut values[rows.index(y) * columns.count as usize + columns.index(x)], (z - base) as f32);
            if !value.is_nan() && *value != new {
                return Err(input.error(format!("it has two different heights at {x}, {y}")));
            }
            *value = new;
        }
        if count < cells {
            let missing = cells - count;
            reading.note(format!(
                "{missing} of the grid's {cells} points are not listed, and are holes; or the file is truncated"
            ));
        }
        Ok(Values::Held(values))
    }))
}

fn points(input: &Input, table: &Table, reading: &Reading) -> Result<Vec<[f64; 3]>> {
    if let Some(meters) = table.z_unit.filter(|meters| *meters != 1.0 && reading.options.z_scale.is_none()) {
        reading.note(format!(
            "by their heading, the heights are in units of {meters} m; `OpenOptions::z_scale` overrides that"
        ));
    }
    if table.columns > 3 && !table.is_named {
        reading.note(format!("the first three of its {} columns are taken as x, y and z", table.columns));
    }
    let (mut points, mut header_lines, mut commas) = (Vec::new(), table.header_lines, Commas::Absent);
    text::for_each_slab(
        &input.bytes_with_progress(&reading.options.progress)?,
        &reading.options.progress,
        |byte| b"\r\n".contains(&byte),
        |slab, place| {
            for line in text::lines(slab).skip(std::mem::take(&mut header_lines)).filter(|line| !table::is_blank(line))
            {
                points.push(table.point(line, &mut commas).ok_or_else(|| {
                    let (number, count) = (place.line_at(slab, text::offset_in(slab, line)), table.columns);
                    input.error(format!(
                        "line {number}, `{}`, is truncated or is not {count} values with x, y and z",
                        excerpt(line)
                    ))
                })?);
            }
            Ok(())
        },
    )?;
    commas.note().into_iter().for_each(|note| reading.note(note));
    Ok(points)
}
