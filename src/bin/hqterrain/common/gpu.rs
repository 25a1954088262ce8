//! Chooses an adapter and opens a device on it, for the commands and for the viewer.

use std::sync::Arc;

use hqterrain::{Error, GpuOptions, Result};
use parking_lot::Mutex;
use wgpu::DownlevelFlags;

use super::{IS_WEB, device_errors, device_loss, report};

/// The capabilities that an adapter must have to run the renderer.
const REQUIRED_FLAGS: DownlevelFlags =
    DownlevelFlags::COMPUTE_SHADERS.union(DownlevelFlags::INDIRECT_EXECUTION).union(DownlevelFlags::VERTEX_STORAGE);
/// The features that the renderer uses if the adapter has them.
const OPTIONAL_FEATURES: wgpu::Features =
    wgpu::Features::TIMESTAMP_QUERY.union(wgpu::Features::MEMORY_DECORATION_COHERENT);

const NO_WEBGPU_ADAPTER: &str = "the browser gives no graphics adapter for WebGPU. Turn on graphics acceleration in \
    its settings, update it and the GPU's driver, and restart it. In Chrome, chrome://gpu says what is wrong";

/// An open graphics device, with its adapter and its queue.
#[derive(Clone)]
pub struct Gpu {
    pub adapter: wgpu::Adapter,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    /// The first uncaptured error since the last [`check`](Self::check).
    first_error: Arc<Mutex<Option<String>>>,
}

impl Gpu {
    /// Opens a device without a window. It uses the best adapter that works and whose name contains `name`.
    pub fn open(name: Option<&str>) -> Result<Self> {
        let adapters = pollster::block_on(Self::adapters(&Self::instance(), name))?;
        let (gpu, warnings) = pollster::block_on(first_usable(adapters, async |it| Self::on_adapter(it, || {}).await))?;
        warnings.iter().for_each(|warning| report::print_message(format_args!("warning: {warning}")));
        Ok(gpu)
    }

    /// Creates a wgpu instance that follows wgpu's environment variables, such as `WGPU_BACKEND` and `WGPU_VALIDATION`.
    pub fn instance() -> wgpu::Instance {
        // By default wgpu validates each indirect call with an extra dispatch. That is turned off here, because our
        // shaders clamp the indirect arguments themselves.
        let flags = wgpu::InstanceFlags::empty();
        let descriptor = wgpu::InstanceDescriptor { flags, ..wgpu::InstanceDescriptor::new_without_display_handle() };
        wgpu::Instance::new(descriptor.with_env())
    }

    /// Returns the adapters whose name contains `name`, from best to worst: a discrete GPU is best, and a software
    /// adapter is worst. Fails if there is none.
    pub async fn adapters(instance: &wgpu::Instance, name: Option<&str>) -> Result<Vec<wgpu::Adapter>> {
        let mut adapters = if IS_WEB {
            // A browser does not list its adapters. It only returns one that suits a power preference.
            let power_preference = wgpu::PowerPreference::HighPerformance;
            let options = wgpu::RequestAdapterOptions { power_preference, ..Default::default() };
            vec![instance.request_adapter(&options).await.map_err(|_| Error::Gpu(NO_WEBGPU_ADAPTER.into()))?]
        } else {
            instance.enumerate_adapters(wgpu::Backends::all()).await
        };
        adapters.sort_by_key(|adapter| match adapter.get_info().device_type {
            wgpu::DeviceType::DiscreteGpu => 0,
            wgpu::DeviceType::IntegratedGpu => 1,
            wgpu::DeviceType::VirtualGpu | wgpu::DeviceType::Other => 2,
            wgpu::DeviceType::Cpu => 3,
        });
        if let Some(backend) = std::env::var("WGPU_BACKEND").ok().filter(|_| adapters.is_empty()) {
            return Err(Error::Gpu(format!("found no graphics adapter for WGPU_BACKEND={backend}")));
        }
        if adapters.is_empty() {
            return Err(Error::Gpu(
                "found no graphics adapter: install your GPU's Vulkan, Metal or DirectX 12 driver. Without a GPU, \
                 install Mesa's software one (Debian and Ubuntu: `apt install mesa-vulkan-drivers libvulkan1`)"
                    .into(),
            ));
        }
        let names: Vec<_> = adapters.iter().map(describe).collect();
        let wanted = name.unwrap_or_default();
        adapters.retain(|adapter| describe(adapter).to_lowercase().contains(&wanted.to_lowercase()));
        if adapters.is_empty() {
            return Err(Error::Gpu(format!("no adapter's name contains `{wanted}`; there are: {}", names.join("; "))));
        }
        Ok(adapters)
    }

