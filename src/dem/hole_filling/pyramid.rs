//! Moves heights between the levels of a pyramid, in which each level has every second sample of the level below.
//!
//! A level of n samples along a side has n / 2 + 1 above it, so every fine sample lies on or between coarse samples.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::blocks::StoredBlocks;
use crate::Result;
use crate::dem::hole_finder::BLOCK_SIZE;
use crate::dem::{Raster, Window};

/// The known heights of one level.
pub(super) struct Level {
    pub size: [u32; 2],
    pub known: Arc<dyn Raster>,
}

/// Returns the window of the next coarser level whose samples surround those of `window`.
pub(super) fn coarser_window(window: Window) -> Window {
    let Window { x, y, width, height } = window;
    Window::between([x / 2, y / 2].into(), [(x + width) / 2 + 1, (y + height) / 2 + 1].into())
}

/// Returns the column and row of each block that any of the windows touches, row by row.
pub(super) fn blocks_under(windows: impl IntoIterator<Item = Window>) -> Vec<[u32; 2]> {
    let blocks = windows.into_iter().flat_map(|window| window.blocks(BLOCK_SIZE));
    blocks.map(|[x, y]| [y, x]).collect::<BTreeSet<_>>().into_iter().map(|[y, x]| [x, y]).collect()
}

impl Level {
    /// Returns the next coarser level. `report` is called after each block, with the number of blocks.
    pub fn coarser(&self, report: impl Fn(usize) + Sync) -> Result<Self> {
        let whole = Window::whole(self.size);
        let size = self.size.map(|side| side / 2 + 1);
        let blocks = blocks_under(self.known.coverage().unwrap_or(vec![whole]).into_iter().map(coarser_window));
        let known = StoredBlocks::compute(size, &blocks, |area| {
            report(blocks.len());
            let below = Window { x: 2 * area.x, y: 2 * area.y, width: 2 * area.width + 1, height: 2 * area.height + 1 };
            let Some(below) = below.intersection(whole) else { return Ok(vec![f32::NAN; area.len()]) };
            let fine = self.known.read_to_vec(below)?;
            let at = |x: u32, y: u32| match x < below.width && y < below.height {
                true => fine[(y * below.width + x) as usize],
                false => f32::NAN,
            };
            let mut coarse = Vec::with_capacity(area.len());
            for y in 0..area.height {
                coarse.extend((0..area.width).map(|x| subsample(|east, south| at(2 * x + east, 2 * y + south))));
            }
            Ok(coarse)
        })?;
        Ok(Self { size, known: Arc::new(known) })
    }
}

/// Returns the height of a coarse sample. `fine` returns the fine sample at a distance east and south of it.
///
/// Heights are not averaged, because an average of the known samples at a rim would belong to another place, and so
/// would bend a slope. The exception is data so thin that no corner of the coarse cell has any, which would be lost.
fn subsample(fine: impl Fn(u32, u32) -> f32) -> f32 {
    let own = fine(0, 0);
    if !own.is_nan() || [fine(2, 0), fine(0, 2), fine(2, 2)].iter().any(|corner| !corner.is_nan()) {
        return own;
    }
    [fine(1, 0), fine(0, 1), fine(1, 1)].into_iter().find(|value| !value.is_nan()).unwrap_or(f32::NAN)
}

/// Interpolates the height of the fine sample at a column and row bilinearly from `coarse`, which covers `window` of
/// the next coarser level.
pub(super) fn interpolate(coarse: &[f32], window: Window, [x, y]: [u32; 2]) -> f64 {
    let at = |x: u32, y: u32| f64::from(coarse[((y - window.y) * window.width + x - window.x) as usize]);
    let ([west, east], [north, south]) = ([x / 2, x.div_ceil(2)], [y / 2, y.div_ceil(2)]);
    (at(west, north) + at(east, north) + at(west, south) + at(east, south)) / 4.0
}
