//! One file as a raster: north up, with NaN for no data, and a positive scale.

use std::sync::atomic::{AtomicU8, Ordering};

use rayon::prelude::*;

use super::color::packing;
use super::crs::Crs;
use super::decoding::isolated;
use super::files::Input;
use super::grid::{Grid, Header, Reading, Values};
use super::raster::read_all;
use super::{Encoding, Georeference, Layout, MemoryRaster, Raster, Window, formats, ground};
use crate::{Error, Result};

/// Values that files use for no data without saying so.
const SENTINELS: [f32; 3] = [-32768.0, -32767.0, -9999.0];
/// Anything of this size or more is a mark, such as -3.4e38, however it was rounded.
const HUGE: f32 = 1e37;
/// If other values come this near to -9999, it is one of the depths of an ocean trench.
const NEAR_SENTINEL: f32 = 100.0;

/// What is known of a file without its values.
#[derive(Clone)]
pub(super) struct Tile {
    pub input: Input,
    pub header: Header,
    pub georeference: Option<Georeference>,
    /// Metres per unit of the raster's values. Positive.
    pub z_scale: f64,
    /// The height of the raster's value 0, in metres.
    pub z_offset: f64,
    /// What is subtracted from stored values that an `f32` could not hold otherwise.
    base: f64,
    /// -1 if the stored values are depths, else 1.
    sign: f32,
    /// Whether the file's columns and rows run against the terrain's.
    is_reversed: [bool; 2],
}

impl Tile {
    /// Reads what the file says of itself, and applies the user's options.
    pub fn open(input: &Input, reading: &Reading) -> Result<(Self, Grid)> {
        let grid = isolated(&input.path, || formats::open(input, reading))?;
        let (mut header, options) = (grid.header.clone(), &reading.options);
        let (mut georeference, mut is_reversed) = (None, [false; 2]);
        if let Some(placement) = header.placement {
            if header.crs.is_none() && options.cell_size.is_none() {
                header.crs = ground::guess_degrees(&placement, header.size, reading).then(Crs::wgs84);
            }
            let upright = placement.upright(header.size, header.crs.as_ref()).map_err(|cause| input.error(cause))?;
            (georeference, is_reversed) = (Some(upright.0), upright.1);
        }

        header.z_unit = header.z_unit.or(header.crs.as_ref().and_then(|crs| crs.z_unit));
        let unit = header.z_unit.unwrap_or(1.0);
        let scale = options.z_scale.unwrap_or(header.z_scale.unwrap_or(1.0) * unit);
        let offset = options.z_offset.unwrap_or(header.z_offset.unwrap_or(0.0) * unit);
        if !scale.is_normal() || !offset.is_finite() {
            return Err(input.error(format!("its heights have the scale {scale} and the offset {offset}")));
        }
        let [packed_scale, packed_offset] = packing(header.encoding);
        let tile = Self {
            input: input.clone(),
            header,
            georeference,
            z_scale: (scale * packed_scale).abs(),
            z_offset: offset + scale * packed_offset,
            base: 0.0,
            sign: scale.signum() as f32,
            is_reversed,
        };
        Ok((tile, grid))
    }

    /// Fails if the user asked for an encoding of colours, and the file has none.
    pub fn check_encoding(&self, reading: &Reading) -> Result<()> {
        match (reading.options.encoding, self.header.encoding) {
            (Some(asked), used) if asked != Encoding::Gray && used != Some(asked) => Err(Error::Invalid(format!(
                "{}: this `OpenOptions::encoding` needs an image with 8-bit red, green and blue",
                self.input.path.display()
            ))),
            _ => Ok(()),
        }
    }

    /// Its layout, but for the cell size.
    pub fn layout(&self) -> Layout {
        let ([width, height], georeference) = (self.header.size, self.georeference.clone());
        Layout { width, height, cell_size: [1.0; 2], z_scale: self.z_scale, z_offset: self.z_offset, georeference }
    }

    pub fn base(&self) -> f64 {
        self.base
    }

    /// Has `base` subtracted from the stored values, if they are of a wide type, and keeps the heights.
    pub fn rebase(&mut self, base: f64) {
        if self.header.sample.is_wide() {
            self.z_offset += (base - self.base) * self.z_scale * f64::from(self.sign);
            self.base = base;
        }
    }

