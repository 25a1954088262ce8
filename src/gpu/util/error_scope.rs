//! Turns what a device reports into an [`Error`]. Outside an error scope, wgpu panics.

use crate::{Error, Result};

/// Runs `work`, and turns what the device reports of it into an error. `what` completes "the device cannot".
pub(crate) fn with_error_scope<T>(device: &wgpu::Device, what: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
    let scopes = [Validation, Internal, OutOfMemory].map(|filter| device.push_error_scope(filter));
    let result = work();
    let errors: Vec<_> = scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
    errors.first().map_or(result, |error| Err(Error::Gpu(format!("the device cannot {what}: {error}"))))
}

/// What `slot` holds. If it is empty, `create` fills it first, as the work of [`with_error_scope`].
pub(crate) fn get_or_create<'a, T>(
    slot: &'a mut Option<T>,
    device: &wgpu::Device,
    what: &str,
    create: impl FnOnce() -> T,
) -> Result<&'a mut T> {
    match slot {
        Some(value) => Ok(value),
        None => Ok(slot.insert(with_error_scope(device, what, || Ok(create()))?)),
    }
}
