//! Georeferences a grid whose file lists the coordinates of every sample in two arrays, as the WRF and ROMS models do.
//!
//! Such a grid is usually regular in some projection, which the file may not name. We read some rows of the arrays, and
//! try likely projections in turn until one of them puts all those samples on a regular grid.

use glam::DVec2;
use netcdf_reader::{NcDimension, NcVariable};

use super::file::{File, own_name};
use super::{MAX_DEVIATION, grid_mapping, rounding_error, text, unpack};
use crate::Result;
use crate::dem::context::ReadContext;
use crate::dem::control_points::ControlPoint;
use crate::dem::crs::{Crs, METERS_PER_DEGREE, Method, Projection, Transformer, Unit, length_unit};
use crate::dem::dataset::Header;
use crate::dem::files::text::is_among;
use crate::dem::formats::height_names::words;
use crate::dem::georeference::GeoTransform;

/// The maximum numbers of rows and columns at which the coordinate arrays are sampled.
const MAX_ROWS: u32 = 33;
const MAX_COLUMNS: u32 = 257;
/// A grid counts as exactly regular if every sample is within this many cells of its ideal position.
const EXACT_DEVIATION: f64 = 0.002;
/// The deviation, in cells, that is allowed in the projection that a WRF file states. WRF's grids are regular in that
/// projection, but the model computes their coordinates in single precision.
const MAX_WRF_DEVIATION: f64 = 1.0;
/// The PROJ parameters of the sphere that WRF uses for its projections.
const WRF_SPHERE: &str = "+a=6370000 +b=6370000";
/// The words that identify the x and y arrays: first for coordinates in degrees, then for coordinates in a unit of
/// length.
const NAMES: [[&str; 2]; 2] = [["lon long longitude xlon xlong", "lat latitude xlat"], ["x easting", "y northing"]];