    /// As [`Self::load`]. If the values are too far from 0 for an `f32`, rebases them first.
    pub fn load_precisely(&mut self, grid: &Grid, reading: &Reading, at_once: bool) -> Result<Box<dyn Raster>> {
        /// From here on an `f32` has steps of more than a hundredth. No height in metres or feet is as large.
        const FAR: f32 = 131_072.0;
        let raster = self.load(grid, reading, at_once)?;
        if !self.header.sample.is_wide() {
            return Ok(raster);
        }
        let [width, height] = self.header.size;
        let mut row = vec![0.0; width as usize];
        for y in [height / 2, height / 4, 0, height - 1] {
            raster.read(Window { x: 0, y, width, height: 1 }, &mut row)?;
            let mut valid: Vec<f32> = row.iter().copied().filter(|value| !value.is_nan()).collect();
            valid.sort_by(f32::total_cmp);
            let (Some(low), Some(high)) = (valid.first(), valid.last()) else { continue };
            // Only a base that is far larger than the relief gains digits.
            if low.abs().min(high.abs()) < FAR.max(high - low) {
                break;
            }
            drop(raster);
            self.rebase(f64::from(valid[valid.len() / 2].round() * self.sign));
            return self.load(grid, reading, at_once);
        }
        Ok(raster)
    }

    /// Loads the values, which `at_once` reads into memory whatever the format.
    pub fn load(&self, grid: &Grid, reading: &Reading, at_once: bool) -> Result<Box<dyn Raster>> {
        let mut cleaning = self.cleaning(reading);
        let mut values = match isolated(&self.input.path, || (grid.load)(reading, self.base))? {
            Values::Held(values) => values,
            Values::Windowed(stored) if at_once => read_all(&*stored, self.header.size, &reading.options.progress)?,
            Values::Windowed(stored) => {
                self.guess_sentinels(&*stored, &mut cleaning, reading)?;
                return Ok(Box::new(Cleaned { stored, size: self.header.size, cleaning }));
            }
        };
        isolated(&self.input.path, || {
            self.find_sentinels(&values, &mut cleaning, reading);
            cleaning.reverse(&mut values, self.header.size[0]);
            values.par_chunks_mut(1 << 16).for_each(|values| cleaning.mask(values));
            Ok(Box::new(MemoryRaster::of_clean_values(self.header.size[0], values)) as Box<dyn Raster>)
        })
    }

    /// A stored value as the loader gives it.
    fn loaded(&self, stored: f64) -> f32 {
        (stored - self.base) as f32
    }

    fn cleaning(&self, reading: &Reading) -> Cleaning {
        let declared = match (reading.options.nodata, packing(self.header.encoding)) {
            (Some(height), [scale, offset]) if scale != 1.0 => ((height - offset) / scale).round(),
            (given, _) => given.or(self.header.nodata).unwrap_or(f64::NAN),
        };
        let voids = [self.loaded(declared), f32::NAN, f32::NAN, f32::NAN];
        Cleaning { voids, sign: self.sign, is_reversed: self.is_reversed }
    }

    fn may_have_sentinels(&self, reading: &Reading) -> bool {
        self.header.sample.is_signed() && !reading.options.nodata.is_some_and(f64::is_nan)
    }

    /// Marks the sentinels that occur among `values` and stand apart from the rest.
    fn find_sentinels(&self, values: &[f32], cleaning: &mut Cleaning, reading: &Reading) {
        const HAS_HUGE: u8 = 1 << 3;
        const HAS_TRENCH: u8 = 1 << 4;
        if !self.may_have_sentinels(reading) {
            return;
        }
        let (sentinels, declared) = (SENTINELS.map(|value| self.loaded(value.into())), cleaning.voids[0]);
        let ordinary = sentinels[2] + NEAR_SENTINEL..HUGE;
        let found = AtomicU8::new(0);
        values.par_chunks(1 << 12).for_each(|values| {
            let is_odd = |value: f32| (value < ordinary.start) | (value >= ordinary.end);
            if !values.iter().fold(false, |any, &value| any | (is_odd(value) & (value != declared))) {
                return;
            }
            let flag = |value: f32| match sentinels.iter().position(|sentinel| *sentinel == value) {
                Some(index) => 1 << index,
                None if value.is_finite() && value.abs() >= HUGE => HAS_HUGE,
                None if (value - sentinels[2]).abs() < NEAR_SENTINEL => HAS_TRENCH,
                None => 0,
            };
            let flags = values.iter().filter(|value| **value != declared).fold(0, |all, value| all | flag(*value));
            found.fetch_or(flags, Ordering::Relaxed);
        });
        let mut found = found.into_inner();
        if found & HAS_TRENCH != 0 {
            found &= !(1 << 2);
        }
        for index in (0..SENTINELS.len()).filter(|index| found & (1 << index) != 0) {
            cleaning.voids[index + 1] = sentinels[index];
            reading.note(format!(
                "{} is taken as nodata, though not declared so; `OpenOptions::nodata` = NaN keeps it as a height",
                SENTINELS[index]
            ));
        }
        if found & HAS_HUGE != 0 && (declared.is_nan() || declared.abs() < HUGE) {
            reading.note("values as large as -3.4e38 are taken as nodata, though not declared so");
        }
    }

