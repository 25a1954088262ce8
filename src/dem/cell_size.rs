//! Determines a grid's cell size, by converting the distance between its samples from CRS units to metres on the
//! ground.

use glam::DVec2;

use super::Layout;
use super::color::Packing;
use super::context::ReadContext;
use super::crs::{Transformer, Unit};
use super::dataset::Header;
use super::georeference::GeoTransform;
use super::options::CELL_SIZE_RANGE;
use crate::naming::Note;
use crate::naming::OptionName::{CellSize, ZScale};

/// The largest relative scale error at which a projection's metres are still used as metres on the ground.
const MAX_PROJECTION_ERROR: f64 = 0.05;
/// The largest relative difference between the cell size at the terrain's corners and at its centre that causes no
/// note.
const MAX_DISTORTION: f64 = 0.03;
/// The largest width of a terrain that causes no note about the curvature of the Earth.
const MAX_FLAT_EXTENT_METERS: f64 = 1e6;

/// Returns whether the coordinates of a grid that has no CRS can only be degrees. Adds a note if they are taken as
/// degrees, or if the case is doubtful.
pub(super) fn guess_degrees(transform: &GeoTransform, size: [u32; 2], context: &ReadContext) -> bool {
    let (first, last) = (transform.first_center, transform.position(DVec2::from(size.map(f64::from)) - 1.0));
    let (low, high, step) =
        (first.min(last), first.max(last), transform.column_step.length().max(transform.row_step.length()));
    if !(low.x >= -180.0 - step && high.x <= 360.0 + step && low.y >= -90.0 - step && high.y <= 90.0 + step) {
        return false;
    }
    let is_whole = |value: f64| value > 0.5 && (value / value.round() - 1.0).abs() < 1e-3;
    let is_in_arc_seconds = step < 0.5 && is_whole(step * 3600.0) && !is_whole(step * 1000.0);
    // A 3D scan of a small object has tiny cells too, but its coordinates start at (0, 0).
    let is_tiny = step <= 0.05 && (low.abs().max_element() > step || step < 1e-3);
    let spans = |west: f64| (low.x - west).abs() <= step && (high.x - west - 360.0).abs() <= step;
    // A local grid may span 0 to 360 metres too, but its y coordinates are not negative.
    let is_global = spans(-180.0) || (spans(0.0) && low.y < -step);
    let is_in_degrees = is_in_arc_seconds || is_tiny || is_global;
    if is_in_degrees {
        context
            .note("no .prj file says otherwise, and the coordinates can only be degrees, so they are taken as WGS 84");
    } else if step < 0.5 {
        let guess = "no .prj file says otherwise, so the coordinates are taken as metres; if not, give ";
        context.note(Note::new(guess, CellSize, ""));
    }
    is_in_degrees
}

/// Returns the distance between samples at the terrain's centre, east and north, in metres. Adds notes about guessed
/// units and about distortion. On failure, returns a message for the user.
pub(super) fn in_meters(layout: &Layout, header: &Header, context: &ReadContext) -> Result<[f64; 2], String> {
    note_units(layout, header, context);
    let (None, Some(georeference)) = (context.options.cell_size, &layout.georeference) else {
        return Ok(context.options.cell_size.unwrap_or([1.0; 2]));
    };
    let last = DVec2::new((layout.width - 1).into(), (layout.height - 1).into());
    let to_degrees = georeference.definition.as_deref().and_then(Transformer::to_degrees);
    let measure = |cell| measure_cell(georeference.transform(), to_degrees.as_ref()?, cell);
    let (size, is_measured) = match (header.crs.as_ref().map(|crs| crs.unit), measure(last / 2.0)) {
        (Some(Unit::Degrees(_)), size) => {
            let ([_, north], [_, south]) = (georeference.north_west, georeference.origin(layout.height));
            match size {
                Some(size) if north.max(-south) <= 90.0 + georeference.step[1] => (size, true),
                _ => {
                    let cause = format!("it is said to be in degrees, but its latitudes are {south} to {north}");
                    return Err(format!("{cause}; give {CellSize}"));
                }
            }
        }
        (Some(Unit::Meters(meters)), measured) => {
            let nominal = DVec2::from(georeference.step) * meters;
            let definition = georeference.definition.as_deref().unwrap_or("");
            let is_cylindrical =
                ["+proj=merc ", "+proj=webmerc ", "+proj=eqc "].iter().any(|it| definition.contains(it));
            match measured {
                Some(size) if is_cylindrical => (size, true),
                Some(size) if relative_difference(size, nominal) > MAX_PROJECTION_ERROR => {
                    context
                        .note("the projection is far from true to scale here, so cells have their size on the ground");
                    (size, true)
                }
                _ => (nominal, false),
            }
        }
        (None, _) => (DVec2::from(georeference.step) * header.xy_unit.unwrap_or(1.0), false),
    };
    if !size.to_array().iter().all(|side| CELL_SIZE_RANGE.contains(side)) {
        return Err(format!("its cell size of {:?} x {:?} metres makes no sense; give {CellSize}", size.x, size.y));
    }

    let mut distortion = 0.0;
    if is_measured {
        let corners = [DVec2::ZERO, last, last * DVec2::X, last * DVec2::Y].map(measure);
        distortion = corners.into_iter().flatten().map(|corner| relative_difference(corner, size)).fold(0.0, f64::max);
    }
    if distortion > MAX_DISTORTION {
        context.note(format!(
            "a flat map distorts a terrain this wide: cells have their size at its centre, \
             up to {:.0}% off at its edges",
            100.0 * distortion
        ));
    } else if header.crs.is_some() && (size * last).max_element() > MAX_FLAT_EXTENT_METERS {
        context.note("a flat map distorts a terrain this wide: the Earth's curvature is left out");
    }
    Ok(size.into())
}

