//! Polls a device that may have been lost.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crate::{Error, Result};

/// How wgpu's panic starts when the driver reports a loss.
const PANIC_PREFIX: &str = "Error in Device::poll";

/// Does [`wgpu::Device::poll`], but a lost device is an error, where wgpu 30 panics.
///
/// The library waits for the device through this alone. It catches the panic, so the panic hook still runs, after the
/// device's lost callback. A program that is built with `panic = "abort"` still aborts.
#[expect(clippy::disallowed_methods, reason = "this is what replaces it")]
pub fn poll_device(device: &wgpu::Device, poll_type: wgpu::PollType) -> Result<wgpu::PollStatus> {
    let lost = || Error::Gpu("the device was lost before it finished its work".into());
    match catch_unwind(AssertUnwindSafe(|| device.poll(poll_type))) {
        Ok(Ok(status)) => Ok(status),
        // The submission was refused. Any cause but a loss has gone to an error scope.
        Ok(Err(wgpu::PollError::WrongSubmissionIndex(..))) => Err(lost()),
        Ok(Err(error)) => Err(Error::Gpu(format!("the device did not finish its work: {error}"))),
        Err(panic) if panic.downcast_ref::<String>().is_some_and(|text| text.starts_with(PANIC_PREFIX)) => Err(lost()),
        // It is from a callback.
        Err(panic) => resume_unwind(panic),
    }
}

/// Submits the commands, and waits for them.
pub(crate) fn submit_and_wait(device: &wgpu::Device, queue: &wgpu::Queue, commands: wgpu::CommandBuffer) -> Result<()> {
    let submission_index = Some(queue.submit([commands]));
    poll_device(device, wgpu::PollType::Wait { submission_index, timeout: None }).map(drop)
}
