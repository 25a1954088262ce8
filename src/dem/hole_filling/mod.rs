//! Fills the enclosed holes of a grid with a smooth surface, in bounded memory.
//!
//! The surface is a [`spline`] in tension, which is found from coarse to fine on a [`pyramid`] of the grid. At each
//! level, the unknown samples start from the coarser level's surface, and a fixed number of steps then adds the detail
//! that the level can hold. A hole of any width is a few samples wide at some level, and takes its overall shape there.
//!
//! Each block is computed with a border as wide as those steps reach. The result is therefore exactly the same as if
//! the whole level had been computed at once, and has no seams. Only the blocks around holes are computed. The margins
//! in those blocks count as unknown like the holes, and are opened again at the end.

mod blocks;
mod pyramid;
mod spline;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use glam::UVec2;

use blocks::StoredBlocks;
use pyramid::{Level, blocks_under, coarser_window, interpolate};
use spline::{REACH, Spline};

use super::hole_finder::{BLOCK_SIZE, Holes, with_note_on_holes};
use super::lattice::Lattice;
use super::workload::ALLOWED_SAMPLES;
use super::{Dem, Layout, OpenOptions, Raster, Statistics, Window, statistics};
use crate::naming::OptionName::{AllowLarge, FillHoles};
use crate::{Error, Progress, Result};

/// The number of parts into which a unit is divided, if the source has whole numbers. A fill in whole numbers would
/// show terraces, and a fill with any fractions would double the size of all heights, from 16 to 32 bits. It is a
/// power of two, so that scaling by it is exact.
const STEPS_PER_UNIT: f32 = 4.0;

impl Dem {
    /// Returns the grid with its enclosed holes filled, if [`OpenOptions::fill_holes`] asks for that.
    pub(crate) fn filled(self, options: &OpenOptions) -> Result<Self> {
        if !options.fill_holes {
            return Ok(self);
        }
        let (statistics, holes) = statistics::measure(&self.layout, &*self.raster, &options.progress)?;
        if holes.count == 0 {
            return Ok(self);
        }
        let samples = holes.blocks.len() as u64 * Window::whole(BLOCK_SIZE).len() as u64;
        if samples > ALLOWED_SAMPLES + 2 * self.covered_samples() && !options.allow_large {
            return Err(Error::Invalid(format!(
                "the tiles enclose gaps of {:.1} billion samples, so {FillHoles} could take hours; {AllowLarge} lifts \
                 the limit",
                samples as f64 / 1e9
            )));
        }
        let (fill, has_whole_numbers) = self.compute_fill(&holes, &options.progress)?;
        let Statistics { min, max, .. } = statistics;
        let fits_16_bits = (max - min) / self.layout.z_scale * f64::from(STEPS_PER_UNIT) < f64::from(u16::MAX);
        let steps_per_unit = (has_whole_numbers && fits_16_bits).then_some(STEPS_PER_UNIT);
        let z_scale = self.layout.z_scale / f64::from(steps_per_unit.unwrap_or(1.0));
        Ok(Self {
            layout: Layout { z_scale, ..self.layout },
            raster: Arc::new(FilledRaster { source: self.raster, fill, steps_per_unit }),
            notes: with_note_on_holes(&self.notes, 0).into(),
        })
    }

