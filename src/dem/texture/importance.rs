//! Builds an [`Importance`] raster, from which an error shader learns where detail matters.
//!
//! The raster is placed over the terrain in the same way as a texture. A texture is reduced by averaging, however,
//! which would lose a thin line. Every stage here takes the maximum instead:
//!
//! ```text
//!   files ─► the part over the terrain ─► a value for each cell of the terrain ─► a pyramid, each level half as wide
//! ```

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use glam::{DVec2, UVec2};
use rayon::prelude::*;

use super::colors::Pixel;
use super::file::ImageReader;
use super::mapping::Mapping;
use super::placement::{Layer, Placement};
use super::{enclosing_pixels, files};
use crate::dem::binary::SampleType;
use crate::dem::context::ReadContext;
use crate::dem::files::Input;
use crate::dem::grid_map::bounding_box;
use crate::dem::{Layout, Window, memory};
use crate::platform::run_isolated;
use crate::{Error, Result};

/// The maximum number of texels along a side of the pyramid's finest level. On a larger terrain, a texel covers several
/// cells.
const MAX_PYRAMID_SIDE: u32 = 4096;
/// The maximum number of values along a side of the raster in memory. A larger raster is reduced while it is read.
const MAX_RASTER_SIDE: u32 = 2 * MAX_PYRAMID_SIDE;

/// A raster of values from 0 to 1 that says where on one terrain detail matters.
///
/// Pass it to [`Renderer::set_importance`](crate::Renderer::set_importance), and an error shader can read it with
/// `importance(node)`. Clones share the data.
#[derive(Clone)]
pub struct Importance {
    /// The numbers of columns and rows of the terrain that this raster was made for.
    pub(crate) terrain_size: [u32; 2],
    /// The base-2 logarithm of the number of cells along a side of one texel of the finest level.
    pub(crate) shift: u32,
    /// The levels of the pyramid of maxima, from the finest down to a single texel. The sides of each level are powers
    /// of two.
    pub(crate) levels: Arc<[ImportanceLevel]>,
    notes: Vec<String>,
}

/// One mip level of an importance raster. A value of 65535 stands for an importance of 1.
pub(crate) struct ImportanceLevel {
    pub size: [u32; 2],
    pub values: Vec<u16>,
}

impl fmt::Debug for Importance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Importance").field("terrain_size", &self.terrain_size).finish_non_exhaustive()
    }
}

impl Importance {
    /// Reads an importance raster from a PNG, JPEG, TIFF, WebP, BMP, TGA or PNM image, or from a folder of such tiles
    /// on one grid. The raster is placed on the terrain in the same way as [`Texture::open`](crate::Texture::open)
    /// places a texture.
    ///
    /// The value of a pixel is its brightest channel multiplied by its alpha. If no value is above 1, the values are
    /// used unchanged. If some are, unsigned 8-bit values are divided by 255, unsigned 16-bit values by 65535, and
    /// values of other types by the largest value. Nodata, negative values and ground that the raster does not cover
    /// count as 0.
    pub fn open(path: impl AsRef<Path>, layout: &Layout) -> Result<Self> {
        let path = path.as_ref();
        run_isolated(path, || {
            let context = ReadContext::default();
            let found = files::find(path)?;
            if let Some(foreign) = found.files().iter().find(|input| !ImageReader::matches(input)) {
                let formats = "a PNG, JPEG, TIFF, WebP, BMP, TGA or PNM image; gdal_translate converts others";
                return Err(foreign.error(format!("an importance raster must be {formats}")));
            }
            let placement = Placement::new(path, &found, "importance raster", layout, &context)?;
            let [Layer { source, window, .. }] = &placement.layers[..] else {
                return Err(Error::format(path, "its tiles are on several grids; put them on one, as gdalwarp does"));
            };
            let (window, raster) = (*window, MaxRaster::new(path, *window)?);
            let mut full_scales = Vec::new();
            for (input, area) in &source.tiles {
                if let Some(needed) = area.intersection(window) {
                    full_scales.push(read_tile(input, *area, needed, &raster)?);
                }
            }
            if full_scales.windows(2).any(|pair| pair[0] != pair[1]) {
                return Err(Error::format(path, "its tiles differ in bit depth, so their values have no common scale"));
            }
            let mut importance =
                Self::new(&raster, full_scales.pop().flatten(), &Mapping::new(source, layout)?, layout);
            importance.notes.extend(context.notes().iter().map(ToString::to_string));
            Ok(importance)
        })
    }

