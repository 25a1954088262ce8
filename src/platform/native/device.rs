//! Turns the errors that a device reports into an [`Error`], and compiles pipelines on background threads.

use std::thread::JoinHandle;

use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};

use crate::platform::device_error;
use crate::{Error, Result};

/// The stack size of a compiling thread. It is as large as a main thread's, because shader compilers recurse deeply.
const STACK_BYTES: usize = 8 << 20;

/// Runs `work` inside wgpu error scopes, and returns any error that the device reports. Without a scope, wgpu would
/// panic. `what` completes the sentence "the device cannot ...".
pub(crate) fn with_error_scope<T>(device: &wgpu::Device, what: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let scopes = [Validation, Internal, OutOfMemory].map(|filter| device.push_error_scope(filter));
    let result = work();
    let errors: Vec<_> = scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).collect();
    errors.first().map_or(result, |error| Err(device_error(what, error)))
}

/// A pipeline that is being created on its own thread. Rayon's threads are not used, because building a terrain can
/// occupy them all, and a frame that needs the pipeline must not wait for that.
pub(crate) struct Compilation<T>(JoinHandle<Result<T>>);

impl<T: Send + 'static> Compilation<T> {
    /// Starts a thread that runs `create` inside [`with_error_scope`].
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

    /// Waits for the thread, and returns the pipeline or the device's error.
    pub fn finish(self) -> Result<T> {
        self.0.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }

    /// Discards the result. This still waits for the thread, because some drivers crash if the program exits while
    /// another thread is inside them.
    pub fn abandon(self) {
        drop(self.0.join());
    }
}

/// Frees the memory of textures and buffers that are no longer needed. Natively this does nothing, because wgpu frees
/// them when they are dropped.
pub fn release(_: &[&wgpu::Texture], _: &[&wgpu::Buffer]) {}
