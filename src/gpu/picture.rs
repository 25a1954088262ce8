//! Draws pictures without a window: creates the offscreen attachments, and reads the pixels back from the device.

use std::path::Path;

use image::ImageEncoder;
use wgpu::TextureUsages;

use super::util::transient::transient_usage;
use super::util::{layouts, readback};
use crate::platform::{block_on, replace_file};
use crate::{Camera, Error, Result, Target, srgb};

/// A rendered picture, as RGBA pixels in memory.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Picture {
    /// The picture's width and height, in pixels.
    pub size: [u32; 2],
    /// The pixels, row by row from the top. Each has four bytes: red, green and blue in sRGB, and alpha. The colours
    /// are not premultiplied by alpha.
    pub rgba: Vec<u8>,
}

/// The peak signal-to-noise ratio that is reported for identical pictures, in decibels. Their true ratio is infinite.
const MAX_PSNR_DB: f64 = 100.0;

impl Picture {
    /// Returns the peak signal-to-noise ratio against a picture of the same size, in decibels. The more alike the
    /// pictures are, the higher the ratio, up to a limit of 100. Red, green and blue are compared as they would look
    /// over black.
    pub fn psnr_db(&self, reference: &Self) -> Result<f64> {
        if self.size != reference.size || self.rgba.len() != reference.rgba.len() {
            let [[width, height], [other_width, other_height]] = [self.size, reference.size];
            return Err(Error::Invalid(format!(
                "a picture of {width}x{height} cannot be compared with one of {other_width}x{other_height}"
            )));
        }
        let over_black = |pixel: &[u8; 4]| [0, 1, 2].map(|at| f64::from(pixel[at]) * f64::from(pixel[3]) / 255.0);
        let [own, others] = [self, reference].map(|picture| picture.rgba.as_chunks().0.iter().flat_map(over_black));
        let squares: f64 = own.zip(others).map(|(own, other)| (own - other).powi(2)).sum();
        let mean_square = squares / (0.75 * self.rgba.len() as f64).max(1.0);
        Ok((10.0 * (255.0f64.powi(2) / mean_square).log10()).min(MAX_PSNR_DB))
    }

    /// Writes the picture as a PNG file. The write is atomic, so a failure leaves no partial file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let [width, height] = self.size;
        if self.rgba.len() as u64 != 4 * u64::from(width) * u64::from(height) {
            return Err(Error::Invalid(format!("{} bytes are no picture of {width}x{height}", self.rgba.len())));
        }
        replace_file(path.as_ref(), |file| {
            let encoder = image::codecs::png::PngEncoder::new(file);
            encoder
                .write_image(&self.rgba, width, height, image::ExtendedColorType::Rgba8)
                .map_err(std::io::Error::other)
        })
    }
}

/// Returns an error if a picture of this width and height is too large for the device to draw and read back.
pub fn check_picture_size(device: &wgpu::Device, [width, height]: [u32; 2]) -> Result<()> {
    let limits = device.limits();
    let max_side = limits.max_texture_dimension_2d;
    if width.max(height) > max_side || row_bytes(width) * u64::from(height) > limits.max_buffer_size {
        return Err(Error::Gpu(format!(
            "a picture of {width}x{height} is too large for the device, \
             which allows {max_side} pixels a side and {} MiB",
            limits.max_buffer_size >> 20
        )));
    }
    Ok(())
}

/// The colour and depth attachments on which a picture is drawn without a window.
pub(crate) struct OffscreenTarget {
    pub target: Target,
    color: wgpu::TextureView,
    multisampled: Option<wgpu::TextureView>,
    depth: wgpu::TextureView,
}

impl OffscreenTarget {
    pub fn new(device: &wgpu::Device, [width, height]: [u32; 2], sample_count: u32) -> Result<Self> {
        check_picture_size(device, [width, height])?;
        let target = Target { sample_count, ..Target::default() };
        let attachment = |label, format, usage, samples| {
            let usage = TextureUsages::RENDER_ATTACHMENT | usage;
            layouts::texture(device, label, [width, height, 1], format, usage, samples)
        };
        let samples = |label, format| attachment(label, format, transient_usage(device), sample_count);
        Ok(Self {
            target,
            color: attachment("picture", target.color_format, TextureUsages::COPY_SRC, 1),
            multisampled: (sample_count > 1).then(|| samples("multisampled picture", target.color_format)),
            depth: samples("picture depth", target.depth_format),
        })
    }

    /// Begins a render pass that clears the target to transparent black.
    pub fn begin<'a>(
        &self,
        encoder: &'a mut wgpu::CommandEncoder,
        camera: &Camera,
        timestamp_writes: Option<wgpu::RenderPassTimestampWrites<'_>>,
    ) -> wgpu::RenderPass<'a> {
        let far_depth = if camera.has_reversed_depth() { 0.0 } else { 1.0 };
        let store = if self.multisampled.is_some() { wgpu::StoreOp::Discard } else { wgpu::StoreOp::Store };
        encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            label: Some("picture"),
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: self.multisampled.as_ref().unwrap_or(&self.color),
                depth_slice: None,
                resolve_target: self.multisampled.as_ref().map(|_| &self.color),
                ops: wgpu::Operations { load: wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT), store },
            })],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &self.depth,
                depth_ops: Some(wgpu::Operations {
                    load: wgpu::LoadOp::Clear(far_depth),
                    store: wgpu::StoreOp::Discard,
                }),
                stencil_ops: None,
            }),
            timestamp_writes,
            ..Default::default()
        })
    }

    /// Submits the encoder, waits for the device, and reads the picture back.
    pub fn finish(
        &self,
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        mut encoder: wgpu::CommandEncoder,
    ) -> Result<Picture> {
        let texture = self.color.texture();
        let [width, height] = [texture.width(), texture.height()];
        let buffer = readback::staging(device, row_bytes(width) * u64::from(height));
        let bytes_per_row = Some(row_bytes(width) as u32);
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row, ..Default::default() };
        let destination = wgpu::TexelCopyBufferInfo { buffer: &buffer, layout };
        encoder.copy_texture_to_buffer(texture.as_image_copy(), destination, texture.size());
        let pixels = block_on(readback::finish(device, queue, encoder, buffer))?;
        let rows: Vec<&[u8]> = pixels
            .chunks(row_bytes(width) as usize / 4)
            .map(|row| bytemuck::cast_slice(&row[..width as usize]))
            .collect();
        let mut rgba = rows.concat();
        // The multisample resolve has mixed partial pixels with transparent black, which premultiplies their colours by
        // alpha. Undo that.
        for pixel in rgba.chunks_exact_mut(4).filter(|pixel| (1..u8::MAX).contains(&pixel[3])) {
            let coverage = f32::from(pixel[3]) / 255.0;
            for byte in &mut pixel[..3] {
                *byte = srgb::encode(srgb::decode(*byte) / coverage);
            }
        }
        Ok(Picture { size: [width, height], rgba })
    }
}

fn row_bytes(width: u32) -> u64 {
    (4 * u64::from(width)).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT.into())
}
