//! Level-of-detail (LOD) selection: the compute passes that choose a frame's mesh and write its triangle strip.
//!
//! This is the heart of the renderer. The Rust code here only sizes buffers and records dispatches. The algorithm is in
//! `shaders/lod`: start with `select.wgsl`, which explains why the mesh has no cracks.
//!
//! In each frame, the renderer calls these methods of [`LodSelector`]:
//!
//! 1. `plan` sizes the buffers, fetches the pipelines, uploads the uniforms, and uploads pages that have arrived.
//! 2. `record` records two compute passes. `record_selection` chooses the nodes, and `record_strip` counts and writes
//!    their indices. `passes.rs` lists the dispatches of both.
//! 3. `strip` returns the buffers that the draw reads.
//!
//! The GPU then makes three sweeps over the quadtree:
//!
//! ```text
//!   select.wgsl   top down    select_top ─► select_level ─► … ─► select_level (finest)
//!                                                                     │
//!   count.wgsl    bottom up   strip_top ◄── count_level ◄── … ◄── count_level
//!                                 │
//!   write.wgsl    top down        └───────► write_level ──► … ──► write_level ─► index buffer, draw arguments
//! ```
//!
//! Counting and writing form a prefix sum over the tree, in Hilbert order. In each sweep, every level below the top few
//! has its own indirect dispatch, with a thread for each node that the level above appended. The work is therefore
//! proportional to the size of the mesh, not of the terrain. A single dispatch with a queue of nodes would need
//! workgroups to wait for each other, which not all GPUs allow.

mod audit;
mod blocking;
mod buffers;
mod capacity;
mod coherence;
mod constants;
mod counters;
mod importance;
#[cfg(test)]
pub(crate) mod inventory;
mod passes;
mod pipelines;
mod priority;
mod read_mesh;
mod report;
mod skyline;
mod uniforms;

pub use audit::Audit;
pub(crate) use buffers::Strip;
#[cfg(feature = "bench")]
pub(crate) use constants::{MAX_SIZE_PER_DISTANCE, OUTLINE_LEVELS};
#[cfg(feature = "bench")]
pub(crate) use read_mesh::SelectedStrip;
pub use report::{Report, Shortfall};
#[cfg(feature = "bench")]
pub(crate) use uniforms::bounds_epsilon;

use buffers::{Buffers, FixedResources};
use capacity::Capacity;
use coherence::Coherence;
use counters::{COUNTERS_BYTES, FrameCounters, HISTOGRAM_ROW_BYTES, MESH_REQUESTS_OFFSET};
use importance::ImportanceTexture;
use passes::{DispatchSize, Variant};
use pipelines::{Dispatch, Pipelines, Plan};
use priority::PriorityScale;
use skyline::SkylineGrid;
use uniforms::SelectionUniforms;

use super::paging::{PagingClient, Purpose, Refinement, ShadingView};
use super::util::readback::Readbacks;
use super::util::stages::{Stage, StageTimer, Timestamps, begin_compute_pass, start_clock};
use super::util::{uploads, with_error_scope};
use crate::{Camera, Error, ErrorShader, GpuTerrain, Importance, Result, Settings};

/// Selects the mesh of one view. For each frame, call [`plan`](Self::plan) and then [`record`](Self::record).
pub(crate) struct LodSelector {
    terrain: GpuTerrain,
    shader: ErrorShader,
    coherence: Coherence,
    fixed: FixedResources,
    importance: ImportanceTexture,
    buffers: Buffers,
    pipelines: Pipelines,
    /// The shader flags and dispatch options that were most recently planned or precompiled. A new error shader is
    /// compiled with them.
    compiled_for: Option<Variant>,
    /// The dispatches of the most recently planned frame.
    plan: Plan,
    /// The mapping between errors and priorities in the planned frame.
    scale: PriorityScale,
    /// The connection to the terrain's pager, or `None` if all pages are always resident.
    paging: Option<PagingClient>,
    reports: Readbacks,
}

impl LodSelector {
    pub fn new(terrain: &GpuTerrain) -> Self {
        let fixed = FixedResources::new(&terrain.device, &terrain.queue);
        let importance = ImportanceTexture::new(&terrain.device, &terrain.queue, None);
        Self {
            terrain: terrain.clone(),
            shader: ErrorShader::default(),
            coherence: Coherence::of(&terrain.device),
            buffers: Buffers::new(terrain, &fixed, &importance, Capacity::MIN),
            importance,
            pipelines: Pipelines::new(terrain, &fixed),
            fixed,
            compiled_for: None,
            plan: Plan::default(),
            scale: PriorityScale::new(&Settings::default()),
            paging: PagingClient::new(terrain),
            reports: Readbacks::new(&terrain.device, COUNTERS_BYTES),
        }
    }

