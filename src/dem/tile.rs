//! Turns one file's stored values into a raster: north up, with NaN for nodata, and with a positive scale.

use std::sync::atomic::{AtomicU8, Ordering};

use rayon::prelude::*;

use super::color::Packing;
use super::context::ReadContext;
use super::crs::Crs;
use super::dataset::{Dataset, Header, Values};
use super::decoding::run_isolated;
use super::files::Input;
use super::georeference::Flip;
use super::raster::read_all;
use super::{Encoding, Georeference, Layout, MemoryRaster, Raster, Window, cell_size, formats};
use crate::{Error, Result};

/// Sentinels: values that files often use for nodata without declaring them.
const SENTINELS: [f32; 3] = [-32768.0, -32767.0, -9999.0];
/// The index of -9999, which can also be a real depth.
const AMBIGUOUS_SENTINEL: usize = 2;
/// Any value of this magnitude or more is nodata. That catches -3.4e38 however it was rounded.
const HUGE_NODATA: f32 = 1e37;
/// If other values come this close to -9999, it is taken as a depth in an ocean trench.
const TRENCH_MARGIN: f32 = 100.0;

/// One file of a terrain, without its values.
#[derive(Clone)]
pub(super) struct Tile {
    pub input: Input,
    pub header: Header,
    pub georeference: Option<Georeference>,
    /// Metres per unit of the raster's values. Positive.
    pub z_scale: f64,
    /// The height of the raster's value 0, in metres.
    pub z_offset: f64,
    /// Subtracted from stored values of a wide type, so that they keep their precision as `f32`.
    base: f64,
    /// -1 if the stored values are depths, else 1.
    sign: f32,
    flip: Flip,
}

impl Tile {
    /// Reads the file's metadata, and applies the user's options to it.
    pub fn open(input: &Input, context: &ReadContext) -> Result<(Self, Dataset)> {
        let dataset = run_isolated(&input.path, || formats::open(input, context))?;
        let (mut header, options) = (dataset.header.clone(), &context.options);
        let (mut georeference, mut flip) = (None, Flip::default());
        if let Some(transform) = header.transform {
            if header.crs.is_none() && options.cell_size.is_none() {
                header.crs = cell_size::guess_degrees(&transform, header.size, context).then(Crs::wgs84);
            }
            let north_up =
                transform.to_north_up(header.size, header.crs.as_ref()).map_err(|cause| input.error(cause))?;
            (georeference, flip) = (Some(north_up.0), north_up.1);
        }

        header.z_unit = header.z_unit.or(header.crs.as_ref().and_then(|crs| crs.z_unit));
        let unit = header.z_unit.unwrap_or(1.0);
        let scale = options.z_scale.unwrap_or(header.z_scale.unwrap_or(1.0) * unit);
        let offset = options.z_offset.unwrap_or(header.z_offset.unwrap_or(0.0) * unit);
        if !scale.is_normal() || !offset.is_finite() {
            return Err(input.error(format!("its heights have the scale {scale} and the offset {offset}")));
        }
        let packing = Packing::of(header.encoding);
        let tile = Self {
            input: input.clone(),
            header,
            georeference,
            z_scale: (scale * packing.scale).abs(),
            z_offset: offset + scale * packing.offset,
            base: 0.0,
            sign: scale.signum() as f32,
            flip,
        };
        Ok((tile, dataset))
    }

    /// Fails if the user asked for an encoding of colours, and the file has none.
    pub fn check_encoding(&self, context: &ReadContext) -> Result<()> {
        match (context.options.encoding, self.header.encoding) {
            (Some(asked), used) if asked != Encoding::Gray && used != Some(asked) => Err(Error::Invalid(format!(
                "{}: this `OpenOptions::encoding` needs an image with 8-bit red, green and blue",
                self.input.path.display()
            ))),
            _ => Ok(()),
        }
    }

    /// Its layout, with a placeholder for the cell size.
    pub fn layout(&self) -> Layout {
        let ([width, height], georeference) = (self.header.size, self.georeference.clone());
        Layout { width, height, cell_size: [1.0; 2], z_scale: self.z_scale, z_offset: self.z_offset, georeference }
    }

    pub fn base(&self) -> f64 {
        self.base
    }

    /// Makes later loads subtract `base` from the stored values, if they are of a wide type. Adjusts `z_offset` so that
    /// the heights stay the same.
    pub fn rebase(&mut self, base: f64) {
        if self.header.sample_type.is_wide() {
            self.z_offset += (base - self.base) * self.z_scale * f64::from(self.sign);
            self.base = base;
        }
    }

