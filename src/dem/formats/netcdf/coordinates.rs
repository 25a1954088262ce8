//! Georeferences a NetCDF variable from its coordinate variables and its grid mapping.

use netcdf_reader::{NcDimension, NcVariable};

use super::coordinate_arrays::CoordinateArrays;
use super::file::{File, own_name};
use super::values::Storage;
use super::{MAX_DEVIATION, grid_mapping, rounding_error, sample_type, text, unpack};
use crate::Result;
use crate::dem::binary::SampleType;
use crate::dem::context::ReadContext;
use crate::dem::crs::{Crs, METERS_PER_DEGREE, Unit, length_unit};
use crate::dem::dataset::Header;
use crate::dem::files::Input;
use crate::dem::files::text::{excerpt, is_among};
use crate::dem::formats::height_names::{self, words};
use crate::dem::georeference::GeoTransform;
use crate::naming::OptionName::CellSize;

/// The words that identify the x axis and the y axis in a name or an attribute.
const X: &str = "x lon longitude rlon east easting";
const Y: &str = "y lat latitude rlat north northing";

/// One of the two dimensions of a grid.
struct Axis<'a> {
    dimension: &'a NcDimension,
    coordinates: Option<&'a NcVariable>,
}

impl<'a> Axis<'a> {
    /// Creates the axis of `dimension`, and finds its coordinates. They are in the variable that has the dimension's
    /// name, or else in a one-dimensional variable along that dimension with a name such as `x` or `lat`.
    fn new(file: &'a File, heights: &NcVariable, dimension: &'a NcDimension) -> Self {
        let is_along = |it: &&NcVariable| it.dimensions == std::slice::from_ref(dimension);
        let is_axis = |it: &&NcVariable| words(own_name(it)).iter().any(|word| is_among(word, X) || is_among(word, Y));
        let coordinates = file.resolve(heights, &dimension.name).filter(is_along).or_else(|| {
            // Another group may have a dimension of the same name and size, so variables in the scope of `heights` are
            // preferred.
            let is_out_of_scope = |it: &&NcVariable| file.resolve(heights, own_name(it)) != Some(it);
            file.variables.iter().filter(is_along).filter(is_axis).min_by_key(is_out_of_scope)
        });
        Self { dimension, coordinates }
    }

    fn attribute(&self, name: &str) -> Option<String> {
        text(self.coordinates?, name)
    }

    /// Returns whether the axis's name, or an attribute that describes the axis, contains one of the words in `list`.
    fn says(&self, list: &str) -> bool {
        let name = self.coordinates.map_or(&*self.dimension.name, own_name).to_owned();
        let attributes = ["axis", "standard_name", "long_name", "units"].map(|name| self.attribute(name));
        attributes.into_iter().flatten().chain([name]).flat_map(|text| words(&text)).any(|word| is_among(&word, list))
    }

    fn is_x(&self) -> bool {
        self.says(X) && !self.says(Y)
    }

    /// Returns the first coordinate and the step, or `None` if the axis has no coordinates. Fails if they are not
    /// evenly spaced.
    fn spacing(&self, file: &File) -> Result<Option<(f64, f64)>> {
        let Some(variable) = self.coordinates else { return Ok(None) };
        let Some(stored) = file.read_list(&variable.name)? else { return Ok(None) };
        let mut values = unpack(variable, stored);
        // Unwrap longitudes that jump back at the antimeridian or at Greenwich.
        for index in 1..values.len() {
            if (300.0..=360.0).contains(&(values[index - 1] - values[index])) && values[0] < values[1] {
                values[index] += 360.0;
            }
        }
        let (first, last) = (values[0], values[values.len() - 1]);
        let step = if values.len() > 1 { (last - first) / (values.len() - 1) as f64 } else { 1.0 };
        let tolerance = rounding_error(variable, first.abs().max(last.abs())).max(MAX_DEVIATION * step.abs());
        let is_in_step = |(index, value): (usize, &f64)| (value - first - index as f64 * step).abs() <= tolerance;
        if !values.iter().enumerate().all(is_in_step) {
            let name = excerpt(&self.dimension.name);
            return Err(file.error(format!("its coordinates along `{name}` are not evenly spaced; resample it first")));
        }
        Ok(Some((first, step)))
    }

