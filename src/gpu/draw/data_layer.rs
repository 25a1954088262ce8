//! Colours the values of a [`DataLayer`] into a texture with mip levels, which `shaders/draw/data_layer.wgsl` samples.
//!
//! The colours are filtered, and not the values. The border between the classes 10 and 90 of a land cover map therefore
//! never shows the colour of class 50.

use glam::Vec4;
use rayon::prelude::*;
use wgpu::TextureUsages;

use super::legend::{color_between, data_stops};
use crate::gpu::util::uploads;
use crate::{DataLayer, GpuTerrain, srgb};

/// The colours of a data layer on the device, and the layer that they were made from.
pub(super) struct DataTexture {
    layer: DataLayer,
    pub view: wgpu::TextureView,
    pub sampler: wgpu::Sampler,
}

impl DataTexture {
    pub fn new(GpuTerrain { device, queue, .. }: &GpuTerrain, layer: &DataLayer) -> Self {
        let (label, [width, height]) = (Some("data layer"), layer.raster.size);
        let size = wgpu::Extent3d { width, height, depth_or_array_layers: 1 };
        let texture = device.create_texture(&wgpu::TextureDescriptor {
            label,
            size,
            mip_level_count: size.max_mips(wgpu::TextureDimension::D2),
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::Rgba8UnormSrgb,
            usage: TextureUsages::TEXTURE_BINDING | TextureUsages::COPY_DST,
            view_formats: &[],
        });
        let (mut size, mut texels) = (layer.raster.size, colors_of(layer));
        for mip_level in 0..texture.mip_level_count() {
            if mip_level > 0 {
                (size, texels) = halved(size, &texels);
            }
            let level = wgpu::TexelCopyTextureInfo { mip_level, ..texture.as_image_copy() };
            uploads::write_texture(queue, level, size, texels.as_flattened());
        }
        let sampler = device.create_sampler(&wgpu::SamplerDescriptor {
            label,
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            mipmap_filter: wgpu::MipmapFilterMode::Linear,
            ..Default::default()
        });
        let view = texture.create_view(&wgpu::TextureViewDescriptor { label, ..Default::default() });
        Self { layer: layer.clone(), view, sampler }
    }

    /// Returns whether this texture has the colours of `layer`. The opacity does not count, because it is a uniform.
    pub fn shows(&self, layer: &DataLayer) -> bool {
        DataLayer { opacity: self.layer.opacity, ..layer.clone() } == self.layer
    }
}

/// Returns the colour of each value of a layer, in sRGB with premultiplied alpha.
fn colors_of(layer: &DataLayer) -> Vec<[u8; 4]> {
    let (stops, nodata) = (data_stops(layer), layer.ramp.nodata_color().unwrap_or_default());
    let color_of = |value: &f32| {
        let color = if value.is_nan() { nodata } else { color_between(&stops, *value) };
        let linear = to_linear(color);
        if color[3] == u8::MAX { color } else { to_bytes((linear.truncate() * linear.w).extend(linear.w)) }
    };
    layer.raster.values.par_iter().map(color_of).collect()
}

fn to_linear([red, green, blue, alpha]: [u8; 4]) -> Vec4 {
    Vec4::new(srgb::decode(red), srgb::decode(green), srgb::decode(blue), f32::from(alpha) / 255.0)
}

fn to_bytes(linear: Vec4) -> [u8; 4] {
    [srgb::encode(linear.x), srgb::encode(linear.y), srgb::encode(linear.z), (255.0 * linear.w).round() as u8]
}

/// Returns the size and the texels of the next mip level. Each texel is the mean of the four nearest to its centre.
fn halved(size: [u32; 2], texels: &[[u8; 4]]) -> ([u32; 2], Vec<[u8; 4]>) {
    let half = size.map(|side| (side / 2).max(1));
    let nearest = |axis: usize, at: u32| [1, 3].map(|quarter| (4 * at + quarter) * size[axis] / (4 * half[axis]));
    let mean = |at: u32| {
        let (columns, rows) = (nearest(0, at % half[0]), nearest(1, at / half[0]));
        let four = rows.map(|row| columns.map(|column| to_linear(texels[(row * size[0] + column) as usize])));
        to_bytes(0.25 * four.as_flattened().iter().sum::<Vec4>())
    };
    (half, (0..half[0] * half[1]).into_par_iter().map(mean).collect())
}