    /// As [`Self::load`], but if sampled rows are too far from 0 for an `f32`, rebases on their median and loads again.
    pub fn load_rebased(
        &mut self,
        dataset: &Dataset,
        context: &ReadContext,
        in_memory: bool,
    ) -> Result<Box<dyn Raster>> {
        /// From this magnitude on, consecutive `f32` values are more than 0.01 apart. No height in metres or feet is as
        /// large.
        const MIN_MAGNITUDE: f32 = 131_072.0;
        let raster = self.load(dataset, context, in_memory)?;
        if !self.header.sample_type.is_wide() {
            return Ok(raster);
        }
        let [width, height] = self.header.size;
        let mut row = vec![0.0; width as usize];
        for y in [height / 2, height / 4, 0, height - 1] {
            raster.read(Window { x: 0, y, width, height: 1 }, &mut row)?;
            let mut valid: Vec<f32> = row.iter().copied().filter(|value| !value.is_nan()).collect();
            valid.sort_by(f32::total_cmp);
            let (Some(low), Some(high)) = (valid.first(), valid.last()) else { continue };
            // Rebasing gains precision only if the values are large compared with their range.
            if low.abs().min(high.abs()) < MIN_MAGNITUDE.max(high - low) {
                break;
            }
            drop(raster);
            self.rebase(f64::from(valid[valid.len() / 2].round() * self.sign));
            return self.load(dataset, context, in_memory);
        }
        Ok(raster)
    }

    /// Loads the values. If `in_memory` is set, reads them all now, even if the format can be read by window.
    pub fn load(&self, dataset: &Dataset, context: &ReadContext, in_memory: bool) -> Result<Box<dyn Raster>> {
        let mut normalization = self.normalization(context);
        let mut values = match run_isolated(&self.input.path, || (dataset.load)(context, self.base))? {
            Values::InMemory(values) => values,
            Values::Windowed(stored) if in_memory => read_all(&*stored, self.header.size, &context.options.progress)?,
            Values::Windowed(stored) => {
                self.guess_sentinels(&*stored, &mut normalization, context)?;
                return Ok(Box::new(NormalizedRaster { stored, size: self.header.size, normalization }));
            }
        };
        run_isolated(&self.input.path, || {
            self.find_sentinels(&values, &mut normalization, context);
            normalization.apply_flip(&mut values, self.header.size[0]);
            values.par_chunks_mut(1 << 16).for_each(|values| normalization.convert(values));
            Ok(Box::new(MemoryRaster::from_finite_or_nan(self.header.size[0], values)) as Box<dyn Raster>)
        })
    }

    /// What the loader returns for a stored value.
    fn as_loaded(&self, stored: f64) -> f32 {
        (stored - self.base) as f32
    }

    fn normalization(&self, context: &ReadContext) -> Normalization {
        let declared = match (context.options.nodata, Packing::of(self.header.encoding)) {
            (Some(height), Packing { scale, offset }) if scale != 1.0 => ((height - offset) / scale).round(),
            (given, _) => given.or(self.header.nodata).unwrap_or(f64::NAN),
        };
        Normalization { nodata: self.as_loaded(declared), sentinels: [f32::NAN; 3], sign: self.sign, flip: self.flip }
    }

    fn may_have_sentinels(&self, context: &ReadContext) -> bool {
        self.header.sample_type.is_signed() && !context.options.nodata.is_some_and(f64::is_nan)
    }

    /// Treats as nodata the sentinels that occur among `values`, except for -9999 among similar depths.
    fn find_sentinels(&self, values: &[f32], normalization: &mut Normalization, context: &ReadContext) {
        // Bits 0 to 2 of `found` stand for the three sentinels.
        const HAS_HUGE: u8 = 1 << 3;
        const HAS_TRENCH: u8 = 1 << 4;
        if !self.may_have_sentinels(context) {
            return;
        }
        let (sentinels, declared) = (SENTINELS.map(|value| self.as_loaded(value.into())), normalization.nodata);
        let ordinary = sentinels[AMBIGUOUS_SENTINEL] + TRENCH_MARGIN..HUGE_NODATA;
        let found = AtomicU8::new(0);
        values.par_chunks(1 << 12).for_each(|values| {
            let is_suspect = |value: f32| (value < ordinary.start) | (value >= ordinary.end);
            if !values.iter().fold(false, |any, &value| any | (is_suspect(value) & (value != declared))) {
                return;
            }
            let flag = |value: f32| match sentinels.iter().position(|sentinel| *sentinel == value) {
                Some(index) => 1 << index,
                None if value.is_finite() && value.abs() >= HUGE_NODATA => HAS_HUGE,
                None if (value - sentinels[AMBIGUOUS_SENTINEL]).abs() < TRENCH_MARGIN => HAS_TRENCH,
                None => 0,
            };
            let flags = values.iter().filter(|value| **value != declared).fold(0, |all, value| all | flag(*value));
            found.fetch_or(flags, Ordering::Relaxed);
        });
        let mut found = found.into_inner();
        if found & HAS_TRENCH != 0 {
            found &= !(1 << AMBIGUOUS_SENTINEL);
        }
        for index in (0..SENTINELS.len()).filter(|index| found & (1 << index) != 0) {
            normalization.sentinels[index] = sentinels[index];
            context.note(format!(
                "{} is taken as nodata, though not declared so; `OpenOptions::nodata` = NaN keeps it as a height",
                SENTINELS[index]
            ));
        }
        if found & HAS_HUGE != 0 && (declared.is_nan() || declared.abs() < HUGE_NODATA) {
            context.note("values as large as -3.4e38 are taken as nodata, though not declared so");
        }
    }

