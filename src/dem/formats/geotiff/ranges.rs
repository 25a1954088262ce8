//! Works out which byte ranges of a TIFF on a server a window needs, so that they can be fetched in few requests.

use std::ops::Range;
use std::sync::Arc;

use super::Tiff;
use super::blocks::Span;
use crate::Result;
use crate::dem::lattice::Lattice;
use crate::dem::{Raster, Window};

/// The number of extra bytes to fetch before and after each block. A cloud-optimised GeoTIFF (COG) repeats the block's
/// length and its last bytes there, and the decoder checks them.
const FRAME_BYTES: u64 = 4;

/// Returns the byte ranges of the file that are read to decode `window`.
pub(super) fn of_window(tiff: &Tiff, window: Window) -> Vec<Range<u64>> {
    if let Some(start) = tiff.start_of_plain_array() {
        let start_of_row = |row: u32| start + u64::from(row) * tiff.blocks.row_bytes;
        let [left, right] =
            [window.x, window.x + window.width].map(|x| u64::from(x) * tiff.layout.bytes_per_sample as u64);
        return (window.y..window.y + window.height).map(|y| start_of_row(y) + left..start_of_row(y) + right).collect();
    }
    let spans = [&tiff.blocks].into_iter().chain(&tiff.mask_blocks).flat_map(|blocks| blocks.spans_in(window));
    spans.map(|Span { offset, length }| offset.saturating_sub(FRAME_BYTES)..offset + length + FRAME_BYTES).collect()
}

/// Wraps `raster`, which decodes `tiff`, so that each read first fetches all the bytes that it needs from the server.
/// Returns `raster` unchanged if the file is local.
pub(super) fn fetching(tiff: &Arc<Tiff>, raster: Box<dyn Raster>) -> Box<dyn Raster> {
    match tiff.bytes.mirror() {
        Some(_) => Box::new(FetchingRaster { tiff: tiff.clone(), raster }),
        None => raster,
    }
}

struct FetchingRaster {
    tiff: Arc<Tiff>,
    raster: Box<dyn Raster>,
}

impl Raster for FetchingRaster {
    fn read(&self, window: Window, values: &mut [f32]) -> Result<()> {
        if let Some(mirror) = self.tiff.bytes.mirror() {
            mirror.fetch(of_window(&self.tiff, window))?;
        }
        self.raster.read(window, values)
    }

    fn will_read(&self, window: Window) {
        if let Some(mirror) = self.tiff.bytes.mirror() {
            mirror.plan(of_window(&self.tiff, window));
        }
    }

    fn preview(&self, lattice: &Lattice) -> Result<Option<Vec<f32>>> {
        self.raster.preview(lattice)
    }

    fn coverage(&self) -> Option<Vec<Window>> {
        self.raster.coverage()
    }

    fn memory_bytes(&self) -> usize {
        self.raster.memory_bytes()
    }
}
