//! Opens a GPU device for tests and benchmarks. The library itself opens no device, because a host brings its own.

use crate::{Error, Result};

/// An open GPU device for a test or a benchmark.
///
/// The device has no error handler, on purpose. wgpu then panics in the call that causes an error outside an error
/// scope, so the test that made the call fails, even if several tests share the device.
pub struct TestDevice {
    /// The adapter that the device was opened on.
    pub adapter: wgpu::Adapter,
    /// The device. By default it has the optional features that the `hqterrain` program uses.
    pub device: wgpu::Device,
    /// The device's queue.
    pub queue: wgpu::Queue,
}

impl TestDevice {
    /// Opens the fastest adapter with WebGPU's default limits. wgpu's environment variables, such as `WGPU_BACKEND`
    /// and `WGPU_ADAPTER_NAME`, can choose another.
    pub fn open() -> Result<Self> {
        Self::with_limits(|_| wgpu::Limits::default())
    }

    /// Opens the fastest adapter with the limits that `choose` returns when it is given the adapter's limits.
    pub fn with_limits(choose: impl FnOnce(wgpu::Limits) -> wgpu::Limits) -> Result<Self> {
        Self::with(wgpu::Features::TIMESTAMP_QUERY | wgpu::Features::MEMORY_DECORATION_COHERENT, choose)
    }

    /// Opens the fastest adapter with the limits that `choose` returns, and with those of the optional `features` that
    /// the adapter supports.
    pub fn with(features: wgpu::Features, choose: impl FnOnce(wgpu::Limits) -> wgpu::Limits) -> Result<Self> {
        // Empty instance flags stop wgpu from validating each indirect call with an extra dispatch. The `hqterrain`
        // program uses the same flags.
        let flags = wgpu::InstanceFlags::empty();
        let descriptor = wgpu::InstanceDescriptor { flags, ..wgpu::InstanceDescriptor::new_without_display_handle() };
        let instance = wgpu::Instance::new(descriptor.with_env());
        let adapter = pollster::block_on(async {
            if std::env::var_os("WGPU_ADAPTER_NAME").is_some() {
                return wgpu::util::initialize_adapter_from_env(&instance, None).await;
            }
            let power_preference = wgpu::PowerPreference::HighPerformance;
            instance.request_adapter(&wgpu::RequestAdapterOptions { power_preference, ..Default::default() }).await
        })
        .map_err(|error| Error::Gpu(format!("found no graphics adapter; Mesa's software one will do: {error}")))?;
        let (device, queue) = pollster::block_on(adapter.request_device(&wgpu::DeviceDescriptor {
            label: Some("hqterrain test"),
            required_features: adapter.features() & features,
            required_limits: choose(adapter.limits()),
            ..Default::default()
        }))
        .map_err(|error| Error::Gpu(format!("{} cannot be used: {error}", adapter.get_info().name)))?;
        Ok(Self { adapter, device, queue })
    }

    /// Returns the adapter's name, backend and driver, as one line of text.
    pub fn name(&self) -> String {
        let info = self.adapter.get_info();
        format!("{} ({:?}), {} {}", info.name, info.backend, info.driver, info.driver_info)
    }
}
