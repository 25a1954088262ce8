//! The render targets that the terrain is drawn to. The picture stays in them, so a frame in which only a panel changes
//! does not need to draw the terrain.

use hqterrain::Target;
use hqterrain::program::{release, transient_usage};
use wgpu::TextureUsages;

/// The background colour where no sky is drawn, in linear light.
const CLEAR_COLOR: wgpu::Color = wgpu::Color { r: 0.012, g: 0.014, b: 0.018, a: 1.0 };

pub struct Attachments {
    pub picture: wgpu::Texture,
    color: wgpu::TextureView,
    multisampled: Option<wgpu::TextureView>,
    depth: wgpu::TextureView,
    /// Whether the multisampled and depth attachments are transient on this device, and therefore take no memory.
    are_transients_free: bool,
}

impl Attachments {
    pub fn new(device: &wgpu::Device, target: Target, [width, height]: [u32; 2]) -> Self {
        let texture = |label, format: wgpu::TextureFormat, sample_count, usage: TextureUsages| {
            let view_formats = [format.remove_srgb_suffix()];
            let texture = device.create_texture(&wgpu::TextureDescriptor {
                label: Some(label),
                size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
                mip_level_count: 1,
                sample_count,
                dimension: wgpu::TextureDimension::D2,
                format,
                usage: TextureUsages::RENDER_ATTACHMENT | usage,
                view_formats: if usage.contains(TextureUsages::TEXTURE_BINDING) { &view_formats } else { &[] },
            });
            texture.create_view(&wgpu::TextureViewDescriptor { label: Some(label), ..Default::default() })
        };
        let transient = transient_usage(device);
        let samples = |label, format| texture(label, format, target.sample_count, transient);
        let color =
            texture("viewer color", target.color_format, 1, TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_SRC);
        Self {
            picture: color.texture().clone(),
            are_transients_free: !transient.is_empty() && device.adapter_info().transient_saves_memory == Some(true),
            color,
            multisampled: (target.sample_count > 1).then(|| samples("viewer MSAA color", target.color_format)),
            depth: samples("viewer depth", target.depth_format),
        }
    }

    pub fn matches(&self, target: Target, size: [u32; 2]) -> bool {
        [self.picture.width(), self.picture.height()] == size
            && self.depth.texture().sample_count() == target.sample_count
    }

    /// Returns the GPU memory of the attachments, at 4 bytes per sample.
    pub fn bytes(&self) -> u64 {
        let transients = self.multisampled.iter().chain([&self.depth]).filter(|_| !self.are_transients_free);
        let views = transients.chain([&self.color]);
        let samples: u32 = views.map(|view| view.texture().sample_count()).sum();
        4 * u64::from(samples) * u64::from(self.picture.width()) * u64::from(self.picture.height())
    }

    /// Begins a render pass that clears the attachments. Depth is reversed, so it is cleared to 0.
    pub fn begin<'a>(
        &self,
        encoder: &'a mut wgpu::CommandEncoder,
        timestamp_writes: Option<wgpu::RenderPassTimestampWrites<'_>>,
    ) -> wgpu::RenderPass<'a> {
        let (view, resolve_target, store) = match &self.multisampled {
            Some(samples) => (samples, Some(&self.color), wgpu::StoreOp::Discard),
            None => (&self.color, None, wgpu::StoreOp::Store),
        };
        let ops = wgpu::Operations { load: wgpu::LoadOp::Clear(CLEAR_COLOR), store };
        let color = wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target, ops };
        let depth_ops = Some(wgpu::Operations { load: wgpu::LoadOp::Clear(0.0), store: wgpu::StoreOp::Discard });
        let depth = wgpu::RenderPassDepthStencilAttachment { view: &self.depth, depth_ops, stencil_ops: None };
        encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some("viewer terrain"),
            color_attachments: &[Some(color)],
            depth_stencil_attachment: Some(depth),
            timestamp_writes,
            ..Default::default()
        })
    }
}

impl Drop for Attachments {
    /// Frees the textures at once. A browser would keep their memory until its next garbage collection, and dynamic
    /// resolution creates many of them.
    fn drop(&mut self) {
        let views = [&self.color, &self.depth].into_iter().chain(&self.multisampled);
        release(&views.map(wgpu::TextureView::texture).collect::<Vec<_>>(), &[]);
    }
}