    pub fn terrain(&self) -> &GpuTerrain {
        &self.terrain
    }

    pub fn set_terrain(&mut self, terrain: &GpuTerrain) -> Result<()> {
        if terrain.device != self.terrain.device {
            return Err(Error::Invalid("the terrain is on another device than the renderer".into()));
        }
        (self.terrain, self.plan, self.compiled_for) = (terrain.clone(), Plan::default(), None);
        self.paging = PagingClient::new(terrain);
        self.set_importance(None)
    }

    /// Uploads the importance raster. This discards the last frame's strip, because the strip's buffers are recreated
    /// with the bind group that holds the raster.
    pub fn set_importance(&mut self, importance: Option<&Importance>) -> Result<()> {
        let layout = &self.terrain.header().layout;
        if let Some([width, height]) = importance.map(|raster| raster.terrain_size)
            && [width, height] != [layout.width, layout.height]
        {
            return Err(Error::Invalid(format!(
                "the importance raster was made for a terrain of {width}x{height} samples, but this one has {}x{}",
                layout.width, layout.height
            )));
        }
        self.importance = ImportanceTexture::new(&self.terrain.device, &self.terrain.queue, importance);
        self.buffers = Buffers::new(&self.terrain, &self.fixed, &self.importance, Capacity::MIN);
        Ok(())
    }

    pub fn error_shader(&self) -> &ErrorShader {
        &self.shader
    }

    /// Switches to another error shader, and waits for its pipelines. If they fail to compile, the current shader
    /// stays.
    pub fn set_error_shader(&mut self, shader: &ErrorShader) -> Result<()> {
        if shader.code() != self.shader.code() {
            let variant =
                self.compiled_for.unwrap_or_else(|| Variant::new(&self.terrain, self.coherence, &Settings::default()));
            let plan = self.pipelines.plan(shader, variant);
            self.pipelines.drop_all_but(&[if plan.is_ok() { shader } else { &self.shader }]);
            self.plan = plan?;
        }
        self.shader = shader.clone();
        Ok(())
    }

    /// Starts compiling the pipelines that a frame with these inputs still lacks. Returns whether all have finished.
    pub fn precompile(&mut self, shader: &ErrorShader, camera: &Camera, settings: &Settings) -> bool {
        let variant = self.variant(camera, settings);
        // Do not start compiling a new error shader while an abandoned one is still compiling, so that quick edits
        // cannot pile up threads.
        let may_start = shader.code() == self.shader.code() || self.pipelines.drop_all_but(&[shader, &self.shader]);
        let is_ready = may_start && self.pipelines.start_variant(shader, variant);
        if is_ready {
            self.compiled_for = Some(variant);
        }
        is_ready
    }

    fn variant(&self, camera: &Camera, settings: &Settings) -> Variant {
        let occlusion = settings.occlusion && SkylineGrid::applies(self.terrain.header(), camera);
        Variant { occlusion, ..Variant::new(&self.terrain, self.coherence, settings) }
    }

    /// Prepares an interactive frame for [`record`](Self::record), with buffers of the size that the settings ask for.
    pub fn plan(&mut self, camera: &Camera, settings: &Settings) -> Result<()> {
        let refinement = if self.shader.is_screen() && settings.max_triangles.is_none() {
            Refinement::Pixels(f32::from_bits(PriorityScale::new(settings).threshold_bits))
        } else {
            Refinement::Unknown
        };
        let purpose = Purpose::Frame(ShadingView::new(camera, settings), refinement);
        self.plan_within(camera, settings, Capacity::new(&self.terrain, settings), purpose)
    }

    /// Prepares a frame whose buffers have the given capacity. `purpose` determines which pages are loaded besides
    /// those that the mesh needs.
    fn plan_within(
        &mut self,
        camera: &Camera,
        settings: &Settings,
        capacity: Capacity,
        purpose: Purpose,
    ) -> Result<()> {
        // Reuse the buffers and the dispatches of the previous frame, unless the settings need others.
        if capacity != self.buffers.capacity {
            let buffers = || Ok(Buffers::new(&self.terrain, &self.fixed, &self.importance, capacity));
            self.buffers = with_error_scope(&self.terrain.device, "hold the mesh", buffers)?;
        }
        let variant = self.variant(camera, settings);
        if self.plan.variant != Some(variant) {
            self.plan = self.pipelines.plan(&self.shader, variant)?;
        }
        self.compiled_for = Some(variant);
        self.scale = PriorityScale::new(settings);
        self.buffers.strip.refined_for = (self.shader.is_screen() && !variant.budget).then(|| camera.eye());
        // Upload the camera and the settings.
        let header = self.terrain.header();
        let uniforms = SelectionUniforms::new(header, camera, settings, &self.shader, capacity, &self.importance);
        let uniforms = uniforms.bytes_for(&self.shader);
        uploads::write_buffer(&self.terrain.queue, &self.fixed.uniforms, 0, &uniforms);

        // Upload the pages that earlier frames requested and that have arrived since.
        if let Some(paging) = &self.paging {
            paging.begin_frame((&uniforms, self.shader.code(), &self.importance.view), purpose);
        }
        Ok(())
    }

