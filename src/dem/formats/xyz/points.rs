//! Reads a table with one point per line. The points may be in any order, but must lie on a regular grid. A grid
//! position that has no point becomes nodata.

use super::axis::Axis;
use super::headings::{Coordinates, Reading};
use super::table::{self, Table};
use crate::Result;
use crate::dem::binary::SampleType;
use crate::dem::context::ReadContext;
use crate::dem::crs::{Crs, Unit};
use crate::dem::dataset::{Dataset, Header, Values};
use crate::dem::files::text::{self, CommaUsage, excerpt};
use crate::dem::files::{Bytes, Input};
use crate::dem::formats::{height_names, sidecars};
use crate::dem::georeference::GeoTransform;
use crate::dem::{cell_size, memory};

/// The maximum number of grid cells for each listed point. Scattered points with rounded coordinates always fit some
/// very fine grid, so a sparser table is assumed to be scattered, and is refused.
const MAX_CELLS_PER_POINT: u64 = 25;

/// The points of a table, parsed according to one interpretation of its columns.
pub(super) struct Points {
    reading: Reading,
    points: Vec<[f64; 3]>,
    axes: [Axis; 2],
    commas: CommaUsage,
    /// How well the points fill their grid. The score is 1 if each cell has exactly one point, and falls towards 0 with
    /// missing or repeated points.
    pub fit: f64,
}

/// Scores how well `points` fill the grid of the two axes, from 0 to 1.
fn fit(points: &[[f64; 3]], [columns, rows]: &[Axis; 2], is_z_guessed: bool) -> f64 {
    let mut is_taken = vec![false; (columns.count * rows.count) as usize];
    points.iter().for_each(|&[x, y, _]| is_taken[rows.index(y) * columns.count as usize + columns.index(x)] = true);
    let taken = is_taken.iter().filter(|it| **it).count() as f64;
    let fit = taken / is_taken.len() as f64 * (taken / points.len() as f64).powi(2);
    // In a table such as `column row x y z`, the first two columns fit a grid, and the real x is then mistaken for z.
    // The mistake shows when z takes one evenly spaced value for each column or row of the grid.
    let is_z_an_axis = || {
        let z = Axis::fit(points.iter().map(|point| point[2]).filter(|z| z.is_finite()), "z");
        z.is_ok_and(|z| z.count == z.occupied as u64 && [columns.count, rows.count].contains(&z.count))
    };
    match () {
        // Any list of ids fits a grid with a single row, so such a fit means little.
        () if columns.count.min(rows.count) == 1 => fit / 100.0,
        () if is_z_guessed && is_z_an_axis() => 0.9 * fit,
        () => fit,
    }
}

fn transform([columns, rows]: [&Axis; 2]) -> GeoTransform {
    let step = [columns.step.or(rows.step), rows.step.or(columns.step)].map(|step| step.unwrap_or(1.0));
    GeoTransform::axis_aligned([columns.first, rows.first], step)
}

impl Points {
    pub fn read(bytes: &Bytes, table: &Table, reading: Reading, context: &ReadContext) -> Result<Self> {
        let (mut points, mut header_lines, mut commas) = (Vec::new(), table.header.len(), CommaUsage::Absent);
        let is_line_end = |byte| b"\r\n".contains(&byte);
        text::for_each_chunk(bytes, &context.options.progress, is_line_end, |chunk, first_line| {
            // Check that there is memory for more points. The vector of points doubles its capacity as it grows, and
            // fitting an axis later copies one of each point's three coordinates.
            let needed = 3 * size_of_val(&points[..]) as u64 / 2;
            memory::require(bytes.path(), needed, "its points")?;
            for line in text::lines(chunk).skip(std::mem::take(&mut header_lines)).filter(|line| !table::is_blank(line))
            {
                points.push(table.point(line, reading.xyz, &mut commas).ok_or_else(|| {
                    let number = text::line_at(first_line, chunk, text::offset_in(chunk, line));
                    let count = table.columns.len();
                    bytes.error(format!(
                        "line {number}, `{}`, is truncated or is not {count} values with x, y and z",
                        excerpt(line)
                    ))
                })?);
            }
            Ok(())
        })?;
        if points.len() < 2 {
            return Err(bytes.error("it is truncated, or has only one point"));
        }
        // A column headed `W` or `S` is negated only if it has no negative values, because it may be signed already.
        for axis in (0..2).filter(|axis| reading.is_reversed[*axis]) {
            if points.iter().all(|point| point[axis] >= 0.0) {
                points.iter_mut().for_each(|point| point[axis] = -point[axis]);
            }
        }
        let scattered = |cause: String| {
            bytes.error(format!("its points are not on a regular grid: {cause}; grid them first, as gdal_grid does"))
        };
        let axis = |index: usize| Axis::fit(points.iter().map(|it| it[index]), ["x", "y"][index]).map_err(scattered);
        let axes = [axis(0)?, axis(1)?];
        let (count, [columns, rows]) = (points.len(), [axes[0].count, axes[1].count]);
        if columns.saturating_mul(rows) / MAX_CELLS_PER_POINT > count as u64 {
            return Err(scattered(format!("{count} of them would need {columns}x{rows} cells")));
        }
        // If a column of ids was mistaken for a coordinate, each point has a grid line to itself.
        if columns.min(rows) > 1 && axes.iter().any(|axis| axis.occupied == count) {
            return Err(scattered("no two of them have the same x, or the same y".into()));
        }
        let is_z_guessed = !reading.has_headings && table.numeric_columns().len() > 3;
        Ok(Self { fit: fit(&points, &axes, is_z_guessed), reading, points, axes, commas })
    }