    /// Creates an importance raster from `width` × `height` values from 0 to 1, given row by row from the north-west.
    /// The raster is stretched over the terrain that has `layout`. NaN counts as 0.
    pub fn from_values(width: u32, height: u32, values: &[f32], layout: &Layout) -> Result<Self> {
        let whole = Window::whole([width, height]);
        if values.is_empty() || values.len() as u64 != u64::from(width) * u64::from(height) {
            return Err(Error::Invalid(format!("{} values are not a raster of {width}x{height}", values.len())));
        }
        if let Some(value) = values.iter().find(|value| **value < 0.0 || **value > 1.0) {
            return Err(Error::out_of_range("an importance must be from 0 to 1", value));
        }
        let raster = MaxRaster::new(Path::new("the importance raster"), whole)?;
        raster.add(whole, values.iter().copied());
        let mapping = Mapping::rectangle([DVec2::ZERO, UVec2::new(width, height).as_dvec2()], [width, height]);
        Ok(Self::new(&raster, None, &mapping, layout))
    }

    /// Returns notes for the user on how the raster was placed and scaled, or on why it has no effect.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Resamples `raster` onto the terrain's cells and builds the pyramid. `full_scale` is the value that stands for an
    /// importance of 1, if the raster's sample type defines such a value.
    fn new(raster: &MaxRaster, full_scale: Option<f32>, mapping: &Mapping, layout: &Layout) -> Self {
        let samples = UVec2::new(layout.width, layout.height);
        let cells = samples.max(UVec2::splat(2)) - 1;
        let shift = cells.max_element().div_ceil(MAX_PYRAMID_SIDE).next_power_of_two().ilog2();
        let texels = cells.map(|cells| cells.div_ceil(1 << shift));
        let largest = raster.max_in(raster.window);
        let scale = if largest <= 1.0 { 1.0 } else { full_scale.unwrap_or(largest) };

        // Returns the positions in the raster of one row of texel corners. The corners lie on samples of the terrain.
        let corners_in_row = |row: u32| -> Vec<DVec2> {
            let sample = |column: u32| (UVec2::new(column, row) << shift).min(cells).as_dvec2();
            (0..=texels.x).map(|column| mapping.at((sample(column) + 0.5) / samples.as_dvec2())).collect()
        };
        let size = texels.map(u32::next_power_of_two);
        let mut values = vec![0; Window::whole(size.into()).len()];
        values.par_chunks_mut(size.x as usize).take(texels.y as usize).enumerate().for_each(|(row, values)| {
            let [north, south] = [0, 1].map(|below| corners_in_row(row as u32 + below));
            for (value, (north, south)) in values.iter_mut().zip(north.windows(2).zip(south.windows(2))) {
                let pixels = pixels_around([north[0], north[1], south[0], south[1]]);
                // Round up, so that even the smallest importance stays above 0.
                *value = (pixels.map_or(0.0, |pixels| raster.max_in(pixels)) / scale * 65535.0).ceil() as u16;
            }
        });

        let finest = ImportanceLevel { size: size.into(), values };
        let levels: Arc<[_]> = std::iter::successors(Some(finest), ImportanceLevel::halved).collect();
        let highest = f32::from(levels[levels.len() - 1].values[0]) / 65535.0;
        let rows = levels[0].values.chunks(size.x as usize).take(texels.y as usize);
        let is_1_all_over = rows.flat_map(|row| &row[..texels.x as usize]).all(|value| *value == u16::MAX);
        let note = match full_scale {
            _ if is_1_all_over => Some("the importance is 1 all over the terrain; 0 or black means unimportant".into()),
            _ if highest == 0.0 => Some("the importance is 0 all over the terrain".to_owned()),
            None if scale > 1.0 => Some(format!("the importance raster is divided by its largest value, {largest}")),
            Some(_) if scale > 1.0 && highest < 0.5 => {
                Some(format!("the importance is at most {highest:.3}, because a value of {scale} stands for 1"))
            }
            _ => None,
        };
        Self { terrain_size: samples.into(), shift, levels, notes: note.into_iter().collect() }
    }
}

