//! Finds the distance from the camera to the surface in each pixel of a picture, from a depth buffer that is read back.

use glam::{DVec2, DVec4, Vec4Swizzles};
use wgpu::TextureUsages;

use super::picture::{check_picture_size, read_texels};
use super::util::layouts;
use crate::{Camera, GpuTerrain, Result, Target};

/// The attachments of a render pass that is only drawn for its depths. They suit [`Target::default`].
pub(super) struct DepthTarget {
    color: wgpu::TextureView,
    depth: wgpu::TextureView,
}

impl DepthTarget {
    pub fn new(device: &wgpu::Device, [width, height]: [u32; 2]) -> Result<Self> {
        check_picture_size(device, [width, height])?;
        let Target { color_format, depth_format, .. } = Target::default();
        let usage = TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC;
        let [color, depth] = [color_format, depth_format]
            .map(|format| layouts::texture(device, "distances", [width, height, 1], format, usage, 1));
        Ok(Self { color, depth })
    }

    pub fn begin<'a>(&self, encoder: &'a mut wgpu::CommandEncoder, camera: &Camera) -> wgpu::RenderPass<'a> {
        let (view, ops) = (&self.color, wgpu::Operations::default());
        encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some("distances"),
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view,
                depth_slice: None,
                resolve_target: None,
                ops,
            })],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &self.depth,
                depth_ops: Some(wgpu::Operations {
                    load: wgpu::LoadOp::Clear(far_depth(camera)),
                    ..Default::default()
                }),
                stencil_ops: None,
            }),
            ..Default::default()
        })
    }

    /// Submits the encoder, waits for the device, and returns the distance in each pixel, row by row from the top. It
    /// is in metres as drawn, and infinite where nothing was drawn.
    pub fn finish(&self, terrain: &GpuTerrain, encoder: wgpu::CommandEncoder, camera: &Camera) -> Result<Vec<f32>> {
        let depths = read_texels(&terrain.device, &terrain.queue, encoder, self.depth.texture())?;
        let ([width, height], from_clip, far) = (camera.size(), camera.to_clip().inverse(), far_depth(camera));
        let is_perspective = camera.screen_projection().corner_rays.is_some();
        let distance = |(at, bytes): (u32, &[u8; 4])| {
            let depth = f32::from_ne_bytes(*bytes);
            if depth == far {
                return f32::INFINITY;
            }
            let center = DVec2::new((at % width).into(), (at / width).into()) + 0.5;
            let ndc = (2.0 * center / DVec2::new(width.into(), height.into()) - 1.0) * DVec2::new(1.0, -1.0);
            let homogeneous = from_clip * DVec4::new(ndc.x, ndc.y, depth.into(), 1.0);
            let from_eye = homogeneous.xyz() / homogeneous.w;
            // The rays of an orthographic camera are parallel, and start on the plane through the eye.
            (if is_perspective { from_eye.length() } else { from_eye.dot(camera.forward()) }) as f32
        };
        Ok((0..).zip(depths.as_chunks().0).map(distance).collect())
    }
}

fn far_depth(camera: &Camera) -> f32 {
    if camera.has_reversed_depth() { 0.0 } else { 1.0 }
}
