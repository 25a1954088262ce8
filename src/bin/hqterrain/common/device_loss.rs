//! Remembers that a device was lost, and keeps the panics that follow from that from ending the program.
//!
//! wgpu panics when it polls a lost device or drops its surface, and egui when it writes to a buffer of one. By then
//! the device's lost callback has run.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, PoisonError};

/// The program has one device at a time.
static CAUSE: Mutex<Option<String>> = Mutex::new(None);

/// Why the device was lost, if it was.
pub fn cause() -> Option<String> {
    CAUSE.lock().unwrap_or_else(PoisonError::into_inner).clone()
}

/// Forgets any earlier device, and watches this one. `on_loss` may be called from any thread.
pub fn watch(device: &wgpu::Device, on_loss: impl Fn() + Send + 'static) {
    forget();
    device.set_device_lost_callback(move |reason, message| {
        let cause = match reason {
            wgpu::DeviceLostReason::Destroyed => "that was asked for".into(),
            wgpu::DeviceLostReason::Unknown => format!("its driver reported \"{message}\""),
        };
        CAUSE.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(cause);
        on_loss();
    });
}

/// Call this once all of a lost device has been dropped.
pub fn forget() {
    *CAUSE.lock().unwrap_or_else(PoisonError::into_inner) = None;
}

/// Runs `work`. It gives `None` if that panics and the device is lost.
pub fn unless_lost<T>(work: impl FnOnce() -> T) -> Option<T> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Err(panic) if cause().is_none() => resume_unwind(panic),
        result => result.ok(),
    }
}

/// Prints no panic while the device is lost. They are caught, and the loss is reported.
pub fn silence_panics() {
    let earlier_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| match cause() {
        Some(_) => log::debug!("after the loss of the device: {panic}"),
        None => earlier_hook(panic),
    }));
}