impl ImportanceLevel {
    /// Returns the next coarser level, in which each texel is the maximum of up to four. Returns `None` if this level
    /// is a single texel.
    fn halved(&self) -> Option<Self> {
        let (whole, size) = (Window::whole(self.size), self.size.map(|side| side.div_ceil(2)));
        let largest = |texel: [u32; 2]| {
            let rows = Window::of_block(texel, [2, 2], self.size).rows_in(whole);
            rows.flat_map(|row| &self.values[row]).copied().max().unwrap_or(0)
        };
        (size != self.size).then(|| Self { size, values: whole.blocks([2, 2]).map(largest).collect() })
    }
}

/// Returns the window of pixels that the bounding box of the points overlaps. Points that could not be converted are
/// NaN, and are ignored.
fn pixels_around(points: [DVec2; 4]) -> Option<Window> {
    let [first, end] = enclosing_pixels(bounding_box(points)?);
    Some(Window::between(first.as_uvec2(), end.as_uvec2()))
}

/// Reads the window `needed` from one file, and adds its values to `raster`. `area` is the window that the whole file
/// covers. Returns the value that stands for an importance of 1, if the file's sample type defines such a value.
fn read_tile(input: &Input, area: Window, needed: Window, raster: &MaxRaster) -> Result<Option<f32>> {
    let file = ImageReader::open(input, &ReadContext::default())?;
    file.read(needed.relative_to(area), &|piece, samples| {
        let brightness = |Pixel { rgb: [red, green, blue], opacity }| red.max(green).max(blue) * opacity;
        let mut values = Vec::with_capacity(piece.len());
        file.colors.for_each_pixel(samples, |pixel| values.push(pixel.map_or(0.0, brightness)));
        raster.add(piece.offset_by(area), values.into_iter());
        Ok(())
    })?;
    Ok(match file.header.sample_type {
        _ if !file.colors.is_deep() => Some(255.0),
        SampleType::U16 => Some(65_535.0),
        _ => None,
    })
}

/// A reduced copy of one window of a raster, which keeps the largest value of each square block of pixels. Several
/// threads may add values at once.
struct MaxRaster {
    window: Window,
    /// The side of a block, in pixels.
    block_side: u32,
    columns: u32,
    /// The maximum of each block, as the bits of an `f32`. The bits of floats that are not negative sort in the same
    /// order as the floats, so an atomic integer maximum works.
    blocks: Vec<AtomicU32>,
}

impl MaxRaster {
    fn new(name: &Path, window: Window) -> Result<Self> {
        let block_side = window.width.max(window.height).div_ceil(MAX_RASTER_SIDE);
        let size = [window.width, window.height].map(|side| side.div_ceil(block_side));
        memory::require_grid(name, size, 4)?;
        let blocks = std::iter::repeat_with(AtomicU32::default).take(Window::whole(size).len()).collect();
        Ok(Self { window, block_side, columns: size[0], blocks })
    }

    fn block(&self, [column, row]: [u32; 2]) -> &AtomicU32 {
        &self.blocks[(row * self.columns + column) as usize]
    }

    /// Raises the blocks' maxima to the values of `piece`, which are given row by row. Values outside the window, and
    /// values that are not above 0, are ignored.
    fn add(&self, piece: Window, values: impl Iterator<Item = f32>) {
        for ([x, y], value) in piece.blocks([1, 1]).zip(values).filter(|(_, value)| *value > 0.0) {
            if let Some(pixel) = self.window.intersection(Window { x, y, width: 1, height: 1 }) {
                let Window { x, y, .. } = pixel.relative_to(self.window);
                self.block([x, y].map(|at| at / self.block_side)).fetch_max(value.to_bits(), Ordering::Relaxed);
            }
        }
    }

    /// Returns the largest value in the blocks that `pixels` touches, or 0 if it touches none.
    fn max_in(&self, pixels: Window) -> f32 {
        let Some(inside) = self.window.intersection(pixels) else { return 0.0 };
        let blocks = inside.relative_to(self.window).blocks([self.block_side; 2]);
        f32::from_bits(blocks.map(|block| self.block(block).load(Ordering::Relaxed)).max().unwrap_or(0))
    }
}