    /// Returns the CRS of `heights`. `self` must be the x axis, `west` is its first coordinate, and `xy_unit` is the
    /// size of its unit in metres.
    fn crs(
        &self,
        file: &File,
        heights: &NcVariable,
        west: f64,
        xy_unit: Option<f64>,
        context: &ReadContext,
    ) -> Option<Crs> {
        let mapping = grid_mapping::find(file, heights, self.coordinates?);
        let is_rotated =
            self.says("rlon rotated") || self.attribute("standard_name").as_deref() == Some("grid_longitude");
        if is_rotated && xy_unit.is_none() {
            let mapping = mapping.or_else(|| grid_mapping::find_rotated_pole(file));
            let crs = mapping.and_then(|mapping| grid_mapping::crs(mapping, None, &context.without_notes()));
            return crs.filter(|crs| crs.definition.is_some()).or_else(|| {
                context.note("the file does not say where its rotated pole is, so the grid's place is not known");
                Some(Crs::new("rotated pole", None, Unit::Meters(METERS_PER_DEGREE)))
            });
        }
        let stated = mapping.and_then(|mapping| grid_mapping::crs(mapping, xy_unit, context));
        let is_longitude = xy_unit.is_none() && self.says("lon longitude degree degrees") && west.abs() <= 360.0;
        match stated {
            // A file that was regridded to degrees may still have the grid mapping of its old projection.
            Some(Crs { unit: Unit::Meters(_), .. }) | None if is_longitude => Some(Crs::wgs84()),
            stated => stated,
        }
    }
}

/// Returns the header of a variable with two or more dimensions, and the order in which its values are stored.
pub(super) fn describe(
    input: &Input,
    file: &File,
    variable: &NcVariable,
    context: &ReadContext,
) -> Result<(Header, Storage)> {
    // The grid is in the last two dimensions, ignoring trailing dimensions of size 1, such as a single band.
    let dimensions = &variable.dimensions;
    let leading = dimensions.iter().rposition(|it| it.size > 1).unwrap_or(0).saturating_sub(1);
    let [slow, fast] = [leading, leading + 1].map(|index| Axis::new(file, variable, &dimensions[index]));
    for NcDimension { name, size, .. } in dimensions[..leading].iter().filter(|dimension| dimension.size > 1) {
        context.note(format!("the heights have {size} steps along `{}`, and the first is taken", excerpt(name)));
    }
    let is_transposed = slow.is_x() && !fast.is_x();
    let (x, y) = if is_transposed { (slow, fast) } else { (fast, slow) };
    let size = [x.dimension.size, y.dimension.size];
    let mut header = Header::new(input, size, sample_type(variable).unwrap_or(SampleType::F64))?;

    if let (Some((west, dx)), Some((first_y, dy))) = (x.spacing(file)?, y.spacing(file)?) {
        header.transform = Some(GeoTransform::axis_aligned([west, first_y], [dx, dy]));
        let declared_unit = x.attribute("units").and_then(|units| length_unit(&units));
        header.xy_unit = declared_unit.or_else(|| height_names::unit(&x.attribute("long_name")?));
        header.crs = x.crs(file, variable, west, header.xy_unit, context);
    }
    // Coordinate variables that have neither a CRS nor a unit are often just row and column numbers, so arrays of
    // coordinates take precedence over them.
    let mut is_irregular = false;
    if header.crs.is_none()
        && header.xy_unit.is_none()
        && let Some(arrays) = CoordinateArrays::find(file, variable, [x.dimension, y.dimension])
    {
        is_irregular = !arrays.place(&mut header, context)?;
    }
    let is_upside_down = header.transform.is_none();
    if is_upside_down {
        let lists_arrays = file.referenced_by(variable, "coordinates").iter().any(|it| it.ndim() == 2);
        if lists_arrays && context.options.cell_size.is_none() {
            return Err(input.error(format!(
                "each of its samples has coordinates of its own, and they form no regular grid; \
                 rectify it, as gdalwarp does, or give {CellSize}"
            )));
        }
        let cause =
            if is_irregular { "the variable's coordinates are irregular" } else { "the variable has no coordinates" };
        context.note(format!("{cause}, so its first row is taken as its southern one, as GDAL does"));
    }
    Ok((header, Storage::Grid { leading, is_transposed, is_upside_down }))
}
