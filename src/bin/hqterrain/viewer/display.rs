//! The window's surface and its device, and egui's drawing on them.

use std::sync::{Arc, OnceLock};

use egui::TextureId;
use egui_wgpu::{RendererOptions, ScreenDescriptor};
use wgpu::{CurrentSurfaceTexture, TextureFormat};
use winit::window::Window;

use super::{Waker, ui};
use crate::common::gpu::Gpu;
use crate::common::{CliResult, Failure};

/// A placeholder for the terrain's picture in egui's shapes. It is replaced when the frame is presented.
const PICTURE: TextureId = TextureId::User(u64::MAX);

pub struct Display {
    pub gpu: Gpu,
    pub egui: egui_winit::State,
    window: Arc<Window>,
    waker: Waker,
    instance: wgpu::Instance,
    /// `None` from the surface's loss until the next frame, as a window can have only one surface at a time.
    surface: Option<wgpu::Surface<'static>>,
    format: TextureFormat,
    /// The size in pixels that the surface is configured for.
    configured: Option<[u32; 2]>,
    egui_renderer: egui_wgpu::Renderer,
    /// The picture that is registered with egui's renderer, and its ID there.
    picture: Option<(wgpu::Texture, TextureId)>,
    loss: Arc<OnceLock<String>>,
}

impl Display {
    pub fn new(window: &Arc<Window>, adapter: Option<&str>, waker: &Waker) -> CliResult<Self> {
        let instance = Gpu::instance(wgpu::InstanceDescriptor::new_without_display_handle());
        let surface = instance.create_surface(window.clone());
        // With no driver there is no surface either, and the adapter's message says what to install.
        let adapter = Gpu::choose(&instance, adapter, surface.as_ref().ok())?;
        let surface = surface.map_err(|error| Failure::Run(format!("cannot draw on the window: {error}")))?;
        let format = egui_wgpu::preferred_framebuffer_format(&surface.get_capabilities(&adapter).formats)
            .map_err(|error| Failure::Run(format!("cannot draw on the window: {error}")))?;
        let gpu = Gpu::on_adapter(adapter)?;

        let loss = Arc::new(OnceLock::new());
        let (slot, loss_waker) = (loss.clone(), waker.clone());
        gpu.device.set_device_lost_callback(move |reason, message| {
            slot.get_or_init(|| {
                if reason == wgpu::DeviceLostReason::Destroyed { "F5 was pressed".into() } else { message }
            });
            loss_waker.wake();
        });
        let (scale, side) = (window.scale_factor() as f32, gpu.device.limits().max_texture_dimension_2d as usize);
        let options = RendererOptions { dithering: false, ..RendererOptions::default() };
        Ok(Self {
            egui: egui_winit::State::new(ui::context(), egui::ViewportId::ROOT, window, Some(scale), None, Some(side)),
            egui_renderer: egui_wgpu::Renderer::new(&gpu.device, format, options),
            window: window.clone(),
            waker: waker.clone(),
            surface: Some(surface),
            configured: None,
            picture: None,
            gpu,
            instance,
            format,
            loss,
        })
    }

    /// Why the device was lost, if it was.
    pub fn loss(&self) -> Option<String> {
        self.loss.get().cloned()
    }

    /// Loses the device on purpose.
    pub fn destroy_device(&self) {
        self.gpu.device.destroy();
        // The loss is reported once the device's last work is done.
        let _ = self.gpu.device.poll(wgpu::PollType::wait_indefinitely());
    }

    /// Starts again with a new device and a new surface.
    pub fn reopen(&mut self, adapter: Option<&str>) -> CliResult {
        self.surface = None;
        let fresh = Self::new(&self.window, adapter, &self.waker)?;
        // A new egui context uploads its fonts again. It inherits the memory of the old one, such as the open sections.
        let data = self.egui.egui_ctx().data(Clone::clone);
        fresh.egui.egui_ctx().data_mut(|fresh| *fresh = data);
        *self = fresh;
        Ok(())
    }

    /// The window's size in pixels, as far as the device can draw it.
    pub fn size(&self) -> [u32; 2] {
        let max_side = self.gpu.device.limits().max_texture_dimension_2d;
        <[u32; 2]>::from(self.window.inner_size()).map(|side| side.min(max_side))
    }

    /// Runs egui on the input since the last frame. `show` gets the texture ID of the terrain's picture.
    pub fn run_ui(&mut self, mut show: impl FnMut(&mut egui::Ui, TextureId)) -> egui::FullOutput {
        let input = self.egui.take_egui_input(&self.window);
        let mut output = self.egui.egui_ctx().run_ui(input, |root| show(root, PICTURE));
        self.egui.handle_platform_output(&self.window, std::mem::take(&mut output.platform_output));
        output
    }

