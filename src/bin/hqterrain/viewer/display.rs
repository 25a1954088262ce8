//! Opens a device that can draw on the window, and uses it to present the terrain's picture and egui's panels.

use std::collections::HashMap;
use std::sync::Arc;

use egui::TextureId;
use egui_wgpu::{RendererOptions, ScreenDescriptor};
use hqterrain::poll_device;
use winit::window::Window;

use super::platform::{self, Pending};
use super::surface::Surface;
use super::{Waker, ui};
use crate::common::gpu::{self, Gpu};
use crate::common::{CliResult, device_loss};

/// The texture ID that stands for the terrain's picture in egui's shapes. The real ID replaces it when the frame is
/// presented.
const PICTURE: TextureId = TextureId::User(u64::MAX);

pub struct Display {
    pub gpu: Gpu,
    pub egui: egui_winit::State,
    pub surface: Surface,
    pub window: Arc<Window>,
    egui_renderer: egui_wgpu::Renderer,
    /// The picture that is registered with egui's renderer, and the texture ID that it has there.
    picture: Option<(wgpu::Texture, TextureId)>,
}

/// The adapters whose surface could be configured but never returned a texture. Each adapter's name is mapped to the
/// cause of its failure.
pub type BrokenAdapters = HashMap<String, String>;

/// The pending result of opening a display. Besides the display, the result has a warning for each better adapter that
/// was passed over because it cannot draw on the window.
pub type OpeningDisplay = Pending<CliResult<(Display, Vec<String>)>>;

impl Display {
    /// Starts to open the best adapter that can draw on the window, is not `broken`, and has `name` in its name.
    pub fn open(window: &Arc<Window>, name: Option<&str>, broken: &BrokenAdapters, waker: &Waker) -> OpeningDisplay {
        let (window, name, broken, on_loss) = (window.clone(), name.map(str::to_owned), broken.clone(), waker.clone());
        let work = async move {
            let instance = Gpu::instance();
            let open = async |adapter| {
                let cannot_draw = |cause: &str| format!("it cannot draw on the window: {cause}");
                if let Some(cause) = broken.get(&gpu::describe(&adapter)) {
                    return Err(cannot_draw(cause));
                }
                let on_loss = on_loss.clone();
                let gpu = Gpu::on_adapter(adapter, move || on_loss.wake()).await?;
                let surface = Surface::new(&instance, &window, &gpu).map_err(|cause| cannot_draw(&cause))?;
                let display = device_loss::unless_lost(|| Self::new(&window, gpu, surface));
                display.ok_or("its device was lost at once".into())
            };
            Ok(gpu::first_usable(Gpu::adapters(&instance, name.as_deref()).await?, open).await?)
        };
        Pending::start(work, waker)
    }

    fn new(window: &Arc<Window>, gpu: Gpu, surface: Surface) -> Self {
        let (scale, side) = (window.scale_factor() as f32, gpu.device.limits().max_texture_dimension_2d as usize);
        let options = RendererOptions { dithering: false, ..RendererOptions::default() };
        let mut egui =
            egui_winit::State::new(ui::context(), egui::ViewportId::ROOT, window, Some(scale), None, Some(side));
        // A canvas gets the focus before its device is open, so egui misses that event. Its text fields would then show
        // no cursor.
        egui.egui_input_mut().focused = window.has_focus();
        Self {
            egui,
            egui_renderer: egui_wgpu::Renderer::new(&gpu.device, surface.format, options),
            window: window.clone(),
            picture: None,
            surface,
            gpu,
        }
    }

    /// Destroys the device on purpose, which the viewer then handles as a device loss.
    pub fn destroy_device(&self) {
        self.gpu.device.destroy();
        // wgpu reports the loss only once the device's last work has finished.
        let _ = poll_device(&self.gpu.device, wgpu::PollType::wait_indefinitely());
    }

    /// Runs egui on the input since the last frame, and passes the texture ID of the terrain's picture to `show`.
    /// Returns egui's output, and any text that the user has copied from a field.
    pub fn run_ui(&mut self, mut show: impl FnMut(&mut egui::Ui, TextureId)) -> (egui::FullOutput, Option<String>) {
        let mut input = self.egui.take_egui_input(&self.window);
        platform::add_input(&mut input);
        let mut output = self.egui.egui_ctx().run_ui(input, |root| show(root, PICTURE));
        let mut copied = None;
        for command in std::mem::take(&mut output.platform_output.commands) {
            match command {
                egui::OutputCommand::CopyText(text) => copied = Some(text),
                other => output.platform_output.commands.push(other),
            }
        }
        platform::set_is_typing(self.egui.egui_ctx().text_edit_focused());
        self.egui.handle_platform_output(&self.window, std::mem::take(&mut output.platform_output));
        (output, copied)
    }

    /// Paints egui's output on the window and presents it. Returns false if the surface had no texture to draw on.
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
        let paint = || self.surface.acquire().map(|frame| self.paint(frame, &shapes, output.pixels_per_point));
        let is_shown = device_loss::unless_lost(paint).flatten().is_some();
        output.textures_delta.free.drain().for_each(|id| self.egui_renderer.free_texture(&id));
        is_shown
    }

    /// Returns the picture's texture ID in egui, and registers the picture first if it is new.
    fn texture_id_of(&mut self, picture: &wgpu::Texture) -> TextureId {
        if let Some((_, stale)) = self.picture.take_if(|(known, _)| known != picture) {
            self.egui_renderer.free_texture(&stale);
        }
        let is_low_res = [picture.width(), picture.height()] != self.surface.size();
        let filter = if is_low_res { wgpu::FilterMode::Linear } else { wgpu::FilterMode::Nearest };
        let register = || {
            // egui blends in sRGB space, so it must read the bytes without the conversion to linear light.
            let format = Some(picture.format().remove_srgb_suffix());
            let label = Some("picture for egui");
            let view = picture.create_view(&wgpu::TextureViewDescriptor { label, format, ..Default::default() });
            (picture.clone(), self.egui_renderer.register_native_texture(&self.gpu.device, &view, filter))
        };
        self.picture.get_or_insert_with(register).1
    }

    fn paint(&mut self, frame: wgpu::SurfaceTexture, shapes: &[egui::ClippedPrimitive], pixels_per_point: f32) {
        let Gpu { device, queue, .. } = &self.gpu;
        let label = Some("window");
        let screen =
            ScreenDescriptor { size_in_pixels: [frame.texture.width(), frame.texture.height()], pixels_per_point };
        let mut encoder = device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label });
        let uploads = self.egui_renderer.update_buffers(device, queue, &mut encoder, shapes, &screen);
        let view = frame.texture.create_view(&wgpu::TextureViewDescriptor { label, ..Default::default() });
        let ops = wgpu::Operations { load: wgpu::LoadOp::Clear(wgpu::Color::BLACK), store: wgpu::StoreOp::Store };
        let color = wgpu::RenderPassColorAttachment { view: &view, depth_slice: None, resolve_target: None, ops };
        let descriptor = wgpu::RenderPassDescriptor { label, color_attachments: &[Some(color)], ..Default::default() };
        let pass = encoder.begin_render_pass(&descriptor);
        self.egui_renderer.render(&mut pass.forget_lifetime(), shapes, &screen);
        queue.submit(uploads.into_iter().chain([encoder.finish()]));
        self.window.pre_present_notify();
        queue.present(frame);
    }
}
