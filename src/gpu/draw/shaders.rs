//! Composes the shaders of `shaders/draw`, with the numbers that they share with Rust.

use crate::gpu::paging::pool;
use crate::wgsl::{self, Flag, constants};

/// Cells along a side of the water's grid. The middle one is under the eye.
pub(super) const WATER_CELLS: u32 = 11;

/// Two for each of the frustum's lines: four edges, and four sides each of a near and a far outline.
pub(super) const FRUSTUM_ENDPOINTS: u32 = 24;

/// Texels along the side of a shadow cascade.
pub(super) const SHADOW_MAP_SIZE: u32 = 1024;
pub(super) const MAX_CASCADES: u32 = 14;
/// Threads in a workgroup of `shadow_map.wgsl`.
pub(super) const SHADOW_WORKGROUP: u32 = 64;

/// The source of a shader file, such as `draw/ground`.
pub(super) fn compose(file: &str, flags: &[Flag]) -> String {
    let own = constants![FRUSTUM_ENDPOINTS, MAX_CASCADES, SHADOW_MAP_SIZE, SHADOW_WORKGROUP, WATER_CELLS];
    wgsl::compose(file, flags, &[&pool::wgsl_constants()[..], &own].concat())
}
