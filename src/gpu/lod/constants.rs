//! The constants that Rust shares with the shaders in `shaders/lod`, and the function that injects them into a shader.

use super::priority::{BIN_WIDTH, BINS, MORPH_BAND, PRIORITY_DROPPED_BITS, RANKS_PER_BIN, TOP_PRIORITY};
use crate::dem::MAX_SIDE;
use crate::gpu::paging::pool;
use crate::quadtree::coding::{BOUND_DROPPED_BITS, ERROR_DROPPED_BITS, HOLES_BIT, NO_DATA_WORD};
use crate::quadtree::pattern::PatternByte;
use crate::quadtree::tree::{EDGE_ENDS, MIDPOINTS};
use crate::quadtree::{PAGE_NODES, RECORD_SIDE};
use crate::wgsl::{
    self, Constant, Flag, HEIGHT_AT_ITERATIONS, IMPORTANCE_ITERATIONS, MAX_LOOP_ITERATIONS, PARAMETER_VECTORS,
    constants,
};

/// The number of threads per workgroup in the dispatches that work on one level.
pub(super) const WORKGROUP: u32 = 128;
/// The most workgroups that WebGPU guarantees along one dimension of a dispatch.
pub(super) const MAX_WORKGROUPS: u32 = 65_535;
/// The most levels, starting at the root, that a single workgroup processes on its own. Six levels have 1,365 nodes.
pub(super) const TOP_LEVELS: u32 = 6;
/// The number of threads in the single workgroup that processes the top levels.
pub(super) const TOP_WORKGROUP: u32 = 256;
/// The length of a table that is indexed by level: an entry for each level of the deepest possible tree, and one more.
pub(super) const LEVEL_TABLE_LEN: u32 = MAX_SIDE.ilog2() + 1;
/// The number of rows in the triangle budget's histogram: one for the totals, and two for each level of the quadtree
/// (one for the level's centres, and one for its midpoints).
pub(super) const HISTOGRAM_ROWS: u32 = 1 + 2 * LEVEL_TABLE_LEN;
/// The number of sectors in the skyline map, which is its resolution from left to right.
pub(super) const SECTORS: u32 = 256;
/// The number of slices in the skyline map, which is its resolution in depth.
pub(super) const DEPTH_SLICES: u32 = 128;
/// The WGSL function `screen_error` refines a node, however flat, if its side is more than this many times its distance
/// from the eye.
pub(crate) const MAX_SIZE_PER_DISTANCE: u32 = 2048;
/// The number of quadtree levels, starting at the root, in which the WGSL function `screen_error` refines the edges of
/// holes even if they are out of view.
pub(crate) const OUTLINE_LEVELS: u32 = 7;

/// Returns the full source of a shader file such as `lod/select`, with the flags and all shared constants declared.
pub(super) fn compose(file: &str, flags: &[Flag], top_levels: u32) -> String {
    let constants = [
        &pool::wgsl_constants()[..],
        &constants![PAGE_NODES, RECORD_SIDE, BOUND_DROPPED_BITS, ERROR_DROPPED_BITS, HOLES_BIT, NO_DATA_WORD],
        &constants![WORKGROUP, MAX_WORKGROUPS, TOP_WORKGROUP, LEVEL_TABLE_LEN, SECTORS, DEPTH_SLICES],
        &constants![BINS, BIN_WIDTH, HISTOGRAM_ROWS, MORPH_BAND, PRIORITY_DROPPED_BITS, RANKS_PER_BIN, TOP_PRIORITY],
        &constants![MAX_LOOP_ITERATIONS, PARAMETER_VECTORS, MAX_SIZE_PER_DISTANCE, OUTLINE_LEVELS],
        &constants![HEIGHT_AT_ITERATIONS, IMPORTANCE_ITERATIONS],
        &packed_tables(),
        &[("TOP_LEVELS", top_levels)],
    ];
    wgsl::compose(file, flags, &constants.concat())
}

/// Returns the quadtree's small lookup tables as WGSL constants. Each is packed into one word, with its first item in
/// the lowest bits.
fn packed_tables() -> [Constant; 3] {
    let pack = |items: Vec<u32>, bits: u32| items.into_iter().rev().fold(0, |word, item| word << bits | item);
    let perimeter = (0..4).flat_map(|side| [EDGE_ENDS[side][0], MIDPOINTS[side]]).map(|[x, y]| x | y << 2);
    let orders = (0..4).flat_map(|pattern| PatternByte(pattern).quadrants()).map(|quadrant| quadrant as u32);
    [
        ("PERIMETER", pack(perimeter.collect(), 4)),
        ("QUADRANT_ORDERS", pack(orders.collect(), 2)),
        ("ROOT_PATTERN_BYTE", PatternByte::ROOT.0.into()),
    ]
}