    /// Chooses the sentinels of a raster that is read by window, and so is not scanned. Only its corners are read, as a
    /// nodata area nearly always reaches one.
    fn guess_sentinels(
        &self,
        stored: &dyn Raster,
        normalization: &mut Normalization,
        context: &ReadContext,
    ) -> Result<()> {
        if !self.may_have_sentinels(context) {
            return Ok(());
        }
        let ([width, height], mut corners) = (self.header.size, [0.0; 4]);
        // The northern corners come last, so that their blocks are still cached when reading starts there.
        for (value, (x, y)) in
            corners.chunks_mut(1).zip([(0, height - 1), (width - 1, height - 1), (width - 1, 0), (0, 0)])
        {
            stored.read(Window { x, y, width: 1, height: 1 }, value)?;
        }
        run_isolated(&self.input.path, || {
            self.find_sentinels(&corners, normalization, context);
            Ok(())
        })?;
        // Without a scan, -9999 may be a real depth. It is one in ocean grids, and those declare another nodata value.
        let is_declared = self.header.nodata.or(context.options.nodata).is_some();
        let count = if is_declared { 2 } else { 3 };
        (0..count).for_each(|index| normalization.sentinels[index] = self.as_loaded(SENTINELS[index].into()));
        if !is_declared {
            context.note(
                "no nodata value is declared, so any -32768, -32767, -9999 or -3.4e38 is taken as nodata; \
                 `OpenOptions::nodata` = NaN keeps the first three as heights",
            );
        }
        Ok(())
    }
}

/// How stored values become a raster's: which are nodata, their sign, and their order.
struct Normalization {
    /// The declared nodata value, or NaN, which matches nothing.
    nodata: f32,
    /// Those of [`SENTINELS`] that count as nodata, with NaN in place of the others.
    sentinels: [f32; 3],
    sign: f32,
    flip: Flip,
}

impl Normalization {
    /// Replaces nodata with NaN, and applies the sign.
    fn convert(&self, values: &mut [f32]) {
        let (a, [b, c, d]) = (self.nodata, self.sentinels);
        for value in values {
            let is_nodata =
                (*value == a) | (*value == b) | (*value == c) | (*value == d) | (value.abs() >= HUGE_NODATA);
            // Adding 0 turns -0 into 0.
            *value = if is_nodata { f32::NAN } else { *value * self.sign + 0.0 };
        }
    }

    /// Reorders rows of `width` values from the file's order to the terrain's.
    fn apply_flip(&self, values: &mut [f32], width: u32) {
        let Flip { columns, rows } = self.flip;
        if rows {
            values.reverse();
        }
        if rows != columns {
            values.chunks_exact_mut(width.max(1) as usize).for_each(<[f32]>::reverse);
        }
    }
}

/// Normalises each window as it is read.
struct NormalizedRaster {
    stored: Box<dyn Raster>,
    size: [u32; 2],
    normalization: Normalization,
}

impl NormalizedRaster {
    /// Maps a window from the terrain's order to the file's, or back.
    fn mirrored(&self, window: Window) -> Window {
        let Flip { columns, rows } = self.normalization.flip;
        Window {
            x: if columns { self.size[0] - window.x - window.width } else { window.x },
            y: if rows { self.size[1] - window.y - window.height } else { window.y },
            ..window
        }
    }
}

impl Raster for NormalizedRaster {
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
        self.stored.read(self.mirrored(window), values)?;
        self.normalization.apply_flip(values, window.width);
        self.normalization.convert(values);
        Ok(())
    }

    fn coverage(&self) -> Option<Vec<Window>> {
        Some(self.stored.coverage()?.into_iter().map(|window| self.mirrored(window)).collect())
    }

    fn memory_bytes(&self) -> usize {
        self.stored.memory_bytes()
    }
}