    /// Presents a frame. Returns false if the surface had no texture to draw on.
    pub fn present(&mut self, mut output: egui::FullOutput, picture: Option<&wgpu::Texture>) -> bool {
        let Gpu { device, queue, .. } = self.gpu.clone();
        for (id, changes) in output.textures_delta.set.drain() {
            changes.iter().for_each(|change| self.egui_renderer.update_texture(&device, &queue, id, change));
        }
        let mut shapes = self.egui.egui_ctx().tessellate(output.shapes, output.pixels_per_point);
        let picture = picture.map(|picture| self.texture_id_of(picture));
        shapes.retain_mut(|shape| match &mut shape.primitive {
            egui::epaint::Primitive::Mesh(mesh) if mesh.texture_id == PICTURE => {
                picture.inspect(|picture| mesh.texture_id = *picture).is_some()
            }
            _ => true,
        });
        let is_shown = self.acquire().map(|frame| self.paint(frame, &shapes, output.pixels_per_point)).is_some();
        output.textures_delta.free.drain().for_each(|id| self.egui_renderer.free_texture(&id));
        is_shown
    }

    /// The picture's texture ID in egui. A new picture is registered first.
    fn texture_id_of(&mut self, picture: &wgpu::Texture) -> TextureId {
        if let Some((_, stale)) = self.picture.take_if(|(known, _)| known != picture) {
            self.egui_renderer.free_texture(&stale);
        }
        let is_low_res = [picture.width(), picture.height()] != self.size();
        let filter = if is_low_res { wgpu::FilterMode::Linear } else { wgpu::FilterMode::Nearest };
        let register = || {
            // egui blends in sRGB, so it must read the bytes as they are.
            let format = Some(picture.format().remove_srgb_suffix());
            let view = picture.create_view(&wgpu::TextureViewDescriptor {
                label: Some("picture for egui"),
                format,
                ..Default::default()
            });
            (picture.clone(), self.egui_renderer.register_native_texture(&self.gpu.device, &view, filter))
        };
        self.picture.get_or_insert_with(register).1
    }

    /// The surface's next texture. A lost or outdated surface is created or configured again by the next call.
    fn acquire(&mut self) -> Option<wgpu::SurfaceTexture> {
        let size @ [width, height] = self.size();
        if self.surface.is_none() {
            (self.surface, self.configured) = (self.instance.create_surface(self.window.clone()).ok(), None);
        }
        let surface = self.surface.as_ref().filter(|_| self.loss.get().is_none())?;
        if self.configured != Some(size) {
            let Some(mut configuration) = surface.get_default_config(&self.gpu.adapter, width, height) else {
                self.surface = None;
                return None;
            };
            (configuration.format, configuration.present_mode) = (self.format, wgpu::PresentMode::AutoVsync);
            // This fails if another thread submits meanwhile, or the window has just changed again.
            let scope = self.gpu.device.push_error_scope(wgpu::ErrorFilter::Validation);
            surface.configure(&self.gpu.device, &configuration);
            self.configured = pollster::block_on(scope.pop()).is_none().then_some(size);
            self.configured?;
        }
        match surface.get_current_texture() {
            CurrentSurfaceTexture::Success(frame) => return Some(frame),
            CurrentSurfaceTexture::Suboptimal(frame) => {
                self.configured = None;
                return Some(frame);
            }
            CurrentSurfaceTexture::Timeout | CurrentSurfaceTexture::Occluded => {}
            CurrentSurfaceTexture::Outdated => self.configured = None,
            CurrentSurfaceTexture::Lost | CurrentSurfaceTexture::Validation => self.surface = None,
        }
        None
    }

    fn paint(&mut self, frame: wgpu::SurfaceTexture, shapes: &[egui::ClippedPrimitive], pixels_per_point: f32) {
        let Gpu { device, queue, .. } = &self.gpu;
        let label = Some("window");
        let screen =
            ScreenDescriptor { size_in_pixels: [frame.texture.width(), frame.texture.height()], pixels_per_point };
        let mut encoder = device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label });
        let uploads = self.egui_renderer.update_buffers(device, queue, &mut encoder, shapes, &screen);
        let view = frame.texture.create_view(&wgpu::TextureViewDescriptor { label, ..Default::default() });
        let pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label,
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &view,
                depth_slice: None,
                resolve_target: None,
                ops: wgpu::Operations { load: wgpu::LoadOp::Clear(wgpu::Color::BLACK), store: wgpu::StoreOp::Store },
            })],
            ..Default::default()
        });
        self.egui_renderer.render(&mut pass.forget_lifetime(), shapes, &screen);
        queue.submit(uploads.into_iter().chain([encoder.finish()]));
        self.window.pre_present_notify();
        queue.present(frame);
    }
}
