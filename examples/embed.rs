//! The terrain inside a plain winit program, which owns the device, the encoder and the render pass.
//!
//! `cargo run --release --example embed -- [FRAMES]`

use std::error::Error;
use std::sync::Arc;

use hqterrain::{Camera, GpuOptions, GpuTerrain, OpenOptions, Renderer, Settings, Target, Terrain, wgpu};
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::window::{Window, WindowId};

struct Host {
    window: Arc<Window>,
    surface: wgpu::Surface<'static>,
    config: wgpu::SurfaceConfiguration,
    device: wgpu::Device,
    queue: wgpu::Queue,
    depth: Option<wgpu::TextureView>,
    renderer: Renderer,
}

impl Host {
    fn new(events: &ActiveEventLoop) -> Result<Self, Box<dyn Error>> {
        let window = Arc::new(events.create_window(Window::default_attributes().with_title("hqterrain, embedded"))?);
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        let surface = instance.create_surface(window.clone())?;
        let wishes = wgpu::RequestAdapterOptions { compatible_surface: Some(&surface), ..Default::default() };
        let adapter = pollster::block_on(instance.request_adapter(&wishes))?;
        // It saves some dispatches on Vulkan.
        let required_features = adapter.features() & wgpu::Features::MEMORY_DECORATION_COHERENT;
        let descriptor = wgpu::DeviceDescriptor { required_features, ..Default::default() };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))?;
        let config = surface.get_default_config(&adapter, 1, 1).ok_or("the adapter cannot draw to the window")?;

        // Once a terrain, once a device, and once a view.
        let terrain = Terrain::open(&["sample"], &OpenOptions::default())?;
        let mut options = GpuOptions::default();
        options.downlevel_flags = adapter.get_downlevel_capabilities().flags;
        let on_device = GpuTerrain::new(&device, &queue, &terrain, &options)?;
        let mut target = Target::default();
        target.color_format = config.format;
        Ok(Self { renderer: Renderer::new(&on_device, target)?, window, surface, config, device, queue, depth: None })
    }

    fn draw(&mut self, angle: f64) -> hqterrain::Result<()> {
        let size @ [width, height] = <[u32; 2]>::from(self.window.inner_size()).map(|pixels| pixels.max(1));
        let depth = self.depth.get_or_insert_with(|| {
            (self.config.width, self.config.height) = (width, height);
            self.surface.configure(&self.device, &self.config);
            let descriptor = wgpu::TextureDescriptor {
                label: Some("depth"),
                size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
                mip_level_count: 1,
                sample_count: 1,
                dimension: wgpu::TextureDimension::D2,
                format: Target::default().depth_format,
                usage: wgpu::TextureUsages::RENDER_ATTACHMENT,
                view_formats: &[],
            };
            self.device.create_texture(&descriptor).create_view(&Default::default())
        });
        use wgpu::CurrentSurfaceTexture::{Suboptimal, Success};
        let (Success(frame) | Suboptimal(frame)) = self.surface.get_current_texture() else {
            self.depth = None;
            return Ok(());
        };
        let eye = [15_000.0 + 14_000.0 * angle.sin(), 16_000.0 - 14_000.0 * angle.cos(), 4_000.0];
        let camera = Camera::look_at(eye, [15_000.0, 16_000.0, 0.0], 60.0, size)?;

        // Once a frame: `prepare` into the encoder, and `draw` into the pass.
        let mut encoder = self.device.create_command_encoder(&Default::default());
        self.renderer.prepare(&mut encoder, &camera, &Settings::default())?;
        self.renderer.draw(&mut encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &frame.texture.create_view(&Default::default()),
                depth_slice: None,
                resolve_target: None,
                ops: wgpu::Operations { load: wgpu::LoadOp::Clear(wgpu::Color::BLACK), store: wgpu::StoreOp::Store },
            })],
            // The default clears depth to 0, which is furthest for `Camera::look_at`.
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: depth,
                depth_ops: Some(Default::default()),
                stencil_ops: None,
            }),
            ..Default::default()
        }));
        self.queue.submit([encoder.finish()]);
        self.queue.present(frame);
        Ok(())
    }
}

struct App {
    host: Option<Host>,
    frames: u32,
    last_frame: Option<u32>,
}

impl ApplicationHandler for App {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        self.host.get_or_insert_with(|| Host::new(events).expect("a window and a device"));
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(host) = &mut self.host else { return };
        match event {
            WindowEvent::Resized(_) => host.depth = None,
            WindowEvent::RedrawRequested if self.last_frame != Some(self.frames) => {
                host.draw(0.004 * f64::from(self.frames)).expect("a frame");
                host.window.request_redraw();
                self.frames += 1;
            }
            WindowEvent::CloseRequested | WindowEvent::RedrawRequested => {
                self.host = None;
                events.exit();
            }
            _ => {}
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut app =
        App { host: None, frames: 0, last_frame: std::env::args().nth(1).map(|frames| frames.parse()).transpose()? };
    EventLoop::new()?.run_app(&mut app)?;
    println!("drew {} frames", app.frames);
    Ok(())
}
