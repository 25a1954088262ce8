//! The render pass in which the renderer draws onto a host's texture, if the target has `has_own_pass`.
//!
//! A colour-only frame needs no attachment but that texture. Any other frame, such as one with forward shading, is
//! drawn as it would be in a host's pass. It needs a depth buffer, and with MSAA a multisampled colour attachment that
//! is resolved to the texture.

use wgpu::{LoadOp, Operations, StoreOp, TextureUsages};

use super::Scene;
use crate::gpu::util::transient::transient_usage;
use crate::gpu::util::{layouts, with_error_scope};
use crate::platform::release;
use crate::{Error, Result, Target};

/// The attachments that a frame needs in the renderer's own pass, unless the frame is colour-only.
pub(super) struct OwnAttachments {
    target: Target,
    depth: wgpu::TextureView,
    multisampled: Option<wgpu::TextureView>,
    /// Whether the attachments are transient on this device, and therefore take no memory.
    are_free: bool,
}

impl OwnAttachments {
    pub fn new(Scene { terrain, target, camera, .. }: Scene<'_>) -> Self {
        let (device, [width, height]) = (&terrain.device, camera.size());
        let transient = transient_usage(device);
        let attachment = |label, format| {
            let usage = TextureUsages::RENDER_ATTACHMENT | transient;
            layouts::texture(device, label, [width, height, 1], format, usage, target.sample_count)
        };
        Self {
            target,
            depth: attachment("own pass's depth", target.depth_format),
            multisampled: (target.sample_count > 1).then(|| attachment("own pass's samples", target.color_format)),
            are_free: !transient.is_empty() && device.adapter_info().transient_saves_memory == Some(true),
        }
    }

    /// Returns whether the attachments suit a scene's camera and target.
    pub fn suit(&self, scene: Scene<'_>) -> bool {
        self.target == scene.target
            && [self.depth.texture().width(), self.depth.texture().height()] == scene.camera.size()
    }

    /// Returns the attachments that take memory on the device.
    pub fn in_memory(&self) -> impl Iterator<Item = &wgpu::TextureView> {
        self.multisampled.iter().chain([&self.depth]).filter(|_| !self.are_free)
    }
}

impl Drop for OwnAttachments {
    fn drop(&mut self) {
        let views = self.multisampled.iter().chain([&self.depth]);
        release(&Vec::from_iter(views.map(wgpu::TextureView::texture)), &[]);
    }
}

/// Returns the view through which a frame of `size` pixels for `target` is drawn onto `texture`, or an error if the
/// texture does not suit the frame.
pub(super) fn view_of(
    device: &wgpu::Device,
    texture: &wgpu::Texture,
    size: [u32; 2],
    target: Target,
) -> Result<wgpu::TextureView> {
    let ([width, height], found) = (size, [texture.width(), texture.height()]);
    let fault = if found != size {
        format!("is {}x{} pixels, but the camera's size is {width}x{height}", found[0], found[1])
    } else if texture.sample_count() != 1 {
        format!("has {} samples per pixel, but must have 1", texture.sample_count())
    } else if texture.format().remove_srgb_suffix() != target.color_format.remove_srgb_suffix() {
        format!("has the format {:?}, but the target's is {:?}", texture.format(), target.color_format)
    } else if !texture.usage().contains(TextureUsages::RENDER_ATTACHMENT) {
        "lacks the usage `RENDER_ATTACHMENT`".into()
    } else {
        let view = wgpu::TextureViewDescriptor {
            label: Some("own pass's texture"),
            format: Some(target.color_format),
            dimension: Some(wgpu::TextureViewDimension::D2),
            usage: Some(TextureUsages::RENDER_ATTACHMENT),
            mip_level_count: Some(1),
            array_layer_count: Some(1),
            ..Default::default()
        };
        if texture.format() == target.color_format {
            return Ok(texture.create_view(&view));
        }
        // The formats differ only in whether they are sRGB. Only the device knows whether the texture allows that.
        return with_error_scope(device, "draw on the texture in the target's format", || {
            Ok(texture.create_view(&view))
        });
    };
    Err(Error::Invalid(format!("the texture to draw on {fault}")))
}

/// Begins the renderer's own pass, which clears `texture` to transparent black.
pub(super) fn begin<'a>(
    encoder: &'a mut wgpu::CommandEncoder,
    texture: &wgpu::TextureView,
    attachments: Option<&OwnAttachments>,
    has_reversed_depth: bool,
    timestamp_writes: Option<wgpu::RenderPassTimestampWrites<'_>>,
) -> wgpu::RenderPass<'a> {
    let (view, resolve_target, store) = match attachments.and_then(|it| it.multisampled.as_ref()) {
        Some(samples) => (samples, Some(texture), StoreOp::Discard),
        None => (texture, None, StoreOp::Store),
    };
    let ops = Operations { load: LoadOp::Clear(wgpu::Color::TRANSPARENT), store };
    let far_depth = if has_reversed_depth { 0.0 } else { 1.0 };
    encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        label: Some("terrain"),
        color_attachments: &[Some(wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target, ops })],
        depth_stencil_attachment: attachments.map(|attachments| wgpu::RenderPassDepthStencilAttachment {
            view: &attachments.depth,
            depth_ops: Some(Operations { load: LoadOp::Clear(far_depth), store: StoreOp::Discard }),
            stencil_ops: None,
        }),
        timestamp_writes,
        ..Default::default()
    })
}
