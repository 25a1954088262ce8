//! Selection for those who can wait: it repeats until the buffers are large enough.

use super::buffers::Capacity;
use super::report::{LEVEL_SLOTS, OUTCOME_BYTES, Outcome};
use super::{Report, Selector, Shortfall};
use crate::gpu::readback;
use crate::quadtree::route::LONGEST_ROUTE;
use crate::{Camera, Error, GpuTerrain, Result, Settings};

/// Each round of loading gains a level of pages, so this many are only needed if the needs never come to
/// rest. That takes a full pool, and a full buffer or a budget as well.
const MOST_ROUNDS_OF_LOADING: u32 = 3 * LEVEL_SLOTS;

impl Selector {
    /// As [`settle`](Self::settle), without the pages that only shading would read.
    pub fn settle_undrawn(&mut self, camera: &Camera, settings: &Settings) -> Result<Report> {
        self.is_for_drawing = false;
        let report = self.settle(camera, settings);
        self.is_for_drawing = true;
        report
    }

    /// Selects and waits, until the tolerance is met or no larger buffer and no further page can be had.
    ///
    /// A full buffer leaves out whichever nodes come last, however large their errors. So if the largest
    /// buffer is full, the tolerance rises until the whole mesh fits.
    pub fn settle(&mut self, camera: &Camera, settings: &Settings) -> Result<Report> {
        settings.check()?;
        let mut report = self.grow_and_load(camera, settings)?;
        let ceiling = report.tolerance;
        let mut raised = Settings { tolerance: settings.tolerance.max(ceiling / 1024.0), ..settings.clone() };
        let was_full = report.shortfall == Some(Shortfall::BufferFull);
        while report.shortfall == Some(Shortfall::BufferFull) && raised.tolerance < ceiling && ceiling < f32::MAX {
            raised.tolerance = ceiling.min(2.0 * raised.tolerance.max(f32::MIN_POSITIVE));
            report = self.grow_and_load(camera, &raised)?;
        }
        Ok(Report { shortfall: report.shortfall.or(was_full.then_some(Shortfall::BufferFull)), ..report })
    }

    fn grow_and_load(&mut self, camera: &Camera, settings: &Settings) -> Result<Report> {
        let mut most = Capacity::most(&self.terrain, settings.geomorph);
        let mut capacity = Capacity::new(&self.terrain, settings);
        let mut rounds = 0;
        loop {
            self.plan_within(camera, settings, capacity)?;
            let outcome = self.run()?;
            if outcome.indices_needed > most.indices {
                // Nodes are fewest at the top, where a full buffer keeps them, so cut a little deeper.
                let listed: u32 = outcome.levels.iter().map(|level| level.asked).sum();
                let share = 0.97 * f64::from(most.indices) / f64::from(outcome.indices_needed);
                most.nodes = (f64::from(listed.min(capacity.nodes)) * share) as u32;
                capacity = most;
            } else if outcome.indices_needed > 0 {
                capacity.indices = most.indices.min(2 * outcome.indices_needed);
            } else if outcome.needs_more_nodes() && capacity.nodes < most.nodes {
                capacity.nodes = most.nodes.min(4 * capacity.nodes);
                capacity.indices = most.indices.min(capacity.nodes * LONGEST_ROUTE);
            } else if let Some(paging) = &self.paging
                && rounds < MOST_ROUNDS_OF_LOADING
                && outcome.ran_out_of_turns == 0
                && paging.load_needs()?
            {
                rounds += 1;
            } else {
                let report = outcome.report(self.scale, self.terrain.header().tree.levels, capacity);
                let report = report.blaming_memory(self.is_out_of_room());
                return match report.shortfall {
                    Some(cause @ Shortfall::LoopLimit) => {
                        Err(Error::Shader(format!("{}: {cause}", self.shader.name())))
                    }
                    _ => Ok(report),
                };
            }
        }
    }

    /// Runs the planned frame, and waits for it.
    pub(super) fn run(&self) -> Result<Outcome> {
        let mut encoder = readback::encoder(&self.terrain.device, "selection");
        self.record(&mut encoder);
        self.finish(encoder)
    }

    /// Submits the encoder, and waits for the outcome of what it holds.
    pub(super) fn finish(&self, encoder: wgpu::CommandEncoder) -> Result<Outcome> {
        let GpuTerrain { device, queue, .. } = &self.terrain;
        let words = readback::read_now(device, queue, encoder, &self.buffers.state, OUTCOME_BYTES / 4)?;
        Ok(Outcome::from_bytes(bytemuck::cast_slice(&words)))
    }
}