    /// Swaps x and y if the coordinates are valid degrees only when the first is the latitude. Adds a note after a
    /// swap, and also if a table without headings would be valid in either order.
    fn put_longitude_first(&mut self, is_geographic: bool, context: &ReadContext) {
        let are_degrees = |axes: [&Axis; 2]| {
            let (transform, size) = (transform(axes), axes.map(|axis| axis.count.try_into().unwrap_or(u32::MAX)));
            let [south, north] = [0, size[1] - 1].map(|row| transform.position([0.0, row.into()].into()).y);
            let is_guessed = || cell_size::guess_degrees(&transform, size, &context.without_notes());
            south >= -90.0 && north <= 90.0 && (is_geographic || is_guessed())
        };
        let [x, y] = &self.axes;
        let (fits_as_it_is, fits_swapped) = (are_degrees([x, y]), are_degrees([y, x]));
        if fits_swapped && !fits_as_it_is {
            self.axes.reverse();
            self.points.iter_mut().for_each(|point| point.swap(0, 1));
            context.note(
                "the second coordinate is beyond 90 degrees, so the first is taken as the latitude; \
                 the headings `x` and `y` would keep their order",
            );
        } else if fits_swapped && !self.reading.has_headings {
            context.note(
                "the first coordinate is taken as the longitude; if it is the latitude, add the headings `lat` and `lon`",
            );
        }
    }

    pub fn into_dataset(mut self, input: &Input, context: &ReadContext) -> Result<Dataset> {
        let Reading { coordinates, z_unit, direction, has_headings, .. } = self.reading;
        context.note_each(self.reading.note.clone());
        context.note_each(self.commas.note());
        height_names::note_named_unit(z_unit, "heading", context);
        let crs = sidecars::prj(input, sidecars::UnknownCrs::Note, context)?;
        let is_geographic = crs.as_ref().is_some_and(|crs| crs.unit == Unit::Degrees(1.0));
        if coordinates == Coordinates::Unstated && (is_geographic || (crs.is_none() && !has_headings)) {
            self.put_longitude_first(is_geographic, context);
        }
        let mut header = Header::new(input, self.axes.each_ref().map(|axis| axis.count), SampleType::F64)?;
        (header.transform, header.crs, header.z_unit) = (Some(transform(self.axes.each_ref())), crs, z_unit);
        header.is_depth = direction.are_depths(self.points.iter().map(|point| point[2]), context);
        match coordinates {
            // Check that the values can be degrees, because some tables of projected coordinates keep the headings
            // `lon` and `lat`.
            Coordinates::Degrees if self.axes.iter().all(|axis| axis.first.abs() <= 360.0) => {
                header.crs.get_or_insert_with(Crs::wgs84);
            }
            Coordinates::Lengths(meters) => header.xy_unit = Some(meters),
            Coordinates::Degrees | Coordinates::Unstated => {}
        }

        let (input, size, cells) = (input.clone(), header.size, header.samples());
        let Self { points, axes: [columns, rows], .. } = self;
        Ok(Dataset::new(header, move |context, base| {
            memory::require_grid(&input.path, size, size_of::<f32>() as u64)?;
            let mut values = vec![f32::NAN; cells as usize];
            for &[x, y, z] in &points {
                let (value, new) =
                    (&mut values[rows.index(y) * columns.count as usize + columns.index(x)], (z - base) as f32);
                if !value.is_nan() && *value != new {
                    return Err(input.error(format!("it has two different heights at {x}, {y}")));
                }
                *value = new;
            }
            if let missing @ 1.. = cells.saturating_sub(points.len() as u64) {
                context.note(format!(
                    "{missing} of the grid's {cells} points are not listed, and are holes; or the file is truncated"
                ));
            }
            Ok(Values::InMemory(values))
        }))
    }
}
