//! Composes the shaders of `shaders/draw`, and defines the constants that they share with Rust.
//!
//! `compose` injects those constants into every shader. The flags are chosen by its callers, mainly `Variant::source`.

use super::legend::{RAMP_COLUMNS, RAMP_TEXELS};
use super::overlay::{BUCKET_PIXELS, BUCKET_TABLE_LEVEL, OVERLAY_COLUMNS, OVERLAY_UNIT_BITS};
use crate::gpu::paging::RESERVED_ROWS;
use crate::gpu::paging::pool::{self, SLOPE_SIDE};
use crate::gpu::util::cached_group::CachedGroup;
use crate::gpu::util::layouts;
use crate::gpu::util::shaders;
use crate::gpu::util::stages::{Timestamps, begin_compute_pass, start_clock};
use crate::imagery::{IMAGE_BORDER, IMAGE_PAGE_PIXELS, IMAGE_PAGE_SIDE};
use crate::quadtree::PAGE_CELLS;
use crate::wgsl::{self, Flag, constants};
use crate::{GpuTerrain, Result};

/// The number of cells along a side of the grid with which the water's plane is drawn. The middle cell is under the
/// eye.
pub(super) const WATER_CELLS: u32 = 11;

/// The number of endpoints of the frustum's lines. There are twelve lines: four edges, and four sides each of a near
/// and a far outline.
pub(super) const FRUSTUM_ENDPOINTS: u32 = 24;

/// The number of texels along the side of a shadow cascade.
pub(super) const SHADOW_MAP_SIZE: u32 = 1024;
pub(super) const MAX_CASCADES: u32 = 14;
/// The radius, in texels, that a cascade is sure to cover around its centre before snapping. It allows for the furthest
/// that snapping can move the cascade, and for the texels that filtering reads at the edge.
pub(super) const CASCADE_RADIUS: u32 = (SHADOW_MAP_SIZE - SNAP_TEXELS) / 2 - 2;
/// The step, in texels, to which the position of a cascade is snapped.
pub(super) const SNAP_TEXELS: u32 = 32;
/// The angle over which a shadow's edge fades.
pub(super) const PENUMBRA_MILLIRADIANS: u32 = 35;
/// The number of threads that share a row of the shadow map. Each thread takes one segment of the row.
pub(super) const SHADOW_SEGMENTS: u32 = 32;

/// The number of texels along the side of a horizon page, which has a texel for every fourth sample.
pub(super) const HORIZON_SIDE: u32 = PAGE_CELLS / 4 + 1;
/// The number of threads in a workgroup of `horizon_pages.wgsl`.
pub(super) const HORIZON_WORKGROUP: u32 = 64;

/// The number of threads in a workgroup of `border_triangles.wgsl`.
pub(super) const BORDER_WORKGROUP: u32 = 64;

/// The depth of the near plane in the prepass, whose depths are reversed. The depths above it are left for marks.
/// `shaders/draw/depth_samples.wgsl` has the same constant, and explains the marks.
pub(super) const NEAR_DEPTH: f32 = 0.5;

/// The largest number of vertices in the outline of the terrain's box on the screen. The outline is at most a hexagon,
/// cut by the four sides of the viewport.
pub(super) const OUTLINE_VERTICES: u32 = 10;
/// The number of vertices in the strip with which a colour-only frame draws the sky. The strip is a closed ring around
/// a rectangle, which the sides of the viewport cut to at most eight corners.
pub(super) const SKY_VERTICES: u32 = 2 * (8 + 1);

/// The number of pixels along the side of a screen tile of `partial_pixels.wgsl`.
pub(super) const PARTIAL_PIXELS_TILE: u32 = 4;
/// The number of screen tiles along the side of a workgroup of `partial_pixels.wgsl`.
pub(super) const PARTIAL_PIXELS_WORKGROUP_SIDE: u32 = 8;

/// Returns the complete source of a shader file such as `draw/ground`, with its imports, the flags and the shared
/// constants.
pub(super) fn compose(file: &str, flags: &[Flag]) -> String {
    let shadows = constants![CASCADE_RADIUS, MAX_CASCADES, PENUMBRA_MILLIRADIANS, SHADOW_MAP_SIZE, SHADOW_SEGMENTS];
    let pages = constants![HORIZON_SIDE, HORIZON_WORKGROUP, SLOPE_SIDE];
    let others =
        constants![BORDER_WORKGROUP, FRUSTUM_ENDPOINTS, OUTLINE_VERTICES, RAMP_TEXELS, SKY_VERTICES, WATER_CELLS];
    let partial_pixels = constants![PARTIAL_PIXELS_TILE, PARTIAL_PIXELS_WORKGROUP_SIDE];
    let imagery = constants![IMAGE_BORDER, IMAGE_PAGE_PIXELS, IMAGE_PAGE_SIDE, RAMP_COLUMNS, RESERVED_ROWS];
    let overlays = constants![BUCKET_PIXELS, BUCKET_TABLE_LEVEL, OVERLAY_COLUMNS, OVERLAY_UNIT_BITS];
    let all = [&pool::wgsl_constants()[..], &shadows, &pages, &imagery, &overlays, &partial_pixels, &others].concat();
    wgsl::compose(file, flags, &all)
}

/// A compute shader that reads the terrain through bind group 0, and has its own resources in bind group 1.
#[derive(Clone)]
pub(super) struct Kernel {
    file: &'static str,
    layout: wgpu::BindGroupLayout,
    pipeline: wgpu::ComputePipeline,
}

impl Kernel {
    /// Compiles the entry point `main` of a shader file. The terrain's flags are added to `flags`.
    pub fn new(terrain: &GpuTerrain, file: &'static str, flags: &[Flag], bindings: &[wgpu::BindingType]) -> Self {
        let device = &terrain.device;
        let layout = layouts::group_layout(device, file, wgpu::ShaderStages::COMPUTE, bindings);
        let source = compose(file, &[&terrain.shader_flags()[..], flags].concat());
        let module = shaders::module(device, file, source);
        let groups = layouts::pipeline_layout(device, file, [&terrain.bindings.layout, &layout]);
        Self { file, pipeline: shaders::compute_pipeline(device, &groups, &module, "main"), layout }
    }

    /// Returns bind group 1 with these resources, from `cache` unless the resources have changed.
    pub fn bind(
        &self,
        device: &wgpu::Device,
        cache: &mut CachedGroup,
        resources: &[wgpu::BindingResource<'_>],
    ) -> Result<wgpu::BindGroup> {
        cache.get(device, self.file, || self.layout.clone(), resources)
    }

    /// Records a compute pass with one dispatch of the shader. `group` is the result of [`bind`](Self::bind).
    pub fn record(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        timestamps: Option<Timestamps<'_>>,
        terrain: &GpuTerrain,
        group: &wgpu::BindGroup,
        [x, y, z]: [u32; 3],
    ) {
        let mut pass = begin_compute_pass(encoder, self.file, timestamps);
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &terrain.bindings.group, &[]);
        pass.set_bind_group(1, group, &[]);
        if timestamps.is_some() {
            start_clock(&mut pass);
        }
        pass.dispatch_workgroups(x, y, z);
    }
}
