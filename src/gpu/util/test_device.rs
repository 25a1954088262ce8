//! A device for tests and benchmarks. A host brings its own.

use std::sync::{Arc, Mutex, PoisonError};

use crate::{Error, Result};

/// An open device that keeps its first error.
pub struct TestDevice {
    /// What the device was opened on.
    pub adapter: wgpu::Adapter,
    /// The device, with the optional features that the program uses.
    pub device: wgpu::Device,
    /// Its queue.
    pub queue: wgpu::Queue,
    first_error: Arc<Mutex<Option<String>>>,
}

impl TestDevice {
    /// Opens the fastest adapter with WebGPU's default limits. wgpu's environment variables, such as `WGPU_BACKEND`
    /// and `WGPU_ADAPTER_NAME`, can choose another.
    pub fn open() -> Result<Self> {
        Self::with_limits(|_| wgpu::Limits::default())
    }

    /// Likewise with the limits that `choose` gives for those of the adapter.
    pub fn with_limits(choose: impl FnOnce(wgpu::Limits) -> wgpu::Limits) -> Result<Self> {
        Self::with(wgpu::Features::TIMESTAMP_QUERY | wgpu::Features::MEMORY_DECORATION_COHERENT, choose)
    }

    /// Likewise with only those of the optional `features` that the adapter has.
    pub fn with(features: wgpu::Features, choose: impl FnOnce(wgpu::Limits) -> wgpu::Limits) -> Result<Self> {
        // As in the program, wgpu does not check each indirect call with a dispatch of its own.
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
        let first_error = Arc::new(Mutex::new(None));
        let sink = first_error.clone();
        device.on_uncaptured_error(Arc::new(move |error| {
            sink.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error.to_string());
        }));
        Ok(Self { adapter, device, queue, first_error })
    }

    /// The adapter's name, backend and driver.
    pub fn name(&self) -> String {
        let info = self.adapter.get_info();
        format!("{} ({:?}), {} {}", info.name, info.backend, info.driver, info.driver_info)
    }

    /// Fails with the first error that the device has reported since the last call.
    pub fn check(&self) -> Result<()> {
        let error = self.first_error.lock().unwrap_or_else(PoisonError::into_inner).take();
        error.map_or(Ok(()), |error| Err(Error::Gpu(format!("the device failed: {error}"))))
    }
}