/// Returns the relative difference between two cell sizes, along the axis on which it is larger.
fn relative_difference(size: DVec2, reference: DVec2) -> f64 {
    (size / reference - 1.0).abs().max_element()
}

/// Adds notes about any horizontal or vertical scale that the file does not state, and about a rotated grid.
fn note_units(layout: &Layout, header: &Header, context: &ReadContext) {
    let options = &context.options;
    let is_encoded = Packing::of(header.encoding).is_encoded();
    let has_z_scale = options.z_scale.or(header.z_scale).or(header.z_unit).is_some() || is_encoded;
    match (&layout.georeference, options.cell_size, has_z_scale) {
        (None, None, false) => {
            let guess = "the file has no scale, so cells are 1 m and a unit is 1 m high; see ";
            context.note(Note::new(guess, CellSize, " and ").and(ZScale, ""))
        }
        (None, None, true) => {
            context.note(Note::new("the file has no cell size, so cells are 1 m; see ", CellSize, ""))
        }
        (None, Some(_), false) => {
            context.note(Note::new("the file has no vertical scale, so a unit is 1 m high; see ", ZScale, ""))
        }
        (Some(georeference), ..) if georeference.rotation != 0.0 => context.note(format!(
            "the grid is rotated, and x and y follow it: x points {:.2} degrees counter-clockwise from the map's east",
            georeference.rotation.to_degrees()
        )),
        _ => {}
    }
    let unit = header.crs.as_ref().map(|crs| crs.unit).or(header.xy_unit.map(Unit::Meters));
    let is_in_feet = matches!(unit, Some(Unit::Meters(meters)) if (meters - 0.3048).abs() < 1e-3);
    if is_in_feet && options.z_scale.or(header.z_unit).is_none() && !is_encoded {
        let scale = if header.is_depth { -0.3048 } else { 0.3048 };
        let guess = "the grid is in feet but declares no unit for its heights, so they are taken as metres";
        context.note(Note::new(format!("{guess}; if they are feet too, give "), ZScale, format!(" {scale}")));
    }
}

/// Measures the true width and height of the cell at a column and a row, in metres on the ellipsoid. Returns `None` if
/// the cell cannot be measured.
fn measure_cell(transform: GeoTransform, to_degrees: &Transformer, cell: DVec2) -> Option<DVec2> {
    /// The fraction of a cell that is measured. Such a short distance can be treated as a straight line.
    const CELL_FRACTION: f64 = 1.0 / 16.0;
    let radians = |cell| Some(DVec2::from(to_degrees.apply(transform.position(cell).into())?.map(f64::to_radians)));
    let latitude = radians(cell)?.y;
    let (equatorial, polar) = to_degrees.radii();
    let eccentricity_squared = 1.0 - (polar / equatorial).powi(2);
    // The metres per radian are the radii of curvature along the parallel and along the meridian. Both use W² = 1 -
    // e² sin²(latitude).
    let w_squared = 1.0 - eccentricity_squared * latitude.sin().powi(2);
    let meters_per_radian =
        equatorial / w_squared.sqrt() * DVec2::new(latitude.cos(), (1.0 - eccentricity_squared) / w_squared);
    let length = |axis: DVec2| {
        let mut delta = radians(cell + axis * CELL_FRACTION / 2.0)? - radians(cell - axis * CELL_FRACTION / 2.0)?;
        delta.x -= (delta.x / std::f64::consts::TAU).round() * std::f64::consts::TAU;
        Some((delta * meters_per_radian).length() / CELL_FRACTION)
    };
    // A projected cell at a pole cannot be measured, because it spans all longitudes.
    let size = DVec2::new(length(DVec2::X)?, length(DVec2::Y)?);
    let is_clear_of_the_pole = to_degrees.is_from_degrees() || meters_per_radian.x > size.max_element();
    (size.is_finite() && is_clear_of_the_pole).then_some(size)
}