    /// For values that are read later, by window. Voids nearly always reach a corner, so those are looked at.
    fn guess_sentinels(&self, stored: &dyn Raster, cleaning: &mut Cleaning, reading: &Reading) -> Result<()> {
        if !self.may_have_sentinels(reading) {
            return Ok(());
        }
        let ([width, height], mut corners) = (self.header.size, [0.0; 4]);
        // The north comes last, so that its blocks stay decoded.
        for (value, (x, y)) in
            corners.chunks_mut(1).zip([(0, height - 1), (width - 1, height - 1), (width - 1, 0), (0, 0)])
        {
            stored.read(Window { x, y, width: 1, height: 1 }, value)?;
        }
        isolated(&self.input.path, || {
            self.find_sentinels(&corners, cleaning, reading);
            Ok(())
        })?;
        // Unseen, -9999 may be a depth, as it is in the ocean grids, which declare another value.
        let is_declared = self.header.nodata.or(reading.options.nodata).is_some();
        let count = if is_declared { 2 } else { 3 };
        (0..count).for_each(|index| cleaning.voids[index + 1] = self.loaded(SENTINELS[index].into()));
        if !is_declared {
            reading.note(
                "no nodata value is declared, so any -32768, -32767, -9999 or -3.4e38 is taken as nodata; \
                 `OpenOptions::nodata` = NaN keeps the first three as heights",
            );
        }
        Ok(())
    }
}

/// What turns stored values into a raster's.
struct Cleaning {
    /// The declared mark for no data, then the sentinels. NaN matches nothing.
    voids: [f32; 4],
    sign: f32,
    is_reversed: [bool; 2],
}

impl Cleaning {
    fn mask(&self, values: &mut [f32]) {
        let [a, b, c, d] = self.voids;
        for value in values {
            let is_void = (*value == a) | (*value == b) | (*value == c) | (*value == d) | (value.abs() >= HUGE);
            // Adding 0 turns -0 into 0.
            *value = if is_void { f32::NAN } else { *value * self.sign + 0.0 };
        }
    }

    fn reverse(&self, values: &mut [f32], width: u32) {
        let [columns, rows] = self.is_reversed;
        if rows {
            values.reverse();
        }
        if rows != columns {
            values.chunks_exact_mut(width.max(1) as usize).for_each(<[f32]>::reverse);
        }
    }
}

struct Cleaned {
    stored: Box<dyn Raster>,
    size: [u32; 2],
    cleaning: Cleaning,
}

impl Cleaned {
    /// From the terrain's order to the file's, or back.
    fn mirrored(&self, window: Window) -> Window {
        let [columns, rows] = self.cleaning.is_reversed;
        Window {
            x: if columns { self.size[0] - window.x - window.width } else { window.x },
            y: if rows { self.size[1] - window.y - window.height } else { window.y },
            ..window
        }
    }
}

impl Raster for Cleaned {
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
        self.stored.read(self.mirrored(window), values)?;
        self.cleaning.reverse(values, window.width);
        self.cleaning.mask(values);
        Ok(())
    }

    fn coverage(&self) -> Option<Vec<Window>> {
        Some(self.stored.coverage()?.into_iter().map(|window| self.mirrored(window)).collect())
    }

    fn memory(&self) -> usize {
        self.stored.memory()
    }
}
