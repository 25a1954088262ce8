//! Polls a device, and turns the loss of the device into an error instead of a panic.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crate::{Error, Result};

/// The start of the message with which wgpu panics when the driver reports that the device is lost.
const PANIC_PREFIX: &str = "Error in Device::poll";

/// Calls [`wgpu::Device::poll`], but returns an error if the device is lost. wgpu 30 itself panics in that case.
///
/// The library only ever waits for the device through this function. It works by catching the panic, so the panic hook
/// still runs, after the device's lost callback. A program that is built with `panic = "abort"` still aborts.
#[expect(clippy::disallowed_methods, reason = "this is what replaces it")]
pub fn poll_device(device: &wgpu::Device, poll_type: wgpu::PollType) -> Result<wgpu::PollStatus> {
    let lost = || Error::Gpu("the device was lost before it finished its work".into());
    match catch_unwind(AssertUnwindSafe(|| device.poll(poll_type))) {
        Ok(Ok(status)) => Ok(status),
        // This error means that wgpu refused the submission that is being waited for. The device must be lost, because
        // an error scope would have caught any other cause.
        Ok(Err(wgpu::PollError::WrongSubmissionIndex(..))) => Err(lost()),
        Ok(Err(error)) => Err(Error::Gpu(format!("the device did not finish its work: {error}"))),
        Err(panic) if panic.downcast_ref::<String>().is_some_and(|text| text.starts_with(PANIC_PREFIX)) => Err(lost()),
        // Any other panic comes from a callback, and is passed on.
        Err(panic) => resume_unwind(panic),
    }
}

/// Submits the commands, and waits until the device has run them.
pub(crate) fn submit_and_wait(device: &wgpu::Device, queue: &wgpu::Queue, commands: wgpu::CommandBuffer) -> Result<()> {
    let submission_index = Some(queue.submit([commands]));
    poll_device(device, wgpu::PollType::Wait { submission_index, timeout: None }).map(drop)
}
