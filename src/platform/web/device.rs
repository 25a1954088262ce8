//! A browser's device, whose errors arrive only after the call that caused them has returned.

use std::sync::{Arc, OnceLock};

use crate::platform::{ERROR_FILTERS, device_error};
use crate::{Error, Result};

/// Runs `work`. What the device reports of it comes too late for the result, and so is left to the host's
/// [`wgpu::Device::on_uncaptured_error`].
pub(crate) fn with_error_scope<T>(_: &wgpu::Device, _: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    work()
}

/// A pipeline that the browser is compiling. Its handle exists at once.
pub(crate) struct Compilation<T> {
    value: T,
    /// It is set once the browser has answered, to its error if there is one.
    outcome: Arc<OnceLock<Option<Error>>>,
}

impl<T> Compilation<T> {
    /// `what` completes "the device cannot".
    pub fn start(device: &wgpu::Device, what: String, create: impl FnOnce() -> T) -> Result<Self> {
        let scopes = ERROR_FILTERS.map(|filter| device.push_error_scope(filter));
        let compilation = Self { value: create(), outcome: Arc::default() };
        let answers: Vec<_> = scopes.into_iter().rev().map(wgpu::ErrorScopeGuard::pop).collect();
        let outcome = Arc::downgrade(&compilation.outcome);
        wasm_bindgen_futures::spawn_local(async move {
            let mut failure = None;
            for answer in answers {
                failure = failure.or(answer.await.map(|error| device_error(&what, &error)));
            }
            match outcome.upgrade() {
                Some(outcome) => drop(outcome.set(failure)),
                None => failure.iter().for_each(|error| log::error!("{error}")),
            }
        });
        Ok(compilation)
    }

    pub fn is_finished(&self) -> bool {
        self.outcome.get().is_some()
    }

    /// It cannot wait. Before the browser has answered, it gives the pipeline, and an error goes to the log.
    pub fn finish(self) -> Result<T> {
        Arc::into_inner(self.outcome).and_then(OnceLock::into_inner).flatten().map_or(Ok(self.value), Err)
    }

    pub fn abandon(self) {}
}

/// Frees the memory of textures and buffers that nothing is to use any more. A browser would keep it until it collects
/// its garbage. They are destroyed only after the current task, which may still submit commands that use them.
pub fn release(textures: &[&wgpu::Texture], buffers: &[&wgpu::Buffer]) {
    let textures: Vec<_> = textures.iter().copied().cloned().collect();
    let buffers: Vec<_> = buffers.iter().copied().cloned().collect();
    let destroy = move || {
        textures.iter().for_each(wgpu::Texture::destroy);
        buffers.iter().for_each(wgpu::Buffer::destroy);
    };
    gloo_timers::callback::Timeout::new(0, destroy).forget();
}
