//! Uploads the importance raster, which the function `importance` in `shaders/lod/error_inputs.wgsl` reads.

use crate::Importance;
use crate::dem::MAX_SIDE;
use crate::gpu::util::{layouts, uploads};

/// The importance raster as a texture. Each texel of a mip level holds the maximum of the finer texels that it covers.
pub(super) struct ImportanceTexture {
    pub view: wgpu::TextureView,
    /// The base-2 logarithm of the width, in cells of the terrain, of a texel of the finest mip level.
    pub shift: u32,
}

impl ImportanceTexture {
    /// Uploads the raster. Without a raster, creates a single texel of importance 1 that covers any terrain.
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, importance: Option<&Importance>) -> Self {
        let (levels, shift): (Vec<([u32; 2], &[u16])>, _) = match importance {
            Some(raster) => (raster.levels.iter().map(|level| (level.size, &level.values[..])).collect(), raster.shift),
            None => (vec![([1, 1], &[u16::MAX])], MAX_SIDE.ilog2()),
        };
        let [width, height] = levels[0].0;
        let texture = device.create_texture(&wgpu::TextureDescriptor {
            label: Some("importance"),
            size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            mip_level_count: levels.len() as u32,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::R16Uint,
            usage: wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST,
            view_formats: &[],
        });
        for (mip_level, (size, values)) in (0..).zip(levels) {
            let target = wgpu::TexelCopyTextureInfo { mip_level, ..texture.as_image_copy() };
            uploads::write_texture(queue, target, size, bytemuck::cast_slice(values));
        }
        Self { view: layouts::view(&texture, wgpu::TextureViewDimension::D2), shift }
    }
}
