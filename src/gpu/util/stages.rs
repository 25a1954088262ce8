//! The stages of a frame, and the hook through which a timer measures each.

use super::readback;
use crate::Result;
use crate::platform::IS_WEB;

/// A pass of a frame, in the order in which the device runs them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stage {
    SlopePages,
    HorizonPages,
    Shadows,
    Selection,
    Strip,
    Base,
    Depth,
    PartialPixels,
    Shading,
}

impl Stage {
    pub const COUNT: usize = Self::Shading as usize + 1;
}

/// Where a pass writes its two timestamps: a query set, and the first of two queries in it.
#[derive(Clone, Copy)]
pub(crate) struct Timestamps<'a>(pub &'a wgpu::QuerySet, pub u32);

impl<'a> From<Timestamps<'a>> for wgpu::ComputePassTimestampWrites<'a> {
    fn from(Timestamps(query_set, first): Timestamps<'a>) -> Self {
        Self { query_set, beginning_of_pass_write_index: Some(first), end_of_pass_write_index: Some(first + 1) }
    }
}

impl<'a> From<Timestamps<'a>> for wgpu::RenderPassTimestampWrites<'a> {
    fn from(Timestamps(query_set, first): Timestamps<'a>) -> Self {
        Self { query_set, beginning_of_pass_write_index: Some(first), end_of_pass_write_index: Some(first + 1) }
    }
}

/// Records one pass, and gives it the timestamps if there are any.
pub(crate) type RecordPass<'a> = &'a dyn Fn(&mut wgpu::CommandEncoder, Option<Timestamps<'_>>);

/// Every pass that the renderer records for a frame goes through this.
pub(crate) trait StageTimer {
    /// Calls `record` once. It may submit what the encoder holds, and leave a new one in its place.
    fn time(&mut self, stage: Stage, encoder: &mut wgpu::CommandEncoder, record: RecordPass<'_>) -> Result<()>;
}

/// The timer of a frame that is not timed.
pub(crate) struct Untimed;

impl StageTimer for Untimed {
    fn time(&mut self, _: Stage, encoder: &mut wgpu::CommandEncoder, record: RecordPass<'_>) -> Result<()> {
        record(encoder, None);
        Ok(())
    }
}

/// Runs a pass in a submission of its own. That is for results that are kept from frame to frame: a host may drop a
/// frame's encoder, and they would then be wrong.
pub(crate) fn submit_alone(
    device: &wgpu::Device,
    queue: &wgpu::Queue,
    timer: &mut dyn StageTimer,
    stage: Stage,
    record: RecordPass<'_>,
) -> Result<()> {
    let mut encoder = readback::encoder(device, &format!("{stage:?}"));
    timer.time(stage, &mut encoder, record)?;
    queue.submit([encoder.finish()]);
    Ok(())
}

pub(crate) fn begin_compute_pass<'a>(
    encoder: &'a mut wgpu::CommandEncoder,
    label: &str,
    timestamps: Option<Timestamps<'_>>,
) -> wgpu::ComputePass<'a> {
    let timestamp_writes = timestamps.map(Into::into);
    encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: Some(label), timestamp_writes })
}

/// Call this before a timed pass's first dispatch, with its pipeline and bind groups set. Lavapipe takes a timestamp
/// only at the next barrier, so it would leave that dispatch out. An empty one puts a barrier before it. A browser
/// would warn of that.
pub(crate) fn start_clock(pass: &mut wgpu::ComputePass<'_>) {
    if !IS_WEB {
        pass.dispatch_workgroups(0, 1, 1);
    }
}
