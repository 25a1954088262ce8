//! Reads NetCDF 3 and 4 files that follow the CF or COARDS conventions, such as those of GEBCO, ETOPO, GMT, GDAL,
//! xarray, WRF and ROMS.
//!
//! A variable is an array with named dimensions. A coordinate variable has the name of its one dimension, and holds the
//! coordinate of each row or column.

mod coordinate_arrays;
mod coordinates;
mod file;
mod gmt;
mod grid_mapping;
mod values;

use std::collections::HashSet;
use std::sync::Arc;

use file::{File, own_name};
use netcdf_reader::{NcType, NcVariable};
use values::{Storage, VariableRaster};

use super::Probe;
use super::height_names::{self, Direction, Rank};
use crate::Result;
use crate::dem::binary::SampleType;
use crate::dem::context::ReadContext;
use crate::dem::dataset::{Dataset, Values};
use crate::dem::files::Input;

/// The maximum distance between a coordinate and its grid line, in cells.
const MAX_DEVIATION: f64 = 0.1;

pub(super) fn has_signature(head: &[u8]) -> bool {
    [b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"].iter().any(|signature| head.starts_with(*signature))
}

pub(super) fn matches(probe: &Probe) -> bool {
    // BAG and KEA files are HDF5 too, but they are left to GDAL.
    has_signature(probe.head) && !matches!(probe.input.extension(), "bag" | "kea")
}

fn text(variable: &NcVariable, attribute: &str) -> Option<String> {
    Some(variable.attribute(attribute)?.value.as_string()?.trim_matches(|letter| letter <= ' ').to_owned())
}

fn numbers(variable: &NcVariable, attribute: &str) -> Vec<f64> {
    variable.attribute(attribute).and_then(|it| it.value.as_f64_vec()).unwrap_or_default()
}

/// Returns the first number in an attribute, provided that it is finite. Some writers store the number as text.
fn number(variable: &NcVariable, attribute: &str) -> Option<f64> {
    let number = numbers(variable, attribute).first().copied().or_else(|| text(variable, attribute)?.parse().ok());
    number.filter(|number| number.is_finite())
}

/// Applies a coordinate variable's scale and offset to its stored `values`.
fn unpack(variable: &NcVariable, mut values: Vec<f64>) -> Vec<f64> {
    let [scale, offset] = ["scale_factor", "add_offset"].map(|name| number(variable, name));
    values.iter_mut().for_each(|value| *value = *value * scale.unwrap_or(1.0) + offset.unwrap_or(0.0));
    values
}

/// Returns the largest rounding error that a coordinate variable's type can cause in values up to `magnitude`.
fn rounding_error(variable: &NcVariable, magnitude: f64) -> f64 {
    if variable.dtype == NcType::Float { magnitude * f64::from(f32::EPSILON) } else { 0.0 }
}

fn sample_type(variable: &NcVariable) -> Option<SampleType> {
    Some(match variable.dtype {
        NcType::Byte => SampleType::I8,
        NcType::UByte => SampleType::U8,
        NcType::Short => SampleType::I16,
        NcType::UShort => SampleType::U16,
        NcType::Int => SampleType::I32,
        NcType::UInt => SampleType::U32,
        NcType::Int64 => SampleType::I64,
        NcType::UInt64 => SampleType::U64,
        NcType::Float => SampleType::F32,
        NcType::Double => SampleType::F64,
        _ => return None,
    })
}

pub(super) fn open(input: &Input, context: &ReadContext) -> Result<Dataset> {
    let file = Arc::new(File::open(input.bytes_with_progress(&context.options.progress)?)?);
    let (variable, mut header, storage) = match gmt::describe(input, &file)? {
        Some((variable, header)) => (variable, header, Storage::Flat),
        None => {
            let variable = heights(&file, context)?;
            let (header, storage) = coordinates::describe(input, &file, variable, context)?;
            (variable, header, storage)
        }
    };
    header.z_scale = numbers(variable, "scale_factor").first().copied();
    header.z_offset = numbers(variable, "add_offset").first().copied();
    header.z_unit = z_unit(variable, context);
    let raster = VariableRaster::new(file.clone(), variable, storage, &mut header);
    // A truncated NetCDF 3 file still has a complete header, so only reading its last value reveals the damage.
    raster.check_last_value()?;

    let names = ["standard_name", "long_name"].into_iter().filter_map(|name| text(variable, name));
    let direction = names.fold(Direction::of(own_name(variable)), |all, name| all.max(Direction::of(&name)));
    let unpacked = |stored: f64| stored * header.z_scale.unwrap_or(1.0) + header.z_offset.unwrap_or(0.0);
    header.is_depth = match text(variable, "positive") {
        Some(positive) => positive.eq_ignore_ascii_case("down"),
        None => {
            direction != Direction::Up
                && direction.are_depths(raster.sampled_rows()?.into_iter().map(unpacked), context)
        }
    };
    Ok(Dataset::new(header, move |context, base| Ok(Values::Windowed(Box::new(raster.for_reading(base, context))))))
}

/// Returns the size in metres of the unit of a variable's values, if the variable states a unit.
fn z_unit(variable: &NcVariable, context: &ReadContext) -> Option<f64> {
    const STANDARD_GRAVITY: f64 = 9.806_65;
    match text(variable, "units") {
        Some(units) if matches!(&*units.replace(['*', '^', ' ', '.'], ""), "m2s-2" | "m2/s2") => {
            context.note("the values are a geopotential, so heights are those divided by the standard gravity");
            Some(STANDARD_GRAVITY.recip())
        }
        Some(units) => height_names::declared_unit(&units, context),
        None => {
            // GMT puts the unit in the long name, as in `elevation [m]`.
            let meters = height_names::unit(&text(variable, "long_name")?);
            height_names::note_named_unit(meters, "long name", context);
            meters
        }
    }
}

/// Rates how likely a variable is to hold the height of the ground, from its name and its descriptive attributes.
fn rank(variable: &NcVariable) -> Rank {
    let described = ["standard_name", "long_name"].iter().filter_map(|it| text(variable, it)).map(|it| Rank::of(&it));
    match Rank::of(own_name(variable)) {
        rank @ (Rank::Unknown | Rank::Possible) => described.fold(rank, Rank::max),
        rank => rank,
    }
}

/// Chooses the variable that holds the heights: the variable that the user asked for, or else the best-named grid.
fn heights<'a>(file: &'a File, context: &ReadContext) -> Result<&'a NcVariable> {
    let listed_in = |attribute: &str| -> HashSet<&str> {
        file.variables.iter().flat_map(|it| file.referenced_by(it, attribute)).map(|it| &*it.name).collect()
    };
    let (coordinates, bounds) = (listed_in("coordinates"), listed_in("bounds"));
    let asked = context.options.variable.as_deref().map(|path| path.trim_start_matches('/'));
    let is_grid = |it: &&NcVariable| it.ndim() >= 2 && sample_type(it).is_some() && !bounds.contains(&*it.name);
    let (auxiliary, mut grids): (Vec<_>, Vec<_>) =
        file.variables.iter().filter(is_grid).partition(|it| coordinates.contains(&*it.name));
    // A model's output may list the height of the ground as a coordinate of its other variables. Such a coordinate is a
    // candidate too, if its name suggests heights better than any other grid's, or if the user named a variable.
    let best = grids.iter().map(|it| rank(it)).fold(Rank::Possible, Rank::max);
    grids.extend(auxiliary.into_iter().filter(|it| asked.is_some() || rank(it) > best));

    // The user may name a variable in a group without its path, if the name is unique.
    let named = |name: &str| grids.iter().filter(|it| own_name(it) == name).collect::<Vec<_>>();
    if let Some([only]) = asked.map(named).as_deref() {
        return Ok(only);
    }
    let names: Vec<_> = grids.iter().map(|variable| (&*variable.name, rank(variable))).collect();
    let choice = height_names::choose(&names, asked, "variable").map_err(|cause| file.error(cause))?;
    context.note_each(choice.note);
    Ok(grids[choice.index])
}
