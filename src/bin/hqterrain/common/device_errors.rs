//! Listens for the errors of a device that no error scope has captured.

/// Registers a callback that receives the message of each device error that no error scope has captured.
#[cfg(not(target_family = "wasm"))]
pub fn listen(device: &wgpu::Device, report: impl Fn(String) + Send + Sync + 'static) {
    device.on_uncaptured_error(std::sync::Arc::new(move |error| report(error.to_string())));
}

/// Registers a callback that receives the message of each device error that no error scope has captured.
///
/// In a browser, this adds an event listener instead of using wgpu's own handler. wgpu sets that handler through
/// `onuncapturederror`, which Safari 26 never calls, and it panics on a `GPUInternalError`.
#[cfg(target_family = "wasm")]
pub fn listen(device: &wgpu::Device, report: impl Fn(String) + Send + Sync + 'static) {
    use js_sys::Reflect;
    use wasm_bindgen::prelude::*;

    let listener = Closure::<dyn Fn(JsValue)>::new(move |event: JsValue| {
        let message = Reflect::get(&event, &"error".into()).and_then(|error| Reflect::get(&error, &"message".into()));
        report(message.ok().and_then(|message| message.as_string()).unwrap_or_default());
    });
    if let Some(device) = device.as_webgpu().map(JsCast::unchecked_ref::<web_sys::EventTarget>) {
        let _ = device.add_event_listener_with_callback("uncapturederror", listener.into_js_value().unchecked_ref());
    }
}
