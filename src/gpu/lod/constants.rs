//! The numbers that the shaders of `shaders/lod` share with Rust, and the source of a pass with them.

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

/// Threads in a workgroup of a level's dispatch.
pub(super) const WORKGROUP: u32 = 128;
/// The most workgroups that WebGPU promises a dispatch.
pub(super) const MAX_WORKGROUPS: u32 = 65_535;
/// The most levels near the root that one workgroup does alone. They have 1,365 nodes.
pub(super) const TOP_LEVELS: u32 = 6;
/// The threads of that workgroup.
pub(super) const TOP_WORKGROUP: u32 = 256;
/// The length of a table by level: one entry for each level of the deepest tree, and one for the level after it.
pub(super) const LEVEL_TABLE_LEN: u32 = MAX_SIDE.ilog2() + 1;
/// The triangle budget's histogram has a row of totals, and a row for each step of refinement.
pub(super) const HISTOGRAM_ROWS: u32 = 1 + 2 * LEVEL_TABLE_LEN;
/// The skyline map's resolution across the view.
pub(super) const SECTORS: u32 = 256;
/// Its resolution in depth.
pub(super) const DEPTH_SLICES: u32 = 128;
/// `screen_error` refines a node that is more than this many times as large as it is far, whatever its error.
pub(crate) const MAX_SIZE_PER_DISTANCE: u32 = 2048;
/// `screen_error` refines the edges of holes through this many levels, in view or not.
pub(crate) const OUTLINE_LEVELS: u32 = 7;

/// The source of a shader file, such as `lod/select`.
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

/// The quadtree's small tables, each packed into one word with its first item in the lowest bits.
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
