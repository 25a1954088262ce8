//! Draws the terrain inside a plain winit program, which owns the device, the encoder and the render pass. The camera
//! circles the built-in sample until the window is closed, or for the given number of frames.
//!
//! `cargo run --example embed -- [FRAMES]`

use std::error::Error;
use std::sync::Arc;

use hqterrain::{Camera, GpuOptions, GpuTerrain, OpenOptions, Renderer, Settings, Target, Terrain, Viewport, wgpu};
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::window::{Window, WindowId};

/// The window and the GPU objects that draw into it.
struct Host {
    window: Arc<Window>,
    surface: wgpu::Surface<'static>,
    config: wgpu::SurfaceConfiguration,
    device: wgpu::Device,
    queue: wgpu::Queue,
    /// The depth buffer. It is `None` when the surface must be configured again, for instance after a resize.
    depth: Option<wgpu::TextureView>,
    renderer: Renderer,
}

impl Host {
    fn new(events: &ActiveEventLoop) -> Result<Self, Box<dyn Error>> {
        let window = Arc::new(events.create_window(Window::default_attributes().with_title("hqterrain, embedded"))?);
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        let surface = instance.create_surface(window.clone())?;
        let adapter_options = wgpu::RequestAdapterOptions { compatible_surface: Some(&surface), ..Default::default() };
        let adapter = pollster::block_on(instance.request_adapter(&adapter_options))?;
        // This feature is optional. On Vulkan, it lets the renderer select the mesh in fewer dispatches.
        let required_features = adapter.features() & wgpu::Features::MEMORY_DECORATION_COHERENT;
        let descriptor = wgpu::DeviceDescriptor { required_features, ..Default::default() };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))?;
        let config = surface.get_default_config(&adapter, 1, 1).ok_or("the adapter cannot draw to the window")?;

        // A program needs one `Terrain`, one `GpuTerrain` for each device, and one `Renderer` for each view.
        let terrain = Terrain::open(&["sample"], &OpenOptions::default())?;
        let mut options = GpuOptions::default();
        options.downlevel_flags = adapter.get_downlevel_capabilities().flags;
        let gpu_terrain = GpuTerrain::new(&device, &queue, &terrain, &options)?;
        let mut target = Target::default();
        target.color_format = config.format;
        Ok(Self { renderer: Renderer::new(&gpu_terrain, target)?, window, surface, config, device, queue, depth: None })
    }

    /// Draws one frame. `angle` is the camera's position on its circle, in radians.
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

        // The render pass below keeps its default viewport. Saying so spares the renderer from measuring it.
        let mut settings = Settings::default();
        settings.viewport = Some(Viewport::of(&camera));

        // `prepare` records the work that comes before the render pass, and `draw` records into that pass.
        let mut encoder = self.device.create_command_encoder(&Default::default());
        self.renderer.prepare(&mut encoder, &camera, &settings)?;
        self.renderer.draw(&mut encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &frame.texture.create_view(&Default::default()),
                depth_slice: None,
                resolve_target: None,
                ops: wgpu::Operations { load: wgpu::LoadOp::Clear(wgpu::Color::BLACK), store: wgpu::StoreOp::Store },
            })],
            // The default `depth_ops` clear depth to 0, which is the far end of `Camera::look_at`'s reversed depth.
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
    /// The number of frames drawn so far.
    frames: u32,
    /// The number of frames after which the program exits, if the command line gave one.
    frame_limit: Option<u32>,
}

impl ApplicationHandler for App {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        self.host.get_or_insert_with(|| Host::new(events).expect("a window and a device"));
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(host) = &mut self.host else { return };
        match event {
            WindowEvent::Resized(_) => host.depth = None,
            WindowEvent::RedrawRequested if self.frame_limit != Some(self.frames) => {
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
    let frame_limit = std::env::args().nth(1).map(|frames| frames.parse()).transpose()?;
    let mut app = App { host: None, frames: 0, frame_limit };
    EventLoop::new()?.run_app(&mut app)?;
    println!("drew {} frames", app.frames);
    Ok(())
}
