//! Turns one file's stored values into a raster that is north up, has NaN for nodata, and has a positive scale.

use rayon::prelude::*;

use super::color::Packing;
use super::context::ReadContext;
use super::control_points::Fit;
use super::crs::{Crs, Unit};
use super::dataset::{Dataset, Header, Values};
use super::files::Input;
use super::fill::{self, FillValues};
use super::georeference::Flip;
use super::raster::{Block, CroppedRaster, read_all, sample};
use super::{Encoding, Georeference, Layout, MemoryRaster, Raster, Window, cell_size, formats, memory, zero_fill};
use crate::naming::Note;
use crate::naming::OptionName::{self, CellSize, ZScale};
use crate::platform::run_isolated;
use crate::{Error, Result};

/// The description of one file of a terrain, or of a cropped part of that file. A tile holds no values.
#[derive(Clone)]
pub(super) struct Tile {
    pub input: Input,
    pub header: Header,
    /// The position of `area` in the tile's CRS, if the tile has coordinates.
    pub georeference: Option<Georeference>,
    /// The part of the file that is used, counted from the file's north-west corner.
    area: Window,
    /// The factor that converts the raster's values to metres. It is always positive.
    pub z_scale: f64,
    /// The height that the raster's value 0 stands for, in metres.
    pub z_offset: f64,
    /// The *base value*, which is subtracted from stored values so that they keep their precision as `f32`. It applies
    /// only to wide sample types, which have more significant digits than `f32`.
    base: f64,
    /// The factor that keeps `z_scale` positive: -1 if the stored values increase downwards, and otherwise 1.
    sign: f32,
    flip: Flip,
}

impl Tile {
    /// Opens a file and applies the user's options to its metadata. Returns the tile, and the dataset that loads its
    /// values.
    pub fn open(input: &Input, context: &ReadContext) -> Result<(Self, Dataset)> {
        let dataset = run_isolated(&input.path, || formats::open(input, context))?;
        Ok((Self::new(input, dataset.header.clone(), context)?, dataset))
    }

    /// Creates a tile from a file's header, and applies the user's options to it.
    pub fn new(input: &Input, mut header: Header, context: &ReadContext) -> Result<Self> {
        let options = &context.options;
        if header.transform.is_none() && !header.control_points.is_empty() && options.cell_size.is_none() {
            let fit = Fit::new(&header.control_points, header.size).ok().filter(Fit::is_affine).ok_or_else(|| {
                input.error(format!(
                    "it has control points that do not describe a regular grid; rectify it, as gdalwarp does, \
                     or give {CellSize}"
                ))
            })?;
            header.transform = Some(fit.transform);
        }
        let (mut georeference, mut flip) = (None, Flip::default());
        if let Some(transform) = header.transform {
            if header.crs.is_none() && header.xy_unit.is_none() && options.cell_size.is_none() {
                header.crs = cell_size::guess_degrees(&transform, header.size, context).then(Crs::wgs84);
            }
            let north_up =
                transform.to_north_up(header.size, header.crs.as_ref()).map_err(|cause| input.error(cause))?;
            (georeference, flip) = (Some(north_up.0), north_up.1);
        }

        header.z_unit = header.z_unit.or(header.crs.as_ref().and_then(|crs| crs.vertical.unit));
        header.is_depth |= header.crs.as_ref().is_some_and(|crs| crs.vertical.is_depth);
        if header.is_depth && options.z_scale.is_none() {
            let remark = "the values are depths, so heights are their negatives; ";
            context.note(Note::new(remark, ZScale, " overrides that"));
        } else if header.is_depth && options.z_scale.is_some_and(|scale| scale > 0.0) {
            context.note(Note::new("the values are depths, but ", ZScale, " is positive, so they count upwards"));
        }
        let unit = header.z_unit.unwrap_or(1.0) * if header.is_depth { -1.0 } else { 1.0 };
        let unit = if context.is_data_raster { 1.0 } else { unit };
        let scale = options.z_scale.unwrap_or(header.z_scale.unwrap_or(1.0) * unit);
        let offset = options.z_offset.unwrap_or(header.z_offset.unwrap_or(0.0) * unit + 0.0);
        if !scale.is_normal() || !offset.is_finite() {
            return Err(input.error(format!("its heights have the scale {scale} and the offset {offset}")));
        }
        let packing = Packing::of(header.encoding);
        Ok(Self {
            input: input.clone(),
            area: Window::whole(header.size),
            header,
            georeference,
            z_scale: (scale * packing.scale).abs(),
            z_offset: offset + scale * packing.offset,
            base: 0.0,
            sign: scale.signum() as f32,
            flip,
        })
    }

