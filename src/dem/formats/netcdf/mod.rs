//! NetCDF 3 and 4, under the CF and COARDS conventions, as GEBCO, ETOPO, GMT, GDAL and xarray write it.
//!
//! A variable is an array with named dimensions. A coordinate variable has the name of its one dimension, and holds the
//! coordinate of each row or column.

mod coordinates;
mod file;
mod gmt;
mod values;

use std::sync::Arc;

use file::File;
use netcdf_reader::{NcType, NcVariable};
use values::{Storage, VariableRaster};

use super::Probe;
use super::height_names::{self, Direction, Rank};
use crate::Result;
use crate::dem::binary::SampleType;
use crate::dem::context::ReadContext;
use crate::dem::dataset::{Dataset, Values};
use crate::dem::files::Input;

pub(super) fn has_signature(head: &[u8]) -> bool {
    [b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"].iter().any(|signature| head.starts_with(*signature))
}

pub(super) fn matches(probe: &Probe) -> bool {
    // Other formats are built on HDF5 too.
    has_signature(probe.head) && !matches!(probe.input.extension(), "bag" | "kea")
}

fn text(variable: &NcVariable, attribute: &str) -> Option<String> {
    Some(variable.attribute(attribute)?.value.as_string()?.trim_matches(|letter| letter <= ' ').to_owned())
}

fn numbers(variable: &NcVariable, attribute: &str) -> Vec<f64> {
    variable.attribute(attribute).and_then(|it| it.value.as_f64_vec()).unwrap_or_default()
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
    // A classic file that is cut short still has all of its header.
    raster.check_last_value()?;

    let names = ["standard_name", "long_name"].into_iter().filter_map(|name| text(variable, name));
    let direction = names.fold(Direction::of(&variable.name), |all, name| all.max(Direction::of(&name)));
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

/// Metres per unit of a variable.
fn z_unit(variable: &NcVariable, context: &ReadContext) -> Option<f64> {
    const STANDARD_GRAVITY: f64 = 9.806_65;
    match text(variable, "units") {
        Some(units) if matches!(&*units.replace(['*', '^', ' ', '.'], ""), "m2s-2" | "m2/s2") => {
            context.note("the values are a geopotential, so heights are those divided by the standard gravity");
            Some(STANDARD_GRAVITY.recip())
        }
        Some(units) => height_names::declared_unit(&units, context),
        None => {
            // GMT puts the unit there, as in `elevation [m]`.
            let meters = height_names::unit(&text(variable, "long_name")?);
            height_names::note_named_unit(meters, "long name", context);
            meters
        }
    }
}

/// The variable that holds the heights.
fn heights<'a>(file: &'a File, context: &ReadContext) -> Result<&'a NcVariable> {
    let all = file.variables();
    // Other variables name these as their coordinates, or as the edges of their cells.
    let auxiliary: Vec<_> =
        all.iter().flat_map(|it| ["coordinates", "bounds"].map(|name| text(it, name))).flatten().collect();
    let is_auxiliary = |name: &str| auxiliary.iter().any(|list| list.split_whitespace().any(|it| it == name));
    let is_grid = |it: &&NcVariable| it.ndim() >= 2 && sample_type(it).is_some() && !is_auxiliary(&it.name);
    let grids: Vec<_> = all.iter().filter(is_grid).collect();
    let rank = |variable: &NcVariable| {
        let described =
            ["standard_name", "long_name"].iter().filter_map(|it| text(variable, it)).map(|it| Rank::of(&it));
        match Rank::of(&variable.name) {
            rank @ (Rank::Unknown | Rank::Possible) => described.fold(rank, Rank::max),
            rank => rank,
        }
    };
    let names: Vec<_> = grids.iter().map(|variable| (&*variable.name, rank(variable))).collect();
    let choice = height_names::choose(&names, context.options.variable.as_deref(), "variable");
    let choice = choice.map_err(|cause| file.error(cause))?;
    choice.note.into_iter().for_each(|note| context.note(note));
    Ok(grids[choice.index])
}
