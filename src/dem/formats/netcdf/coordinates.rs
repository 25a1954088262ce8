//! Finds a variable's place from its coordinate variables and its grid mapping.

use netcdf_reader::{NcDimension, NcType, NcVariable};

use super::file::File;
use super::values::Storage;
use super::{numbers, sample_type, text};
use crate::Result;
use crate::dem::binary::SampleType;
use crate::dem::context::ReadContext;
use crate::dem::crs::{Crs, Unit, length_unit};
use crate::dem::dataset::Header;
use crate::dem::files::Input;
use crate::dem::files::text::{excerpt, is_among};
use crate::dem::formats::height_names::{self, words};
use crate::dem::formats::sidecars;
use crate::dem::georeference::GeoTransform;

/// How far a coordinate may be from its grid line, in cells.
const MAX_DEVIATION: f64 = 0.1;
/// The words for the axes.
const X: &str = "x lon longitude east easting";
const Y: &str = "y lat latitude north northing";

/// The variable that has a dimension's name, or else a list along it that is named for an axis.
fn coordinate_variable<'a>(file: &'a File, dimension: &NcDimension) -> Option<&'a NcVariable> {
    let is_along = |variable: &&NcVariable| variable.ndim() == 1 && variable.dimensions[0].name == dimension.name;
    let is_axis =
        |variable: &&NcVariable| words(&variable.name).iter().any(|word| is_among(word, X) || is_among(word, Y));
    file.variable(&dimension.name).filter(is_along).or_else(|| file.variables().iter().filter(is_along).find(is_axis))
}

/// The words of a dimension's name, and of the attributes that describe its coordinates.
fn description(file: &File, dimension: &NcDimension) -> Vec<String> {
    let attributes = |variable| ["axis", "standard_name", "long_name", "units"].map(|name| text(variable, name));
    let variable = coordinate_variable(file, dimension);
    let name = variable.map_or(&dimension.name, |variable| &variable.name).clone();
    variable.into_iter().flat_map(attributes).flatten().chain([name]).flat_map(|text| words(&text)).collect()
}

/// The first coordinate along a dimension and the step, if it has a coordinate variable.
fn spacing(file: &File, dimension: &NcDimension) -> Result<Option<(f64, f64)>> {
    let Some(variable) = coordinate_variable(file, dimension) else { return Ok(None) };
    let Some(mut values) = file.read_list(&variable.name)?.filter(|it| it.len() as u64 == dimension.size) else {
        return Ok(None);
    };
    let [scale, offset] = ["scale_factor", "add_offset"].map(|name| numbers(variable, name).first().copied());
    values.iter_mut().for_each(|value| *value = *value * scale.unwrap_or(1.0) + offset.unwrap_or(0.0));
    // Longitudes start again at the antimeridian, or at Greenwich.
    for index in 1..values.len() {
        if (300.0..=360.0).contains(&(values[index - 1] - values[index])) && values[0] < values[1] {
            values[index] += 360.0;
        }
    }
    let (first, last) = (values[0], values[values.len() - 1]);
    let step = if values.len() > 1 { (last - first) / (values.len() - 1) as f64 } else { 1.0 };
    let rounding =
        if variable.dtype == NcType::Float { first.abs().max(last.abs()) * f64::from(f32::EPSILON) } else { 0.0 };
    let is_in_step = |(index, value): (usize, &f64)| {
        (value - first - index as f64 * step).abs() <= rounding.max(MAX_DEVIATION * step.abs())
    };
    if !values.iter().enumerate().all(is_in_step) {
        let name = excerpt(&dimension.name);
        return Err(file.error(format!("its coordinates along `{name}` are not evenly spaced; resample it first")));
    }
    Ok(Some((first, step)))
}

/// The CRS that a variable's grid mapping spells out.
fn stated_crs(file: &File, variable: &NcVariable, context: &ReadContext) -> Option<Crs> {
    let mapping = [&text(variable, "grid_mapping").unwrap_or_default(), "crs", "spatial_ref", "grid_mapping"]
        .into_iter()
        .find_map(|name| file.variable(name))?;
    let forms = ["crs_wkt", "spatial_ref", "epsg_code", "proj4text", "proj4", "proj4_params"];
    sidecars::crs_or_note(&forms.into_iter().find_map(|form| text(mapping, form))?, "grid mapping", context)
}

/// The header of a variable of two or more dimensions, and the order of its values.
pub(super) fn describe(
    input: &Input,
    file: &File,
    variable: &NcVariable,
    context: &ReadContext,
) -> Result<(Header, Storage)> {
    // The grid is in the last two dimensions, not counting a last one that has only one step, such as a band.
    let dimensions = &variable.dimensions;
    let leading = dimensions.iter().rposition(|it| it.size > 1).unwrap_or(0).saturating_sub(1);
    let (slow, fast) = (&dimensions[leading], &dimensions[leading + 1]);
    for NcDimension { name, size, .. } in dimensions[..leading].iter().filter(|dimension| dimension.size > 1) {
        context.note(format!("the heights have {size} steps along `{}`, and the first is taken", excerpt(name)));
    }
    let says = |dimension, list: &str| description(file, dimension).iter().any(|word| is_among(word, list));
    let is_x = |dimension| says(dimension, X) && !says(dimension, Y);
    let is_transposed = is_x(slow) && !is_x(fast);
    let (x, y) = if is_transposed { (slow, fast) } else { (fast, slow) };
    let mut header = Header::new(input, [x.size, y.size], sample_type(variable).unwrap_or(SampleType::F64))?;

    let (Some((west, dx)), Some((first_y, dy))) = (spacing(file, x)?, spacing(file, y)?) else {
        let has_two_dimensions = |name: &str| file.variable(name).is_some_and(|coordinate| coordinate.ndim() == 2);
        if text(variable, "coordinates").is_some_and(|names| names.split_whitespace().any(has_two_dimensions)) {
            return Err(input.error("each of its samples has coordinates of its own; rectify it, as gdalwarp does"));
        }
        context.note("the variable has no coordinates, so its first row is taken as its southern one, as GDAL does");
        return Ok((header, Storage::Grid { leading, is_transposed, is_upside_down: true }));
    };
    header.transform = Some(GeoTransform::axis_aligned([west, first_y], [dx, dy]));
    header.xy_unit = coordinate_variable(file, x).and_then(|x| {
        text(x, "units").and_then(|units| length_unit(&units)).or_else(|| height_names::unit(&text(x, "long_name")?))
    });
    header.crs = match (stated_crs(file, variable, context), header.xy_unit) {
        // Writers say metres for any projection, so only another unit overrides the CRS's own.
        (Some(crs), Some(meters)) if meters != 1.0 => Some(crs.in_unit(Unit::Meters(meters))),
        (None, None) if says(x, "lon longitude degree degrees") && west.abs() <= 360.0 => Some(Crs::wgs84()),
        (crs, _) => crs,
    };
    Ok((header, Storage::Grid { leading, is_transposed, is_upside_down: false }))
}