    /// Opens the file again to read its values. A tile keeps no file open, so that a terrain can have thousands of
    /// tiles.
    pub fn reopen(&self, context: &ReadContext) -> Result<Dataset> {
        let dataset = run_isolated(&self.input.path, || formats::open(&self.input, context))?;
        if dataset.header.size != self.header.size {
            return Err(self.input.error("the file has changed since it was opened"));
        }
        Ok(dataset)
    }

    /// Fails if the user asked for heights to be decoded from colours, but the file is not an 8-bit colour image.
    pub fn check_encoding(&self, context: &ReadContext) -> Result<()> {
        match (context.options.encoding, self.header.encoding) {
            (Some(asked), used) if asked != Encoding::Gray && used != Some(asked) => Err(Error::Invalid(format!(
                "{}: this {} needs an image with 8-bit red, green and blue",
                self.input.path.display(),
                OptionName::Encoding
            ))),
            _ => Ok(()),
        }
    }

    /// Returns whether the file stores its rows from south to north, or its columns from east to west.
    pub fn is_flipped(&self) -> bool {
        self.flip.rows || self.flip.columns
    }

    /// Returns the numbers of columns and rows in the used part of the file.
    pub fn size(&self) -> [u32; 2] {
        [self.area.width, self.area.height]
    }

    pub fn samples(&self) -> u64 {
        self.area.len() as u64
    }

    /// Returns whether the tile's coordinates are longitude and latitude.
    pub fn is_geographic(&self) -> bool {
        self.header.crs.as_ref().is_some_and(|crs| matches!(crs.unit, Unit::Degrees(_)))
    }

    /// Returns the part of this tile that is in `window`.
    pub fn cropped(&self, window: Window) -> Self {
        let georeference = self.georeference.as_ref().map(|georeference| georeference.of_window(window));
        Self { georeference, area: window.offset_by(self.area), ..self.clone() }
    }