    /// Returns whether pages that the planned frame needs are still loading.
    pub fn is_refining(&self) -> bool {
        self.paging.as_ref().is_some_and(PagingClient::is_refining)
    }

    /// Uploads some prefetched pages, and returns whether more are to come. See [`PagingClient::prefetch`].
    pub fn prefetch(&self) -> bool {
        self.paging.as_ref().is_some_and(PagingClient::prefetch)
    }

    fn is_pool_full(&self) -> bool {
        self.paging.as_ref().is_some_and(PagingClient::is_pool_full)
    }

    /// Records the two compute passes of the planned frame: first selection, then the strip.
    pub fn record(&self, encoder: &mut wgpu::CommandEncoder, timer: &mut dyn StageTimer) -> Result<()> {
        timer.time(Stage::Selection, encoder, &|encoder, timestamps| self.record_selection(encoder, timestamps))?;
        timer.time(Stage::Strip, encoder, &|encoder, timestamps| self.record_strip(encoder, timestamps))
    }

    /// Clears the state that the previous frame left, and records the compute pass that selects the nodes.
    fn record_selection(&self, encoder: &mut wgpu::CommandEncoder, timestamps: Option<Timestamps<'_>>) {
        let has_budget = self.plan.variant.is_some_and(|variant| variant.budget);
        let histogram_rows = if has_budget { 1 + 2 * self.terrain.header().tree.levels } else { 0 };
        let histogram_bytes = u64::from(histogram_rows) * HISTOGRAM_ROW_BYTES;
        encoder.clear_buffer(&self.buffers.state, 0, Some(COUNTERS_BYTES + histogram_bytes));
        if self.terrain.is_paged() {
            encoder.clear_buffer(&self.buffers.state, MESH_REQUESTS_OFFSET, None);
        }
        for buffer in &self.fixed.dispatch_arguments {
            encoder.clear_buffer(buffer, 0, None);
        }
        self.record_pass(encoder, "selection", &self.plan.selection, timestamps);
    }

    /// Records the compute pass that counts and writes the strip's indices, and the readback of its page requests.
    fn record_strip(&self, encoder: &mut wgpu::CommandEncoder, timestamps: Option<Timestamps<'_>>) {
        self.record_pass(encoder, "strip", &self.plan.strip, timestamps);
        if let Some(paging) = &self.paging {
            paging.read_back_feedback(encoder, &self.buffers.state, MESH_REQUESTS_OFFSET);
        }
    }

    fn record_pass(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        label: &str,
        dispatches: &[Dispatch],
        timestamps: Option<Timestamps<'_>>,
    ) {
        let mut pass = begin_compute_pass(encoder, label, timestamps);
        pass.set_bind_group(0, &self.terrain.bindings.group, &[]);
        pass.set_bind_group(1, &self.buffers.group, &[]);
        for (number, Dispatch { pipeline, levels, size }) in dispatches.iter().enumerate() {
            pass.set_pipeline(pipeline);
            pass.set_bind_group(2, self.fixed.levels_group(*levels), &[]);
            if number == 0 && timestamps.is_some() {
                start_clock(&mut pass);
            }
            match *size {
                DispatchSize::Fixed([x, y, z]) => pass.dispatch_workgroups(x, y, z),
                DispatchSize::OfLevel(level) => {
                    let (buffer, offset) = self.fixed.dispatch_arguments_of(level);
                    pass.dispatch_workgroups_indirect(buffer, offset);
                }
            }
        }
    }

    /// Returns the number of dispatches in the planned frame.
    #[cfg(feature = "bench")]
    pub fn dispatches(&self) -> usize {
        self.plan.selection.len() + self.plan.strip.len()
    }

    /// Returns the buffers into which the recorded frame writes its strip, for drawing.
    pub fn strip(&self) -> Strip {
        self.buffers.strip.clone()
    }

    /// Records a readback of the frame's counters. Once the device has finished the frame, `receive` is called with its
    /// report.
    pub fn report_later(&self, encoder: &mut wgpu::CommandEncoder, receive: impl FnOnce(Report) + Send + 'static) {
        let (scale, levels, capacity) = (self.scale, self.terrain.header().tree.levels, self.buffers.capacity);
        let is_pool_full = self.is_pool_full();
        self.reports.read_later(encoder, &self.buffers.state, 0..COUNTERS_BYTES, move |bytes| {
            receive(FrameCounters::from_bytes(bytes).report(scale, levels, capacity).with_memory_cause(is_pool_full));
        });
    }
}
