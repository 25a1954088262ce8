//! The window's surface on one device. The surface is configured again whenever necessary, and is given up if that
//! keeps failing.

use std::sync::Arc;
use std::time::Duration;

use web_time::Instant;
use wgpu::{CurrentSurfaceTexture, TextureFormat};
use winit::window::Window;

use super::platform::device_error_of;
use crate::common::device_loss;
use crate::common::gpu::Gpu;

/// The number of attempts to configure a new surface. An attempt can fail because the window changes meanwhile.
const FIRST_ATTEMPTS: u32 = 3;
/// A surface is given up once it has failed this many times in a row and the failures have lasted for `MAX_OUTAGE`.
const MAX_FAILURES: u32 = 10;
const MAX_OUTAGE: Duration = Duration::from_secs(2);

pub struct Surface {
    pub format: TextureFormat,
    window: Arc<Window>,
    instance: wgpu::Instance,
    gpu: Gpu,
    /// The wgpu surface, or `None` from its loss until the next frame. The lost surface is dropped before a new one is
    /// created, because a window can have only one surface at a time.
    raw: Option<wgpu::Surface<'static>>,
    /// The size in pixels that the surface is configured for, or `None` if it must be configured again.
    configured: Option<[u32; 2]>,
    has_worked: bool,
    outage: Option<Outage>,
}

/// The failures since the surface last returned a texture.
struct Outage {
    start: Instant,
    failures: u32,
    /// The error message of the most recent failure.
    cause: String,
}

/// The reason why a surface has no texture for a frame.
enum NoTexture {
    /// The window is hidden or changing, or the device is busy or lost. This does not count as a failure of the
    /// surface.
    NotNow,
    Failed(String),
}

impl Surface {
    /// Creates and configures the window's surface. Fails with the cause if the device cannot draw on the window.
    pub fn new(instance: &wgpu::Instance, window: &Arc<Window>, gpu: &Gpu) -> Result<Self, String> {
        let raw = instance.create_surface(window.clone()).map_err(|error| error.to_string())?;
        let formats = raw.get_capabilities(&gpu.adapter).formats;
        let mut surface = Self {
            format: egui_wgpu::preferred_framebuffer_format(&formats)
                .map_err(|_| "it offers no pixel format for it")?,
            window: window.clone(),
            instance: instance.clone(),
            gpu: gpu.clone(),
            raw: Some(raw),
            configured: None,
            has_worked: false,
            outage: None,
        };
        let mut last_cause = String::new();
        for _ in 0..FIRST_ATTEMPTS {
            last_cause = match surface.configure() {
                Err(NoTexture::Failed(cause)) => cause,
                _ if device_loss::cause().is_none() => return Ok(surface),
                _ => "that lost the device".into(),
            };
        }
        Err(last_cause)
    }

    /// Returns the window's size in pixels, limited to the device's largest texture.
    pub fn size(&self) -> [u32; 2] {
        let max_side = self.gpu.device.limits().max_texture_dimension_2d;
        <[u32; 2]>::from(self.window.inner_size()).map(|side| side.min(max_side))
    }

    /// Returns the cause of the failures if the surface has been given up, and otherwise `None`.
    pub fn failure(&self) -> Option<&str> {
        let is_too_long = |outage: &&Outage| outage.failures >= MAX_FAILURES && outage.start.elapsed() >= MAX_OUTAGE;
        self.outage.as_ref().filter(is_too_long).map(|outage| &*outage.cause)
    }

    /// Returns whether the surface has ever returned a texture.
    pub fn has_worked(&self) -> bool {
        self.has_worked
    }

    /// Returns the texture to draw the next frame on, if there is one. If the surface is lost or outdated, the next
    /// call creates or configures it again.
    pub fn acquire(&mut self) -> Option<wgpu::SurfaceTexture> {
        match self.configure().and_then(|()| self.next_texture()) {
            Ok(texture) => {
                (self.has_worked, self.outage) = (true, None);
                return Some(texture);
            }
            Err(NoTexture::Failed(cause)) => {
                log::info!("the window's surface failed: {cause}");
                let (start, failures) = self.outage.take().map_or((Instant::now(), 0), |it| (it.start, it.failures));
                self.outage = Some(Outage { start, failures: failures + 1, cause });
            }
            Err(NoTexture::NotNow) => {}
        }
        None
    }

    fn configure(&mut self) -> Result<(), NoTexture> {
        let size @ [width, height] = self.size();
        if size.contains(&0) || device_loss::cause().is_some() {
            return Err(NoTexture::NotNow);
        }
        let raw = match &mut self.raw {
            Some(_) if self.configured == Some(size) => return Ok(()),
            Some(raw) => raw,
            empty => {
                let created = self.instance.create_surface(self.window.clone());
                empty.insert(created.map_err(|error| NoTexture::Failed(error.to_string()))?)
            }
        };
        self.configured = None;
        let Some(mut configuration) = raw.get_default_config(&self.gpu.adapter, width, height) else {
            self.raw = None;
            return Err(NoTexture::Failed("the adapter no longer supports the surface".into()));
        };
        (configuration.format, configuration.present_mode) = (self.format, wgpu::PresentMode::AutoVsync);
        match device_error_of(&self.gpu.device, || raw.configure(&self.gpu.device, &configuration)).1 {
            // wgpu fails with this message if another thread submits work while the surface is being configured.
            Some(cause) if cause.contains("come idle") => Err(NoTexture::NotNow),
            // The window's size has changed again in the meantime.
            Some(_) if self.size() != size => Err(NoTexture::NotNow),
            Some(cause) => Err(NoTexture::Failed(format!("its surface cannot be configured: {cause}"))),
            None if device_loss::cause().is_some() => Err(NoTexture::NotNow),
            None => {
                self.configured = Some(size);
                Ok(())
            }
        }
    }

    fn next_texture(&mut self) -> Result<wgpu::SurfaceTexture, NoTexture> {
        let raw = self.raw.as_ref().ok_or(NoTexture::NotNow)?;
        let (current, error) = device_error_of(&self.gpu.device, || raw.get_current_texture());
        let size = self.configured.take();
        let cause = match current {
            CurrentSurfaceTexture::Suboptimal(texture) => return Ok(texture),
            CurrentSurfaceTexture::Success(texture) => {
                self.configured = size;
                return Ok(texture);
            }
            CurrentSurfaceTexture::Timeout | CurrentSurfaceTexture::Occluded => {
                self.configured = size;
                return Err(NoTexture::NotNow);
            }
            CurrentSurfaceTexture::Outdated if size != Some(self.size()) => return Err(NoTexture::NotNow),
            CurrentSurfaceTexture::Outdated => "its surface is out of date as soon as it is configured".into(),
            CurrentSurfaceTexture::Lost | CurrentSurfaceTexture::Validation => {
                self.raw = None;
                error.unwrap_or("its surface is lost again and again".into())
            }
        };
        Err(NoTexture::Failed(cause))
    }
}

impl Drop for Surface {
    /// Drops the surface and catches the panic that may follow a device loss. A texture that was acquired before the
    /// loss can be neither presented nor discarded, which makes wgpu panic here on Vulkan. The swapchain is destroyed
    /// even so.
    fn drop(&mut self) {
        device_loss::unless_lost(|| self.raw = None);
    }
}
