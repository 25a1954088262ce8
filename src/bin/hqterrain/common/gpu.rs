//! Chooses an adapter and opens a device on it, for the commands and for the viewer.

use std::sync::{Arc, Mutex, PoisonError};

use hqterrain::{Error, Result};

/// An open device.
#[derive(Clone)]
pub struct Gpu {
    pub adapter: wgpu::Adapter,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    /// The first uncaptured error since the last [`check`](Self::check).
    first_error: Arc<Mutex<Option<String>>>,
}

impl Gpu {
    /// Opens a device without a window, on the best adapter or on the best whose name contains `name`.
    pub fn open(name: Option<&str>) -> Result<Self> {
        let adapter =
            Self::choose(&Self::instance(wgpu::InstanceDescriptor::new_without_display_handle()), name, None)?;
        Self::on_adapter(adapter)
    }

    /// An instance that follows wgpu's environment variables, such as `WGPU_BACKEND` and `WGPU_VALIDATION`.
    pub fn instance(mut descriptor: wgpu::InstanceDescriptor) -> wgpu::Instance {
        // By default wgpu validates each indirect call with an extra dispatch. Our shaders clamp their arguments.
        descriptor.flags = wgpu::InstanceFlags::empty();
        wgpu::Instance::new(descriptor.with_env())
    }

    /// The best adapter whose name contains `name` and that can draw to `surface`. A discrete GPU is best, and a
    /// software one worst.
    pub fn choose(
        instance: &wgpu::Instance,
        name: Option<&str>,
        surface: Option<&wgpu::Surface<'_>>,
    ) -> Result<wgpu::Adapter> {
        let mut adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
        adapters.retain(|adapter| surface.is_none_or(|surface| adapter.is_surface_supported(surface)));
        adapters.sort_by_key(|adapter| match adapter.get_info().device_type {
            wgpu::DeviceType::DiscreteGpu => 0,
            wgpu::DeviceType::IntegratedGpu => 1,
            wgpu::DeviceType::VirtualGpu | wgpu::DeviceType::Other => 2,
            wgpu::DeviceType::Cpu => 3,
        });
        if adapters.is_empty() {
            return Err(Error::Gpu(
                "found no graphics adapter: install your GPU's Vulkan, Metal or DirectX 12 driver. Without a GPU, \
                 install Mesa's software one (Debian and Ubuntu: `apt install mesa-vulkan-drivers libvulkan1`)"
                    .into(),
            ));
        }
        let names: Vec<_> = adapters.iter().map(describe).collect();
        let wanted = name.unwrap_or_default();
        match names.iter().position(|name| name.to_lowercase().contains(&wanted.to_lowercase())) {
            Some(at) => Ok(adapters.swap_remove(at)),
            None => Err(Error::Gpu(format!("no adapter's name contains `{wanted}`; there are: {}", names.join("; ")))),
        }
    }

    /// WebGPU's default limits, with buffers and textures as large as the adapter allows.
    fn max_limits(adapter: &wgpu::Adapter) -> wgpu::Limits {
        let supported = adapter.limits();
        wgpu::Limits {
            max_buffer_size: supported.max_buffer_size,
            max_storage_buffer_binding_size: supported.max_storage_buffer_binding_size,
            ..wgpu::Limits::default().using_resolution(supported)
        }
    }

    /// Opens a device, with timestamps if the adapter has them.
    pub fn on_adapter(adapter: wgpu::Adapter) -> Result<Self> {
        let (device, queue) = pollster::block_on(adapter.request_device(&wgpu::DeviceDescriptor {
            label: Some("hqterrain"),
            required_features: adapter.features() & wgpu::Features::TIMESTAMP_QUERY,
            required_limits: Self::max_limits(&adapter),
            ..Default::default()
        }))
        .map_err(|error| Error::Gpu(format!("{} cannot be used: {error}", describe(&adapter))))?;
        let first_error = Arc::new(Mutex::new(None));
        let slot = first_error.clone();
        device.on_uncaptured_error(Arc::new(move |error| {
            slot.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error.to_string());
        }));
        let gpu = Self { adapter, device, queue, first_error };
        log::info!("adapter: {}, {:?}", gpu.name(), gpu.adapter.get_info().device_type);
        log::info!("driver: {}", gpu.driver());
        Ok(gpu)
    }

    /// The adapter's name and backend.
    pub fn name(&self) -> String {
        describe(&self.adapter)
    }

    /// The driver's name and version, or "unknown".
    pub fn driver(&self) -> String {
        let info = self.adapter.get_info();
        let driver = format!("{} {}", info.driver, info.driver_info).trim().to_owned();
        if driver.is_empty() { "unknown".into() } else { driver }
    }

    /// Whether the device is emulated on the CPU.
    pub fn is_software(&self) -> bool {
        self.adapter.get_info().device_type == wgpu::DeviceType::Cpu
    }

    /// Fails with the first error that the device has reported since the last call. By default wgpu would panic.
    pub fn check(&self) -> Result<()> {
        let error = self.first_error.lock().unwrap_or_else(PoisonError::into_inner).take();
        error.map_or(Ok(()), |error| Err(Error::Gpu(format!("the device failed: {error}"))))
    }
}

fn describe(adapter: &wgpu::Adapter) -> String {
    let info = adapter.get_info();
    format!("{} ({:?})", info.name, info.backend)
}