    /// Returns the filled blocks, and whether their real samples are all whole numbers.
    fn compute_fill(&self, holes: &Holes, progress: &Progress) -> Result<(StoredBlocks, bool)> {
        // Go up the pyramid, and list the blocks of each level that the level below it needs.
        let mut levels = vec![(Level { size: self.layout.size(), known: self.raster.clone() }, holes.blocks.clone())];
        let done = AtomicU64::new(0);
        while let Some((level, blocks)) = levels.last().filter(|(level, _)| level.size != [2, 2]) {
            let patches = blocks.iter().map(|block| patch_of(Window::of_block(*block, BLOCK_SIZE, level.size), level));
            let report = |total: usize| {
                if levels.len() == 1 {
                    progress.report("Reading around holes", done.fetch_add(1, Ordering::Relaxed), total as u64);
                }
            };
            levels.push((level.coarser(report)?, blocks_under(patches.map(coarser_window))));
        }

        let (done, total) = (AtomicU64::new(0), levels.iter().map(|(_, blocks)| blocks.len() as u64).sum());
        let spline = Spline::for_cells(self.layout.cell_size);
        let has_whole_numbers = AtomicBool::new(true);
        // The top level starts from a flat surface at the height of any of its samples.
        let top = levels[levels.len() - 1].0.known.read_to_vec(Window::whole([2, 2]))?;
        let start = top.into_iter().fold(f32::NAN, f32::max);
        let mut surface = StoredBlocks::compute([2, 2], &[[0, 0]], |_| Ok(vec![start; 4]))?;
        while let Some((level, blocks)) = levels.pop() {
            surface = StoredBlocks::compute(level.size, &blocks, |area| {
                progress.report("Filling holes", done.fetch_add(1, Ordering::Relaxed), total);
                let (known, mut filled) = fill_block(area, &level, &surface, spline)?;
                if levels.is_empty() {
                    holes.reopen_margins(area, &known, &mut filled);
                    let is_whole = known.iter().all(|value| value.is_nan() || value.fract() == 0.0);
                    has_whole_numbers.fetch_and(is_whole, Ordering::Relaxed);
                }
                Ok(filled)
            })?;
        }
        Ok((surface, has_whole_numbers.into_inner()))
    }
}

/// Returns the window of all samples of a level that affect those in `area`.
fn patch_of(area: Window, level: &Level) -> Window {
    let first = UVec2::new(area.x, area.y);
    let end = first + UVec2::new(area.width, area.height) + REACH;
    Window::between(first.saturating_sub(UVec2::splat(REACH)), end.min(level.size.into()))
}

/// Returns the heights of one block of a level: first the known ones with NaN for the rest, and then all of them.
/// `coarse` is the surface of the next coarser level.
fn fill_block(area: Window, level: &Level, coarse: &dyn Raster, spline: Spline) -> Result<(Vec<f32>, Vec<f32>)> {
    let patch = patch_of(area, level);
    let (known, above) = (level.known.read_to_vec(patch)?, coarser_window(patch));
    let coarse = coarse.read_to_vec(above)?;
    let unknown: Vec<u32> = (0..).zip(&known).filter(|(_, value)| value.is_nan()).map(|(index, _)| index).collect();
    let mut heights: Vec<f64> = known.iter().map(|value| f64::from(*value)).collect();
    for index in &unknown {
        let sample = [patch.x + index % patch.width, patch.y + index / patch.width];
        heights[*index as usize] = interpolate(&coarse, above, sample);
    }
    spline.relax(&mut heights, [patch.width, patch.height], &unknown);
    Ok(area.rows_in(patch).flatten().map(|index| (known[index], heights[index] as f32)).unzip())
}

/// A raster that takes the samples which its source lacks from a fill.
struct FilledRaster {
    source: Arc<dyn Raster>,
    fill: StoredBlocks,
    /// If this is set, all values are multiplied by it, and the fill is then rounded to whole numbers.
    steps_per_unit: Option<f32>,
}

impl FilledRaster {
    fn scale(&self, values: &mut [f32]) {
        if let Some(steps) = self.steps_per_unit {
            values.iter_mut().for_each(|value| *value *= steps);
        }
    }
}

impl Raster for FilledRaster {
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
        self.source.read(window, values)?;
        self.scale(values);
        if values.iter().any(|value| value.is_nan()) {
            let pairs = values.iter_mut().zip(self.fill.read_to_vec(window)?);
            for (value, fill) in pairs.filter(|(value, _)| value.is_nan()) {
                *value = self.steps_per_unit.map_or(fill, |steps| (fill * steps).round());
            }
        }
        Ok(())
    }

    fn will_read(&self, window: Window) {
        self.source.will_read(window);
    }

    /// Returns the preview of the source, in which the holes are still open.
    fn preview(&self, lattice: &Lattice) -> Result<Option<Vec<f32>>> {
        let mut preview = self.source.preview(lattice)?;
        preview.iter_mut().for_each(|values| self.scale(values));
        Ok(preview)
    }

    fn coverage(&self) -> Option<Vec<Window>> {
        Some(self.source.coverage()?.into_iter().chain(self.fill.areas()).collect())
    }
}
