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
