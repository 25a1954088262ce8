//! Composes the shaders of `shaders/draw`, with the numbers that they share with Rust.

use crate::gpu::paging::pool;
use crate::wgsl::{self, Flag, constants};

/// Cells along a side of the water's grid. The middle one is under the eye.
pub(super) const WATER_CELLS: u32 = 11;

/// Of four edges, and the four sides of a window near the eye and of one far from it.
pub(super) const FRUSTUM_ENDS: u32 = 24;

/// Texels along a level's side, the most levels, and the threads in a workgroup of the sweep.
pub(super) const SHADOW_SIDE: u32 = 1024;
pub(super) const SHADOW_LEVELS: u32 = 14;
pub(super) const SWEEP_WORKGROUP: u32 = 64;

/// The source of a shader file, such as `draw/ground`.
pub(super) fn compose(file: &str, flags: &[Flag]) -> String {
    let own = constants![FRUSTUM_ENDS, SHADOW_LEVELS, SHADOW_SIDE, SWEEP_WORKGROUP, WATER_CELLS];
    wgsl::compose(file, flags, &[&pool::wgsl_constants()[..], &own].concat())
}
