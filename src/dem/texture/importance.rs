//! [`Importance`]: a raster that tells an error shader where detail matters.
//!
//! The raster is placed over the terrain as a texture is. But a texture is averaged down, which would lose a thin line.
//! Here every step takes the maximum instead:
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

use super::ALIGNMENT_TOLERANCE;
use super::colors::Pixel;
use super::file::ImageReader;
use super::mapping::Mapping;
use super::placement::{Layer, Placement};
use super::source::ImageRole;
use crate::dem::binary::SampleType;
use crate::dem::context::ReadContext;
use crate::dem::files::Input;
use crate::dem::grid_map::bounding_box;
use crate::dem::{Layout, Window, memory};
use crate::platform::run_isolated;
use crate::{Error, Result};

/// The most texels along a side of the pyramid's finest level. On a larger terrain, a texel covers several cells.
const MAX_PYRAMID_SIDE: u32 = 4096;
/// The most values along a side of the raster in memory. A larger raster is reduced as it is read.
const MAX_RASTER_SIDE: u32 = 2 * MAX_PYRAMID_SIDE;

/// A raster of values from 0 to 1 over one terrain, which an error shader reads with `importance(node)`. Clones share
/// the data. Give it to [`Renderer::set_importance`](crate::Renderer::set_importance).
#[derive(Clone)]
pub struct Importance {
    /// The columns and rows of the terrain that it was made for.
    pub(crate) terrain_size: [u32; 2],
    /// A texel of the finest level is 2^shift cells wide.
    pub(crate) shift: u32,
    /// The pyramid from its finest level to a single texel. The sides of each level are powers of two.
    pub(crate) levels: Arc<[ImportanceLevel]>,
    notes: Vec<String>,
}

/// One level of the pyramid. A value of 65535 stands for 1.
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
    /// Reads a PNG, JPEG, TIFF, WebP, BMP, TGA or PNM image, or a folder of such tiles on one grid, and places it as
    /// [`Texture::open`](crate::Texture::open) places a texture.
    ///
    /// A colour counts as its brightest channel, times its alpha. If no value is above 1, the values are taken as they
    /// are. Otherwise unsigned values of 8 or 16 bits are divided by 255 or 65535, and any others by the largest.
    /// Nodata, negative values and ground that the raster does not cover count as 0.
    pub fn open(path: impl AsRef<Path>, layout: &Layout) -> Result<Self> {
        let path = path.as_ref();
        run_isolated(path, || {
            let context = ReadContext::default();
            let placement = Placement::new(path, ImageRole::Importance, layout, &context)?;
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

    /// Takes `width` × `height` values from 0 to 1, row by row from the north-west, to be stretched over the terrain
    /// that has `layout`. NaN counts as 0.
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

    /// Notes for the user on how the raster was placed and its values were scaled, or on why the raster has no effect.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// `full_scale` is the largest value that the raster's type can hold, if that stands for 1.
    fn new(raster: &MaxRaster, full_scale: Option<f32>, mapping: &Mapping, layout: &Layout) -> Self {
        let samples = UVec2::new(layout.width, layout.height);
        let cells = samples.max(UVec2::splat(2)) - 1;
        let shift = cells.max_element().div_ceil(MAX_PYRAMID_SIDE).next_power_of_two().ilog2();
        let texels = cells.map(|cells| cells.div_ceil(1 << shift));
        let largest = raster.max_in(raster.window);
        let scale = if largest <= 1.0 { 1.0 } else { full_scale.unwrap_or(largest) };

        // The corners of the texels lie on samples. These are their places in the raster, along one row.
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
                // Rounding up keeps the smallest importance above 0.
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
    /// The next coarser level, unless this one is a single texel.
    fn halved(&self) -> Option<Self> {
        let (whole, size) = (Window::whole(self.size), self.size.map(|side| side.div_ceil(2)));
        let largest = |texel: [u32; 2]| {
            let rows = Window::of_block(texel, [2, 2], self.size).rows_in(whole);
            rows.flat_map(|row| &self.values[row]).copied().max().unwrap_or(0)
        };
        (size != self.size).then(|| Self { size, values: whole.blocks([2, 2]).map(largest).collect() })
    }
}

/// The pixels that the bounding box of some points overlaps. Points that could not be converted are NaN.
fn pixels_around(points: [DVec2; 4]) -> Option<Window> {
    let [low, high] = bounding_box(points)?;
    let first = (low + ALIGNMENT_TOLERANCE).floor();
    let end = (high - ALIGNMENT_TOLERANCE).ceil().max(first + 1.0);
    Some(Window::between(first.as_uvec2(), end.as_uvec2()))
}

/// Adds the part `needed` of a file that covers `area` to the raster. Returns the largest value that the file's type
/// can hold, if that stands for 1.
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

/// The largest value in each square block of pixels, over one window of a raster. Several threads may add to it.
struct MaxRaster {
    window: Window,
    /// The side of a block, in pixels.
    block_side: u32,
    columns: u32,
    /// The bits of `f32` values that are not negative, which are in the same order as those values.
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

    /// Takes in the values of `piece`, row by row. Those outside the window, and those not above 0, change nothing.
    fn add(&self, piece: Window, values: impl Iterator<Item = f32>) {
        for ([x, y], value) in piece.blocks([1, 1]).zip(values).filter(|(_, value)| *value > 0.0) {
            if let Some(pixel) = self.window.intersection(Window { x, y, width: 1, height: 1 }) {
                let Window { x, y, .. } = pixel.relative_to(self.window);
                self.block([x, y].map(|at| at / self.block_side)).fetch_max(value.to_bits(), Ordering::Relaxed);
            }
        }
    }

    /// The largest value in the blocks that `pixels` touches, or 0.
    fn max_in(&self, pixels: Window) -> f32 {
        let Some(inside) = self.window.intersection(pixels) else { return 0.0 };
        let blocks = inside.relative_to(self.window).blocks([self.block_side; 2]);
        f32::from_bits(blocks.map(|block| self.block(block).load(Ordering::Relaxed)).max().unwrap_or(0))
    }
}
