//! Handles errors, compilation and freeing of memory for a browser's device, which reports an error only after the call
//! that caused it has returned.

use std::sync::{Arc, OnceLock};

use js_sys::Promise;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;

use crate::platform::device_error;
use crate::{Error, Result};

// wgpu 30.0 panics when it pops an error scope that holds a `GPUInternalError`, which a browser reports if its shader
// compiler gives up. These bindings bypass wgpu, to push and pop the scopes on the browser's own device.
#[wasm_bindgen]
extern "C" {
    type BrowserDevice;
    #[wasm_bindgen(method, js_name = pushErrorScope)]
    fn push_error_scope(device: &BrowserDevice, filter: &str);
    #[wasm_bindgen(method, js_name = popErrorScope)]
    fn pop_error_scope(device: &BrowserDevice) -> Promise;

    type BrowserError;
    #[wasm_bindgen(method, getter)]
    fn message(error: &BrowserError) -> String;
}

/// WebGPU's names for every kind of error that a device can report. One error scope is pushed for each.
const ERROR_FILTERS: [&str; 3] = ["validation", "internal", "out-of-memory"];

/// Awaits a popped error scope, and returns the message of its error if it has one.
async fn error_in(scope: JsFuture) -> Option<String> {
    let error = scope.await.ok().filter(JsValue::is_object)?;
    Some(error.unchecked_into::<BrowserError>().message())
}

/// Runs `work` without an error scope. A browser reports device errors too late for this function's result, so they are
/// left to the host's listener for the device's `uncapturederror` event.
pub(crate) fn with_error_scope<T>(_: &wgpu::Device, _: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    work()
}

/// A pipeline that the browser is compiling. The pipeline's handle exists from the start.
pub(crate) struct Compilation<T> {
    value: T,
    /// The outcome of the compilation, which is set when the browser has finished: an error, or `None` for success.
    outcome: Arc<OnceLock<Option<Error>>>,
}

impl<T> Compilation<T> {
    /// Calls `create` inside error scopes, and collects their errors in the background. `what` completes the sentence
    /// "the device cannot ...".
    pub fn start(device: &wgpu::Device, what: String, create: impl FnOnce() -> T) -> Result<Self> {
        let Some(device) = device.as_webgpu().map(JsCast::unchecked_ref::<BrowserDevice>) else {
            return Err(Error::Gpu("in a browser, the device must be one of WebGPU".into()));
        };
        ERROR_FILTERS.into_iter().for_each(|filter| device.push_error_scope(filter));
        let compilation = Self { value: create(), outcome: Arc::default() };
        let scopes = ERROR_FILTERS.map(|_| JsFuture::from(device.pop_error_scope()));
        let outcome = Arc::downgrade(&compilation.outcome);
        wasm_bindgen_futures::spawn_local(async move {
            let mut failure = None;
            for scope in scopes {
                failure = failure.or(error_in(scope).await.map(|error| device_error(&what, error)));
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

    /// Returns the pipeline, or the error that the browser has reported. This cannot wait, so if the browser has not
    /// finished, it returns the pipeline and any later error goes to the log.
    pub fn finish(self) -> Result<T> {
        Arc::into_inner(self.outcome).and_then(OnceLock::into_inner).flatten().map_or(Ok(self.value), Err)
    }

    pub fn abandon(self) {}
}

/// Frees the memory of textures and buffers that are no longer needed, which a browser would otherwise keep until
/// garbage collection. They are destroyed only after the current task, because that may still submit commands that use
/// them.
pub fn release(textures: &[&wgpu::Texture], buffers: &[&wgpu::Buffer]) {
    let textures: Vec<_> = textures.iter().copied().cloned().collect();
    let buffers: Vec<_> = buffers.iter().copied().cloned().collect();
    let destroy = move || {
        textures.iter().for_each(wgpu::Texture::destroy);
        buffers.iter().for_each(wgpu::Buffer::destroy);
    };
    gloo_timers::callback::Timeout::new(0, destroy).forget();
}
