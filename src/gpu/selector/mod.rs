//! The compute passes of a frame.
//!
//! ```text
//!   selection   select_top ─► select_level ─► … ─► select_level (finest)
//!                                                        │
//!   strip       strip_top ◄── count_level ◄── … ◄── count_level
//!                   └───────► write_level ──► … ──► write_level
//! ```
//!
//! Each level below the top few has a dispatch of its own in each sweep, as large as the level above
//! made it, so work follows the mesh and not the terrain. One dispatch with a queue of nodes would
//! need workgroups to wait for each other, which not all GPUs allow.

mod audit;
mod buffers;
mod fan;
#[cfg(test)]
mod inventory;
mod passes;
mod priority;
mod read;
mod report;
mod request;
mod settle;

pub use audit::{Audit, audit};
pub(crate) use buffers::Strip;
pub(crate) use fan::{RINGS, SECTORS};
#[cfg(test)]
pub(crate) use inventory::*;
pub(crate) use passes::{MOST_WORKGROUPS, TOP_LEVELS, TOP_WORKGROUP, WORKGROUP};
pub(crate) use priority::{BIN_WIDTH, BINS, MORPH_BAND, PRIORITY_DROPS, RANKS_PER_BIN, TOP_PRIORITY};
pub use read::drawn_strip;
pub(crate) use report::{HISTOGRAM_ROWS, LEVEL_SLOTS};
pub use report::{Report, Shortfall};

use buffers::{Buffers, Capacity, Fixtures};
use fan::Fan;
use passes::{Dispatch, Pipelines, Plan, Size, Variant};
use priority::Scale;
use report::{HISTOGRAM_ROW_BYTES, NEEDS_OFFSET, OUTCOME_BYTES, Outcome};
use request::Request;

use super::device::guarded;
use super::residency::{Sight, Subscription};
use super::{ErrorShader, GpuTerrain, Settings, layouts, readback};
use crate::gpu::uploads;
use crate::{Camera, Error, Result};

pub(crate) struct Selector {
    terrain: GpuTerrain,
    shader: ErrorShader,
    fixtures: Fixtures,
    buffers: Buffers,
    pipelines: Pipelines,
    /// The dispatches of the frame that was planned last, and the scale of its priorities.
    plan: Plan,
    scale: Scale,
    /// `None` if all pages are always resident.
    paging: Option<Subscription>,
    /// Whether the mesh is to be drawn, so that the pages for its shading are wanted too.
    is_for_drawing: bool,
}

impl Selector {
    pub fn new(terrain: &GpuTerrain) -> Self {
        let fixtures = Fixtures::new(&terrain.device, &terrain.queue);
        Self {
            terrain: terrain.clone(),
            shader: ErrorShader::default(),
            buffers: Buffers::new(terrain, &fixtures, Capacity::LEAST),
            pipelines: Pipelines::new(terrain, &fixtures),
            fixtures,
            plan: Plan::default(),
            scale: Scale::new(&Settings::default()),
            paging: Subscription::new(terrain),
            is_for_drawing: true,
        }
    }

    pub fn terrain(&self) -> &GpuTerrain {
        &self.terrain
    }

    pub fn set_terrain(&mut self, terrain: &GpuTerrain) -> Result<()> {
        if terrain.device != self.terrain.device {
            return Err(Error::Invalid("the terrain is on another device than the renderer".into()));
        }
        self.buffers = Buffers::new(terrain, &self.fixtures, Capacity::LEAST);
        (self.terrain, self.plan) = (terrain.clone(), Plan::default());
        self.paging = Subscription::new(terrain);
        Ok(())
    }

    pub fn error_shader(&self) -> &ErrorShader {
        &self.shader
    }

    pub fn set_error_shader(&mut self, shader: &ErrorShader) -> Result<()> {
        if shader.code() != self.shader.code() {
            let mut pipelines = self.pipelines.without_error_shader();
            let variant = self.plan.variant.unwrap_or_else(|| Variant::new(&self.terrain, &Settings::default()));
            self.plan = pipelines.plan(&self.terrain, shader, variant)?;
            self.pipelines = pipelines;
        }
        self.shader = shader.clone();
        Ok(())
    }

    /// Gets ready to record a frame: its buffers, its pipelines, and its uniform.
    pub fn plan(&mut self, camera: &Camera, settings: &Settings) -> Result<()> {
        self.plan_within(camera, settings, Capacity::new(&self.terrain, settings))
    }