    /// Returns WebGPU's default limits, raised so that buffers and textures can be as large as the adapter allows.
    fn max_limits(adapter: &wgpu::Adapter) -> wgpu::Limits {
        let supported = adapter.limits();
        wgpu::Limits {
            max_buffer_size: supported.max_buffer_size,
            max_storage_buffer_binding_size: supported.max_storage_buffer_binding_size,
            ..wgpu::Limits::default().using_resolution(supported)
        }
    }

    /// Opens a device on an adapter, or returns the reason why that failed. If the device is later lost, `on_loss` is
    /// called, possibly from another thread.
    pub async fn on_adapter(adapter: wgpu::Adapter, on_loss: impl Fn() + Send + 'static) -> Result<Self, String> {
        Self::with_features(adapter, OPTIONAL_FEATURES, on_loss).await
    }

    /// Opens a device as [`on_adapter`](Self::on_adapter) does, and enables only those of the optional `features` that
    /// the adapter has.
    pub async fn with_features(
        adapter: wgpu::Adapter,
        features: wgpu::Features,
        on_loss: impl Fn() + Send + 'static,
    ) -> Result<Self, String> {
        let missing = REQUIRED_FLAGS - adapter.get_downlevel_capabilities().flags;
        if !missing.is_empty() {
            return Err(format!("it lacks {}", downlevel_flag_names(missing)));
        }
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("hqterrain"),
            required_features: adapter.features() & features,
            required_limits: Self::max_limits(&adapter),
            ..Default::default()
        };
        let (device, queue) = adapter.request_device(&descriptor).await.map_err(|error| error.to_string())?;
        device_loss::watch(&device, on_loss);
        let first_error = Arc::new(Mutex::new(None));
        let slot = first_error.clone();
        device_errors::listen(&device, move |message| {
            slot.lock().get_or_insert(message);
        });
        let gpu = Self { adapter, device, queue, first_error };
        log::info!("adapter: {}, {:?}", gpu.name(), gpu.adapter.get_info().device_type);
        log::info!("driver: {}", gpu.driver());
        Ok(gpu)
    }

    /// Returns the adapter's name and backend.
    pub fn name(&self) -> String {
        describe(&self.adapter)
    }

    pub fn driver(&self) -> String {
        driver_of(&self.adapter)
    }

    /// Returns the library's default GPU options, with the adapter's capabilities filled in.
    pub fn options(&self) -> GpuOptions {
        let mut options = GpuOptions::default();
        options.downlevel_flags = self.adapter.get_downlevel_capabilities().flags;
        options
    }

    /// Returns whether the device is emulated on the CPU.
    pub fn is_software(&self) -> bool {
        self.adapter.get_info().device_type == wgpu::DeviceType::Cpu
    }

    /// Fails with the first error that the device has reported since the last call. Without our handler, wgpu would
    /// panic on such an error.
    pub fn check(&self) -> Result<()> {
        let error = device_loss::cause().or(self.first_error.lock().take());
        error.map_or(Ok(()), |error| Err(Error::Gpu(format!("the device failed: {error}"))))
    }
}

/// Calls `open` on each adapter in turn until one works. Returns that result, and a warning for each adapter that
/// failed before it.
pub async fn first_usable<T>(
    adapters: Vec<wgpu::Adapter>,
    mut open: impl AsyncFnMut(wgpu::Adapter) -> Result<T, String>,
) -> Result<(T, Vec<String>)> {
    let mut refusals = Vec::new();
    for adapter in adapters {
        let name = describe(&adapter);
        match open(adapter).await {
            Ok(opened) => return Ok((opened, refusals)),
            Err(cause) => refusals.push(format!("{name} cannot be used: {cause}")),
        }
        device_loss::forget();
    }
    Err(Error::Gpu(refusals.join("\n")))
}

pub fn downlevel_flag_names(flags: DownlevelFlags) -> String {
    flags.iter_names().map(|(name, _)| name).collect::<Vec<_>>().join(", ")
}

/// Returns the name and version of an adapter's driver, or "unknown".
pub fn driver_of(adapter: &wgpu::Adapter) -> String {
    let info = adapter.get_info();
    let driver = format!("{} {}", info.driver, info.driver_info).trim().to_owned();
    if driver.is_empty() { "unknown".into() } else { driver }
}

/// Returns an adapter's name and backend.
pub fn describe(adapter: &wgpu::Adapter) -> String {
    let info = adapter.get_info();
    match info.backend {
        // Most browsers do not reveal the adapter's name.
        wgpu::Backend::BrowserWebGpu if info.name.is_empty() => "WebGPU".into(),
        backend => format!("{} ({backend:?})", info.name),
    }
}
