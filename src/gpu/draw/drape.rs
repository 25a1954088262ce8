//! Uploads the image that is draped over the terrain, with mipmaps, and no larger than the device allows.

use glam::Vec4;
use image::RgbaImage;
use rayon::prelude::*;

use crate::gpu::util::{layouts, srgb, uploads};

/// Rows are uploaded this many bytes at a time, which is well within any device's limit on a buffer's size.
const BAND_BYTES: usize = 32 << 20;

/// The image as a texture with premultiplied alpha, so that filtering leaves no dark fringe.
pub(super) fn upload(device: &wgpu::Device, queue: &wgpu::Queue, image: &RgbaImage) -> wgpu::TextureView {
    let [width, height] =
        [image.width(), image.height()].map(|side| side.min(device.limits().max_texture_dimension_2d));
    let size = wgpu::Extent3d { width, height, depth_or_array_layers: 1 };
    let texture = device.create_texture(&wgpu::TextureDescriptor {
        label: Some("draped image"),
        size,
        mip_level_count: size.max_mips(wgpu::TextureDimension::D2),
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: wgpu::TextureFormat::Rgba8UnormSrgb,
        usage: wgpu::TextureUsages::TEXTURE_BINDING | wgpu::TextureUsages::COPY_DST,
        view_formats: &[],
    });
    let mut level =
        downsample(image, [width, height], |pixel| to_linear(pixel) * Vec4::splat(to_linear(pixel).w).with_w(1.0));
    for mip_level in 0..texture.mip_level_count() {
        if mip_level > 0 {
            level = downsample(&level, [level.width(), level.height()].map(|side| (side / 2).max(1)), to_linear);
        }
        let row_bytes = 4 * level.width() as usize;
        let rows = (BAND_BYTES / row_bytes).max(1);
        for (y, band) in (0..).step_by(rows).zip(level.chunks(rows * row_bytes)) {
            uploads::write_texture(
                queue,
                wgpu::TexelCopyTextureInfo {
                    mip_level,
                    origin: wgpu::Origin3d { x: 0, y, z: 0 },
                    ..texture.as_image_copy()
                },
                band,
                wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row: Some(row_bytes as u32), rows_per_image: None },
                wgpu::Extent3d {
                    width: level.width(),
                    height: (band.len() / row_bytes) as u32,
                    depth_or_array_layers: 1,
                },
            );
        }
    }
    layouts::view(&texture, wgpu::TextureViewDimension::D2)
}

fn to_linear([red, green, blue, alpha]: [u8; 4]) -> Vec4 {
    Vec4::new(srgb::decode(red), srgb::decode(green), srgb::decode(blue), f32::from(alpha) / 255.0)
}

/// A box filter from a row of `from` pixels to one of `to`: for each output pixel, its input pixels and their weights.
fn box_filter(from: u32, to: u32) -> Vec<Vec<(u32, f32)>> {
    let (from, to) = (u64::from(from), u64::from(to));
    let covered = |pixel: u64| {
        let (start, end) = (pixel * from, (pixel + 1) * from);
        let weight = |at: u64| (end.min((at + 1) * to) - start.max(at * to)) as f32 / from as f32;
        (start / to..end.div_ceil(to)).map(|at| (at as u32, weight(at))).collect()
    };
    (0..to).map(covered).collect()
}

/// Averages by area, in linear light. The filters of the `image` crate would average the sRGB bytes, which darkens.
fn downsample(image: &RgbaImage, [width, height]: [u32; 2], read: impl Fn([u8; 4]) -> Vec4 + Sync) -> RgbaImage {
    let (columns, rows) = (box_filter(image.width(), width), box_filter(image.height(), height));
    let mut small = RgbaImage::new(width, height);
    small.par_chunks_mut(4 * width as usize).zip(&rows).for_each(|(line, rows)| {
        for (pixel, columns) in line.chunks_exact_mut(4).zip(&columns) {
            let mut sum = Vec4::ZERO;
            for (y, down) in rows {
                for (x, across) in columns {
                    sum += down * across * read(image.get_pixel(*x, *y).0);
                }
            }
            let [red, green, blue] = sum.truncate().to_array().map(srgb::encode);
            pixel.copy_from_slice(&[red, green, blue, (255.0 * sum.w + 0.5) as u8]);
        }
    });
    small
}
