//! Records that the graphics device was lost, and catches the panics that the loss causes.
//!
//! wgpu panics when it polls a lost device or drops that device's surface, and egui panics when it writes to one of its
//! buffers. The device-lost callback has always run by then, so such a panic can be told from any other.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use parking_lot::Mutex;

/// The cause of the device's loss, if it was lost. One value is enough, because the program has one device at a time.
static CAUSE: Mutex<Option<String>> = Mutex::new(None);

/// Returns why the device was lost, or `None` if it still works.
pub fn cause() -> Option<String> {
    CAUSE.lock().clone()
}

/// Starts to watch a device, and clears the record of any earlier loss. If the device is lost, `on_loss` is called,
/// possibly from another thread.
pub fn watch(device: &wgpu::Device, on_loss: impl Fn() + Send + 'static) {
    forget();
    device.set_device_lost_callback(move |reason, message| {
        let cause = match reason {
            wgpu::DeviceLostReason::Destroyed => "that was asked for".into(),
            wgpu::DeviceLostReason::Unknown => format!("its driver reported \"{message}\""),
        };
        CAUSE.lock().get_or_insert(cause);
        on_loss();
    });
}

/// Clears the record of a loss. Call this after every object of the lost device has been dropped.
pub fn forget() {
    *CAUSE.lock() = None;
}

/// Runs `work` and returns its result. Returns `None` if `work` panics because the device is lost, and passes on any
/// other panic.
pub fn unless_lost<T>(work: impl FnOnce() -> T) -> Option<T> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Err(panic) if cause().is_none() => resume_unwind(panic),
        result => result.ok(),
    }
}

/// Installs a panic hook that prints nothing while the device is lost. The program catches those panics, and reports
/// the loss instead.
pub fn silence_panics() {
    let earlier_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| match cause() {
        Some(_) => log::debug!("after the loss of the device: {panic}"),
        None => earlier_hook(panic),
    }));
}