    /// Returns the tile's layout, with 1 m as a placeholder for the cell size.
    pub fn layout(&self) -> Layout {
        let ([width, height], georeference) = (self.size(), self.georeference.clone());
        Layout { z_scale: self.z_scale, z_offset: self.z_offset, georeference, ..Layout::new(width, height, [1.0; 2]) }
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

    /// Loads the values like [`Self::load`], and chooses the tile's base value, which is subtracted from stored values.
    /// If a test row shows that the values are too far from 0 for the precision of `f32`, the row's median becomes the
    /// base value, and the values are loaded again.
    pub fn load_rebased(
        &mut self,
        dataset: &Dataset,
        context: &ReadContext,
        in_memory: bool,
    ) -> Result<Box<dyn Raster>> {
        /// The magnitude from which consecutive `f32` values are more than 0.01 apart. No real height in metres or feet
        /// is this large.
        const MIN_MAGNITUDE: f32 = 131_072.0;
        let raster = self.load(dataset, context, in_memory)?;
        if !self.header.sample_type.is_wide() {
            return Ok(raster);
        }
        let [width, height] = self.size();
        for y in [height / 2, height / 4, 0, height - 1] {
            let mut valid = raster.read_to_vec(Window { x: 0, y, width, height: 1 })?;
            valid.retain(|value| !value.is_nan());
            valid.sort_by(f32::total_cmp);
            let (Some(low), Some(high)) = (valid.first(), valid.last()) else { continue };
            // Subtracting a base value gains precision only if the values are large compared with their range.
            if low.abs().min(high.abs()) < MIN_MAGNITUDE.max(high - low) {
                break;
            }
            drop(raster);
            self.rebase(f64::from(valid[valid.len() / 2].round() * self.sign));
            return self.load(dataset, context, in_memory);
        }
        Ok(raster)
    }

    /// Loads the stored values of the used part of the file, without flipping them or replacing nodata.
    pub fn load_stored(&self, dataset: &Dataset, context: &ReadContext) -> Result<Values> {
        let values = run_isolated(&self.input.path, || (dataset.load)(context, self.base))?;
        if self.size() == self.header.size {
            return Ok(values);
        }
        let whole = values.into_raster(self.header.size[0]).into();
        Ok(Values::Windowed(Box::new(CroppedRaster { whole, area: self.flip.mirror(self.area, self.header.size) })))
    }

    /// Loads the tile as a north-up raster with NaN for nodata. If `in_memory` is set, all the values are read now,
    /// even if the format can be read by window.
    pub fn load(&self, dataset: &Dataset, context: &ReadContext, in_memory: bool) -> Result<Box<dyn Raster>> {
        let (path, size, nodata) = (&self.input.path, self.size(), self.nodata(context));
        let detector = fill::Detector::new(&self.header, self.base, nodata, context);
        let normalization = |fill| Normalization { nodata, fill, sign: self.sign, flip: self.flip };
        let mut values = match self.load_stored(dataset, context)? {
            Values::InMemory(values) => values,
            Values::Windowed(stored) if in_memory => {
                memory::require_grid(path, size, size_of::<f32>() as u64)?;
                read_all(&*stored, size, &context.options.progress)?
            }
            Values::Windowed(stored) => {
                let mut blocks = sample(&*stored, size)?;
                let normalization = normalization(run_isolated(path, || Ok(detector.in_sample(&blocks)))?);
                blocks.iter_mut().for_each(|block| normalization.convert(&mut block.values));
                self.note_zeros(blocks.iter().map(|Block { values, width }| (&values[..], *width)), context);
                stored.will_read(Window::whole(size));
                return Ok(Box::new(NormalizedRaster { stored, size, normalization }));
            }
        };
        run_isolated(path, || {
            let normalization = normalization(detector.in_whole(&values));
            normalization.apply_flip(&mut values, size[0]);
            values.par_chunks_mut(1 << 16).for_each(|values| normalization.convert(values));
            self.note_zeros([(&values[..], size[0] as usize)].into_iter(), context);
            Ok(Box::new(MemoryRaster::from_finite_or_nan(size[0], values)) as Box<dyn Raster>)
        })
    }

    /// Returns the declared nodata value in the form in which the loader returns it, or NaN if there is none.
    fn nodata(&self, context: &ReadContext) -> f32 {
        let stored = match (context.options.nodata, Packing::of(self.header.encoding)) {
            (Some(height), packing) if packing.is_encoded() => ((height - packing.offset) / packing.scale).round(),
            (given, _) => given.or(self.header.nodata).unwrap_or(f64::NAN),
        };
        (stored - self.base) as f32
    }

    fn note_zeros<'a>(&self, blocks: impl Iterator<Item = (&'a [f32], usize)>, context: &ReadContext) {
        if context.options.nodata.is_none() && self.base == 0.0 && !Packing::of(self.header.encoding).is_encoded() {
            zero_fill::note_zeros_beside_high_ground(blocks, self.z_scale, context);
        }
    }
}

/// The conversion from a file's stored values to a raster's values. It replaces nodata, applies the sign, and flips the
/// rows and columns.
struct Normalization {
    /// The declared nodata value, or NaN, which matches nothing.
    nodata: f32,
    fill: FillValues,
    sign: f32,
    flip: Flip,
}

impl Normalization {
    /// Replaces nodata with NaN, and applies the sign.
    fn convert(&self, values: &mut [f32]) {
        self.fill.erase(values);
        let (nodata, sign) = (self.nodata, self.sign);
        for value in values {
            let is_nodata = (*value == nodata) | (value.abs() >= fill::HUGE);
            // Adding 0 turns -0 into 0.
            *value = if is_nodata { f32::NAN } else { *value * sign + 0.0 };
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

/// A raster that reads a file's stored values on demand, and normalises each window as it is read.
struct NormalizedRaster {
    stored: Box<dyn Raster>,
    size: [u32; 2],
    normalization: Normalization,
}

impl Raster for NormalizedRaster {
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
        self.stored.read(self.normalization.flip.mirror(window, self.size), values)?;
        self.normalization.apply_flip(values, window.width);
        self.normalization.convert(values);
        Ok(())
    }

    fn preview(&self, lattice: &super::lattice::Lattice) -> Result<Option<Vec<f32>>> {
        let Flip { columns, rows } = self.normalization.flip;
        let mirrored = lattice.map(|axis, at| if [columns, rows][axis] { self.size[axis] - 1 - at } else { at });
        let mut values = self.stored.preview(&mirrored)?;
        if let Some(values) = &mut values {
            self.normalization.convert(values);
        }
        Ok(values)
    }

    fn coverage(&self) -> Option<Vec<Window>> {
        let mirror = |window| self.normalization.flip.mirror(window, self.size);
        Some(self.stored.coverage()?.into_iter().map(mirror).collect())
    }

    fn memory_bytes(&self) -> usize {
        self.stored.memory_bytes()
    }
}
