//! Reads the values of a NetCDF variable by window, and turns missing and invalid values into NaN.

use std::ops::RangeInclusive;
use std::sync::Arc;

use netcdf_reader::{NcAttrValue, NcVariable};

use super::file::{CACHE_BYTES, File};
use super::{numbers, text};
use crate::Result;
use crate::dem::binary::SampleType;
use crate::dem::context::ReadContext;
use crate::dem::dataset::Header;
use crate::dem::{Raster, Window};
use crate::platform::run_isolated;

/// The order in which a variable stores the grid's values.
#[derive(Clone, Copy)]
pub(super) enum Storage {
    /// The grid occupies the two dimensions that follow the first `leading` ones. They are y and then x, or x and then
    /// y if `is_transposed`. The rows are read in reverse order if `is_upside_down`.
    Grid { leading: usize, is_transposed: bool, is_upside_down: bool },
    /// The grid is a one-dimensional list in row-major order.
    Flat,
}

#[derive(Clone)]
pub(super) struct VariableRaster {
    file: Arc<File>,
    name: String,
    dimensions: usize,
    storage: Storage,
    size: [u32; 2],
    sample_type: SampleType,
    /// The amount that is added to a negative value to reinterpret it as unsigned. It is 0 unless the variable has an
    /// integer type and the attribute `_Unsigned`.
    unsigned_wrap: f64,
    /// All the stored values that mean no data. The header has room for only one of them.
    missing: Vec<f64>,
    valid: RangeInclusive<f64>,
    /// The offset that is subtracted from each value before it is rounded to `f32`.
    base: f64,
}

/// Returns the value that NetCDF stores where nothing was written, unless a variable declares its own. Byte types have
/// no default.
fn default_fill_value(sample_type: SampleType) -> Option<f64> {
    Some(match sample_type {
        SampleType::I16 => -32_767.0,
        SampleType::U16 => u16::MAX.into(),
        SampleType::I32 => -2_147_483_647.0,
        SampleType::U32 => u32::MAX.into(),
        SampleType::I64 => (i64::MIN + 2) as f64,
        SampleType::U64 => (u64::MAX - 1) as f64,
        SampleType::F32 | SampleType::F64 => 9.969_209_968_386_869e36,
        _ => return None,
    })
}

impl VariableRaster {
    /// Creates the raster of `variable`, and sets the nodata value of `header` from the variable's attributes.
    pub fn new(file: Arc<File>, variable: &NcVariable, storage: Storage, header: &mut Header) -> Self {
        let is_unsigned = text(variable, "_Unsigned").is_some_and(|it| it.eq_ignore_ascii_case("true"));
        let (sample_type, bits) = (header.sample_type, 8 * header.sample_type.bytes() as i32);
        let unsigned_wrap = if is_unsigned && !sample_type.is_float() { 2f64.powi(bits) } else { 0.0 };
        let stored = |name: &str| -> Vec<f64> {
            let as_stored = |value: f64| match sample_type {
                // The attribute may be more precise than the variable's type, so it is rounded to match.
                SampleType::F32 => (value as f32).into(),
                _ => value + if value < 0.0 { unsigned_wrap } else { 0.0 },
            };
            numbers(variable, name).into_iter().map(as_stored).collect()
        };
        let mut missing = [stored("_FillValue"), stored("missing_value")].concat();
        header.nodata = missing.iter().copied().find(|value| !value.is_nan()).or(missing.first().copied());
        if variable.attribute("_FillValue").is_none() && !is_unsigned {
            missing.extend(default_fill_value(sample_type));
        }
        let mut valid = match (&stored("valid_range")[..], stored("valid_min").first(), stored("valid_max").first()) {
            (&[min, max], ..) if min < max => min..=max,
            (_, min, max) => min.copied().unwrap_or(f64::MIN)..=max.copied().unwrap_or(f64::MAX),
        };
        // The valid range normally refers to stored values. But if the limits are floats and the stored values are
        // integers, the limits refer to the values after the scale and offset have been applied.
        let is_float = |name: &&str| {
            variable
                .attribute(name)
                .is_some_and(|it| matches!(it.value, NcAttrValue::Floats(_) | NcAttrValue::Doubles(_)))
        };
        let (scale, offset) = (header.z_scale.unwrap_or(1.0), header.z_offset.unwrap_or(0.0));
        if !sample_type.is_float() && ["valid_range", "valid_min", "valid_max"].iter().any(is_float) {
            let limits = [*valid.start(), *valid.end()];
            let [start, end] = limits.map(|limit| ((limit - offset) / scale).round());
            // Some scripts use floats for limits that refer to stored values. Limits may be of that kind if they are
            // whole numbers far outside the range of the scaled values. A value is then valid if it lies within the
            // limits in either interpretation.
            let far = 2f64.powi(8 * sample_type.bytes() as i32);
            let is_far = |(limit, packed): (f64, f64)| limit.abs() < far && packed.abs() > far;
            let is_ambiguous =
                limits.iter().all(|it| it.fract() == 0.0) && limits.into_iter().zip([start, end]).any(is_far);
            valid = start.min(end)..=start.max(end);
            if is_ambiguous {
                valid = valid.start().min(limits[0])..=valid.end().max(limits[1]);
            }
        }
        let (name, dimensions) = (variable.name.clone(), variable.ndim());
        let size = header.size;
        Self { file, name, dimensions, storage, size, sample_type, unsigned_wrap, missing, valid, base: 0.0 }
    }

