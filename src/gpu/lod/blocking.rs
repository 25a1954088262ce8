//! Blocking selection, for pictures and exported meshes.
//!
//! An interactive frame makes do with the buffers and pages that it has. The functions here instead wait for the
//! device, and select again until the buffers are large enough and the needed pages are loaded.

use super::capacity::Capacity;
use super::constants::LEVEL_TABLE_LEN;
use super::counters::{COUNTERS_BYTES, FrameCounters};
use super::{LodSelector, Report, Shortfall};
use crate::gpu::paging::{Purpose, ShadingView};
use crate::gpu::util::readback;
use crate::gpu::util::stages::Untimed;
use crate::platform::block_on;
use crate::quadtree::strip_template::MAX_TEMPLATE_INDICES;
use crate::{Camera, Error, GpuTerrain, Result, Settings};

/// The most times that a blocking selection loads pages and tries again. Each round loads one more mip level, so the
/// limit is only reached if the page requests keep changing. They can do so only when the page pool is full and the
/// mesh is also limited by a full buffer or a triangle budget.
const MAX_LOADING_ROUNDS: u32 = 3 * LEVEL_TABLE_LEN;

impl LodSelector {
    /// Selects a mesh like [`select_and_wait`](Self::select_and_wait), but does not load the pages that only shading
    /// would read.
    pub async fn select_for_export(&mut self, camera: &Camera, settings: &Settings) -> Result<Report> {
        self.select_for(Purpose::Export, camera, settings).await
    }

    /// Selects a mesh and waits for it. Repeats with larger buffers and more pages until the tolerance is met, or until
    /// the device has room for no more.
    ///
    /// If even the largest buffer overflows, this raises the tolerance until the whole mesh fits. The overflowing mesh
    /// would be worse, because a full buffer leaves out whichever nodes come last, however large their errors are.
    pub fn select_and_wait(&mut self, camera: &Camera, settings: &Settings) -> Result<Report> {
        block_on(self.select_for(Purpose::Picture(ShadingView::new(camera, settings)), camera, settings))
    }

    async fn select_for(&mut self, purpose: Purpose, camera: &Camera, settings: &Settings) -> Result<Report> {
        settings.check()?;
        let mut report = self.grow_and_load(purpose, camera, settings).await?;
        let ceiling = report.tolerance;
        let mut raised = Settings { tolerance: settings.tolerance.max(ceiling / 1024.0), ..settings.clone() };
        let was_full = report.shortfall == Some(Shortfall::BufferFull);
        while report.shortfall == Some(Shortfall::BufferFull) && raised.tolerance < ceiling && ceiling < f32::MAX {
            raised.tolerance = ceiling.min(2.0 * raised.tolerance.max(f32::MIN_POSITIVE));
            report = self.grow_and_load(purpose, camera, &raised).await?;
        }
        Ok(Report { shortfall: report.shortfall.or(was_full.then_some(Shortfall::BufferFull)), ..report })
    }

    /// Selects at one tolerance, again and again, for as long as growing a buffer or loading pages can improve the
    /// mesh.
    async fn grow_and_load(&mut self, purpose: Purpose, camera: &Camera, settings: &Settings) -> Result<Report> {
        let mut max = Capacity::max(&self.terrain, settings.geomorph);
        let mut capacity = Capacity::new(&self.terrain, settings);
        let mut rounds = 0;
        loop {
            self.plan_within(camera, settings, capacity, purpose)?;
            let counters = self.run().await?;
            if counters.indices_needed > max.indices {
                // The strip does not fit the device's largest buffer, so allow fewer nodes. Leave a margin, because the
                // strip's length is only roughly proportional to the number of nodes.
                let appended: u32 = counters.levels.iter().map(|level| level.requested).sum();
                let share = 0.97 * f64::from(max.indices) / f64::from(counters.indices_needed);
                max.nodes = (f64::from(appended.min(capacity.nodes)) * share) as u32;
                capacity = max;
            } else if counters.indices_needed > 0 {
                capacity.indices = max.indices.min(2 * counters.indices_needed);
            } else if counters.needs_more_nodes() && capacity.nodes < max.nodes {
                capacity.nodes = max.nodes.min(4 * capacity.nodes);
                capacity.indices = max.indices.min(capacity.nodes * MAX_TEMPLATE_INDICES);
            } else if let Some(paging) = &self.paging
                && rounds < MAX_LOADING_ROUNDS
                && counters.hit_loop_limit == 0
                && paging.load_requested().await?
            {
                rounds += 1;
            } else {
                self.check_loop_limit(&counters)?;
                return Ok(self.report_of(&counters).with_memory_cause(self.is_pool_full()));
            }
        }
    }

    /// Returns an error if the counters show that a loop of the error shader was stopped.
    pub(super) fn check_loop_limit(&self, counters: &FrameCounters) -> Result<()> {
        if counters.hit_loop_limit > 0 {
            return Err(Error::Shader(format!("{}: {}", self.shader.name(), Shortfall::LoopLimit)));
        }
        Ok(())
    }

    /// Builds the report of the planned frame from the counters that were read back for it.
    pub fn report_of(&self, counters: &FrameCounters) -> Report {
        counters.report(self.scale, self.terrain.header().tree.levels, self.buffers.capacity)
    }

    /// Submits the planned frame, waits for it, and returns its counters.
    pub async fn run(&self) -> Result<FrameCounters> {
        let mut encoder = readback::encoder(&self.terrain.device, "selection");
        self.record(&mut encoder, &mut Untimed)?;
        self.finish(encoder).await
    }

    /// Submits the encoder, waits for it, and returns the counters that its passes left in the state buffer.
    pub(super) async fn finish(&self, encoder: wgpu::CommandEncoder) -> Result<FrameCounters> {
        let GpuTerrain { device, queue, .. } = &self.terrain;
        let words = readback::read_now(device, queue, encoder, &self.buffers.state, COUNTERS_BYTES / 4).await?;
        Ok(FrameCounters::from_bytes(bytemuck::cast_slice(&words)))
    }
}
