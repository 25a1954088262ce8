//! Level-of-detail (LOD) selection: the compute passes that choose a frame's mesh and write its triangle strip.
//!
//! This is the heart of the renderer. The Rust here only sizes buffers and records dispatches; the algorithm is in
//! `shaders/lod`. Start with `select.wgsl`, which explains why the mesh has no cracks.
//!
//! ```text
//!   select.wgsl   top down    select_top ─► select_level ─► … ─► select_level (finest)
//!                                                                     │
//!   count.wgsl    bottom up   strip_top ◄── count_level ◄── … ◄── count_level
//!                                 │
//!   write.wgsl    top down        └───────► write_level ──► … ──► write_level ─► index buffer, draw arguments
//! ```
//!
//! Counting and writing are a prefix sum over the tree, in Hilbert order. In each of the three phases, every level
//! below the top few has an indirect dispatch of its own, as large as the level above made it. So the work follows the
//! mesh and not the terrain. One dispatch with a queue of nodes would need workgroups to wait for each other, which not
//! all GPUs allow.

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
use super::util::stages::{Stage, StageTimer, Timestamps, begin_compute_pass, start_clock};
use super::util::{readback, uploads, with_error_scope};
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
    /// The variant that was last planned or precompiled. A new error shader is compiled for it.
    compiled_for: Option<Variant>,
    /// The dispatches of the frame that was planned last, and the scale of its priorities.
    plan: Plan,
    scale: PriorityScale,
    /// `None` if all pages are always resident.
    paging: Option<PagingClient>,
    /// See [`Strip::refined_for`].
    refined_for: Option<[f64; 3]>,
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
            refined_for: None,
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

    /// Uploads the importance raster. The last frame's strip is dropped, because its buffers share a bind group with
    /// the raster.
    pub fn set_importance(&mut self, importance: Option<&Importance>) -> Result<()> {
        let layout = &self.terrain.header().layout;
        if let Some([width, height]) =
            importance.map(|raster| raster.terrain_size).filter(|size| *size != [layout.width, layout.height])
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

    /// Starts to compile what such a frame lacks, and returns whether nothing is left to wait for.
    pub fn precompile(&mut self, shader: &ErrorShader, camera: &Camera, settings: &Settings) -> bool {
        let variant = self.variant(camera, settings);
        // A new shader waits for an earlier one that was given up, so that quick edits cannot pile up threads.
        let may_start = shader.code() == self.shader.code() || self.pipelines.drop_all_but(&[shader, &self.shader]);
        let is_ready = may_start && self.pipelines.start_variant(shader, variant);
        self.compiled_for = is_ready.then_some(variant).or(self.compiled_for);
        is_ready
    }

    fn variant(&self, camera: &Camera, settings: &Settings) -> Variant {
        let occlusion = settings.occlusion && SkylineGrid::applies(self.terrain.header(), camera);
        Variant { occlusion, ..Variant::new(&self.terrain, self.coherence, settings) }
    }

    /// Gets ready to record a frame: its buffers, its pipelines, and its uniform.
    pub fn plan(&mut self, camera: &Camera, settings: &Settings) -> Result<()> {
        let refinement = match self.shader.is_screen() && settings.max_triangles.is_none() {
            true => Refinement::Pixels(f32::from_bits(PriorityScale::new(settings).threshold_bits)),
            false => Refinement::Unknown,
        };
        let purpose = Purpose::Frame(ShadingView::new(camera, settings), refinement);
        self.plan_within(camera, settings, Capacity::new(&self.terrain, settings), purpose)
    }

    fn plan_within(
        &mut self,
        camera: &Camera,
        settings: &Settings,
        capacity: Capacity,
        purpose: Purpose,
    ) -> Result<()> {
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
        self.refined_for = (self.shader.is_screen() && !variant.budget).then(|| camera.eye());
        let header = self.terrain.header();
        let uniforms = SelectionUniforms::new(header, camera, settings, &self.shader, capacity, &self.importance);
        let uniforms = uniforms.bytes_for(&self.shader);
        uploads::write_buffer(&self.terrain.queue, &self.fixed.uniforms, 0, &uniforms);
        if let Some(paging) = &self.paging {
            paging.begin_frame((&uniforms, self.shader.code(), &self.importance.view), purpose);
        }
        Ok(())
    }

    /// Whether pages are still to come for the planned frame.
    pub fn is_refining(&self) -> bool {
        self.paging.as_ref().is_some_and(PagingClient::is_refining)
    }

    /// See [`PagingClient::prefetch`].
    pub fn prefetch(&self) -> bool {
        self.paging.as_ref().is_some_and(PagingClient::prefetch)
    }

    fn is_pool_full(&self) -> bool {
        self.paging.as_ref().is_some_and(PagingClient::is_pool_full)
    }

    /// Records the planned frame.
    pub fn record(&self, encoder: &mut wgpu::CommandEncoder, timer: &mut dyn StageTimer) -> Result<()> {
        timer.time(Stage::Selection, encoder, &|encoder, timestamps| self.record_selection(encoder, timestamps))?;
        timer.time(Stage::Strip, encoder, &|encoder, timestamps| self.record_strip(encoder, timestamps))
    }

    /// Records the first compute pass of the planned frame, which selects the nodes.
    fn record_selection(&self, encoder: &mut wgpu::CommandEncoder, timestamps: Option<Timestamps<'_>>) {
        let has_budget = self.plan.variant.is_some_and(|variant| variant.budget);
        let histogram_rows = if has_budget { 1 + 2 * self.terrain.header().tree.levels } else { 0 };
        encoder.clear_buffer(
            &self.buffers.state,
            0,
            Some(COUNTERS_BYTES + u64::from(histogram_rows) * HISTOGRAM_ROW_BYTES),
        );
        if self.terrain.is_paged() {
            encoder.clear_buffer(&self.buffers.state, MESH_REQUESTS_OFFSET, None);
        }
        self.fixed.dispatch_arguments.iter().for_each(|buffer| encoder.clear_buffer(buffer, 0, None));
        self.record_pass(encoder, "selection", &self.plan.selection, timestamps);
    }

    /// Records the second compute pass of the planned frame, which counts and writes the strip.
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

    /// The number of dispatches in the planned frame.
    #[cfg(feature = "bench")]
    pub fn dispatches(&self) -> usize {
        self.plan.selection.len() + self.plan.strip.len()
    }

    /// What the recorded frame leaves to draw.
    pub fn strip(&self) -> Strip {
        self.buffers.strip(self.refined_for)
    }

    /// Hands the report of the recorded frame to `receive` once the device has finished it.
    pub fn report_later(&self, encoder: &mut wgpu::CommandEncoder, receive: impl FnOnce(Report) + Send + 'static) {
        let (scale, levels, capacity) = (self.scale, self.terrain.header().tree.levels, self.buffers.capacity);
        let is_pool_full = self.is_pool_full();
        readback::read_later(&self.terrain.device, encoder, &self.buffers.state, 0..COUNTERS_BYTES, move |bytes| {
            receive(FrameCounters::from_bytes(bytes).report(scale, levels, capacity).with_memory_cause(is_pool_full));
        });
    }
}