    fn plan_within(&mut self, camera: &Camera, settings: &Settings, capacity: Capacity) -> Result<()> {
        if capacity != self.buffers.capacity {
            let buffers = || Ok(Buffers::new(&self.terrain, &self.fixtures, capacity));
            self.buffers = guarded(&self.terrain.device, "hold the mesh", buffers)?;
        }
        let occlusion = settings.occlusion && Fan::applies(self.terrain.header(), camera);
        let variant = Variant { occlusion, ..Variant::new(&self.terrain, settings) };
        if self.plan.variant != Some(variant) {
            self.plan = self.pipelines.plan(&self.terrain, &self.shader, variant)?;
        }
        self.scale = Scale::new(settings);
        let request = Request::new(self.terrain.header(), camera, settings, &self.shader, capacity);
        let request = layouts::bytes_of(&request);
        uploads::write_buffer(&self.terrain.queue, &self.fixtures.request, 0, &request);
        if let Some(paging) = &self.paging {
            let sight = self.is_for_drawing.then_some(Sight { camera: *camera, exaggeration: settings.exaggeration });
            paging.begin_frame((&request, self.shader.code()), sight);
        }
        Ok(())
    }

    /// Whether pages are still to come for the planned frame.
    pub fn is_refining(&self) -> bool {
        self.paging.as_ref().is_some_and(Subscription::is_refining)
    }

    fn is_out_of_room(&self) -> bool {
        self.paging.as_ref().is_some_and(Subscription::is_out_of_room)
    }

    /// Records the planned frame.
    pub fn record(&self, encoder: &mut wgpu::CommandEncoder) {
        self.record_selection(encoder, None);
        self.record_strip(encoder, None);
    }

    /// Records the first half of the planned frame.
    pub fn record_selection(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        timestamps: Option<wgpu::ComputePassTimestampWrites<'_>>,
    ) {
        let has_budget = self.plan.variant.is_some_and(|variant| variant.budget);
        let histogram_rows = if has_budget { 1 + 2 * self.terrain.header().tree.levels } else { 0 };
        encoder.clear_buffer(
            &self.buffers.state,
            0,
            Some(OUTCOME_BYTES + u64::from(histogram_rows) * HISTOGRAM_ROW_BYTES),
        );
        if self.terrain.is_paged() {
            encoder.clear_buffer(&self.buffers.state, NEEDS_OFFSET, None);
        }
        self.fixtures.workgroups.iter().for_each(|buffer| encoder.clear_buffer(buffer, 0, None));
        self.record_pass(encoder, "selection", &self.plan.selection, timestamps);
    }

    /// Records the second half of the planned frame.
    pub fn record_strip(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        timestamps: Option<wgpu::ComputePassTimestampWrites<'_>>,
    ) {
        self.record_pass(encoder, "strip", &self.plan.strip, timestamps);
        if let Some(paging) = &self.paging {
            paging.report_needs(encoder, &self.buffers.state, NEEDS_OFFSET);
        }
    }

    fn record_pass(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        label: &str,
        dispatches: &[Dispatch],
        timestamp_writes: Option<wgpu::ComputePassTimestampWrites<'_>>,
    ) {
        let mut pass =
            encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: Some(label), timestamp_writes });
        pass.set_bind_group(0, &self.terrain.bindings.group, &[]);
        pass.set_bind_group(1, &self.buffers.group, &[]);
        for Dispatch { pipeline, sweep, size } in dispatches {
            pass.set_pipeline(pipeline);
            pass.set_bind_group(2, self.fixtures.sweep(*sweep), &[]);
            match *size {
                Size::Fixed([x, y, z]) => pass.dispatch_workgroups(x, y, z),
                Size::OfLevel(level) => {
                    let (buffer, offset) = self.fixtures.workgroups_of(level);
                    pass.dispatch_workgroups_indirect(buffer, offset);
                }
            }
        }
    }

    /// The number of dispatches in the planned frame.
    pub fn dispatches(&self) -> usize {
        self.plan.selection.len() + self.plan.strip.len()
    }

    /// What the recorded frame leaves to draw.
    pub fn strip(&self) -> Strip {
        self.buffers.strip()
    }

    /// Hands the report of the recorded frame to `receive` once the device has finished it.
    pub fn report_later(&self, encoder: &mut wgpu::CommandEncoder, receive: impl FnOnce(Report) + Send + 'static) {
        let (scale, levels, capacity) = (self.scale, self.terrain.header().tree.levels, self.buffers.capacity);
        let is_out_of_room = self.is_out_of_room();
        readback::read_later(&self.terrain.device, encoder, &self.buffers.state, 0..OUTCOME_BYTES, move |bytes| {
            receive(Outcome::from_bytes(bytes).report(scale, levels, capacity).blaming_memory(is_out_of_room));
        });
    }
}
