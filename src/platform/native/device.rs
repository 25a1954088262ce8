//! Turns what a device reports into an [`Error`], and compiles on other threads.

use std::thread::JoinHandle;

use crate::platform::{ERROR_FILTERS, device_error};
use crate::{Error, Result};

/// That of a main thread. Shader compilers recurse deeply.
const STACK_BYTES: usize = 8 << 20;

/// Runs `work`, and turns what the device reports of it into an error. `what` completes "the device cannot". Outside an
/// error scope, wgpu panics.
pub(crate) fn with_error_scope<T>(device: &wgpu::Device, what: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let scopes = ERROR_FILTERS.map(|filter| device.push_error_scope(filter));
    let result = work();
    let errors: Vec<_> = scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
    errors.first().map_or(result, |error| Err(device_error(what, error)))
}

/// A pipeline that a thread of its own creates. That is not one of rayon's threads, as a frame must not wait behind the
/// building of a terrain.
pub(crate) struct Compilation<T>(JoinHandle<Result<T>>);

impl<T: Send + 'static> Compilation<T> {
    /// Runs `create` as the work of [`with_error_scope`].
    pub fn start(device: &wgpu::Device, what: String, create: impl FnOnce() -> T + Send + 'static) -> Result<Self> {
        let (device, thread) = (device.clone(), std::thread::Builder::new().name("compile".into()));
        let thread = thread.stack_size(STACK_BYTES).spawn(move || with_error_scope(&device, &what, || Ok(create())));
        thread.map(Self).map_err(|cause| Error::Gpu(format!("cannot start a thread to compile a shader: {cause}")))
    }
}

impl<T> Compilation<T> {
    pub fn is_finished(&self) -> bool {
        self.0.is_finished()
    }

    /// Waits for the result.
    pub fn finish(self) -> Result<T> {
        self.0.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }

    /// Waits too, as some drivers crash if the program ends while another thread is inside them.
    pub fn abandon(self) {
        drop(self.0.join());
    }
}

/// Frees the memory of textures and buffers that nothing is to use any more. wgpu does so when they are dropped.
pub fn release(_: &[&wgpu::Texture], _: &[&wgpu::Buffer]) {}