/// The two variables that hold the coordinates of every sample.
pub(super) struct CoordinateArrays<'a> {
    file: &'a File,
    heights: &'a NcVariable,
    /// The dimensions that index the grid's columns and its rows.
    dimensions: [&'a NcDimension; 2],
    /// The arrays of longitude and latitude, or of x and y.
    arrays: [&'a NcVariable; 2],
    is_in_degrees: bool,
}

/// Returns whether a variable's name or its `standard_name` attribute contains one of the words in `names`.
fn is_named(variable: &NcVariable, names: &str) -> bool {
    let described = format!("{} {}", own_name(variable), text(variable, "standard_name").unwrap_or_default());
    words(&described).iter().any(|word| is_among(word, names))
}

impl<'a> CoordinateArrays<'a> {
    /// Finds the coordinate arrays of `heights`. The variables in its `coordinates` attribute are tried first, and then
    /// all the variables of the file.
    pub fn find(file: &'a File, heights: &'a NcVariable, dimensions: [&'a NcDimension; 2]) -> Option<Self> {
        let covers_grid = |it: &&NcVariable| dimensions.iter().all(|dimension| it.dimensions.contains(dimension));
        let listed = file.referenced_by(heights, "coordinates");
        let all = listed.into_iter().chain(&file.variables);
        let arrays: Vec<_> = all.filter(covers_grid).filter(|it| it.name != heights.name).collect();
        [true, false].into_iter().zip(NAMES).find_map(|(is_in_degrees, names)| {
            let [x, y] = names.map(|names| arrays.iter().copied().find(|array| is_named(array, names)));
            Some(Self { file, heights, dimensions, arrays: [x?, y?], is_in_degrees })
        })
    }

    /// Fits a regular grid to the coordinates, and sets the transform and the CRS of `header`. Returns false, and
    /// leaves the header unchanged, if the coordinates are too irregular.
    pub fn place(&self, header: &mut Header, context: &ReadContext) -> Result<bool> {
        if header.size.contains(&1) {
            return Ok(false);
        }
        let samples = self.samples(header.size)?;
        let largest = samples.iter().map(|sample| sample.position.abs().max_element()).fold(0.0, f64::max);
        let rounding = rounding_error(self.arrays[0], largest);
        let xy_unit = text(self.arrays[0], "units").and_then(|units| length_unit(&units));
        let mapping = grid_mapping::find(self.file, self.heights, self.arrays[0]);
        let stated = mapping.and_then(|mapping| grid_mapping::crs(mapping, xy_unit, context));
        if !self.is_in_degrees {
            let Some(transform) = regular_grid(&samples, MAX_DEVIATION, rounding, true) else { return Ok(false) };
            (header.transform, header.crs, header.xy_unit) = (Some(transform), stated, xy_unit);
            return Ok(true);
        }
        let center = samples[samples.len() / 2].position;
        let of_wrf = wrf_system(self.file, center.x);
        let systems = likely_systems(stated, of_wrf.clone(), center);
        // A small grid is nearly regular in many projections, so all of them are tried for an exact fit first.
        let exact = systems.iter().map(|crs| (crs, EXACT_DEVIATION));
        let close = systems.iter().map(|crs| (crs, MAX_DEVIATION));
        for (crs, deviation) in exact.chain(close).chain(of_wrf.iter().map(|crs| (crs, MAX_WRF_DEVIATION))) {
            if let Some(transform) = regular_grid_in(crs, &samples, deviation, rounding) {
                (header.transform, header.crs, header.xy_unit) = (Some(transform), Some(crs.clone()), None);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Reads the coordinates of an evenly spread subset of the samples, in row-major order. The subset includes the
    /// grid's first and last rows and columns.
    fn samples(&self, [width, height]: [u32; 2]) -> Result<Vec<ControlPoint>> {
        let spread = |size: u32, most: u32| (0..size.min(most)).map(move |at| at * (size - 1) / (size.min(most) - 1));
        let mut samples = Vec::new();
        for row in spread(height, MAX_ROWS) {
            let (x, y) = (self.read_row(self.arrays[0], row)?, self.read_row(self.arrays[1], row)?);
            samples.extend(spread(width, MAX_COLUMNS).map(|column| ControlPoint {
                cell: DVec2::new(column.into(), row.into()),
                position: DVec2::new(x[column as usize], y[column as usize]),
            }));
        }
        Ok(samples)
    }

    fn read_row(&self, array: &NcVariable, row: u32) -> Result<Vec<f64>> {
        // In a plain HDF5 file, an array's two dimensions may compare equal. The later dimension is then taken to index
        // the columns.
        let along = array.dimensions.iter().rposition(|it| it == self.dimensions[0]);
        let span = |(index, dimension): (usize, &NcDimension)| match dimension {
            _ if Some(index) == along => (0, dimension.size),
            _ if dimension == self.dimensions[1] => (row.into(), 1),
            _ => (0, 1),
        };
        let spans: Vec<_> = array.dimensions.iter().enumerate().map(span).collect();
        Ok(unpack(array, self.file.read(&array.name, &spans)?))
    }
}

/// Returns the CRSs in which a grid may be regular, the most likely first: the CRS of its grid mapping, the CRS of
/// WRF's attributes, and some guesses. `center` is the longitude and latitude of a point near the middle of the grid.
fn likely_systems(stated: Option<Crs>, of_wrf: Option<Crs>, center: DVec2) -> Vec<Crs> {
    let is_on_wgs84 = stated.as_ref().is_none_or(|crs| *crs == Crs::wgs84());
    let mut systems: Vec<_> = stated.into_iter().chain(of_wrf).collect();
    if is_on_wgs84 {
        // The grid generators of ROMS space their samples evenly in degrees or in Mercator, or lay out a rotated
        // rectangle on the ground.
        let on_equator = Projection { longitude: Some(center.x), ..Projection::default() };
        let local = Projection { latitude: Some(center.y), ..on_equator };
        systems.extend([
            Crs::wgs84(),
            projected("Mercator", &on_equator, Method::Mercator, WRF_SPHERE),
            projected("local stereographic", &local, Method::Plain("stere"), WRF_SPHERE),
            projected("local stereographic", &local, Method::Plain("stere"), &Crs::wgs84().datum()),
        ]);
    }
    systems
}

fn projected(name: &str, projection: &Projection, method: Method, datum: &str) -> Crs {
    Crs::new(name, Some(projection.definition(method, datum, 1.0)), Unit::Meters(1.0))
}

/// Returns the CRS that WRF's global attributes describe. `longitude` is near the middle of the grid, and is the
/// central meridian if the file states none.
fn wrf_system(file: &File, longitude: f64) -> Option<Crs> {
    let number = |name: &str| file.global_number(name);
    let mut projection = Projection {
        longitude: number("STAND_LON").or(Some(longitude)),
        parallels: [number("TRUELAT1"), number("TRUELAT2").filter(|latitude| latitude.abs() <= 90.0)],
        ..Projection::default()
    };
    let (name, method) = match number("MAP_PROJ")? as i32 {
        1 => {
            projection.latitude = number("MOAD_CEN_LAT");
            ("WRF Lambert conformal", Method::Conic("lcc"))
        }
        2 => ("WRF polar stereographic", Method::PolarStereographic),
        3 => ("WRF Mercator", Method::Mercator),
        6 if number("POLE_LAT")? != 90.0 => {
            // `180 - POLE_LON` is the rotated longitude of the true north pole. This value puts the rotated longitude 0
            // on the same side of the pole as the grid.
            let pole = [180.0 - number("STAND_LON")?, number("POLE_LAT")?];
            return Some(Crs::wgs84().with_pole_at(pole, 180.0 - number("POLE_LON")?));
        }
        _ => return None,
    };
    Some(projected(name, &projection, method, WRF_SPHERE))
}

/// Converts samples from longitude and latitude to `crs`, and fits a grid to them with [`regular_grid`]. `rounding` is
/// in degrees.
fn regular_grid_in(crs: &Crs, samples: &[ControlPoint], deviation: f64, rounding: f64) -> Option<GeoTransform> {
    let transformer = Transformer::to_degrees(crs.definition.as_deref()?)?.reversed();
    let convert = |sample: &ControlPoint| {
        Some(ControlPoint { position: transformer.apply(sample.position.into())?.into(), ..*sample })
    };
    let mut samples = samples.iter().map(convert).collect::<Option<Vec<_>>>()?;
    if let Unit::Meters(meters) = crs.unit {
        return regular_grid(&samples, deviation, rounding * METERS_PER_DEGREE / meters, true);
    }
    // Unwrap longitudes that jump at the antimeridian or at Greenwich. Each sample is moved near the previous one, and
    // the start of each row near the grid's first sample.
    for index in 1..samples.len() {
        let previous = samples[if samples[index].cell.x == 0.0 { 0 } else { index - 1 }].position.x;
        samples[index].position.x += 360.0 * ((previous - samples[index].position.x) / 360.0).round();
    }
    regular_grid(&samples, deviation, rounding, false)
}

/// Fits a grid of rectangular cells to `samples`. Returns `None` if any sample is more than `deviation` cells from its
/// place in the grid. `rounding` is the rounding error of the samples' positions, and is allowed in addition.
fn regular_grid(samples: &[ControlPoint], deviation: f64, rounding: f64, may_be_rotated: bool) -> Option<GeoTransform> {
    // The samples form a lattice, so the least-squares fit can treat the columns and the rows separately.
    let mean = |of: fn(&ControlPoint) -> DVec2| samples.iter().map(of).sum::<DVec2>() / samples.len() as f64;
    let (middle_cell, middle) = (mean(|sample| sample.cell), mean(|sample| sample.position));
    let [columns, rows] = [0, 1].map(|axis| {
        let offset = |sample: &ControlPoint| sample.cell[axis] - middle_cell[axis];
        let moment: DVec2 = samples.iter().map(|sample| (sample.position - middle) * offset(sample)).sum();
        moment / samples.iter().map(|sample| offset(sample).powi(2)).sum::<f64>()
    });
    let fit = |direction: DVec2| {
        let (column_step, row_step) = (columns.project_onto(direction), rows.reject_from(direction));
        let first_center = middle - column_step * middle_cell.x - row_step * middle_cell.y;
        let grid = GeoTransform { first_center, column_step, row_step };
        let tolerance = deviation + rounding / DVec2::new(column_step.length(), row_step.length());
        let is_on_grid =
            |sample: &ControlPoint| (grid.cell_at(sample.position) - sample.cell).abs().cmple(tolerance).all();
        samples.iter().all(is_on_grid).then_some(grid)
    };
    let directions = if may_be_rotated { &[DVec2::X, columns][..] } else { &[DVec2::X] };
    directions.iter().copied().find_map(fit)
}
