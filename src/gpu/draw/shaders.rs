//! Composes the shaders of `shaders/draw`, with the numbers that they share with Rust.

use super::legend::{RAMP_COLUMNS, RAMP_TEXELS};
use crate::GpuTerrain;
use crate::gpu::paging::RESERVED_ROWS;
use crate::gpu::paging::pool::{self, SLOPE_SIDE};
use crate::gpu::util::layouts;
use crate::gpu::util::shaders;
use crate::gpu::util::stages::{Timestamps, begin_compute_pass, start_clock};
use crate::imagery::{IMAGE_BORDER, IMAGE_PAGE_PIXELS, IMAGE_PAGE_SIDE};
use crate::quadtree::PAGE_CELLS;
use crate::wgsl::{self, Flag, constants};

/// Cells along a side of the water's grid. The middle one is under the eye.
pub(super) const WATER_CELLS: u32 = 11;

/// Two for each of the frustum's lines: four edges, and four sides each of a near and a far outline.
pub(super) const FRUSTUM_ENDPOINTS: u32 = 24;

/// Texels along the side of a shadow cascade.
pub(super) const SHADOW_MAP_SIZE: u32 = 1024;
pub(super) const MAX_CASCADES: u32 = 14;
/// The angle over which a shadow's edge fades.
pub(super) const PENUMBRA_MILLIRADIANS: u32 = 35;
/// The threads that share a row of the shadow map, and the rows that share a workgroup.
pub(super) const SHADOW_SEGMENTS: u32 = 16;
pub(super) const SHADOW_WORKGROUP_ROWS: u32 = 2;

/// Texels along the side of a horizon page, which has one for every fourth sample.
pub(super) const HORIZON_SIDE: u32 = PAGE_CELLS / 4 + 1;
/// Threads in a workgroup of `horizon_pages.wgsl`.
pub(super) const HORIZON_WORKGROUP: u32 = 64;

/// Threads in a workgroup of `border_triangles.wgsl`.
pub(super) const BORDER_WORKGROUP: u32 = 64;

/// The most vertices of the terrain's outline on the screen: a hexagon, cut by the four sides of the viewport.
pub(super) const OUTLINE_VERTICES: u32 = 10;

/// Pixels along the side of a tile of `partial_pixels.wgsl`, and tiles along the side of its workgroup.
pub(super) const PARTIAL_PIXELS_TILE: u32 = 4;
pub(super) const PARTIAL_PIXELS_WORKGROUP_SIDE: u32 = 8;

/// The source of a shader file, such as `draw/ground`.
pub(super) fn compose(file: &str, flags: &[Flag]) -> String {
    let shadows =
        constants![MAX_CASCADES, PENUMBRA_MILLIRADIANS, SHADOW_MAP_SIZE, SHADOW_SEGMENTS, SHADOW_WORKGROUP_ROWS];
    let pages = constants![HORIZON_SIDE, HORIZON_WORKGROUP, SLOPE_SIDE];
    let others = constants![BORDER_WORKGROUP, FRUSTUM_ENDPOINTS, OUTLINE_VERTICES, RAMP_TEXELS, WATER_CELLS];
    let partial_pixels = constants![PARTIAL_PIXELS_TILE, PARTIAL_PIXELS_WORKGROUP_SIDE];
    let imagery = constants![IMAGE_BORDER, IMAGE_PAGE_PIXELS, IMAGE_PAGE_SIDE, RAMP_COLUMNS, RESERVED_ROWS];
    wgsl::compose(
        file,
        flags,
        &[&pool::wgsl_constants()[..], &shadows, &pages, &imagery, &partial_pixels, &others].concat(),
    )
}

/// A compute shader that reads the terrain in bind group 0, and has bind group 1 to itself.
pub(super) struct Kernel {
    file: &'static str,
    layout: wgpu::BindGroupLayout,
    pipeline: wgpu::ComputePipeline,
}

impl Kernel {
    /// Compiles a file's entry point `main`. `flags` are those besides the terrain's.
    pub fn new(terrain: &GpuTerrain, file: &'static str, flags: &[Flag], bindings: &[wgpu::BindingType]) -> Self {
        let device = &terrain.device;
        let layout = layouts::group_layout(device, file, wgpu::ShaderStages::COMPUTE, bindings);
        let source = compose(file, &[&terrain.shader_flags()[..], flags].concat());
        let module = shaders::module(device, file, source);
        let groups = layouts::pipeline_layout(device, file, [&terrain.bindings.layout, &layout]);
        Self { file, pipeline: shaders::compute_pipeline(device, &groups, &module, "main"), layout }
    }

    /// Records a pass with one dispatch.
    pub fn record(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        timestamps: Option<Timestamps<'_>>,
        terrain: &GpuTerrain,
        resources: &[wgpu::BindingResource<'_>],
        [x, y, z]: [u32; 3],
    ) {
        let mut pass = begin_compute_pass(encoder, self.file, timestamps);
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &terrain.bindings.group, &[]);
        pass.set_bind_group(1, &layouts::group(&terrain.device, self.file, &self.layout, resources), &[]);
        if timestamps.is_some() {
            start_clock(&mut pass);
        }
        pass.dispatch_workgroups(x, y, z);
    }
}

/// The work of creating something for a terrain, in the form that `Background::start` takes. It owns a clone of the
/// terrain, so that another thread can do it.
pub(super) fn work_on<T, Create: FnOnce(&GpuTerrain) -> T>(
    terrain: &GpuTerrain,
    what: &str,
    create: Create,
) -> (String, impl FnOnce() -> T + use<T, Create>) {
    let terrain = terrain.clone();
    (what.into(), move || create(&terrain))
}
