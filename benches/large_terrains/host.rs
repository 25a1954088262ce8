//! A host of the library, which draws frames without a window.

use hqterrain::internal::TestDevice;
use hqterrain::{Camera, GpuOptions, GpuTerrain, Look, OpenOptions, Renderer, Report, Settings, Target, Terrain, wgpu};

use crate::BenchResult;

pub const SIZE: [u32; 2] = [1280, 720];
const GPU_MEMORY: u64 = 256 << 20;

/// A host of one view.
pub struct Host {
    gpu: TestDevice,
    pub renderer: Renderer,
    /// Colour and depth.
    attachments: [wgpu::TextureView; 2],
}

impl Host {
    pub fn open(file: &str) -> BenchResult<Self> {
        let terrain = Terrain::open(&[file], &OpenOptions::default())?;
        let (gpu, target, mut options) =
            (TestDevice::with_limits(|offered| offered)?, Target::default(), GpuOptions::default());
        options.memory = GPU_MEMORY;
        let renderer = Renderer::new(&GpuTerrain::new(&gpu.device, &gpu.queue, &terrain, &options)?, target)?;
        let attachments = [target.color_format, target.depth_format].map(|format| {
            let texture = gpu.device.create_texture(&wgpu::TextureDescriptor {
                label: Some("frame"),
                size: wgpu::Extent3d { width: SIZE[0], height: SIZE[1], depth_or_array_layers: 1 },
                mip_level_count: 1,
                sample_count: 1,
                dimension: wgpu::TextureDimension::D2,
                format,
                usage: wgpu::TextureUsages::RENDER_ATTACHMENT,
                view_formats: &[],
            });
            texture.create_view(&Default::default())
        });
        Ok(Self { gpu, renderer, attachments })
    }

    pub fn terrain(&self) -> &Terrain {
        self.renderer.terrain().terrain()
    }

    /// A camera above the highest peak, `progress` of the way along the terrain's diagonal.
    pub fn camera(&self, progress: f64) -> BenchResult<Camera> {
        let ([east, north], heights) = (self.terrain().layout().extent(), self.terrain().statistics());
        let [x, y, relief] = [east * progress, north * progress, heights.max - heights.min];
        Ok(Camera::look_at([x, y, heights.max], [x + 2.0 * relief, y + 2.0 * relief, heights.min], 60.0, SIZE)?)
    }

    /// Runs a frame to its end.
    pub fn frame(&mut self, camera: &Camera, settings: &Settings, is_drawn: bool) -> BenchResult<Report> {
        let mut encoder =
            self.gpu.device.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: Some("frame") });
        self.renderer.prepare(&mut encoder, camera, settings)?;
        self.renderer.request_report(&mut encoder);
        if is_drawn {
            self.renderer.draw(&mut encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                label: Some("frame"),
                color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                    view: &self.attachments[0],
                    depth_slice: None,
                    resolve_target: None,
                    ops: Default::default(),
                })],
                depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                    view: &self.attachments[1],
                    depth_ops: Some(Default::default()),
                    stencil_ops: None,
                }),
                ..Default::default()
            }));
        }
        self.gpu.queue.submit([encoder.finish()]);
        self.gpu.device.poll(wgpu::PollType::wait_indefinitely())?;
        Ok(self.renderer.report().ok_or("the frame has no report")?)
    }
}

/// Returns the settings of the program's default look.
pub fn scenic() -> Settings {
    let mut settings = Settings::default();
    settings.look = Look::scenic();
    settings
}
