//! The stages of a frame, and the hook through which a timer measures each of them.

use super::readback;
use crate::Result;
use crate::platform::IS_WEB;

/// A stage of a frame on the GPU. The variants are in the order in which the device runs them.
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

/// The place where a pass writes its start and end timestamps: a query set, and the index of the first of two queries.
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

/// A callback that records one pass. If it is given timestamps, it must attach them to the pass.
pub(crate) type RecordPass<'a> = &'a dyn Fn(&mut wgpu::CommandEncoder, Option<Timestamps<'_>>);

/// The hook that measures a frame's stages. Every pass that the renderer records for a frame goes through it.
pub(crate) trait StageTimer {
    /// Records a pass by calling `record` once. The timer may submit the encoder's commands and replace it with a new
    /// encoder.
    fn time(&mut self, stage: Stage, encoder: &mut wgpu::CommandEncoder, record: RecordPass<'_>) -> Result<()>;
}

/// The timer for a frame that is not timed. It only records each pass.
pub(crate) struct Untimed;

impl StageTimer for Untimed {
    fn time(&mut self, _: Stage, encoder: &mut wgpu::CommandEncoder, record: RecordPass<'_>) -> Result<()> {
        record(encoder, None);
        Ok(())
    }
}

/// Records a pass and submits it at once, apart from the frame's encoder. Use this for results that are kept from frame
/// to frame, because a host may drop a frame's encoder without submitting it, which would leave them wrong.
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

/// Makes a timed compute pass's start timestamp come before its first dispatch. Call this just before that dispatch,
/// with the pipeline and bind groups set.
///
/// Lavapipe writes a timestamp only at the next barrier, so it would leave the first dispatch out of the time. An empty
/// dispatch puts a barrier in front of it. This is skipped in a browser, which would warn of the empty dispatch.
pub(crate) fn start_clock(pass: &mut wgpu::ComputePass<'_>) {
    if !IS_WEB {
        pass.dispatch_workgroups(0, 1, 1);
    }
}