    /// Returns a copy that subtracts `base` from the values, if their type is more precise than `f32`. If the user gave
    /// a nodata value, the copy ignores the file's missing values and valid range.
    pub fn for_reading(&self, base: f64, context: &ReadContext) -> Self {
        let mut raster = Self { base: if self.sample_type.is_wide() { base } else { 0.0 }, ..self.clone() };
        if context.options.nodata.is_some() {
            (raster.missing, raster.valid) = (Vec::new(), f64::MIN..=f64::MAX);
        }
        raster
    }

    /// Fails if the file is truncated. Both ends of the last column are read, because the rows may be reversed.
    pub fn check_last_value(&self) -> Result<()> {
        let corner = |y| self.decode(Window { x: self.size[0] - 1, y, width: 1, height: 1 });
        corner(self.size[1] - 1).and_then(|_| corner(0)).map(drop)
    }

    /// Returns the values of three rows that are spread over the grid.
    pub fn sampled_rows(&self) -> Result<Vec<f64>> {
        let row =
            |sixths: u32| self.decode(Window { x: 0, y: self.size[1] * sixths / 6, width: self.size[0], height: 1 });
        Ok([row(1)?, row(3)?, row(5)?].concat())
    }

    /// Reads the values of a window in row-major order, with NaN for no data.
    fn decode(&self, window: Window) -> Result<Vec<f64>> {
        let [x, y, width, height] = [window.x, window.y, window.width, window.height].map(u64::from);
        let mut values = match self.storage {
            Storage::Flat => {
                let row = |y: u64| self.file.read(&self.name, &[(y * u64::from(self.size[0]) + x, width)]);
                (y..y + height).map(row).collect::<Result<Vec<_>>>()?.concat()
            }
            Storage::Grid { leading, is_transposed, is_upside_down } => {
                let y = if is_upside_down { u64::from(self.size[1]) - y - height } else { y };
                let (mut spans, grid) = (vec![(0, 1); self.dimensions], [(y, height), (x, width)]);
                (spans[leading], spans[leading + 1]) = if is_transposed { (grid[1], grid[0]) } else { grid.into() };
                let (mut values, [width, height]) =
                    (self.file.read(&self.name, &spans)?, [width, height].map(|it| it as usize));
                if is_transposed {
                    values = (0..values.len()).map(|at| values[at % width * height + at / width]).collect();
                }
                if is_upside_down {
                    values = values.chunks(width).rev().flatten().copied().collect();
                }
                values
            }
        };
        for value in &mut values {
            let stored = *value + if *value < 0.0 { self.unsigned_wrap } else { 0.0 };
            *value = if self.valid.contains(&stored) && !self.missing.contains(&stored) { stored } else { f64::NAN };
        }
        Ok(values)
    }
}

impl Raster for VariableRaster {
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
        let decoded = run_isolated(self.file.bytes.path(), || self.decode(window))?;
        values.iter_mut().zip(decoded).for_each(|(value, stored)| *value = (stored - self.base) as f32);
        Ok(())
    }

    fn memory_bytes(&self) -> usize {
        CACHE_BYTES.min(Window::whole(self.size).len() * self.sample_type.bytes()) + self.file.bytes.memory_bytes()
    }
}
