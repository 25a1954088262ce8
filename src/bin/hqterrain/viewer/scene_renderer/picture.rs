//! The texture that the terrain is drawn to. The picture stays in it, so a frame in which only a panel changes does not
//! need to draw the terrain.

use hqterrain::Target;
use hqterrain::program::release;
use wgpu::TextureUsages;

/// The shader that fills the background of a picture without a sky. Its colour is in linear light.
const BACKGROUND_WGSL: &str = "
    @vertex fn vertex(@builtin(vertex_index) corner: u32) -> @builtin(position) vec4f {
        return vec4f(4.0 * vec2f(vec2u(corner % 2u, corner / 2u)) - 1.0, 0.0, 1.0);
    }
    @fragment fn fragment() -> @location(0) vec4f {
        return vec4f(0.012, 0.014, 0.018, 1.0);
    }";

pub struct PictureTexture {
    pub texture: wgpu::Texture,
}

impl PictureTexture {
    pub fn new(device: &wgpu::Device, [width, height]: [u32; 2]) -> Self {
        let (label, format) = (Some("viewer picture"), Target::default().color_format);
        let texture = device.create_texture(&wgpu::TextureDescriptor {
            label,
            size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_SRC,
            view_formats: &[format.remove_srgb_suffix()],
        });
        Self { texture }
    }

    pub fn size(&self) -> [u32; 2] {
        [self.texture.width(), self.texture.height()]
    }

    /// Returns the texture's GPU memory, in bytes.
    pub fn bytes(&self) -> u64 {
        4 * self.size().map(u64::from).iter().product::<u64>()
    }
}

impl Drop for PictureTexture {
    /// Frees the texture at once. A browser would keep its memory until the next garbage collection, and dynamic
    /// resolution creates many such textures.
    fn drop(&mut self) {
        release(&[&self.texture], &[]);
    }
}

/// The pass that blends a dark background under a picture without a sky, which the renderer leaves transparent there.
/// egui cannot do that, because it blends in sRGB space, and the terrain's outline would get a light fringe.
pub struct Background(wgpu::RenderPipeline);

impl Background {
    pub fn new(device: &wgpu::Device) -> Self {
        let (label, source) = (Some("viewer background"), wgpu::ShaderSource::Wgsl(BACKGROUND_WGSL.into()));
        let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source });
        let under = wgpu::BlendComponent {
            src_factor: wgpu::BlendFactor::OneMinusDstAlpha,
            dst_factor: wgpu::BlendFactor::One,
            operation: wgpu::BlendOperation::Add,
        };
        let blend = Some(wgpu::BlendState { color: under, alpha: under });
        let targets = &[Some(wgpu::ColorTargetState { blend, ..Target::default().color_format.into() })];
        Self(device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label,
            layout: None,
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets,
            }),
            multiview_mask: None,
            cache: None,
        }))
    }

    pub fn draw_under(&self, encoder: &mut wgpu::CommandEncoder, picture: &PictureTexture) {
        let label = Some("viewer background");
        let view = &picture.texture.create_view(&wgpu::TextureViewDescriptor { label, ..Default::default() });
        let ops = wgpu::Operations { load: wgpu::LoadOp::Load, store: wgpu::StoreOp::Store };
        let color_attachments =
            &[Some(wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops })];
        let mut pass =
            encoder.begin_render_pass(&wgpu::RenderPassDescriptor { label, color_attachments, ..Default::default() });
        pass.set_pipeline(&self.0);
        pass.draw(0..3, 0..1);
    }
}
