//! Gridded XYZ and CSV: one point per line, in any order. A point that is left out is nodata.

mod axis;
mod table;

use axis::Axis;
use table::Table;

use super::Probe;
use crate::Result;
use crate::dem::binary::SampleType;
use crate::dem::context::ReadContext;
use crate::dem::dataset::{Dataset, Header, Values};
use crate::dem::files::Input;
use crate::dem::files::text::{self, CommaUsage, excerpt};
use crate::dem::georeference::GeoTransform;

/// Scattered points with rounded coordinates also fit some very fine grid. A grid sparser than this is taken to be such
/// a case, and is refused.
const MAX_CELLS_PER_POINT: u64 = 25;

pub(super) fn matches_with_extension(probe: &Probe) -> bool {
    probe.input.extension() == "xyz" && matches(probe)
}

pub(super) fn matches(probe: &Probe) -> bool {
    Table::detect(probe.text).is_some()
}

pub(super) fn open(input: &Input, context: &ReadContext) -> Result<Dataset> {
    let table =
        Table::detect(&text::decode(&input.head()?)).ok_or_else(|| input.error("it has no lines of x, y and z"))?;
    let points = points(input, &table, context)?;
    let scattered = |cause: String| {
        input.error(format!("its points are not on a regular grid: {cause}; grid them first, as gdal_grid does"))
    };
    let axis = |index: usize| Axis::fit(points.iter().map(|point| point[index]), ["x", "y"][index]).map_err(scattered);
    let (columns, rows) = (axis(0)?, axis(1)?);
    let (cells, count) = (columns.count.saturating_mul(rows.count), points.len() as u64);
    if cells / MAX_CELLS_PER_POINT > count {
        return Err(scattered(format!("{count} of them would need {}x{} cells", columns.count, rows.count)));
    }
    let mut header = Header::new(input, [columns.count, rows.count], SampleType::F64)?;
    let step = [columns.step.or(rows.step), rows.step.or(columns.step)].map(|step| step.unwrap_or(1.0));
    header.transform = Some(GeoTransform::axis_aligned([columns.first, rows.first], step));
    header.z_unit = table.z_unit;

    let input = input.clone();
    Ok(Dataset::new(header, move |context, base| {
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
            context.note(format!(
                "{missing} of the grid's {cells} points are not listed, and are holes; or the file is truncated"
            ));
        }
        Ok(Values::InMemory(values))
    }))
}

fn points(input: &Input, table: &Table, context: &ReadContext) -> Result<Vec<[f64; 3]>> {
    if let Some(meters) = table.z_unit.filter(|meters| *meters != 1.0 && context.options.z_scale.is_none()) {
        context.note(format!(
            "by their heading, the heights are in units of {meters} m; `OpenOptions::z_scale` overrides that"
        ));
    }
    if table.columns > 3 && !table.has_headings {
        context.note(format!("the first three of its {} columns are taken as x, y and z", table.columns));
    }
    let (mut points, mut header_lines, mut commas) = (Vec::new(), table.header_lines, CommaUsage::Absent);
    text::for_each_chunk(
        &input.bytes_with_progress(&context.options.progress)?,
        &context.options.progress,
        |byte| b"\r\n".contains(&byte),
        |chunk, start| {
            for line in text::lines(chunk).skip(std::mem::take(&mut header_lines)).filter(|line| !table::is_blank(line))
            {
                points.push(table.point(line, &mut commas).ok_or_else(|| {
                    let (number, count) = (start.line_at(chunk, text::offset_in(chunk, line)), table.columns);
                    input.error(format!(
                        "line {number}, `{}`, is truncated or is not {count} values with x, y and z",
                        excerpt(line)
                    ))
                })?);
            }
            Ok(())
        },
    )?;
    commas.note().into_iter().for_each(|note| context.note(note));
    Ok(points)
}
