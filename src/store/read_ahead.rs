//! Chooses which pages to fetch in a single request when many pages are read from an `.hqt` file on a server.
//!
//! The pages of a mip level are stored in Hilbert order, so the pages of an aligned square are contiguous in the file.

use std::ops::Range;

use crate::quadtree::PageId;

/// The maximum number of bytes in one request.
const MAX_REQUEST_BYTES: u64 = 2 << 20;
/// The number of rows of squares that the cache must be able to hold, where a square is the block of pages that is
/// fetched together. A caller crosses the terrain row by row, so with less room the cache would evict pages before they
/// are used.
const CACHED_ROWS_OF_SQUARES: u64 = 3;

/// Returns the pages of the aligned square that contains `id`, row by row from the north-west. The square is 8, 4 or 2
/// pages wide, depending on the room in the cache. `row_bytes` is the approximate size of one row of pages at this mip
/// level, and `cache_bytes` is the cache's capacity.
pub(super) fn square_around(id: PageId, row_bytes: u64, cache_bytes: u64) -> Vec<PageId> {
    let fits = |side: &u32| CACHED_ROWS_OF_SQUARES * u64::from(*side) * row_bytes <= cache_bytes;
    let side = [8, 4].into_iter().find(fits).unwrap_or(2);
    let [left, top] = [id.x, id.y].map(|at| at - at % side);
    (0..side * side).map(|at| PageId { x: left + at % side, y: top + at / side, ..id }).collect()
}

/// Extends the byte range `needed` on both sides with the ranges in `others` that adjoin it without a gap, up to
/// [`MAX_REQUEST_BYTES`].
pub(super) fn joined(mut needed: Range<u64>, others: &[Range<u64>]) -> Range<u64> {
    while let Some(next) = others.iter().find(|other| other.start == needed.end || other.end == needed.start) {
        let longer = needed.start.min(next.start)..needed.end.max(next.end);
        if longer.end - longer.start > MAX_REQUEST_BYTES {
            break;
        }
        needed = longer;
    }
    needed
}
